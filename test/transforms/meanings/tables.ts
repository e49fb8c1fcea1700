import { integer, numeric, text } from '../../../shared/job/columns';
import { defineJob } from '../../../shared/job/job';
import * as t from '../../../shared/transforms';
import { lines } from '../../support/run';

const tables = {
  sales: [
    { shop: text(), day: integer(), amount: numeric(6, 2), tags: text() },
    ...['é,2,1.50,a;b', 'é,2,1.25,;a', 'é,1,9.00,', 'b,1,,c', ',3,2.00,c', ',3,2.00,c'],
  ],
  shops: [
    { name: text(), day: integer(), rent: numeric(4, 1) },
    ...['é,2,1.5', 'z,7,10.0', ',1,3.0'],
  ],
};

const on = { shop: 'name' };
const few = (sales) => sales.select(['shop', 'day']).distinct();

/** Each is a title, a query, and the lines of its output. */
export const tableCases: [string, (inputs) => t.Table, string][] = [
  ['distinct takes nulls for alike', ({ sales }) => few(sales), 'shop,day b,1 é,1 é,2 ,3'],
  [
    'latest gives one row a key, null too',
    ({ sales }) => sales.latest({ by: ['shop'], order: { day: 'desc' } }),
    'shop,day,amount,tags b,1,,c é,2,1.25,;a ,3,2.00,c',
  ],
  [
    'latest with no order goes by the columns',
    ({ sales }) => few(sales).latest({ by: ['shop'] }),
    'shop,day b,1 é,1 ,3',
  ],
  [
    'limit breaks ties, and keeps the order',
    ({ sales }) =>
      sales
        .sort({ day: 'desc' })
        .drop(['day', 'tags'])
        .limit(3)
        .filter((r) => r.amount.gt(0)),
    'shop,amount ,2.00 ,2.00 é,1.25',
  ],
  [
    'a filter on a window',
    ({ sales }) =>
      few(sales).filter((r) =>
        t
          .rank()
          .over({ order: [r.day] })
          .eq(1),
      ),
    'shop,day b,1 é,1',
  ],
  [
    'aggregates, with conditions',
    ({ sales }) =>
      sales.aggregate(['shop'], (r) => ({
        days: t.countDistinct(r.day),
        late: t.sum(r.amount).dividedBy(t.count()).where(r.day.gt(1)),
        middle: t.median(r.amount),
        top: t.quantile(r.day, 1),
        spread: t.standardDeviation(r.amount),
        all: t.list(r.amount, { separator: '|' }),
      })),
    'shop,days,late,middle,top,spread,all b,1,,,1.0,, é,2,1.375000000,1.500,2.0,4.404070087,1.25|1.50|9.00 ,1,2.000000000,2.000,3.0,0.0,2.00|2.00',
  ],
  [
    'aggregates of no rows',
    ({ sales }) =>
      sales.limit(0).aggregate([], (r) => ({
        n: t.countDistinct(r.day),
        m: t.median(r.day),
        l: t.list(r.shop),
        a: t.average(r.amount),
      })),
    'n,m,l,a 0,,,',
  ],
  [
    'pivot',
    ({ sales }) =>
      sales.pivot({
        by: ['shop'],
        on: 'day',
        values: [2, 1],
        measure: (r) => t.sum(r.amount),
        unmatched: 'ignore',
      }),
    'shop,2,1 b,, é,2.75,9.00 ,,',
  ],
  [
    'unpivot keeps nulls, and every digit',
    ({ sales }) =>
      sales
        .filter((r) => r.day.eq(1))
        .select((r) => ({ shop: r.shop, net: r.amount, tax: r.amount.times(0.175) }))
        .unpivot(['net', 'tax'], { name: 'kind' }),
    'shop,kind,value b,net, b,tax, é,net,9.00000 é,tax,1.57500',
  ],
  [
    'explode keeps empty pieces, and null',
    ({ sales }) =>
      sales
        .filterBy('shop', ['é'])
        .select((r) => ({ tag: r.tags }))
        .explode('tag', ';')
        .derive((r) => ({ n: r.tag.length() })),
    'tag,n ,0 a,1 a,1 b,1 ,',
  ],
  [
    'an inner join on keys of other names, with a suffix',
    ({ sales, shops }) => few(sales).join(shops, { on, suffix: '_open', unmatched: 'ignore' }),
    'shop,day,day_open,rent é,1,2,1.5 é,2,2,1.5',
  ],
  [
    'a full join, in which null matches nothing',
    ({ sales, shops }) => few(sales).join(shops, { on: { ...on, day: 'day' }, how: 'full' }),
    'shop,day,rent b,1, z,7,10.0 é,1, é,2,1.5 ,1,3.0 ,3,',
  ],
  [
    'a semi join multiplies no row',
    ({ sales, shops }) => shops.join(sales, { on: { name: 'shop' }, how: 'semi' }),
    'name,day,rent é,2,1.5',
  ],
  [
    'an anti join keeps null keys, and takes a condition',
    ({ sales, shops }) =>
      few(sales).join(shops, { on, how: 'anti', where: (a, b) => a.day.lt(b.day) }),
    'shop,day b,1 é,2 ,3',
  ],
  [
    'a left join on a condition alone',
    ({ sales, shops }) =>
      shops.select(['rent']).leftJoin(sales.select(['amount']).distinct(), {
        where: (a, b) => b.amount.between(a.rent, 2),
      }),
    'rent,amount 1.5,1.50 1.5,2.00 3.0, 10.0,',
  ],
  [
    'a join on numerics of other digits, and a cross join',
    ({ sales, shops }) =>
      sales
        .select(['amount'])
        .join(shops.select(['rent']), { on: { amount: 'rent' }, unmatched: 'ignore' })
        .join(shops.select(['day']), { how: 'cross' }),
    'amount,day 1.50,1 1.50,2 1.50,7',
  ],
];

/** A job with these outputs, and its files. */
export function askingTables(...outputs) {
  const entries = Object.entries(tables);
  const job = defineJob({
    name: 'tables',
    description: 'Queries whose answers are known',
    inputs: Object.fromEntries(entries.map(([name, [columns]]) => [name, { columns }])),
    outputs: Object.fromEntries(
      outputs.map((each, at) => [`out${at}`, each.query ? each : { query: each }]),
    ),
  });
  const files = entries.map(([name, [columns, ...rows]]) => [
    `${name}.csv`,
    lines(Object.keys(columns).join(), ...rows),
  ]);
  return [job, Object.fromEntries(files)] as const;
}
