/** A job with a table and two outputs, and two batches of it, for the tests of tracing in the console. */
import { count, defineJob, integer, numeric, sensitive, sql, sum, text } from '../../index';
import type { Job } from '../../shared/job/job';
import { consoleOn } from './support';

export const MARKUP = `<img src=x onerror=alert(1)> it's "&#"`;

const columns = {
  id: integer({ key: true }),
  region: text(),
  amount: numeric(10, 2),
  email: sensitive(),
};

export const shopWith = (changes = {}) =>
  defineJob({
    name: 'shop',
    description: 'Orders',
    defaults: { maxRejectRatio: 0.5 },
    inputs: { orders: { columns: { ...columns, ...changes } } },
    tables: { orders: { query: ({ orders }) => orders, mode: 'merge', key: ['id'] } },
    outputs: {
      totals: {
        query: ({ orders }) =>
          orders.aggregate(['region'], (r) => ({ orders: count(), total: sum(r.amount) })),
      },
      by_sql: {
        query: ({ orders }) =>
          sql`select region, count(*) as orders from ${orders} group by region`,
      },
    },
  });

export const shop = shopWith();

export const csv = (...rows: string[]) =>
  `id,region,amount,email\n${rows.map((row) => `${row},secret@example.com\n`).join('')}`;

/** The table ends with orders 1, 3 and 4 of `mon`, and 2 and 5 of `tue`. The update of order 1 is rejected. */
export async function shopConsole(declared: Job[] = [shop]) {
  const ui = await consoleOn({ declared });
  const quoted = `"${MARKUP.replaceAll('"', '""')}"`;
  await ui.run(
    shop,
    'mon',
    'monday.csv',
    csv('1,North,10.50', '2,South,4', '3,North,7', `4,${quoted},`),
  );
  await ui.run(shop, 'tue', 'tuesday.csv', csv('2,South,5', '5,North,20', '1,North,ten'));
  ui.skip(60_000);
  return ui;
}
