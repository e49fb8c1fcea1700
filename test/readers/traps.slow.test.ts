/** Inputs on which other readers are known to go wrong. */
import { decimal, integer, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { aggregate, count, sum } from '../../shared/transforms';
import { deploy, isolateDeployments } from '../runs/support/deployed';
import { ask, lines, partIn, runOn } from '../support/run';
import { readBothWays as read } from './support/read';

const columns = { id: text({ key: true }), units: integer() };
const many = (length, row) => Array.from({ length }, (_, at) => row(at));

const totals = defineJob({
  name: 'totals',
  description: '',
  inputs: { sales: { columns } },
  outputs: {
    totals: {
      format: 'parquet',
      query: ({ sales }) =>
        aggregate(sales, ['id'], ({ units }) => ({ units: sum(units), sales: count() })),
    },
  },
});

async function typesOf({ out }) {
  const result = await ask(`DESCRIBE FROM '${partIn(out, 'totals')}'`);
  return result.getRowsJS().map(([name, type]) => `${name} ${type}`);
}

test('rows that get wider part-way are rejects, and the earlier rows stay', async () => {
  const file = lines('id,units', 'a,1', 'b,2', ...many(50, (at) => `c,${at},more`));
  const { rows, faults } = await read(columns, file);
  expect(rows).toEqual([
    ['a', 1],
    ['b', 2],
  ]);
  expect(faults).toEqual(many(50, (at) => `${at + 4} TOO_MANY_CELLS`));
});

test('rows whose separator changes part-way are rejects, and no footer', async () => {
  const { rows, faults } = await read(columns, lines('id,units', 'a,1', 'b;2', 'c;3'));
  expect(rows).toEqual([['a', 1]]);
  expect(faults).toEqual(['3 TOO_FEW_CELLS', '4 TOO_FEW_CELLS']);
});

test('a decimal comma does not make such a row fit', async () => {
  const file = lines('id,price', 'a,1.5', 'b;2,5', 'c;d,3');
  const { rows, faults } = await read({ id: text(), price: decimal() }, file);
  expect(rows).toEqual([
    ['a', 1.5],
    ['c;d', 3],
  ]);
  expect(faults).toEqual(['3 TOO_FEW_CELLS']);
});

test.each([';', '\t'])('nor does it after many plain rows, with %j', async (other) => {
  const file = lines(
    'id,price',
    ...many(300, () => 'a,1.5'),
    `${'b'.repeat(20)}${other}2,5`,
    'a,2',
  );
  const { rows, faults } = await read({ id: text(), price: decimal() }, file);
  expect([rows.length, faults]).toEqual([301, ['302 TOO_FEW_CELLS']]);
});

test('a 5-column header over 6-column rows fails the run, with every row a reject', async () => {
  const run = await runOn(totals, {
    'sales.csv': lines('id,units,c,d,e', ...many(3, () => 'a,1,2,3,4,5')),
  });
  expect(run.error?.code).toBe('TOO_MANY_REJECTS');
  expect(run.rejects.map(({ line, code }) => `${line} ${code}`)).toEqual(
    many(3, (at) => `${at + 2} TOO_MANY_CELLS`),
  );
});

test('the first escaped quote may come after thousands of rows', async () => {
  const { rows } = await read(
    columns,
    lines('id,units', ...many(30_000, () => 'z,1'), '"a ""b"", c",2'),
  );
  expect(rows).toHaveLength(30_001);
  expect(rows[0]).toEqual(['a "b", c', 2]);
});

test('ids keep their leading zeros', async () => {
  const { rows } = await read(columns, lines('id,units', '00123,1', '123,2', '1e3,3'));
  expect(rows.map(([id]) => id)).toEqual(['00123', '123', '1e3']);
});

test.each(['id,units', 'id,units\r\n'])(
  'the header %j alone gives an empty, typed output',
  async (file) => {
    const run = await runOn(totals, { 'sales.csv': file });
    expect(await run.values()).toEqual([['id', 'units', 'sales']]);
    expect(await typesOf(run)).toEqual(['id VARCHAR', 'units BIGINT', 'sales BIGINT']);
  },
);

test.each([
  ['b,two', 'NOT_A_NUMBER'],
  ['b,2,2', 'TOO_MANY_CELLS'],
  ['b', 'TOO_FEW_CELLS'],
  ['"b,x"y,2', 'STRAY_QUOTE'],
])('the one bad row %j is one reject, and its neighbours are whole', async (row, code) => {
  const { rows, faults } = await read(columns, lines('id,units', 'a,1', row, 'c,3'));
  expect(rows).toEqual([
    ['a', 1],
    ['c', 3],
  ]);
  expect(faults).toEqual([`3 ${code}`]);
});

test('1.5 in an integer column is rejected, not rounded', async () => {
  const { rows, rejects } = await read(columns, lines('id,units', 'a,1.5', 'b,82.0'));
  expect(rows).toEqual([['b', 82]]);
  expect(rejects).toEqual([
    { file: 'table.csv', line: 2, column: 'units', code: 'NOT_AN_INTEGER', value: '1.5' },
  ]);
});

test('an integer sum and a count reach Parquet as integers', async () => {
  const run = await runOn(totals, { 'sales.csv': lines('id,units', 'a,1', 'a,2') });
  expect((await run.values())[1]).toEqual(['a', 3, 2]);
  expect(await typesOf(run)).toEqual(['id VARCHAR', 'units BIGINT', 'sales BIGINT']);
});

test.each(['\ufeff', '\ufeff\ufeff'])(
  'a quoted header is found after the marks %j',
  async (marks) => {
    expect((await read(columns, `${marks}"id","units"\n"a",1\n`)).rows).toEqual([['a', 1]]);
  },
);

test.each(['a b+c%20.csv', "it's [1]*?.csv", 'year=2026 {a,b}.csv'])(
  'the file %j is read, and named as it is',
  async (name) => {
    const run = await runOn(
      totals,
      { [name]: lines('id,units', 'a,1', 'b,x') },
      { maxRejectRatio: 1 },
    );
    expect((await run.values()).slice(1)).toEqual([['a', 1, 1]]);
    expect(run.rejects).toMatchObject([{ file: name }]);
  },
);

describe('in a bucket', () => {
  isolateDeployments();

  test('a key with a space, a + and a % is decoded exactly once', async () => {
    const app = deploy(totals, 'a b+c%2B');
    await app.upload({ 'sales a+b%20.csv': lines('id,units', 'a,1') });
    expect(app.manifest().inputs).toMatchObject([
      { key: 'input/totals/a b+c%2B/sales a+b%20.csv', rowsRead: 1 },
    ]);
  });
});

test('text that a spreadsheet would run gets an apostrophe in CSV alone, and numbers never', async () => {
  const sales = { 'sales.csv': lines('id,units', '=1,-1', '+a,2', '-b,3', '@c,4', 'd=,5') };
  const idsOf = async (run) => (await run.values()).slice(1).map(([id]) => id);
  const escaped = await runOn(totals, sales, { format: 'csv' });
  expect(await idsOf(escaped)).toEqual(["'+a", "'-b", "'=1", "'@c", 'd=']);
  expect(escaped.csv()).toContain("\n'=1,-1,1\n");
  expect(escaped.manifest?.outputs[0].escapedCells).toBe(4);
  for (const settings of [{ format: 'parquet' }, { format: 'csv', escapeFormulas: false }]) {
    expect(await idsOf(await runOn(totals, sales, settings))).toEqual([
      '+a',
      '-b',
      '=1',
      '@c',
      'd=',
    ]);
  }
});
