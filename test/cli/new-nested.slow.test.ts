import { gzipSync } from 'node:zlib';
import { parquetOf } from '../readers/support/parquet-of';
import { zstdOf } from '../readers/support/zstd';
import { lines } from '../support/run';
import { flagsIn, scaffold } from './scaffold-support';

const ORDERS = JSON.stringify({
  data: [
    { lines: [{ id: 'l1', qty: 1 }, { qty: 2 }], id: 'o1' },
    { id: 'o2', lines: [] },
  ],
});
const XML = `<data>
  <order id="o1"><lines id="l1"><qty>1</qty></lines><lines><qty>2</qty></lines></order>
  <order id="o2"/>
</data>`;

it.each([
  ['JSON', () => ({ 'shop.json': ORDERS }), 'data.lines'],
  ['XML', () => ({ 'shop.xml': XML }), 'data.order.lines'],
  [
    'Parquet',
    async () => ({
      'shop.parquet': await parquetOf(
        `FROM (VALUES ('o1', [{id: 'l1', qty: 1}, {id: NULL, qty: 2}]), ('o2', [])) AS t(id, lines)`,
      ),
    }),
    'lines',
  ],
])('proposes an input for each level of %s', async (_, files, path) => {
  const sample = await files();
  const orders = await scaffold(sample);
  expect(orders.rows.map((row) => /o\d/.exec(row)?.[0]).sort()).toEqual(['o1', 'o2']);
  expect(orders.source).toContain(`//   rows: '${path}',`);

  const uncommented = orders.source.replace(/^( {4})?\/\/ (?!The same)/gm, '$1');
  expect(await orders.rowsWith(uncommented, 'lines')).toEqual(['o1|l1|1', 'o1||2']);

  // The line with no id must not get the order's.
  const { message } = orders.warnings.find(({ code }) => code === 'OTHER_LEVELS');
  const inner = await scaffold(sample, flagsIn(message));
  expect(inner.rows).toEqual(['o1|l1|1', 'o1||2']);
  await inner.runTest();
});

it('makes a nested key optional if any record lacks it', async () => {
  const Records = [{ id: 'a', user: { arn: 'x' } }, { id: 'b' }];
  const { source } = await scaffold({ 'log.json': JSON.stringify({ Records }) });
  expect(source).toContain("user_arn: text({ aliases: ['user.arn'], optional: true }),");
  expect(source).toContain(' id: text(),');
});

it('reads XML rows that have only attributes', async () => {
  const content = '<stock><row item="nails" n="3"/><row item="pins" n="4"/></stock>';
  expect(await scaffold({ 'stock.xml': content })).toMatchObject({
    rows: ['nails|3', 'pins|4'],
    codes: [],
  });
});

it('names the columns of a DynamoDB export after its attributes', async () => {
  const items = lines(
    '{"Item":{"id":{"S":"a"},"stock":{"N":"3"},"shop":{"M":{"city":{"S":"Ayr"}}}}}',
    '{"Item":{"id":{"S":"b"},"stock":{"NULL":true},"shop":{"M":{"city":{"S":"Bath"}}}}}',
  );
  expect(await scaffold({ 'data/part.json.gz': gzipSync(items) })).toMatchObject({
    types: 'id:text stock:integer shop_city:text',
    rows: ['a|3|Ayr', 'b||Bath'],
  });
});

it('lines up a full load by DMS with its change files, which have one more column', async () => {
  const made = await scaffold({
    'LOAD00000001.csv': lines('1,Ann,2026-01-02', '2,Bo,2026-01-03'),
    '20260104-101500123.csv': lines('U,1,Anne,2026-01-04', 'D,2,Bo,2026-01-03'),
  });
  expect(made.types).toMatch(/^op:text /);
  expect(made.rows).toEqual([
    'D|2|Bo|2026-01-03',
    'U|1|Anne|2026-01-04',
    '|1|Ann|2026-01-02',
    '|2|Bo|2026-01-03',
  ]);
});

it('takes the first line of a change file from DMS for a row, though it is all words', async () => {
  const made = await scaffold({
    'LOAD00000001.csv': lines('a,Ann,Ayr', 'b,Bo,Bath'),
    '20260104-101500123.csv': lines('U,a,Anne,Ely'),
    '20260104-101600123.csv': lines('D,b,,'),
  });
  expect(made.rows).toEqual(['D|b||', 'U|a|Anne|Ely', '|a|Ann|Ayr', '|b|Bo|Bath']);
});

it("leaves a place for DMS's operation when the sample is only a full load", async () => {
  const made = await scaffold({ 'LOAD00000001.csv': lines('1,Ann', '2,Bo') }, ['columns.name=2']);
  expect(made.types).toBe('op:text column_1:integer name:text');
  expect(made.rows).toEqual(['|1|Ann', '|2|Bo']);
  await made.runTest();
});

it.each([
  ['their own', (tag, Tag) => ({ request: { tag, Tag } })],
  ["a parent's", (tag, Tag) => ({ Item: { tag: tag && { S: tag }, Tag: Tag && { S: Tag } } })],
])(
  'keeps two keys apart that differ only in %s case, and makes them optional',
  async (_, recordOf) => {
    const cells = [['x'], [undefined, 'y'], ['p', 'q'], [], []];
    const records = cells.map((each, at) => JSON.stringify({ n: at, ...recordOf(...each) }));
    const made = await scaffold({ 'log.jsonl': lines(...records) });
    expect(made.rows.map((row) => row.replace(/\|(\{\})?$/, '').replace(/\|+$/, ''))).toEqual([
      '0|x',
      '1||y',
      '2|p|q',
      '3',
      '4',
    ]);
    expect(made.source.match(/ag(\.S)?'\], optional: true/g)).toHaveLength(2);
    // A key that a setting names would be required of every later batch.
    expect(made.settings).toEqual({});
  },
);

it('knows JSON by a name that ends in .json.zst, when its first line is damaged', async () => {
  const content = zstdOf(lines('"cut', '{"item":"nails"}', '{"item":"pins"}'));
  expect((await scaffold({ 'stock.json.zst': content })).rows).toEqual(['nails', 'pins']);
});
