import { integer, sensitive, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { resolveSettings } from '../../shared/job/settings';
import { lines } from '../support/run';
import { lakehouse } from '../tables/support/lakehouse';
import { FakeS3 } from '../storage/fake-s3';
import { parquetOf } from './support/parquet-of';
import { read, readBothWays } from './support/read';
import { workbook } from './support/workbook';

const columns = { shop: text(), amount: integer() };
const aliases = { amount: ['Net', 'Total'] };
const standInsOf = ({ files }) => files.map(({ standIns }) => standIns);

type Row = Record<string, string | number>;

describe.each([
  ['CSV', (row: Row) => lines(Object.keys(row).join(), Object.values(row).join())],
  ['a workbook', (row: Row) => workbook({ Data: [Object.keys(row), Object.values(row)] })],
  ['JSON', (row: Row) => `${JSON.stringify(row)}\n`],
  [
    'Parquet',
    (row: Row) =>
      parquetOf(`SELECT ${Object.entries(row).map(([key, value]) => `'${value}' AS "${key}"`)}`),
  ],
])('in %s', (_, fileOf) => {
  it('each file is read from its usual header, or else from the first alias that it has', async () => {
    const rows = [
      { shop: 'a', Net: 1 },
      { shop: 'b', total: 2 },
      { shop: 'c', Net: 0, Amount: 3 },
      { shop: 'd', Total: 0, Net: 4 },
    ];
    const result = await read(columns, await Promise.all(rows.map(fileOf)), { aliases });
    expect(result.rows.map(([, amount]) => amount)).toEqual([1, 2, 3, 4]);
    expect(standInsOf(result)).toEqual(
      ['Net', 'Total', undefined, 'Net'].map((header) => header && [{ column: 'amount', header }]),
    );
  });

  it('the columns setting beats the usual header, and is recorded', async () => {
    const file = await fileOf({ shop: 'a', amount: 0, Net: 1 });
    const result = await read(columns, file, { columns: { amount: 'Net' } });
    expect([result.rows, standInsOf(result)]).toEqual([
      [['a', 1]],
      [[{ column: 'amount', header: 'Net' }]],
    ]);
  });

  it.each([
    { columns: { shop: 'Net', amount: 'Net' } },
    { aliases: { shop: ['Net'], amount: ['net'] } },
  ])('one header for two columns is read, with a warning: %j', async (settings) => {
    const { rows, codes } = await read(columns, await fileOf({ Net: 1, other: 2 }), settings);
    expect([rows, codes]).toEqual([[['1', 1]], ['HEADER_READ_TWICE']]);
  });

  it("another column's usual header gives that warning too", async () => {
    const file = await fileOf({ amount: 1, other: 2 });
    const { warnings } = await read(columns, file, { aliases: { shop: ['amount'] } });
    expect(warnings[0].message).toContain('give "shop" a header of its own');
  });

  it('an alias cannot read a sensitive column', async () => {
    const file = await fileOf({ shop: 'a', card: 4111 });
    const settings = { aliases: { amount: ['card'] } };
    expect((await read({ ...columns, card: sensitive() }, file, settings)).error).toEqual({
      code: 'SENSITIVE_COLUMN',
      message: expect.stringContaining('Correct inputs.table.aliases.amount'),
    });
  });
});

it('refuses an alias for a field inside a sensitive object', async () => {
  const file = '{"shop":"a","card":{"number":4111}}\n';
  const settings = { aliases: { amount: ['card.number'] } };
  const { error } = await read({ ...columns, card: sensitive() }, file, settings);
  expect(error.code).toBe('SENSITIVE_COLUMN');
});

it('reads the usual key of a later record that has an alias too', async () => {
  const both = (n: number) => `{"shop":"b","Net":0,"amount":${n}}`;
  const file = lines('{"shop":"a","Net":1}', both(2), both(3));
  const { rows } = await readBothWays(columns, file, { aliases });
  expect(rows.map(([, amount]) => amount)).toEqual([1, 2, 3]);
});

it('records a key of the object around the rows, and keeps the usual key beside its path', async () => {
  const files = [
    '{"orders":[{"store":"a","lines":[{"amount":1}]}]}',
    '{"orders":[{"lines":[{"shop":"b","amount":2}]}]}',
  ];
  const settings = { rows: 'orders.lines', aliases: { shop: ['orders.store'] } };
  const result = await read(columns, files, settings);
  expect(result.rows.map(([shop]) => shop)).toEqual(['a', 'b']);
  expect(standInsOf(result)).toEqual([[{ column: 'shop', header: 'orders.store' }], undefined]);
});

it('records an alias in the lower row of a header', async () => {
  const file = lines('shop,May', ',Net', 'a,1');
  const result = await read(columns, file, { headerRows: 2, aliases });
  expect(standInsOf(result)).toEqual([[{ column: 'amount', header: 'Net' }]]);
});

describe('a position', () => {
  const file = lines('shop,Net,card', 'a,1,2');

  it('is recorded with its header, unless that may be a sensitive cell', async () => {
    const settings = { columns: { amount: 2 } };
    const guarded = { ...columns, card: sensitive() };
    expect(standInsOf(await read(columns, file, settings))).toEqual([
      [{ column: 'amount', header: 'Net', position: 2 }],
    ]);
    expect(standInsOf(await read(guarded, file, settings))).toEqual([
      [{ column: 'amount', position: 2 }],
    ]);
  });

  it.each([
    [file, { columns: { amount: 1 } }],
    ['1,2\n', { header: false, columns: { shop: 1, amount: 1 } }],
  ])('gives a warning if another column is read there', async (content, settings) => {
    expect((await read(columns, content, settings)).codes).toContain('HEADER_READ_TWICE');
  });
});

describe("the job's defaults", () => {
  const jobWith = (sales) =>
    defineJob({
      name: 'sales',
      description: '',
      inputs: { sales: { columns } },
      defaults: { inputs: { sales } },
      outputs: { all: { query: (inputs) => inputs.sales } },
    });

  it('may read one header twice, and are not stand-ins', async () => {
    const { store } = new FakeS3();
    const job = jobWith({ columns: { shop: 'Net', amount: 1 } });
    await lakehouse(store).put(job, 'may', 'sales.csv', 'Net,other\n1,2\n');
    const [input] = store.json('output/sales/may/_manifest.json').inputs;
    expect([input.rowsRead, input.standIns]).toEqual([1, undefined]);
  });

  it('keep their aliases when job.json adds more', () => {
    const values = { inputs: { sales: { aliases: { amount: ['Gross', 'Net'] } } } };
    const { inputs } = resolveSettings(jobWith({ aliases }), [{ source: 'job.json', values }]);
    expect(inputs.sales.aliases).toEqual({ amount: ['Net', 'Total', 'Gross'] });
  });
});
