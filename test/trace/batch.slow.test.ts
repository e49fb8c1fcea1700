import { createHmac } from 'node:crypto';
import * as b from '../../index';
import { batchesInFolder } from '../../shared/runs/replay/in-folder';
import { folderWith, lines } from '../support/run';
import { jobOf, placesOf, traceFiles } from './support';

const inputs = {
  orders: {
    columns: {
      id: b.integer(),
      shop: b.text(),
      amount: b.numeric(8, 2, { min: 0 }),
      placed: b.date(),
      note: b.text(),
    },
  },
  shops: { columns: { shop: b.text(), region: b.text(), staff: b.integer() } },
};

const ORDERS = [
  'id,shop,amount,placed,note',
  '1,a,10,2026-01-05,x y',
  '2,a,20,2026-02-05,y',
  '3,b,5,2026-01-06,z',
  '4,c,70,2026-02-07,',
  '5,z,1,2026-02-08,z',
];
const SHOPS = ['shop,region,staff', 'a,North,1', 'b,North,2', 'c,South,3', 'd,West,4'];
const files = { 'orders.csv': lines(...ORDERS), 'shops.csv': lines(...SHOPS) };

const total = (rows, ...keys) => rows.aggregate(keys, (r) => ({ total: b.sum(r.amount) }));
const byMonth = (rows) =>
  total(
    rows.derive((r) => ({ month: r.placed.format('%m') })),
    'month',
  );
const byRegion = ({ orders, shops }) => total(orders.join(shops, { on: 'shop' }), 'region');
const joined =
  (how) =>
  ({ orders, shops }) =>
    shops.join(orders, { on: 'shop', how });
const short = (rows) => placesOf(rows).replaceAll(/(\w)\w*\.csv:/g, '$1');

it.each([
  ['an aggregate to its group', ({ orders }) => byMonth(orders), "month = '01'", 'o2 o4'],
  [
    'a total to every row that passed the filter',
    ({ orders }) => total(orders.filter((r) => r.amount.gt(5))),
    'true',
    'o2 o3 o5',
  ],
  [
    'a total of no rows to none',
    ({ orders }) => total(orders.filter((r) => r.id.gt(9))),
    'true',
    '',
  ],
  ['a join to both partners', byRegion, "region = 'North'", 'o2 o3 o4 s2 s3'],
  ['an unmatched row of a left join to itself', joined('left'), "shop = 'd'", 's5'],
  ['an unmatched row of a full join to itself', joined('full'), "shop = 'z'", 'o6'],
  ['a semi join to every partner', joined('semi'), "shop = 'a'", 'o2 o3 s2'],
  ['an anti join to its own row', joined('anti'), 'true', 's5'],
  [
    'a join with a condition to the partners that meet it',
    ({ orders, shops }) =>
      shops.join(orders, { on: 'shop', how: 'semi', where: (_, o) => o.amount.gt(15) }),
    "shop = 'a'",
    'o3 s2',
  ],
  [
    'a window to its partition',
    ({ orders }) => orders.derive((r) => ({ all: b.sum(r.amount).over({ by: [r.shop] }) })),
    'id = 1',
    'o2 o3',
  ],
  [
    'a window that is not used to the row alone',
    ({ orders }) => orders.derive((r) => ({ all: b.sum(r.amount).over() })).select(['id']),
    'id = 1',
    'o2',
  ],
  ['the top rows to themselves', ({ orders }) => total(orders.top('amount', 2)), 'true', 'o3 o5'],
  [
    'a limit to the rows that it kept',
    ({ orders }) => total(orders.sort({ amount: 'asc' }).limit(2)),
    'true',
    'o4 o6',
  ],
  [
    'a distinct row to all of its copies',
    ({ orders }) => orders.select(['note']).distinct(),
    "note = 'z'",
    'o4 o6',
  ],
  ['a null key to its group', ({ orders }) => total(orders, 'note'), 'note is null', 'o5'],
  [
    'a piece of text to the rows that have it',
    ({ orders }) => total(orders.explode('note', ' '), 'note'),
    "note = 'y'",
    'o2 o3',
  ],
  [
    'a stacked row to each of its tables',
    ({ orders, shops }) => orders.select(['shop']).stack(shops.select(['shop'])),
    "shop = 'c'",
    'o5 s4',
  ],
  [
    'a row that a subquery chooses',
    ({ orders }) => total(orders, 'shop'),
    'total = (select max(total) from result) -- the best',
    'o5',
  ],
  ['no row to none', byRegion, "region = 'Nowhere'", ''],
])('follows %s', async (_, query, where, places) => {
  const { exact, rows, warnings } = await traceFiles(jobOf(inputs, query), files, where);
  expect([short(rows), exact, warnings]).toEqual([places, true, []]);
});

it('gives the chosen row and the cells that were used, and counts what lies beyond the limit', async () => {
  const traced = await traceFiles(
    jobOf(inputs, byRegion),
    files,
    { region: 'North' },
    { limit: 1 },
  );
  const cells = { shop: 'a', amount: '10.00' };
  expect(traced).toMatchObject({
    chosen: [{ batch: '', cells: { region: 'North', total: '35.00' } }],
    counts: {
      chosen: 1,
      inputs: [
        { input: 'orders', rows: 3 },
        { input: 'shops', rows: 2 },
      ],
    },
  });
  expect(short(traced.rows)).toBe('o2 s2');
  expect((await traceFiles(jobOf(inputs, byRegion), files, 'total = 35')).rows).toContainEqual({
    job: 'traced',
    input: 'orders',
    batch: '',
    file: 'orders.csv',
    line: 2,
    cells,
  });
});

it('names a file that a pattern matched by its own path', async () => {
  const columns = { id: b.integer(), day: b.text() };
  const job = jobOf({ orders: { from: 'in/orders_{day}.csv', columns } }, ({ orders }) => orders, {
    batch: '{day}',
  });
  const days = { 'in/orders_mon.csv': lines('id', 1), 'in/orders_tue.csv': lines('id', 2, 1) };
  const { rows } = await traceFiles(job, days, 'id = 1');
  expect(placesOf(rows)).toBe('mon/in/orders_mon.csv:2 tue/in/orders_tue.csv:3');
});

it('is not exact if the listed rows alone would give another figure', async () => {
  // Without order 4, shop c would count as idle too.
  const query = ({ orders, shops }) =>
    shops
      .join(orders, { on: 'shop', how: 'anti' })
      .select(['staff'])
      .stack(shops.filter((r) => r.shop.eq('c')).select(['staff']))
      .aggregate([], (r) => ({ staff: b.sum(r.staff) }));
  const { exact, rows, warnings } = await traceFiles(jobOf(inputs, query), files, 'true');
  expect([short(rows), exact, warnings[0].code]).toEqual(['s4 s5', false, 'TRACE_INEXACT']);
});

const ALL = 'o2 o3 o4 o5 o6';

it.each([
  [
    ({ orders }) => b.sql`select shop as k, max(amount) as amount from ${orders} group by 1`,
    "k = 'a'",
    'o2 o3',
  ],
  [({ orders }) => b.sql`select * from ${orders} where amount > 1`, 'id = 3', 'o4'],
  [
    ({ orders, shops }) =>
      b.sql`select s.region, sum(amount) t from ${orders} join ${shops} s using (shop) group by all`,
    "region = 'South'",
    `${ALL} s4`,
  ],
  [({ orders }) => b.sql`select * replace (id + 1 as id) from ${orders}`, 'id = 3', ALL],
  [({ orders }) => b.sql`select id, sum(amount) over () t from ${orders}`, 'id = 3', ALL],
  [
    ({ orders }) => b.sql`select shop, sum(amount) t from ${orders} group by rollup (shop)`,
    'shop is null',
    ALL,
  ],
  [
    ({ orders }) => b.sql`select id, (select max(amount) from ${orders}) t from ${orders}`,
    'id = 3',
    ALL,
  ],
  [
    ({ orders }) => b.sql`with o as (select id + 1 as id from ${orders}) select id from o`,
    'id = 3',
    ALL,
  ],
])('may be wider through a SQL step, and says so (%#)', async (query, where, places) => {
  const { exact, rows, warnings } = await traceFiles(jobOf(inputs, query), files, where);
  expect([short(rows), exact]).toEqual([places, false]);
  expect(warnings).toEqual([
    { code: 'TRACE_INEXACT', message: expect.stringContaining('SQL step') },
  ]);
});

describe('rejected rows', () => {
  const withRejects = {
    'orders.csv': lines(
      ...ORDERS,
      '6,b,oops,2026-01-20,',
      '7,c,-3,2026-02-21,',
      '8,d,4,never,',
      '9,a,1,2026-01-01,,extra',
    ),
    'shops.csv': lines(...SHOPS, 'z,East,many'),
  };
  const defaults = { maxRejectRatio: 1 };

  it.each([
    ['of a computed key', ({ orders }) => byMonth(orders), "month = '01'", 'o7', 3],
    [
      'that a filter on the bad cell might pass',
      ({ orders }) => byMonth(orders.filter((r) => r.amount.gt(0))),
      "month = '02'",
      'o8',
      3,
    ],
    ['whose partner has the key', byRegion, "region = 'North'", 'o7', 4],
    [
      'that were the missing partner',
      ({ orders, shops }) => total(orders.leftJoin(shops, { on: 'shop' }), 'region'),
      'region is null',
      's6',
      4,
    ],
    ['that would have matched in an anti join', joined('anti'), 'true', 'o9', 4],
    ['that meet a condition which no result row meets', ({ orders }) => orders, 'id = 8', 'o9', 3],
  ])('are listed apart: those %s', async (_, query, where, places, others) => {
    const traced = await traceFiles(jobOf(inputs, query, { defaults }), withRejects, where);
    expect([short(traced.rejected), traced.counts.otherRejected]).toEqual([places, others]);
  });

  it('are not read with a job file that no longer hides a sensitive column', async () => {
    const jobWith = (card) =>
      jobOf({ paid: { columns: { card, amount: b.integer() } } }, ({ paid }) => total(paid));
    const place = {
      inputs: [folderWith({ 'paid.csv': lines('card,amount', 'card-4111,3') })],
      out: folderWith(),
    };
    await b.runJob(jobWith(b.sensitive()), place);

    const job = jobWith(b.text());
    const batches = await batchesInFolder(job, place);
    await expect(traceFiles(job, {}, 'true', { batches })).rejects.toMatchObject({
      code: 'NO_LONGER_SENSITIVE',
      message: expect.stringContaining('paid.card'),
    });
  });

  it('show no sensitive cell and no plain value of a pseudonym', async () => {
    const key = 'a key of at least thirty-two characters';
    process.env.BUCKETLINE_SECRET_TRACE_KEY = key;
    const columns = {
      email: b.pseudonym({ secret: 'trace_key' }),
      card: b.sensitive(),
      amount: b.integer(),
    };
    const job = jobOf({ paid: { columns } }, ({ paid }) => total(paid, 'email'), { defaults });
    const paid = {
      'paid.csv': lines(
        'email,card,amount',
        'ann@x.org,4111,3',
        'ann@x.org,7,card-4222',
        'bo@x.org,4333,5',
      ),
    };

    const traced = await traceFiles(job, paid, 'total = 3');

    const email = createHmac('sha256', key).update('ann@x.org').digest('hex');
    expect(traced.rows.map(({ cells }) => cells)).toEqual([{ email, amount: '3' }]);
    expect(traced.rejected).toMatchObject([{ line: 3, column: 'amount', value: null }]);
    expect(JSON.stringify(traced)).not.toMatch(/x\.org|4111|4222/);
    await expect(
      traceFiles(job, paid, "exists (from _in_paid where card = '4111')"),
    ).rejects.toThrow('"card" not found');
  });
});

it.each([
  ['regoin = 1', /"regoin" not found.*The columns are region, total/],
  ['region =', /Parser Error/],
  ['', /Give what would follow WHERE/],
  ['true) union all select (1', /Give what would follow WHERE/],
  ['true; select 1', /Give what would follow WHERE/],
  ['random() < 1', /It cannot use random\(\)\.$/],
  ["exists (from read_csv('orders.csv'))", /It cannot use read_csv\(\)\.$/],
  ["exists (from 'package.json')", /Cannot access file|does not exist/],
  ["total = 'many'", /Could not convert/],
])('refuses the condition %j', async (where, message) => {
  await expect(traceFiles(jobOf(inputs, byRegion), files, where)).rejects.toMatchObject({
    code: 'INVALID_QUERY',
    message: expect.stringMatching(message),
  });
});
