/** The figures that the engines report, for each way in which a file can be read. */
import { gzipSync } from 'node:zlib';
import { count, decimal, defineJob, integer, numeric, text, timestamp } from '../../../index';
import { runOnDuckDb } from '../../../shared/engines/duckdb/engine';
import { withTask } from '../../engines/spark/parity';
import { parquetOf } from '../../readers/support/parquet-of';

const columns = {
  ...{ id: integer({ key: true }), n: integer(), cost: numeric(9, 2), wide: numeric(30, 10) },
  ...{ rate: decimal(), note: text() },
};
const jobOf = (query = ({ t }) => t) =>
  defineJob({
    name: 'own',
    description: '',
    inputs: { t: { columns } },
    outputs: { all: { query } },
  });
const figuresOf = (files, job = jobOf()) =>
  withTask(
    job,
    files,
    { maxRejectRatio: 1 },
    async (task) => (await runOnDuckDb({ ...task, batch: 'b' })).figures.t,
  );

/** Each number is one of two, whose geometric mean is round. */
const rowsOf = (length: number) =>
  Array.from({ length }, (_, id) => ({
    ...{ id, n: id % 2 ? -2 : 8, cost: id % 2 ? 0.5 : 200, wide: id % 2 ? -1e12 : 1e-2 },
    ...{ rate: [0, 0.03, 0, 0.03][id % 4], note: id % 4 ? 'x' : null, Other: 1 },
  }));
const csvOf = (rows) =>
  [Object.keys(rows[0]), ...rows.map(Object.values), []].map((row) => row.join()).join('\n');
const sqlOf = (rows) =>
  `FROM (VALUES ${rows.map((row) => `(${Object.values(row).map((cell) => JSON.stringify(cell).replaceAll('"', "'"))})`)}) v(${Object.keys(rows[0])})`;

const COLUMNS = {
  id: { nulls: 0 },
  n: { nulls: 0, size: 4, isInteger: true },
  cost: { nulls: 0, size: 10 },
  wide: { nulls: 0, size: 1e5 },
  rate: { nulls: 0, size: 0.03 },
  note: { nulls: 0.25 },
};

const rows = rowsOf(40);

it.each([
  ['CSV', async () => ({ 't.csv': csvOf(rows) })],
  [
    'two files',
    async () => ({ 't1.csv': csvOf(rows.slice(0, 8)), 't2.gz': gzipSync(csvOf(rows.slice(8))) }),
  ],
  ['CSV with a rejected row', async () => ({ 't.csv': `${csvOf(rows)}99,999999,bad,1,1,,1\n` })],
  ['JSON', async () => ({ 't.jsonl': rows.map((row) => JSON.stringify(row)).join('\n') })],
  ['Parquet', async () => ({ 't.parquet': await parquetOf(sqlOf(rows)) })],
])('measures %s', async (_, filesOf) => {
  const figures = await figuresOf(await filesOf());
  expect([figures.rows, figures.columns]).toEqual([40, COLUMNS]);
  expect(figures.undeclared).toMatchObject([{ text: 'Other', position: 7 }]);
});

it('estimates them closely from a sample of a large file, whose columns the job does not use', async () => {
  const job = jobOf(({ t }) => t.aggregate([], () => ({ rows: count() })));
  const figures = await figuresOf({ 't.csv': csvOf(rowsOf(100_000)) }, job);
  expect(figures.rows).toBe(100_000);
  expect(figures.columns.note.nulls).toBeCloseTo(0.25, 1.7);
  expect(figures.columns.cost.size).toBeCloseTo(10, 0);
});

describe('the mean time of day', () => {
  const job = defineJob({
    name: 'own',
    description: '',
    inputs: { t: { columns: { id: integer(), at: timestamp() } } },
    outputs: { all: { query: ({ t }) => t.aggregate([], () => ({ rows: count() })) } },
  });
  const times = ['1969-07-20 09:00:00', '2026-03-02 13:30:00', null, '2026-03-03 15:00:00'];
  const timed = (length: number) => Array.from({ length }, (_, id) => ({ id, at: times[id % 4] }));
  const parquet = async (type: string, length = 8) => ({
    't.parquet': await parquetOf(
      `SELECT id, CAST(([${times.map((time) => (time ? `'${time}'` : 'NULL'))}])[id % 4 + 1] AS ${type}) AS "at" FROM range(${length}) r(id)`,
    ),
  });

  it.each([
    ['CSV', async () => ({ 't.csv': csvOf(timed(8)) }), 750],
    ['Parquet', () => parquet('TIMESTAMP'), 750],
    ['Parquet with a time zone', () => parquet('TIMESTAMPTZ'), 750],
    ['text in Parquet', () => parquet('VARCHAR'), 750],
    [
      'a sample of a large file',
      async () => ({ 't.csv': csvOf(timed(100_000)) }),
      expect.closeTo(750, -1),
    ],
    ['too few rows', async () => ({ 't.csv': csvOf(timed(4)) }), undefined],
    ['Parquet of which only the first rows are read', () => parquet('TIMESTAMP', 9000), undefined],
  ])('of %s', async (_, filesOf, time) => {
    expect((await figuresOf(await filesOf(), job)).columns.at.time).toEqual(time);
  });
});

it('recognises the same bytes under another name, and no others', async () => {
  const content = csvOf(rows);
  const hashes = [];
  for (const files of [
    { 'a.csv': content },
    { 'b.csv': content },
    { 'a.csv': content.replace('\n20,', '\n21,') },
  ])
    hashes.push((await figuresOf(files)).content);
  expect(hashes.map((hash) => hash === hashes[0])).toEqual([true, true, false]);
});
