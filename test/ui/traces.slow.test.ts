import { defineJob, fromTable, sum, text } from '../../index';
import { csv, MARKUP, shop, shopConsole, shopWith } from './shop';
import { consoleOn, until } from './support';

type Console = Awaited<ReturnType<typeof shopConsole>>;

const traceOn = (ui: Console, request: object) =>
  ui.post('trace', {}, { id: 'one', job: 'shop', name: 'orders', ...request });
const linesOf = ({ rows }) => rows.map(({ file, line }) => `${file}:${line}`);
const [ORDER_1, ORDER_3, ORDER_4] = [2, 4, 5].map((line) => `monday.csv:${line}`);
const [ORDER_2, ORDER_5] = [2, 3].map((line) => `tuesday.csv:${line}`);

it("leads from each row of a table's preview to its line, and shows no sensitive cell", async () => {
  const ui = await shopConsole();
  const { rows, origin } = await ui.ask('preview', { job: 'shop', table: 'orders' });
  const traces = {};
  for (const [at, [id]] of rows.entries())
    traces[id] = await traceOn(ui, { where: origin.conditions[at] });
  expect(Object.values(traces).map(linesOf)).toEqual([
    [ORDER_1],
    [ORDER_2],
    [ORDER_3],
    [ORDER_4],
    [ORDER_5],
  ]);
  expect(traces[4].rows[0].cells).toEqual({ id: '4', region: MARKUP, amount: null });
  expect(traces[1]).toMatchObject({
    exact: true,
    rejected: [{ batch: 'tue', line: 4, code: 'NOT_A_NUMBER', value: null }],
  });
  expect(JSON.stringify(traces)).not.toContain('secret');
});

it("leads from a query's first row to exactly the lines behind it", async () => {
  const ui = await shopConsole();
  for (const [sql, lines] of [
    ['select count(*) from shop.orders', [ORDER_1, ORDER_3, ORDER_4, ORDER_2, ORDER_5]],
    ['select geomean(amount) from shop.orders where id = 1 or id = 2', [ORDER_1, ORDER_2]],
    ['select O.ID as amount from SHOP.Orders o where o.amount > 15; -- one', [ORDER_5]],
    ['from shop.orders order by amount desc limit 1', [ORDER_5]],
    ['select amount from shop.orders order by amount limit 1', [ORDER_2]],
    [
      'select region, sum(amount) from shop.orders where id = 1 or id < 5 group by region order by 2 desc',
      [ORDER_1, ORDER_3],
    ],
    [
      'select id % 2 = 0 as even, count(*) from shop.orders group by even order by 2',
      [ORDER_4, ORDER_2],
    ],
    ['select amount / 3, max(id) from shop.orders group by all having max(id) = 1', [ORDER_1]],
    ['select upper(region) from shop.orders group by upper(region) order by 1 desc', [ORDER_2]],
    ['select distinct amount from shop.orders order by 1 nulls first', [ORDER_4]],
    // As a double, the constant would be one less.
    ['select region from shop.orders where id + 9007199254740990 = 9007199254740993', [ORDER_3]],
  ] as const) {
    const { origin, ...rest } = await ui.post('query', {}, { sql });
    expect([sql, rest.obstacle, rest.message]).toEqual([sql, undefined, undefined]);
    expect([sql, linesOf(await traceOn(ui, { where: origin.conditions[0] }))]).toEqual([
      sql,
      lines,
    ]);
  }
});

it("says why it offers no trace where a result's cells do not tell which rows it came from", async () => {
  const ui = await shopConsole();
  for (const [sql, why] of [
    ['select 1', 'one table'],
    ['from information_schema.schemata', 'one table'],
    ['from shop.orders a join shop.orders b using (id)', 'one table'],
    ['from shop.orders union from shop.orders', 'one table'],
    ['with t as (from shop.orders) from t', 'one table'],
    ['select sum(amount) from shop.orders group by region', 'groups by'],
    ['select left(region, 0) as region from shop.orders group by region', 'groups by'],
    ['select region from shop.orders order by amount limit 1', 'sorts by'],
    ['select region, count(*) from shop.orders group by rollup (region)', 'ROLLUP'],
    ['select id, sum(amount) over () from shop.orders', 'window'],
    ['select id, (select max(id) from shop.orders) from shop.orders', 'subquery'],
    ['select * replace (id + 1 as id) from shop.orders', 'REPLACE'],
    ['select * exclude (id) from shop.orders', 'EXCLUDE'],
    [`select * like 'r%' from shop.orders`, 'EXCLUDE'],
    ['select distinct on (region) region from shop.orders', 'DISTINCT ON'],
    ['select count(*) from shop.orders using sample 2', 'sample'],
    ['select unnest([id, 2]) from shop.orders', 'unnest'],
    ['from shop.orders t(amount, id)', 'other names'],
    ['select id + 1 as next from shop.orders where next = 2', 'aliases'],
    ['from shop.orders where random() < 2', 'random'],
  ]) {
    const { origin, obstacle } = await ui.post('query', {}, { sql });
    expect([sql, origin, obstacle]).toEqual([sql, undefined, expect.stringContaining(why)]);
  }
});

it('tells apart rows that differ only beyond what a page shows of a cell', async () => {
  const ui = await consoleOn({ declared: [shop] });
  const long = 'é'.repeat(5000);
  await ui.run(shop, 'mon', 'long.csv', csv(`1,${long}a,1`, `2,${long}b,1`));
  const { origin } = await ui.post(
    'query',
    {},
    { sql: 'select region from shop.orders order by 1 desc' },
  );
  expect(origin.conditions[0].length).toBeLessThan(200);
  const traced = await traceOn(ui, { where: origin.conditions[0] });
  expect([linesOf(traced), traced.rows[0].cells.region.length]).toEqual([['long.csv:3'], 1000]);
});

it("lists an output's rows, and follows one through another job's table to its files", async () => {
  const revenue = defineJob({
    name: 'revenue',
    description: 'Revenue by region',
    inputs: { orders: fromTable(shop, 'orders') },
    outputs: {
      regions: {
        query: ({ orders }) => orders.aggregate(['region'], (r) => ({ total: sum(r.amount) })),
      },
    },
  });
  const ui = await shopConsole([revenue]);
  await ui.run(revenue, '', '_RERUN', '');
  const output = { job: 'revenue', name: 'regions', batch: '' };
  const before = ui.s3.calls.length;
  const { chosen } = await traceOn(ui, { ...output, where: '' });
  expect(ui.s3.calls.slice(before).filter(({ key }) => key.startsWith('input/shop'))).toEqual([]);
  const north = chosen.find(({ cells }) => cells.region === 'North');
  expect(north.cells.total).toBe('37.50');
  const traced = await traceOn(ui, { ...output, where: north.where });
  expect([traced.exact, linesOf(traced)]).toEqual([true, [ORDER_1, ORDER_3, ORDER_5]]);
});

it('refuses what it cannot trace, and says why', async () => {
  const ui = await shopConsole();
  for (const [request, code] of [
    [{ name: 'order', where: 'true' }, 'NO_SUCH_RESULT'],
    [{ name: 'totals', batch: 'wed', where: 'true' }, 'NO_SUCH_RESULT'],
    [{ name: 'totals', batch: '../mon', where: 'true' }, 'BAD_REQUEST'],
    [{ where: ' ' }, 'BAD_REQUEST'],
    [{ name: 'totals', batch: 'mon', where: `email like 's%'` }, 'INVALID_QUERY'],
  ] as const)
    expect([request, (await traceOn(ui, request)).code]).toEqual([request, code]);
  expect((await traceOn(await consoleOn({}, ui.s3), { where: 'true' })).code).toBe('NO_JOB_FILE');
});

it('reads no file with a job file that does not hide a column which was sensitive', async () => {
  const ui = await shopConsole([shopWith({ email: text() })]);
  const ofOutput = await traceOn(ui, { name: 'totals', batch: 'mon', where: 'true' });
  expect(ofOutput).toEqual({
    code: 'NO_LONGER_SENSITIVE',
    message: expect.stringContaining('orders.email'),
  });
  const ofTable = await traceOn(ui, { where: 'true' });
  expect(ofTable.warnings.map(({ code }) => code)).toEqual([
    'TRACE_INCOMPLETE',
    'TRACE_INCOMPLETE',
  ]);
  expect(JSON.stringify(ofTable)).not.toContain('secret');
});

it('reports the step that a trace is at, and stops it when its request is dropped', async () => {
  const ui = await shopConsole();
  const where = '(select sum(hash(range)) from range(1000000000000)) > 0';
  const request = ui
    .open(ui.pathOf('trace'), { method: 'POST' })
    .on('error', () => {})
    .end(JSON.stringify({ id: 'slow', job: 'shop', name: 'totals', batch: 'mon', where }));
  const step = async () => (await ui.ask('trace-progress', { id: 'slow' })).step;
  await until(async () => (await step()) === 'Tracing shop/mon: computing totals');
  request.destroy();
  await until(async () => (await step()) === undefined);
  expect(linesOf(await traceOn(ui, { where: 'id = 3' }))).toEqual([ORDER_3]);
});
