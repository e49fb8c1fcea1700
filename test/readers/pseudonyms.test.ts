import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { count, defineJob, integer, pseudonym, sensitive, testJob, text } from '../../index';
import { type KernelColumn, kernelColumns } from '../../shared/readers/kernel/columns';
import { Kernel } from '../../shared/readers/kernel/kernel';
import { kernelModule } from '../../shared/readers/kernel/module';
import { pseudonymKey } from '../../shared/secrets/pseudonym-keys';
import { filesIn } from '../storage/temporary-folder';
import { lines, runOn } from '../support/run';
import { parquetOf } from './support/parquet-of';
import { runPaced } from './support/paced';
import { workbook } from './support/workbook';

const KEY = 'a key for tests';
const hmac = (cell: string, key = KEY) => createHmac('sha256', key).update(cell).digest('hex');
const [ANN, ZOE] = [hmac('ann@example.org'), hmac('zoë@example.org')];

beforeEach(() => void (process.env.BUCKETLINE_SECRET_CUSTOMER_KEY = KEY));
afterAll(() => delete process.env.BUCKETLINE_SECRET_CUSTOMER_KEY);

const email = pseudonym({ secret: 'customer_key' });
const jobWith = (columns, query = ({ people }) => people) =>
  defineJob({
    name: 'people',
    description: '',
    inputs: { people: { columns } },
    outputs: { rows: { query } },
  });
const people = jobWith({ id: integer(), email });

/** The values that the kernel writes for these cells. */
function hashedByKernel(key: string, cells: string[]) {
  const keys = { customer_key: pseudonymKey(key) };
  const columns: KernelColumn[] = kernelColumns({ email }, () => true, {}, keys);
  const kernel = new Kernel(kernelModule(), columns);
  const written: string[] = [];
  const writeGroup = (_, [{ data }]) => {
    for (let at = 0; at < data.length; at += 68)
      written.push(data.toString('latin1', at + 4, at + 68));
  };
  kernel.begin({ reject() {}, writeGroup }, 0, 1, false);
  for (const [line, cell] of cells.entries()) kernel.addRow(line, [cell]);
  kernel.calls.flushBatch(true);
  kernel.calls.endGroup();
  return written;
}

describe("the kernel's HMAC equals Node's", () => {
  it('for every length of cell and of key around the ends of blocks', () => {
    const cells = Array.from({ length: 300 }, (_, at) => 'AZ@[`{az09'.repeat(30).slice(0, at + 1));
    for (const length of [1, 31, 32, 55, 56, 63, 64, 65, 128, 5000]) {
      const key = 'Key!'.repeat(1250).slice(0, length);
      expect(hashedByKernel(key, cells)).toEqual(cells.map((c) => hmac(c.toLowerCase(), key)));
    }
  });

  it('for random cells and keys, in any script', () => {
    const tricky = fc.constantFrom('İ', 'Σ', 'e\u0301', '\u{1D160}', '\uFB2C', 'ẞ', 'Ⱥ', 'A', ' ');
    const texts = fc.oneof(
      fc.string({ unit: 'binary', minLength: 1, maxLength: 200, size: 'max' }),
      fc.string({ unit: 'binary-ascii', minLength: 1, maxLength: 200, size: 'max' }),
      fc.string({ unit: tricky, minLength: 1, maxLength: 100, size: 'max' }),
    );
    const cell = fc.option(
      texts.map((each) => `X${each}Y`),
      { nil: '' },
    );
    fc.assert(
      fc.property(texts, fc.array(cell, { maxLength: 40, size: 'max' }), (key, cells) => {
        expect(hashedByKernel(key, cells)).toEqual(
          cells.filter(Boolean).map((each) => hmac(each.normalize('NFC').toLowerCase(), key)),
        );
      }),
      { numRuns: 40 * Number(process.env.BUCKETLINE_FUZZ ?? 1) },
    );
  });

  it('for a very long cell between short ones', () => {
    const cells = ['a', 'é'.repeat(200_000), 'b', 'c'.repeat(300_001), 'd'];
    expect(hashedByKernel(KEY, cells)).toEqual(cells.map((cell) => hmac(cell)));
  });
});

const ROWS = [
  [1, ' Ann@Example.org '],
  [2, 'ZOË@example.org'],
  [3, ''],
] as const;
const csv = lines('id,email', ...ROWS.map((row) => row.join()));

it.each([
  ['CSV', () => csv, {}],
  ['Windows-1252', () => Buffer.from(csv, 'latin1'), {}],
  ['a workbook', () => workbook({ People: [['id', 'email'], ...ROWS.map((r) => [...r])] }), {}],
  ['JSON', () => JSON.stringify(ROWS.map(([id, email]) => ({ id, email }))), {}],
  [
    'fixed-width text',
    () => lines('id email', ...ROWS.map(([id, email]) => `${id}  ${email}`)),
    { widths: [3, 20] },
  ],
  [
    'Parquet',
    () => parquetOf(`FROM (VALUES ${ROWS.map(([id, e]) => `(${id}, '${e}')`)}) t(id, email)`),
    {},
  ],
])('%s gives the pseudonym of each cell, and null for an empty one', async (_, make, settings) => {
  const run = await runOn(people, { 'people.csv': await make() }, { inputs: { people: settings } });
  expect(run.csv()).toBe(lines('id,email', `1,${ANN}`, `2,${ZOE}`, '3,'));
});

it('threads, segments and partial aggregates give the same, and write no plain cell to scratch', async () => {
  const cells = Array.from({ length: 3000 }, (_, at) => `${at},Person${at % 7}@example.org`);
  const job = jobWith({ id: integer(), email }, (tables) =>
    tables.people.aggregate(['email'], () => ({ n: count() })),
  );
  const expected = [0, 1, 2, 3, 4, 5, 6].map((at) => [
    hmac(`person${at}@example.org`),
    at < 4 ? '429' : '428',
  ]);
  for (const aggregating of [undefined, { leastBytes: 1, mostBytes: 20_000, leastRows: 1 }]) {
    const pacing = { threads: 2, segmentBytes: 9000, blockBytes: 1000, aggregating };
    const { rows, scratch } = await runPaced(job, lines('id,email', ...cells), pacing);
    expect(rows).toEqual(expected.toSorted());
    const parts = filesIn(join(scratch, 'columns')).map((name) =>
      readFileSync(join(scratch, 'columns', name), 'latin1'),
    );
    expect(parts.join()).toContain(hmac('person0@example.org'));
    expect(parts.join()).not.toMatch(new RegExp(`person|${KEY}`, 'i'));
  }
});

it('testJob takes plain cells, and rows join on their pseudonyms', async () => {
  const job = defineJob({
    name: 'visits',
    description: '',
    inputs: {
      visits: { columns: { email: pseudonym({ secret: 'customer_key', key: true }) } },
      plans: { columns: { email, plan: text() } },
    },
    outputs: { rows: { query: ({ visits, plans }) => visits.join(plans, { on: 'email' }) } },
  });
  const { outputs, rejects } = await testJob(job, {
    visits: [{ email: 'ANN@example.org' }, { email: ' ' }],
    plans: [{ email: 'ann@example.org ', plan: 'gold' }],
  });
  expect(outputs.rows).toEqual([{ email: ANN, plan: 'gold' }]);
  expect(rejects).toMatchObject([{ line: 2, code: 'EMPTY_KEY', value: null }]);
});

it('two pseudonyms may read one cell, each with its own key', async () => {
  process.env.BUCKETLINE_SECRET_PARTNER = 'another key';
  const job = jobWith({ email, shared: pseudonym({ secret: 'partner', aliases: ['email'] }) });
  for (const file of ['email\nann@example.org\n', '{"email":"ann@example.org"}\n']) {
    const run = await runOn(job, { 'people.csv': file });
    expect(run.csv()).toBe(
      lines('email,shared', `${ANN},${hmac('ann@example.org', 'another key')}`),
    );
  }
});

describe('the plain cell cannot be read by another column', () => {
  const job = jobWith({ id: integer(), email, note: text(), card: sensitive() });
  const alone = jobWith({ id: integer(), email, note: text() });
  const file = lines('id,email,note,card', '1,ann@example.org,hello,4111');
  const json = '{"id":1,"email":"ann@example.org","note":"hello","card":"4111"}\n';

  it.each([
    ['by its header', file, { columns: { note: 'email' } }],
    ['by its position', file, { columns: { note: 2 } }],
    ['by swapping the two', file, { columns: { note: 'email', email: 'note' } }],
    ['by its JSON key', json, { columns: { note: 'email' } }],
    [
      'with no header',
      '1,ann@example.org,hello\n',
      { header: false, columns: { email: 2, note: 2 } },
    ],
  ])('%s', async (_, content, settings) => {
    const run = await runOn(alone, { 'people.csv': content }, { inputs: { people: settings } });
    expect(run.error?.code).toBe('SENSITIVE_COLUMN');
  });

  it('and a pseudonym cannot read a sensitive() column', async () => {
    const settings = { inputs: { people: { columns: { email: 'card' } } } };
    const run = await runOn(job, { 'people.csv': file }, settings);
    expect(run.error?.code).toBe('SENSITIVE_COLUMN');
  });

  it('through a merged cell', async () => {
    const rows = [
      ['id', 'email', 'note'],
      [1, 'ann@example.org', null],
      [2, 'bob@example.org', 'hello'],
    ];
    const run = await runOn(alone, { 'people.xlsx': workbook({ S: rows }, { merged: ['B2:C2'] }) });
    expect(run.error?.code).toBe('SENSITIVE_MERGE');
  });

  it('through a header that lacks it', async () => {
    const optional = pseudonym({ secret: 'customer_key', optional: true });
    const content = lines('id,note', '1,ann@example.org,', '2,bob@example.org,');
    const run = await runOn(jobWith({ id: integer(), email: optional, note: text() }), {
      'people.csv': content,
    });
    expect(run.error?.message).toContain('lacks the sensitive column "email"');
  });
});

it.each([undefined, ''])(
  'a secret that is %j fails the run, and publishes nothing',
  async (value) => {
    delete process.env.BUCKETLINE_SECRET_CUSTOMER_KEY;
    if (value !== undefined) process.env.BUCKETLINE_SECRET_CUSTOMER_KEY = value;
    const run = await runOn(people, { 'people.csv': csv });
    expect(run.error).toEqual({
      code: 'MISSING_SECRET',
      message: expect.stringContaining('Set the variable BUCKETLINE_SECRET_CUSTOMER_KEY.'),
    });
    expect(filesIn(run.out).filter((name) => !name.startsWith('_'))).toEqual([]);
    await expect(testJob(people, {})).rejects.toMatchObject({ code: 'MISSING_SECRET' });
  },
);

it('the reader refuses to run without the key', () => {
  expect(() => kernelColumns({ email }, () => true)).toThrow('lacks the key');
});

it.each([
  [undefined, 'needs the name of a secret'],
  [{ secret: undefined }, 'needs the name of a secret'],
  [{ secret: 'keys/*' }, 'needs the name of a secret'],
  [{ secret: 'key', trim: false }, 'cannot have trim'],
  [{ secret: 'key', checks: {} }, 'cannot have checks'],
])('pseudonym(%j) is refused', (options, message) => {
  expect(() => pseudonym(options as never)).toThrow(message);
});
