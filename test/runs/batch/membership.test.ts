import { assignFiles } from '../../../shared/runs/batch/batch';
import { batchOfKey, inputOfPath, isUnsafeBatch } from '../../../shared/runs/batch/membership';
import { orders } from '../support/orders';

const single = { ...orders, inputs: { sales: orders.inputs.sales } };

function assign(job, ...paths: string[]) {
  const files = paths.map((path) => ({ path, name: path, key: path }));
  const { data, missing, warnings } = assignFiles(job, files);
  return { read: data.map(({ path }) => path), missing, warned: warnings.map((w) => w.message) };
}

it.each([
  ['input/orders/sales.csv', ''],
  ['input/orders/2026/12/sales.csv', '2026/12'],
  ['input/orders/may/reference/shops.csv', 'may'],
  ['input/orders/may/Till Roll/day=1/part-0.csv', 'may'],
  ['input/orders/may/sales.csv/part-0.csv', 'may'],
  ['input/orders/sales_2026/sales.csv', 'sales_2026'],
  ['input/orders/_trial/sales.csv', '_trial'],
  ['input/orders/may/_READY', 'may'],
  ['input/orders/may/_RERUN', 'may'],
  ['input/orders/may/', undefined],
  ['input/orders/', undefined],
  ['input/orders/may/.DS_Store', undefined],
  ['input/orders/may/~$sales.xlsx', undefined],
  ['input/orders/may/sales/_SUCCESS', undefined],
  ['input/orders/may/sales/_temporary/0/part-0.csv', undefined],
  ['input/orders/may/sales/../../june/sales.csv', undefined],
  ['input/orders2/sales.csv', undefined],
  ['output/orders/located/part-00000.csv', undefined],
])('the key %s belongs to the batch %j', (key, batch) => {
  expect(batchOfKey(orders, key)).toBe(batch);
});

it.each([
  ['../birds/x.csv', true],
  ['may/../june/x.csv', true],
  ['may/./x.csv', true],
  ['may//x.csv', true],
  ['/x.csv', true],
  ['may\\..\\june/x.csv', true],
  ['x.csv', false],
  ['1..5/x.csv', false],
])('the batch of %s is unsafe: %s', (path, unsafe) => {
  expect(isUnsafeBatch(batchOfKey(orders, `input/orders/${path}`)!)).toBe(unsafe);
});

it.each([
  ['sales.csv', 'sales'],
  ['SALES', 'sales'],
  ['Till-Roll.TSV', 'sales'],
  ['tillroll.csv.gz', 'sales'],
  ['sales_2026-12.csv', 'sales'],
  ['sales2.csv', 'sales'],
  ['sales (1).csv', 'sales'],
  ['SalesFinal.csv', 'sales'],
  ['sales_outlets.csv', 'shops'],
  ['sales outlets 2.csv', 'shops'],
  ['sales/shops.csv', 'sales'],
  ['reference/shops.csv', 'shops'],
  ['reference/shops/part-0.csv', 'shops'],
  ['reference/other.csv', undefined],
  ['salesmen.csv', undefined],
  ['old_sales.csv', undefined],
])('the file %s is of the input %s', (path, input) => {
  expect(inputOfPath(orders, path)).toBe(input);
});

describe('a job with one input', () => {
  it('takes every data file, whatever its name', () => {
    const data = ['a.csv', 'b.dat', 'c', 'd.xls'];
    const { read, warned } = assign(single, ...data, 'job.json', 'README.txt', 'notes.pdf');
    expect(read).toEqual(data);
    expect(warned).toEqual([
      '"README.txt" is not a data file, and was not read.',
      '"notes.pdf" is not a data file, and was not read.',
    ]);
  });

  it.each([
    ['sales.json', []],
    ['export.pdf', []],
    ['README.md', ['sales']],
  ])('given only %s, lacks %j', (path, missing) => {
    expect(assign(single, path).missing).toEqual(missing);
  });
});

describe('a file that fits no input', () => {
  it('is warned of with the nearest name', () => {
    expect(assign(orders, 'sales.csv', 'shosp_.csv', 'shop.csv')).toMatchObject({
      missing: ['shops'],
      warned: [expect.stringContaining('shosp_'), expect.stringContaining('to name it shops?')],
    });
  });

  it('is only counted, past the first twenty', () => {
    const { warned } = assign(orders, ...Array.from({ length: 25 }, (_, n) => `x${n}.csv`));
    expect(warned.slice(20)).toEqual(['No input fits 5 more files.']);
  });
});
