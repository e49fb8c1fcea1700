/** Made-up orders, and the jobs that put them in a table. */
import { defineJob, integer, numeric, text, timestamp } from 'bucketline';

const common = {
  description: 'Orders in a table',
  inputs: {
    orders: {
      columns: {
        id: integer(),
        customer: text(),
        status: text(),
        amount: numeric(10, 2),
        updated: timestamp(),
      },
    },
  },
};

export const append = defineJob({
  ...common,
  name: 'append',
  tables: { orders: { query: ({ orders }) => orders, mode: 'append' } },
});

export const merge = defineJob({
  ...common,
  name: 'merge',
  tables: {
    orders: { query: ({ orders }) => orders, mode: 'merge', key: ['id'], order: 'updated' },
  },
});

/** The orders whose ids this query gives, as they stand on a day. */
export function ordersSql(ids: string, day: number): string {
  return `SELECT ${orderColumns(String(day))}
    FROM (${ids}) AS ids(id)`;
}

/** The columns of the order `id`. `day` is SQL for the number of the day. */
export function orderColumns(day: string): string {
  return `id, 'customer ' || hash(id) % 500000 AS customer,
    ['open', 'paid', 'sent'][CAST(hash(id, ${day}) % 3 AS INTEGER) + 1] AS status,
    CAST(hash(${day}, id) % 100000 / 100 AS DECIMAL(10, 2)) AS amount,
    TIMESTAMP '2020-01-01' + to_days(${day}) + to_seconds(CAST(hash(id) % 86400 AS INTEGER)) AS updated`;
}

export const [NEW_ROWS, CHANGED_ROWS] = [1_900, 100];

/** A day's new orders, and changes to some of the `span` orders before them. */
export function dailyOrders(day: number, span = NEW_ROWS): string {
  const first = day * NEW_ROWS;
  const changed = `FROM range(${first - span}, ${first}, ${span / CHANGED_ROWS})`;
  return ordersSql(`FROM range(${first}, ${first + NEW_ROWS}) UNION ALL ${changed}`, day);
}
