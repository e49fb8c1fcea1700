// npx bucketline run examples/tables/job.ts#orders examples/tables/data/day-1.csv --tables tables --batch day-1
// npx bucketline run examples/tables/job.ts#revenue --tables tables
import {
  boolean,
  count,
  date,
  defineJob,
  fromTable,
  integer,
  numeric,
  sum,
  timestamp,
} from 'bucketline';

export const orders = defineJob({
  name: 'orders',
  description: 'Every order, as last reported',
  inputs: {
    orders: {
      columns: {
        id: integer({ key: true }),
        placed: date({ key: true }),
        amount: numeric(10, 2),
        cancelled: boolean(),
        updated: timestamp({ key: true }),
      },
    },
  },
  tables: {
    current: {
      query: ({ orders }) => orders,
      mode: 'merge',
      key: ['id'],
      order: 'updated',
      deleted: 'cancelled',
    },
  },
  expectedEvery: { hours: 26 },
});

export const revenue = defineJob({
  name: 'revenue',
  description: 'Revenue by month',
  inputs: { orders: fromTable(orders, 'current') },
  outputs: {
    monthly: {
      query: ({ orders }) =>
        orders
          .derive((r) => ({ month: r.placed.format('%Y-%m') }))
          .aggregate(['month'], (r) => ({ orders: count(), revenue: sum(r.amount) })),
    },
  },
});
