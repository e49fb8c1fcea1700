import { decimal, integer, sensitive, text } from '../../shared/job/columns';
import { errorFor } from '../../shared/runs/links/messages';
import { lines } from '../support/run';
import { parquetOf } from './support/parquet-of';
import { read } from './support/read';
import { workbook } from './support/workbook';

const columns = {
  item: text(),
  price: decimal(),
  note: text({ optional: true }),
  count: integer(),
};
const CSV = lines('item,prices,qty', 'a,1,2');

describe('a file that lacks several columns', () => {
  it.each([
    ['CSV', () => CSV, {}],
    ['fixed-width text', () => lines('item prices qty', 'a    1      2'), { widths: [5, 7, 3] }],
    [
      'a workbook',
      () =>
        workbook({
          Data: [
            ['item', 'prices', 'qty'],
            ['a', 1, 2],
          ],
        }),
      {},
    ],
    ['Parquet', () => parquetOf(`SELECT 'a' AS item, 1 AS prices, 2 AS qty`), {}],
    ['JSON', () => '{"item":"a","prices":1,"qty":2}\n', {}],
    [
      'XML',
      () => '<all><row><item>a</item><prices>1</prices><qty>2</qty></row></all>',
      { rows: 'all.row' },
    ],
  ])('has them all named, if it is %s', async (_, content, settings) => {
    const { error, facts } = await read(columns, await content(), settings);
    const first = { column: 'price', expectedHeader: 'price', nearest: { text: 'prices' } };
    expect(facts.missingColumns).toEqual([first, { column: 'count', expectedHeader: 'count' }]);
    expect(facts).toMatchObject({ ...first, candidates: [{ text: 'qty' }] });
    expect(facts.fixes).toContainEqual({ setting: 'columns.count' });
    expect(error.message).toContain('has no columns "price" and "count"');
  });

  it('has them all named to its sender', async () => {
    const { error, facts } = await read(columns, CSV);
    const file = { name: 'table.csv' } as Parameters<typeof errorFor>[0];
    expect(errorFor(file, [file], { ...error, facts }, true)).toBe(
      'table.csv has no columns "price" and "count". The nearest to "price" is "prices". Its other headers are "qty". Add each missing column, or correct its header.',
    );
  });

  it.each([
    ['JSON with none of the columns', '{"x":1}\n', ['item', 'price', 'count']],
    ['JSON of which another file has one', ['{"item":"a"}\n', '{"price":1}\n'], ['count']],
    ['a header of two rows', lines('item,,', ',price,count', 'a,1,2'), ['item']],
  ])('names only the required ones, for %s', async (_, content, names) => {
    const { facts } = await read(columns, content);
    expect(facts.missingColumns.map(({ column }) => column)).toEqual(names);
  });

  it('quotes nothing from a first line that may be a sensitive row', async () => {
    const guarded = { ...columns, card: sensitive() };
    const { error, facts } = await read(guarded, lines('item-secret,count-secret', 'a,b'));
    expect(facts.missingColumns).toHaveLength(3);
    expect(JSON.stringify([error, facts])).not.toContain('secret');
  });
});

describe.each([
  ['CSV', (headers: string[]) => lines(headers.join(), headers.map(() => 'x').join())],
  [
    'JSON',
    (headers: string[]) => JSON.stringify(Object.fromEntries(headers.map((key) => [key, 'x']))),
  ],
])('the nearest header in %s', (_, fileWith) => {
  const guesses = async (names: string[], headers: string[], settings = {}) => {
    const declared = Object.fromEntries(['id', ...names].map((name) => [name, text()]));
    const { facts } = await read(declared, fileWith(['id', ...headers]), settings);
    return facts.missingColumns.map(({ nearest }) => nearest?.text);
  };

  it.each([
    ['price_2019', ['price_2018'], undefined],
    ['price_2019', ['Price 2018 (GBP)'], undefined],
    ['address', ['address2'], undefined],
    ['price_2019', ['price_2018', 'Prices 2019 (GBP)'], 'Prices 2019 (GBP)'],
  ])('never has another number: %s among %j', async (name, headers, guess) => {
    expect(await guesses([name], headers)).toEqual([guess]);
  });

  it('is not one that another column reads', async () => {
    expect(await guesses(['price', 'prices'], ['prices'])).toEqual([undefined]);
  });

  it('is not the name of another column', async () => {
    const settings = { columns: { prices: 'other' } };
    expect(await guesses(['price', 'prices'], ['prices', 'other'], settings)).toEqual([undefined]);
  });

  it('is not proposed for two columns', async () => {
    expect(await guesses(['price_low', 'price_high'], ['price'])).toEqual([undefined, undefined]);
  });
});

it('advises aliases where an input has several files, whose headers may differ', async () => {
  const files = [lines('item,price,count', 'a,1,2'), lines('item,prices,count', 'b,3,4')];
  expect((await read(columns, files)).error.message).toContain('inputs.table.aliases');
  expect((await read(columns, files[1])).error.message).not.toContain('inputs.table.aliases');
  expect((await read(columns, files, { aliases: { price: ['prices'] } })).rows).toHaveLength(2);
});
