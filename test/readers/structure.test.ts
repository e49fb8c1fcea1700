import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { vehicles } from '../../functions/vehicles/job';
import { decimal, integer, text } from '../../shared/job/columns';
import { lines, runOn } from '../support/run';
import { readBothWays as read } from './support/read';

const prices = { item: text({ key: true }), price: decimal() };
const places = { name: text(), street: text(), note: text() };
const AB = [
  ['a', 1],
  ['b', 2],
];

describe('headers', () => {
  test('a missing column is named, with the nearest header and the setting that takes it', async () => {
    const file = lines('item,prices', 'a,1', 'b,2');
    expect((await read(prices, file)).error).toEqual({
      code: 'MISSING_COLUMN',
      message:
        'table.csv has no column "price". The nearest is "prices". To use it, set inputs.table.columns.price in job.json. ' +
        "To accept that header in every batch, add it to the column's aliases in the job.",
    });
    expect((await read(prices, file, { columns: { price: 'prices' } })).rows).toEqual(AB);
  });

  test('of two columns that fit one name, the exact name or the setting picks one', async () => {
    const file = lines('item,Price,PRICE', 'a,0,1', 'b,0,2');
    expect((await read(prices, file.replace('PRICE', 'price'))).rows).toEqual(AB);
    expect((await read(prices, file)).error?.code).toBe('DUPLICATE_COLUMN');
    expect((await read(prices, file, { columns: { price: 'PRICE' } })).rows).toEqual(AB);
  });

  test('a missing optional column is null, with a warning', async () => {
    const { rows, codes } = await read(
      { ...prices, tax: decimal({ optional: true }) },
      'item,price\na,1',
    );
    expect([rows, codes]).toEqual([[['a', 1, null]], ['MISSING_OPTIONAL_COLUMN']]);
  });

  test('headers that look like SQL are only ever text', async () => {
    const header = `"x""'); DROP TABLE t; --",item,{price},price`;
    expect((await read(prices, lines(header, ',a,,1', ',b,,2'))).rows).toEqual(AB);
  });

  test('a row above the header is not taken for a title', async () => {
    const file = lines('z,9', 'item,price', 'a,1', 'b,2');
    expect((await read(prices, file)).error).toMatchObject({
      code: 'AMBIGUOUS_HEADER',
      message: expect.stringContaining('inputs.table.header'),
    });
    expect((await read(prices, file, { header: true })).rows).toEqual(AB);
    expect((await read(prices, file, { header: false })).rows).toEqual([...AB, ['z', 9]]);
  });

  test.each([
    ['z,', ['z', null]],
    ['z,NA', ['z', null]],
    ['"z\r\nz",3', ['z\r\nz', 3]],
  ])('with no header, the first row may be %j', async (first, row) => {
    const { rows, codes } = await read(prices, lines(first, 'a,1', 'b,2'));
    expect([rows, codes]).toEqual([[...AB, row], ['NO_HEADER']]);
  });

  test('text with no header cannot be told from a misnamed one, so the setting is asked for', async () => {
    const file = lines('a,b,c', 'd,e,f');
    expect((await read(places, file)).error?.message).toContain('set inputs.table.header to false');
    expect((await read(places, file, { header: false })).rows).toHaveLength(2);
  });

  test('joined files may each bring a mark, a title, notes and another order', async () => {
    const file = lines(
      'item,price',
      'a,1',
      'Source: shop one',
      '\ufeffShop two',
      'Price,Item',
      '2,b',
    );
    const { rows, faults, warnings } = await read(prices, file);
    expect([rows, faults]).toEqual([AB, []]);
    expect(warnings.map(({ message }) => message)).toEqual([
      'table.csv: skipped 1 repeated header, from line 5. If another table starts there, set inputs.table.lastRow to 4 in job.json.',
      'table.csv: skipped lines 3 to 4, as notes below the table.',
    ]);
  });

  test('another separator is read once the setting names it', async () => {
    const file = lines('item~price', 'a~1', 'b~2');
    expect((await read(prices, file)).error?.message).toMatch(/inputs\.table\.delimiter/);
    expect((await read(prices, file, { delimiter: '~' })).rows).toEqual(AB);
  });
});

describe('the end of a file', () => {
  test.each([
    [['Source: the shop'], 'line 4'],
    [['', 'Provisional,', '"Prices, in euros",'], 'lines 5 to 6'],
    [[',', '"Two\nlines",', ','], 'line 5'],
    [['', 'Source: the shop, 2026'], 'line 5'],
    [['', 'Prices are net, rounded, and in euros'], 'line 5'],
    [['\x1a'], 'line 4'],
  ])('the notes %j are skipped, with a warning', async (notes, where) => {
    const { rows, faults, warnings } = await read(
      prices,
      lines('item,price', 'a,1', 'b,2', ...notes),
    );
    expect([rows, faults]).toEqual([AB, []]);
    expect(warnings).toEqual([{ code: 'FOOTER_SKIPPED', message: expect.stringContaining(where) }]);
  });

  test.each(['\n', '\r\r\n'])(
    'a last row with an empty cell is a row, where lines end in %j',
    async (end) => {
      const { rows, codes } = await read(prices, ['item,price', 'a,1', 'b,2', 'c,', ''].join(end));
      expect([rows, codes]).toEqual([[...AB, ['c', null]], []]);
    },
  );

  test('a hundred and one short rows are damage, not notes', async () => {
    const { faults } = await read(prices, lines('item,price', 'a,1', ...Array(101).fill('b')));
    expect(faults).toHaveLength(101);
  });
});

describe('cells past the header', () => {
  test('a comma in a cell is noticed though it pushes out only an empty cell', async () => {
    const rows = [
      'a,1 High St,',
      'b,2 High St, Flat 3,',
      'b,2 High St, Flat 4,',
      'c,4 High St,ok,',
      'd,5 High St,',
      'e,6 High St,',
      'f,7 High St,',
    ];
    const result = await read(places, lines('name,street,note', ...rows));
    expect(result.faults).toEqual(['3 TOO_MANY_CELLS', '4 TOO_MANY_CELLS']);
    expect(result.rows).toContainEqual(['c', '4 High St', 'ok']);
  });

  test('a space after every separator, and one at the end, is a style', async () => {
    const { rows } = await read(places, lines('name, street, note', 'a, b, c,', 'd, "e, f", g,'));
    expect(rows).toEqual([
      ['a', 'b', 'c'],
      ['d', 'e, f', 'g'],
    ]);
  });

  test('a remark in a column with no heading is passed over, and a cell beyond that is not', async () => {
    const { rows, faults } = await read(
      prices,
      lines('item,price,,', 'a,1,,', 'b,2,,check', 'c,3,5,,'),
    );
    expect([rows, faults]).toEqual([AB, ['4 TOO_MANY_CELLS']]);
  });

  test('a short row that holds the columns used is read', async () => {
    expect((await read(prices, lines('item,price,note', 'a,1', 'b,2,x'))).rows).toEqual(AB);
  });
});

test.each([
  ['at the end', ['a,1', '"b,2'], 3],
  ['above good rows', ['"x\ny",1', 'b,"2', 'c,3', 'd,4'], 4],
  ['above another quoted cell', ['a,1', '"b,2', '"c",3', 'd,4'], 3],
])('an unclosed quote %s fails the run, naming its line', async (_, rows, line) => {
  expect((await read(prices, lines('item,price', ...rows))).error).toEqual({
    code: 'UNCLOSED_QUOTE',
    message: expect.stringContaining(`table.csv has a quote that opens on line ${line} `),
  });
});

describe('rejects', () => {
  const required = lines('vehicleId,fuelEfficiency', 'a,1');
  const batch = (good, bad) => ({
    'observed.csv': lines('vehicleId,fuelEfficiency', ...Array(good).fill('a,9'), ...bad),
    'required.csv': required,
  });

  test('one row in a hundred is allowed, and listed with its cell made harmless', async () => {
    const run = await runOn(vehicles, batch(99, ['a,=1+1']));
    expect([run.csv(), run.codes]).toEqual(['a,9.0\n', ['ROWS_REJECTED']]);
    expect(readFileSync(join(run.out, '_rejects.csv'), 'utf8')).toBe(
      lines('file,line,column,code,value', "observed.csv,101,fuelEfficiency,NOT_A_NUMBER,'=1+1"),
    );
  });

  test('more fail the run; the first 10,000 are listed and all are counted', async () => {
    const run = await runOn(vehicles, batch(1, Array(10_500).fill('a,x')));
    expect(run.error?.message).toMatch(/rejected 10,500 rows of 10,501 rows.*maxRejectRatio/);
    const listed = readFileSync(join(run.out, '_rejects.csv'), 'utf8').trimEnd().split('\n');
    expect([listed.length, listed.at(-1)]).toEqual([
      10_001,
      'observed.csv,10002,fuelEfficiency,NOT_A_NUMBER,x',
    ]);
  });

  test('the first 10,000 are counted across files', async () => {
    const file = (rows) => lines('item,units', ...Array(rows).fill('a,6'));
    const columns = { item: text(), units: integer({ max: 5 }) };
    const { rejects } = await read(columns, [file(2), file(20_000), file(2)]);
    expect(rejects).toHaveLength(10_000);
    expect(rejects.at(-1)).toMatchObject({ file: 'table_2.csv', line: 9999 });
  });

  test('those that look like good rows are listed too, in order of file and line', async () => {
    const columns = { item: text(), units: integer({ max: 5 }) };
    const result = await read(columns, [
      lines('item,units', 'a,6', 'b,x'),
      lines('item;units', 'c;1', 'd;7'),
    ]);
    expect(result.rejects.map(({ file, line }) => `${file}:${line}`)).toEqual([
      'table.csv:2',
      'table.csv:3',
      'table_2.csv:3',
    ]);
    expect(result.files.map(({ rowsRejected }) => rowsRejected)).toEqual([2, 1]);
  });
});
