import { text } from '../../shared/job/columns';
import { deliveriesOf, deliveryKey } from '../../shared/job/delivery';
import { defineJob } from '../../shared/job/job';

const jobWith = (outputs, more = {}) =>
  defineJob({
    name: 'sales',
    description: '',
    inputs: { rows: { columns: { id: text(), month: text() }, ...more.input } },
    outputs: Object.fromEntries(
      outputs.map((output, at) => [`out${at}`, { query: ({ rows }) => rows, ...output }]),
    ),
    batch: more.batch,
  });

const DAILY = { batch: '{year}-{day}', input: { from: 'drop/{year}/{day}/{shop}.csv' } };

it.each([
  ['finance/{batch}/sales.csv', { name: '2026/may' }, 'finance/2026/may/sales.csv'],
  ['finance/{batch}/sales.csv', { name: '' }, 'finance/sales.csv'],
  ['finance/{batch}.csv', { name: '' }, 'finance/_.csv'],
  ['sales.csv', { name: 'may' }, 'sales.csv'],
  ['x/{batch}/a.csv', { name: '%2E.', captures: { batch: '..' } }, 'x/%2E./a.csv'],
  ['lake/events/', { name: '2026/may' }, 'lake/events/month=5/part-2026%2Fmay.csv'],
  ['lake/events/', { name: '' }, 'lake/events/month=5/part.csv'],
  ['lake/events/', { name: '_' }, 'lake/events/month=5/part-_.csv'],
])('%s gives the batch %j the key %s', (to, batch, key) => {
  const partitionBy = to.endsWith('/') ? ['month'] : [];
  const [delivery] = deliveriesOf(jobWith([{ to, partitionBy }]));
  expect(deliveryKey(delivery, batch, { partition: 'month=5/', format: 'csv' })).toBe(key);
});

it.each([
  [[{ to: 'a/{day}.csv' }], {}, 'may hold only {batch}'],
  [[{ to: 'a/*.csv' }], {}, 'may hold only {batch}'],
  [[{ to: 'a/{shop}.csv' }], DAILY, 'may hold only {batch}, {year}, {day}'],
  [[{ to: 'a/{year}.csv' }], DAILY, 'lacks {day}'],
  [[{ to: 'a/' }], {}, 'must name a file'],
  [[{ to: 'a/b.csv', partitionBy: ['month'] }], {}, 'must be a folder'],
  [[{ to: 'a/b.xlsx' }], {}, "Set format to 'xlsx'"],
  [[{ to: 'a/b.csv.gz' }], {}, 'not compressed. Remove .gz'],
  [[{ to: 'a/b.ZIP', format: 'json' }], {}, 'not compressed'],
  [[{ to: 'a/b.xls', format: 'xlsx' }], {}, 'Use .xlsx'],
  [[{ to: 'a/b.tsv' }], {}, "delimiter to '\\t'"],
  [[{ to: 'a/b.ndjson', format: 'json' }], {}, "Set format to 'jsonl'"],
  [[{ to: '../b.csv' }], {}, '".." part'],
  [[{ to: 's3://other/b.csv' }], {}, 'names a bucket'],
  [[{ to: 'a/{batch}.csv' }, { to: 'a/{batch}_old.csv' }], {}, 'the output out0 too'],
  [[{ to: 'a/{batch}/b.csv' }, { to: 'a/latest/b.csv' }], {}, 'the output out0 too'],
])('refuses %j', (outputs, more, message) => {
  expect(() => jobWith(outputs, more)).toThrow(message);
});

it.each([
  [[{ to: 'a/{year}/{day}.csv' }], DAILY],
  [[{ to: 'a/{year}/{batch}.csv' }], DAILY],
  [
    [
      { to: 'a.tsv', delimiter: '\t' },
      { to: 'a.parquet.gzip', format: 'parquet' },
    ],
    {},
  ],
  [[{ to: 'a.ndjson', format: 'jsonl' }, { to: 'a.json', format: 'jsonl' }, { to: 'a.txt' }], {}],
  [[{ to: 'a/{year}/', partitionBy: ['month'] }], DAILY],
  [[{ to: 'a/{batch}/b.csv' }, { to: 'a/{batch}/c.csv' }, { to: 'a/d.csv' }], {}],
])('accepts %j', (outputs, more) => {
  expect(deliveriesOf(jobWith(outputs, more))).toHaveLength(outputs.length);
});
