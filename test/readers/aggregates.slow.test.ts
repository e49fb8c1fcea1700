/** An aggregate that the reader begins gives what DuckDB alone would. */
import { statSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { compute } from '../../shared/engines/duckdb/compute';
import {
  boolean,
  date,
  decimal,
  fileName,
  integer,
  numeric,
  text,
  timestamp,
} from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { resolveSettings } from '../../shared/job/settings';
import { duckdb as d } from '../../shared/sql/dialects/duckdb';
import { average, count, countDistinct, max, median, min, sql, sum } from '../../shared/transforms';
import { folderWith, runOn } from '../support/run';
import { csv } from './support/forms';
import { withEmptySession } from './support/sessions';
import { pacing, runs, PROPERTY_TIMEOUT } from './support/tables';

jest.setTimeout(PROPERTY_TIMEOUT);

/** A file's first row is then a segment that is left as it is, and the rest are another. */
const ALWAYS = { leastBytes: 2, mostBytes: 1 << 26, leastRows: 1 };
const WHOLE = { threads: 1, segmentBytes: 1, blockBytes: 1 << 17 };

/** `partials` is how many rows the reader gave in place of those that it folded. */
async function run(columns, contents: string[], queries, pacing, table: object = { decimal: '.' }) {
  const job = defineJob({
    name: 'test',
    description: '',
    inputs: { table: { columns } },
    outputs: Object.fromEntries(
      [queries].flat().map((query, at) => [`out_${at}`, { query: ({ table }) => query(table) }]),
    ),
  });
  const values = { maxRejectRatio: 1, inputs: { table } };
  const settings = resolveSettings(job, [{ source: 'job.json', values }]);
  const names = contents.map((_, at) => `table_${at}.csv`);
  const scratch = folderWith(Object.fromEntries(names.map((name, at) => [name, contents[at]])));
  const files = names.map((name) => {
    const path = join(scratch, name);
    return { input: 'table', name, path, bytes: statSync(path).size };
  });
  const findings = { files: [], rejects: [], warnings: [] };
  return withEmptySession(async (session) => {
    const { outputs } = await compute(session, { job, settings, files, scratch }, findings, {
      pacing,
    });
    const [{ columns: fields, sql, order }] = outputs;
    const cells = fields.map(({ name }) => `CAST(${d.id(name)} AS VARCHAR)`);
    const rows = await session.rows(`SELECT ${cells} FROM (${sql}) ORDER BY ${order}`);
    const partials = await session.rows('SELECT count(*) FROM _partial_in_table').then(
      ([[total]]) => Number(total),
      () => 0,
    );
    return { rows, findings, partials };
  });
}

/** Returns the rows, once it has seen that they are the same either way. */
async function runBothWays(columns, contents, query, pacing: object = {}) {
  const plain = await run(columns, contents, query, { ...WHOLE, segmentBytes: 1 << 23 });
  const begun = await run(columns, contents, query, { ...WHOLE, aggregating: ALWAYS, ...pacing });
  expect(plain.partials).toBe(0);
  expect({ ...begun, partials: 0 }).toEqual(plain);
  return begun;
}

const columns = {
  shop: text(),
  note: text({ trim: false }),
  open: boolean(),
  day: date(),
  moment: timestamp(),
  units: integer(),
  weight: decimal(),
  price: numeric(18, 2),
  large: numeric(30, 4),
  file: fileName(),
};

const some = (...cells) => fc.constantFrom('', ...cells);
const digits = (most: bigint, places: number) =>
  fc.bigInt(-most, most).map((units) => {
    const written = String(units < 0 ? -units : units).padStart(places + 1, '0');
    const point = written.length - places;
    return `${units < 0 ? '-' : ''}${written.slice(0, point)}${places ? '.' : ''}${written.slice(point)}`;
  });

/** In the order of the columns. The two ways to write é are one key, and `?` is no number. */
const row = fc.tuple(
  some('a', ' a ', 'A', 'é', 'e\u0301', 'a long name, "quoted"', 'a long name, "quoted".', 'x\ny'),
  some('a', ' ', 'ab'),
  some('true', 'no'),
  some('2026-01-31', '2026-02-01', '1969-12-31', '0001-01-01'),
  some('2026-01-31 10:00:00', '1901-01-01 00:00:00.5'),
  fc.oneof(some('0', '1', '-1', '?'), digits(10n ** 14n, 0)),
  fc.oneof(
    some('0', '-0', '-1e-20', '7999.9999999999995', '8000.1', '-8000.1', '0.0000000000005'),
    fc.integer({ min: 0, max: 15 }).chain((places) => digits(10n ** 15n, places)),
    fc.double({ min: -1e5, max: 1e5, noNaN: true }).map(String),
  ),
  fc.oneof(some(), digits(10n ** 15n, 2)),
  some('1.5', '-1.5', '12345678901234567890123.4567'),
);
const file = fc
  .array(row, { minLength: 30, maxLength: 600, size: 'max' })
  .map((rows) => csv([Object.keys(columns).slice(0, -1), ...rows.map((cells) => [...cells])]));

const measuresOf = (names, functions) =>
  names.flatMap((name) => functions.map((measure) => (r) => measure(r[name])));
const measures = fc.subarray(
  [
    () => count(),
    ...measuresOf(['units', 'weight', 'price'], [count, min, max, sum, average]),
    ...measuresOf(['day', 'moment'], [count, min, max]),
    ...measuresOf(['shop', 'open', 'large'], [count]),
    (r) => max(r.weight).minus(average(r.units)),
  ],
  { minLength: 1 },
);
const keys = fc.shuffledSubarray(
  ['shop', 'note', 'open', 'day', 'moment', 'price', 'large', 'file'],
  {
    maxLength: 4,
  },
);
const condition = fc.constantFrom(
  undefined,
  (r) => r.open,
  (r) => r.shop.lower().eq('a'),
  (r) => r.shop.eq('none'),
);

test('any keys, statistics and condition give the same rows, rejects and warnings', async () => {
  const files = fc.array(file, { minLength: 1, maxLength: 3 });
  const mostBytes = fc.integer({ min: 300, max: 60_000 });
  let folded = 0;
  const property = fc.asyncProperty(
    files,
    keys,
    measures,
    condition,
    pacing,
    mostBytes,
    fc.nat(3),
    async (files, keys, measures, condition, pacing, mostBytes, leastRows) => {
      const query = (table) =>
        (condition ? table.filter(condition) : table).aggregate(keys, (r) =>
          Object.fromEntries(measures.map((measure, at) => [`m${at}`, measure(r)])),
        );
      const aggregating = { leastBytes: 0, mostBytes, leastRows };
      const { partials } = await runBothWays(columns, files, query, { ...pacing, aggregating });
      if (partials > 0) folded++;
    },
  );
  const { numRuns } = runs(40);
  await fc.assert(property, { ...runs(40), endOnFailure: true });
  expect(folded).toBeGreaterThan(numRuns / 2);
});

describe('with a key and a value', () => {
  const table = (rows: unknown[][]) => [`key,value\n${rows.map((cells) => `${cells}\n`).join('')}`];
  const repeated = (length, cells) => table(Array.from({ length }, (_, at) => cells(at)));
  const pair = (value) => ({ key: text(), value });
  const all = (rows) =>
    rows.aggregate(['key'], ({ value }) => ({
      n: count(value),
      least: min(value),
      most: max(value),
      total: sum(value),
    }));

  it('counts, orders and adds up exactly', async () => {
    const rows = [
      ['a', 0.1],
      ['a', -2.5],
      ['b', 'NA'],
      ['a', 0.2],
      ['c', 9000.07],
      ['c', 'NA'],
      ['a', -3],
    ];
    const result = await runBothWays(pair(decimal()), table(rows), all);
    expect(result.rows).toEqual([
      ['a', '4', '-3.0', '0.2', '-5.2'],
      ['b', '0', null, null, null],
      ['c', '1', '9000.07', '9000.07', '9000.07'],
    ]);
    expect(result.partials).toBe(3);
  });

  it('has the least and the greatest integer there is', async () => {
    const [least, most] = [String(-(2n ** 63n)), String(2n ** 63n - 1n)];
    const rows = [
      ['first', 0],
      ['a', least],
      ['b', most],
    ];
    const result = await runBothWays(pair(integer()), table(rows), all);
    expect([result.partials, ...result.rows.slice(0, 2)]).toEqual([
      2,
      ['a', '1', least, least, least],
      ['b', '1', most, most, most],
    ]);
  });

  it('gives the distinct keys', async () => {
    const content = repeated(30, (at) => [`k${at % 3}`, at]);
    const { rows, partials } = await runBothWays(pair(integer()), content, (rows) =>
      rows.aggregate(['key'], () => ({})),
    );
    expect([rows, partials]).toEqual([[['k0'], ['k1'], ['k2']], 3]);
  });

  it('feeds a SQL step, from a file that is large enough in a real run', async () => {
    const run = await runOn(
      defineJob({
        name: 'test',
        description: '',
        inputs: { table: { columns: pair(integer()) } },
        outputs: {
          most: { query: ({ table }) => sql`SELECT max(total) AS most FROM ${all(table)}` },
        },
      }),
      { 'table.csv': `key,value\n${'a,1\nb,2\n'.repeat(700_000)}` },
    );
    expect(run.csv()).toBe('most\n1400000\n');
  });

  it('keeps many keys apart', async () => {
    const content = repeated(150_000, (at) => [`key ${at % 50_000}`, at]);
    const { rows, partials } = await runBothWays(pair(integer()), content, all);
    expect([rows.length, rows[0], partials]).toEqual([
      50_000,
      ['key 0', '3', '0', '100000', '150000'],
      50_000,
    ]);
  });

  it('keeps the rows of a file whose decimal mark shows late', async () => {
    const content = `key;value\n${'a;1,500\n'.repeat(20_000)}a;2,25\n`;
    const aggregating = { ...ALWAYS, mostBytes: 20_000 };
    const { rows, partials } = await run(
      pair(decimal()),
      [content],
      all,
      { ...WHOLE, aggregating },
      {},
    );
    expect([rows, partials > 0]).toEqual([[['a', '20001', '1.5', '2.25', '30002.25']], true]);
  });

  describe('leaves the rows to DuckDB where', () => {
    const total = (rows) => rows.aggregate([], ({ value }) => ({ total: sum(value) }));
    const few = repeated(20, (at) => [`k${at % 2}`, at]);

    it.each([
      ['a sum outgrows 64 bits', decimal(), repeated(40, () => ['a', '9e17']), total],
      [
        'there are too many keys',
        integer(),
        repeated(600_000, (at) => [`k${at}`, 1]),
        (rows) => all(rows).aggregate([], (r) => ({ n: sum(r.n) })),
      ],
      [
        'the keys are too long',
        integer(),
        repeated(400, (at) => [`k${at}`.padEnd(100_000, 'x'), 1]),
        (rows) => all(rows).aggregate([], (r) => ({ n: sum(r.n) })),
      ],
      [
        'a measure needs every value',
        integer(),
        few,
        (rows) =>
          rows.aggregate(['key'], (r) => ({ n: countDistinct(r.value), m: median(r.value) })),
      ],
      [
        'a measure is of an expression',
        integer(),
        few,
        (rows) => rows.aggregate(['key'], (r) => ({ n: sum(r.value.times(2)) })),
      ],
      [
        'a measure has a condition',
        integer(),
        few,
        (rows) => rows.aggregate(['key'], (r) => ({ n: count().where(r.value.gt(5)) })),
      ],
      ['another query reads them', integer(), few, [total, (rows) => rows]],
      ['a column has checks', integer({ checks: { ODD: (cell) => cell.lt(10) } }), few, total],
    ])('%s', async (_, value, content, query) => {
      const { rows, partials } = await runBothWays(pair(value), content, query);
      expect([rows.length > 0, partials]).toEqual([true, 0]);
    });

    it('keys seldom repeat', async () => {
      const partialsAt = async (leastRows) =>
        (await runBothWays(pair(integer()), few, all, { aggregating: { ...ALWAYS, leastRows } }))
          .partials;
      expect([await partialsAt(9), await partialsAt(10)]).toEqual([2, 0]);
    });
  });
});
