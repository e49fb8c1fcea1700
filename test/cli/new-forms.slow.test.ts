import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import { encode } from 'iconv-lite';
import { styled, workbook, zip } from '../readers/support/workbook';
import { flagsIn, scaffold } from './scaffold-support';
import { folderWith } from './support';

async function parquet(query: string) {
  const path = join(folderWith(), 'rows.parquet');
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  await connection.run(`COPY (${query}) TO '${path}'`);
  connection.closeSync();
  instance.closeSync();
  return readFileSync(path);
}

interface Case {
  what: string;
  sample: string | Buffer;
  set?: string[];
  types: string;
  rows: string[];
  settings?: object;
  codes?: string[];
}

const STOCK = { types: 'item:text n:integer', rows: ['nails|3', 'pins|4'] };

it.each<Case>([
  {
    what: 'separators at the end of its rows',
    sample: 'item,n\nnails,3,\npins,4,\n',
    ...STOCK,
    codes: ['SPARE_SEPARATOR_ASSUMED'],
  },
  {
    what: 'separators at the end of every line',
    sample: 'item;n;;\nnails;3;;\npins;4;;\n',
    ...STOCK,
  },
  {
    what: 'a separator at the end of its header alone',
    sample: 'item,n,\nnails,3\npins,4\n',
    ...STOCK,
  },
  {
    what: 'more particulars above it than rows',
    sample:
      'Holder;Ann Lee\nAccount;881\nFrom;2026-01-01\nTo;2026-02-01\n\nDay;Text;n;Left\n2026-01-02;rent;3;7\n',
    types: 'day:date text:text n:integer left:integer',
    rows: ['2026-01-02|rent|3|7'],
    codes: ['TITLE_SKIPPED'],
  },
  {
    what: 'a padded line above the header that looks like a row',
    sample: 'Rows,2\n\nitem,n\nnails,3\npins,4\n',
    ...STOCK,
    settings: { header: true },
    codes: ['TITLE_SKIPPED'],
  },
  {
    what: 'a total and a note below it',
    sample: 'item,n\nnails,3\npins,4\nTotal,7\n\nSource: the shop\n',
    ...STOCK,
    codes: ['FOOTER_SKIPPED', 'TOTALS_SKIPPED'],
  },
  ...[
    { types: 'day:integer n:integer', rows: ['0|3', '1|4'], codes: ['TABLE_ENDED'] },
    {
      set: ['columns.item=Item'],
      types: 'item:text n:integer ok:boolean',
      rows: ['pins|4|true'],
      settings: { columns: { item: 'Item' } },
      codes: ['TITLE_SKIPPED'],
    },
  ].map((expected) => ({
    what: `two tables, and the flags ${expected.set ?? 'none'}`,
    sample: 'day,n\n0,3\n1,4\n\nItem,n,ok\npins,4,true\n',
    ...expected,
  })),
  {
    what: 'no header, and a card number beside a word in its first row',
    sample: '4111111111111111,late\n5500000000000004,3\n4012888888881881,4\n',
    set: ['nulls=late'],
    types: 'column_1:text column_2:integer',
    rows: ['4012888888881881|4', '4111111111111111|', '5500000000000004|3'],
    settings: { header: false, nulls: ['late'] },
    codes: ['MAY_BE_SENSITIVE', 'NO_HEADER'],
  },
  {
    what: 'no header, and decimal commas',
    sample: 'nails;3,5;;x\npins;4,5;;y\n',
    types: 'column_1:text column_2:decimal column_3:text column_4:text',
    rows: ['nails|3.5||x', 'pins|4.5||y'],
    settings: { header: false, delimiter: ';' },
    codes: ['NO_HEADER'],
  },
  {
    what: 'no header, and names given',
    sample: 'nails,3\npins,4\n',
    set: ['header=false', 'columns.item=1', 'columns.n=2'],
    ...STOCK,
    settings: { header: false },
  },
  {
    what: 'dates and years for headers',
    sample: 'place,2025,1/22/26\nOslo,3,5\nRome,4,6\n',
    types: 'place:text _2025:integer _1_22_26:integer',
    rows: ['Oslo|3|5', 'Rome|4|6'],
  },
  {
    what: 'headers that are empty, repeated or not Latin',
    sample: ',Name,name,,Größe,商品 名\n0,a,b,,1,c\n1,d,e,,2,f\n',
    types: 'column_1:integer name_2:text name:text größe:integer 商品_名:text',
    rows: ['0|a|b|1|c', '1|d|e|2|f'],
    settings: { columns: { column_1: 1, name_2: 2, name: 3 } },
    codes: ['COLUMN_LEFT_OUT'],
  },
  {
    what: 'a header of two rows, under a title',
    sample: 'Prices,,,,\nTown,Rent,,Sale,\n,low,high,low,top\nOslo,1,2,3,4\n',
    set: ['inputs.mine.headerRows=2'],
    types: 'town:text rent_low:integer high:integer sale_low:integer top:integer',
    rows: ['Oslo|1|2|3|4'],
    settings: { headerRows: 2 },
    codes: ['TITLE_SKIPPED'],
  },
  {
    what: 'a header of two rows that nobody mentions',
    sample: ',Rent,,Sale,\nTown,low,high,low,high\nOslo,1,2,3,4\n',
    types: 'town:text rent_low:integer rent_high:integer sale_low:integer sale_high:integer',
    rows: ['Oslo|1|2|3|4'],
    settings: { headerRows: 2 },
    codes: ['HEADER_ROWS_ASSUMED'],
  },
  {
    what: 'another encoding',
    sample: encode('名前,n\n釘,3\n', 'shift_jis'),
    set: ['encoding=shift_jis'],
    types: '名前:text n:integer',
    rows: ['釘|3'],
    settings: { encoding: 'shift_jis' },
  },
  ...['widths=6,2', 'widths=[6,2]'].map((flag) => ({
    what: `fixed widths, as ${flag}`,
    sample: 'item   n\nnails  3\npins   4\n',
    set: [flag],
    ...STOCK,
    settings: { widths: [6, 2] },
  })),
  {
    what: 'JSON Lines with nested, late and look-alike keys',
    sample: gzipSync(
      '{"_id":"a","id":1,"who":{"name":"Ann","age":3},"tags":[1]}\n{"_id":"b","id":2,"who":null}\n{"_id":"c","id":3,"who":{"name":"Bo","age":4},"ok":true}\n',
    ),
    types: 'id_2:text id:text who_name:text who_age:integer tags:text ok:boolean',
    rows: ['a|1|Ann|3|[1]|', 'b|2||||', 'c|3|Bo|4||true'],
  },
  { what: 'a JSON array', sample: '[{"item":"nails","n":3},\n{"item":"pins","n":4}]', ...STOCK },
  {
    what: 'two files in a zip archive, one with a column more',
    sample: zip({ 'a.csv': 'item,n\nnails,3\n', 'b.csv': 'n,item,ok\n4,pins,true\n' }),
    types: 'item:text n:integer ok:boolean',
    rows: ['nails|3|', 'pins|4|true'],
    codes: ['MISSING_OPTIONAL_COLUMN'],
  },
  {
    what: 'a workbook with a cover',
    sample: workbook({
      Cover: [['Stock report'], ['Made by the shop']],
      Stock: [
        ['item', 'day'],
        ['nails', styled('date', 46024)],
      ],
    }),
    types: 'item:text day:date',
    rows: ['nails|2026-01-02'],
    settings: { sheet: 'Stock' },
    codes: ['SHEETS_IGNORED'],
  },
  {
    what: 'ids that only their formats pad',
    sample: workbook({
      Stock: [
        ['area', 'route', 'n'],
        [styled('padded', 60614), styled('pairs', 123456), 3],
      ],
    }),
    types: 'area:text route:text n:integer',
    rows: ['60614|12 34 56|3'],
  },
  {
    what: 'a later sheet that is a little longer',
    sample: workbook({
      Stock: [
        ['item', 'n'],
        ['nails', 3],
        ['pins', 4],
      ],
      Bins: [
        ['item', 'bin'],
        ['nails', 1],
        ['pins', 2],
        ['tacks', 3],
      ],
    }),
    ...STOCK,
    settings: { sheet: 'Stock' },
    codes: ['SHEETS_IGNORED'],
  },
  {
    what: 'a chosen sheet',
    sample: workbook({
      A: [
        ['x', 'y'],
        [1, 2],
      ],
      B: [
        ['item', 'n'],
        ['nails', 3],
        ['pins', 4],
      ],
    }),
    set: ['sheet=2'],
    ...STOCK,
    settings: { sheet: 2 },
  },
])('reads a sample with $what', async ({ sample, set, types, rows, settings = {}, codes = [] }) => {
  const made = await scaffold(sample, set);
  made.codes.sort();
  expect(made).toMatchObject({ types, rows, codes });
  expect(made.settings).toEqual(settings);
});

it('goes by the types of a Parquet file, and says which columns it cannot read', async () => {
  const made = await scaffold(
    await parquet(
      `SELECT 1.0::DOUBLE AS x, 2.500::DECIMAL(9,3) AS y, 1234567890123456789 // 100 AS z, [1] AS list, DATE '2026-01-02' AS d`,
    ),
  );
  expect(made).toMatchObject({
    types: 'x:decimal y:numeric(18,3) z:integer d:date',
    rows: ['1.0|2.500|12345678901234567|2026-01-02'],
    warnings: [{ code: 'COLUMN_LEFT_OUT', message: expect.stringContaining('"list"') }],
  });
});

it.each(['', 'stock'])("takes columns from Hive's folders, given the folder %j", async (from) => {
  const files = {
    'stock/year=2025/a.csv': 'item\nnails\n',
    'stock/year=2026/a.csv': 'item\npins\n',
  };
  expect(await scaffold(files, [], from)).toMatchObject({
    types: 'item:text year:integer',
    rows: ['nails|2025', 'pins|2026'],
  });
});

it('offers widths that take aligned text apart', async () => {
  const sample = 'item    n\nnails   3\npins    4\n';
  const [{ message }] = (await scaffold(sample)).warnings;
  expect(await scaffold(sample, flagsIn(message))).toMatchObject(STOCK);
});

it('offers headerRows for a header of three lines', async () => {
  const sample = 'item,stock,stock\nkind,north,south\nname,Leeds,Bath\nnails,3,5\npins,4,6\n';
  const { warnings } = await scaffold(sample);
  const { message } = warnings.find(({ code }) => code === 'HEADER_MAY_GO_ON');
  expect(await scaffold(sample, flagsIn(message))).toMatchObject({
    types: expect.stringMatching(/^\w+:text \w+:integer \w+:integer$/),
    rows: ['nails|3|5', 'pins|4|6'],
    codes: [],
  });
});

it.each([
  '{"page":1,"of":1,"next":null,"data":[{"item":"nails","n":3},{"item":"pins","n":4}]}',
  '{"stock":[{"item":"nails","n":3}]}{"stock":[{"item":"pins","n":4}]}',
])('takes the records out of %s', async (sample) => {
  expect(await scaffold(sample)).toMatchObject(STOCK);
});

it('allows as many bad rows as the sample has, and says so', async () => {
  const made = await scaffold('item,n\nnails,3\npins,4\nhex,nuts,5\n');
  expect(made).toMatchObject({ ...STOCK, codes: ['ROWS_REJECTED', 'REJECTS_ALLOWED'] });
});

it.each([
  [
    encode('name,n\n北京市,1\n上海市,2\n', 'gbk'),
    [],
    /inputs\.mine\.encoding in job\.json\. For new, give --set encoding=<value>$/,
  ],
  ['a,b\nx,1\n', ['headerRow=2'], /Did you mean "inputs.mine.headerRows"/],
  ['day,b\nx,1\n', ['formats.dya=%Y'], /names no column of the sample/],
  ['{"old":[{"a":1}]}', ['rows=new'], /no record at "new" .* Give --set rows=old/],
  [JSON.stringify({ ...Array(5000).fill(1) }), [], /limit of 2,000 columns/],
  [{ 'a.csv': 'a,b\nx,1\n', 'b.csv': 'c,d\nx,1\n' }, [], /a.csv and b.csv have different columns/],
  [workbook({ 2026: [['a', 'b']] }), ['sheet=May'], /Give --set 'sheet="2026"'/],
])('refuses sample %#, with advice for new', async (sample, set, message) => {
  await expect(scaffold(sample, set)).rejects.toThrow(message);
});
