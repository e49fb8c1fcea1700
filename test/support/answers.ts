/** Queries with their right answers, which the tests ask of DuckDB and of Spark. */
import { decimal, integer, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import * as t from '../../shared/transforms';
import { lines } from './run';

const tables = {
  amounts: [
    { set: text(), x: decimal() },
    ...['large,5337950526.00', 'large,0.47', 'close,50000000.10', 'close,-50000000.00'],
    ...['cents,12345678901234.56', 'cents,0.01', 'half,1234567890123456.5'],
  ],
  one: [
    { id: integer(), price: decimal(), q: integer(), high: decimal(), code: text() },
    '9007199254740993,240.52,9616,50000000.10,9223372036854775807',
  ],
  sales: [{ store: text(), q: integer(), price: decimal() }, ...['c,2,1.5', 'a,1,1.5', 'b,3,2.25']],
  years: [{ store: text(), 2024: integer(), 2023: integer() }, '1,9,a', '2,8,b'],
};

const value =
  (compute) =>
  ({ one }) =>
    t.select(one, (r) => compute(r));

/** Each is a title, a query, and the lines of its output. */
export const answers: [string, (inputs) => t.Table, string][] = [
  [
    'a sum is that of the decimals as written',
    ({ amounts }) => t.aggregate(amounts, ['set'], (r) => ({ sum: t.sum(r.x) })),
    'set,sum cents,12345678901234.57 close,0.1 half,1234567890123456.5 large,5337950526.47',
  ],
  [
    'so is an average, and a sum of products',
    ({ amounts }) =>
      t.aggregate(t.filterBy(amounts, 'set', ['large', 'close']), ['set'], (r) => ({
        mean: t.average(r.x),
        sum: t.sum(r.x.times(3)),
      })),
    'set,mean,sum close,0.05,0.3 large,2668975263.235,16013851579.41',
  ],
  [
    'large products and differences lose their noise, and no more',
    value((r) => ({
      equal: r.price.times(r.q).eq(2312840.32),
      thrice: r.high.times(3),
      less: r.high.minus(50000000),
      tie: r.high.minus(50000000).plus(0.005).round(2),
      micros: t.constant('decimal', 3000000000.123456).plus(0),
      third: r.q.dividedBy(3).times(3),
    })),
    'equal,thrice,less,tie,micros,third true,150000000.3,0.1,0.11,3000000000.123456,9616.0',
  ],
  [
    'arithmetic on integers keeps every digit',
    value((r) => ({
      next: r.id.plus(1).toInteger(),
      far: r.id.times(r.id).minus(r.id.times(r.id)).plus(r.id).abs().round().toInteger(),
      half: r.id.times(-1).dividedBy(2).toInteger(),
      greater: r.id.plus(0).gt(9007199254740992n),
      small: r.q.plus(1),
      round: r.q.times(1e15).times(100),
    })),
    'next,far,half,greater,small,round 9007199254740994,9007199254740993,-4503599627370497,true,9617.0,961600000000000000000.0',
  ],
  [
    'and keeps them from step to step',
    ({ one }) => {
      const next = t.derive(one, (r) => ({
        next: r.id.plus(2).orElse(0),
        square: r.id.times(r.id),
      }));
      const both = t.filter(t.stack(next, next), (r) => r.square.gt(0.5));
      const totals = t.aggregate(both, ['next'], (r) => ({
        most: t.max(r.next).toInteger(),
        mean: t.average(r.next).toInteger(),
        rough: r.next.dividedBy(1e9).round(),
      }));
      return t.drop(totals, ['next']);
    },
    'most,mean,rough 9007199254740995,9007199254740995,9007199.0',
  ],
  [
    'a large value is rounded once',
    value(() => {
      const of = (x: number) => t.constant('decimal', x);
      return {
        down: of(8878694645.23).times(0.825).round(2),
        tie: of(-7324923082.315).round(2),
        whole: of(123456789012.4996).toInteger(),
        same: of(40000000000000.01).round(2),
      };
    }),
    'down,tie,whole,same 7324923082.31,-7324923082.32,123456789012,40000000000000.01',
  ],
  [
    'sums of integers keep every digit',
    ({ one }) => t.aggregate(one, [], (r) => ({ sum: t.sum(r.id.plus(2)).toInteger() })),
    'sum 9007199254740995',
  ],
  [
    'toInteger reads all that fits 64 bits',
    value((r) => ({
      most: r.code.toInteger(),
      least: t.constant('text', '-09223372036854775808').toInteger(),
      over: t.constant('text', '9223372036854775808').toInteger(),
    })),
    'most,least,over 9223372036854775807,-9223372036854775808,',
  ],
  [
    'filterBy rounds no value',
    ({ sales }) => t.filterBy(sales, 'q', [1.5, 3]),
    'store,q,price b,3,2.25',
  ],
  ['nor where that leaves none', ({ sales }) => t.filterBy(sales, 'q', [1.5]), 'store,q,price'],
  [
    'a measure can use a key',
    ({ sales }) => t.aggregate(sales, ['price'], (r) => ({ total: t.sum(r.q).times(r.price) })),
    'price,total 1.5,4.5 2.25,6.75',
  ],
  [
    'or a computed one',
    ({ sales }) =>
      t.aggregate(
        sales,
        (r) => ({ twice: r.price.times(2) }),
        (r) => ({ total: t.sum(r.q).times(r.price.times(2)) }),
      ),
    'twice,total 3.0,9.0 4.5,13.5',
  ],
  [
    'select with an aggregate gives one row',
    ({ sales }) => t.select(sales, (r) => ({ all: t.sum(r.q) })),
    'all 6',
  ],
  [
    'a sort outlasts its column',
    ({ sales }) => t.select(t.sort(sales, { q: 'desc' }), ['store']),
    'store b c a',
  ],
  [
    'and a filter, and a new value under its name',
    ({ sales }) =>
      t.derive(
        t.filter(t.drop(t.sort(sales, { price: 'desc', q: 'desc' }), ['price']), (r) => r.q.gt(0)),
        () => ({ q: t.constant('integer', 0) }),
      ),
    'store,q b,0 c,0 a,0',
  ],
  [
    "columns named by numbers keep a list's order",
    ({ years }) => {
      const listed = t.derive(t.select(years, ['store', '2024', '2023']), (r) => ({ 7: r.store }));
      const sorted = t.sort(t.stack(listed), [
        ['store', 'desc'],
        ['2023', 'asc'],
      ]);
      return t.rename(sorted, { store: 'shop' });
    },
    'shop,2024,2023,7 b,8,2,b a,9,1,a',
  ],
  [
    'a long chain of arithmetic',
    value((r) => ({ grown: grown(r.price, 12), both: grown(r.price, 1).plus(grown(r.q, 1)) })),
    'grown,both 754.84,10842.17',
  ],
  [
    'a branch that is not taken cannot fail',
    value((r) => {
      const huge = grown(r.high.times(1e15), 2).toInteger();
      return {
        safe: t.choose(
          'decimal',
          [
            [r.q.lt(0), huge.plus(huge)],
            [r.q.lt(1), huge.plus(1)],
          ],
          0,
        ),
      };
    }),
    'safe 0.0',
  ],
];

export function grown(start, times: number) {
  return times === 0 ? start : grown(start.times(1.1).round(2), times - 1);
}

/** A job with an output for each query, and its files. */
export function asking(...queries) {
  const entries = Object.entries(tables);
  const job = defineJob({
    name: 'answers',
    description: 'Queries whose answers are known',
    inputs: Object.fromEntries(entries.map(([name, [columns]]) => [name, { columns }])),
    outputs: Object.fromEntries(queries.map((query, at) => [`answer${at}`, { query }])),
  });
  const files = entries.map(([name, [columns, ...rows]]) => [
    `${name}.csv`,
    lines(Object.keys(columns).join(), ...rows),
  ]);
  return [job, Object.fromEntries(files)] as const;
}

/** Each would put a whole number in a decimal that cannot hold it. */
export const lossy: [string, (inputs) => t.Table][] = [
  ['one that a double lacks', value((r) => ({ same: r.id.plus(0) }))],
  ['one that would be written as another', value((r) => ({ power: r.id.minus(1).times(128) }))],
  ['a choice', value((r) => ({ id: t.choose('decimal', [[r.q.gt(0), r.id]], 0) }))],
  [
    'one that is stacked on decimals',
    ({ one }) =>
      t.stack(
        t.select(one, (r) => ({ x: r.id.plus(0) })),
        t.select(one, (r) => ({ x: r.price })),
      ),
  ],
  ['a sum', ({ one }) => t.aggregate(one, [], (r) => ({ sum: t.sum(r.id.times(1)) }))],
];
