/** A run leaves out the rows of the people on its job's list. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { count, defineJob, integer, pseudonym, sensitive, text } from '../../index';
import { erasedHash } from '../../shared/engines/duckdb/erased-rows';
import { findPerson } from '../../shared/runs/erase/person';
import { runJob } from '../../shared/runtime/run-job';
import { environmentSecrets } from '../../shared/secrets/secrets';
import { ask, folderWith, lines, partIn } from '../support/run';

const n = integer({ checks: { NEGATIVE: (value) => value.gte(0) } });

const jobOf = (columns: object = { n, email: text() }, query = ({ people }) => people) =>
  defineJob({
    ...{ name: 'own', description: '', defaults: { maxRejectRatio: 1 } },
    inputs: { people: { columns } },
    outputs: { all: { query } },
  } as never);

const listOf = (value: string, { matchCase = undefined, ...more } = {}) => {
  const [hash, at] = [erasedHash('k', value, matchCase), '2026-01-01T00:00:00.000Z'];
  const erased = [{ input: 'people', column: 'email', hash, matchCase, at, ...more }];
  return JSON.stringify({ formatVersion: 1, key: 'k', erased });
};

async function run(job, files, list = listOf('ann@example.com')) {
  const [out, tables] = [folderWith(), folderWith({ '_erased/own.json': list })];
  const summary = await runJob(job, { inputs: [folderWith(files)], out, tables });
  return { ...summary, csv: () => readFileSync(partIn(out, 'all'), 'utf8') };
}

const ROWS = [
  ['1', 'Ann@Example.com '],
  ['bad', 'ann@example.com'],
  ['-1', 'ann@example.com'],
  ['2', 'joann@example.com'],
  ['worse', 'bo@example.com'],
  ['ann@example.com', 'shifted'],
  ['3', ''],
];

async function parquet() {
  const path = join(folderWith(), 'people.parquet');
  const values = ROWS.map(([first, email]) => `('${first}', '${email}')`);
  await ask(`COPY (FROM (VALUES ${values}) t(n, email)) TO '${path}'`);
  return readFileSync(path);
}

it.each([
  ['csv', () => lines('n,email', ...ROWS)],
  ['jsonl', () => lines(...ROWS.map(([first, email]) => JSON.stringify({ n: first, email })))],
  ['parquet', parquet],
])(
  'counts good and rejected rows of a %s file as erased, and shows none',
  async (type, content) => {
    const { manifest, rejects, csv } = await run(jobOf(), { [`people.${type}`]: await content() });
    expect(manifest.inputs).toMatchObject([{ rowsRead: 7, rowsRejected: 2, erased: 3 }]);
    expect(rejects.map(({ value }) => value)).toEqual(['worse', null]);
    expect(csv()).toBe(lines('n,email', '2,joann@example.com', '3,'));
  },
);

it('leaves the person out of totals that do not use the column', async () => {
  const job = jobOf({ n: integer(), email: text() }, ({ people }) =>
    people.aggregate([], () => ({ rows: count() })),
  );
  expect((await run(job, { 'people.csv': lines('n,email', ...ROWS) })).csv()).toBe('rows\n2\n');
});

it.each([
  ['İPEK ΟΔΟΣ', undefined, ['ipek οδοσ', 'İpek ΟΔΟΣ'], []],
  ['Zoë', undefined, ['zoe\u0308'], ['zoe']],
  ['aB1', true, ['aB1'], ['AB1']],
])('compares %s as the erasure does', async (value, matchCase, erased, kept) => {
  const files = { 'people.csv': lines('email', ...erased, ...kept) };
  const { csv } = await run(jobOf({ email: text() }), files, listOf(value, { matchCase }));
  expect(csv()).toBe(lines('email', ...kept));
});

it.each([
  ['its column is gone', { n }, listOf('a'), /no longer reads/],
  ['its column is now sensitive', { n, email: sensitive() }, listOf('a'), /no longer reads/],
  ['its key has changed', undefined, listOf('a', { pseudonymKey: 'old' }), /same pseudonym key/],
  ['it is damaged', undefined, '{"formatVersion":1', /cannot be read/],
])('fails a run that cannot use the list, because %s', async (_, columns, list, message) => {
  const { status } = await run(jobOf(columns), { 'people.csv': 'n,email\n1,a\n' }, list);
  expect(status.error).toEqual({
    code: 'ERASED_LIST_UNUSABLE',
    message: expect.stringMatching(message),
  });
});

describe('the column that is named', () => {
  const columns = {
    id: integer(),
    email: text(),
    card: sensitive(),
    who: pseudonym({ secret: 's' }),
  };
  const job = defineJob({
    ...{ name: 'own', description: '' },
    inputs: { people: { columns }, orders: { columns: { id: integer(), email: text() } } },
    outputs: {
      all: { query: ({ people }) => people.select((r) => ({ contact: r.email.lower() })) },
    },
  });
  const find = (name: string, value: string) =>
    findPerson(job, { columns: [name], value }, environmentSecrets);

  it.each([
    ['email', 'a@b.c', ['people.email', 'orders.email']],
    ['contact', 'a@b.c', ['people.email']],
    ['orders.id', '7', ['orders.id']],
  ])('may be %s', async (name, value, found) => {
    const { identifiers } = await find(name, value);
    expect(identifiers.map(({ input, column }) => `${input}.${column}`)).toEqual(found);
  });

  it.each([
    ['id', '7', /could be people.id or orders.id/],
    ['people.id', 'seven', /not a whole number/],
    ['emial', 'a@b.c', /Did you mean "email"/],
    ['card', '4111', /never loads/],
    ['who', 'a@b.c', /BUCKETLINE_SECRET_S/],
    ['email', ' ', /is empty/],
  ])('is refused as %s with the value "%s"', async (name, value, message) => {
    await expect(find(name, value)).rejects.toThrow(message);
  });
});
