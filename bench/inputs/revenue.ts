/** A job that aggregates the table of made-up orders. */
import { fromTable } from '../../shared/job/from-table';
import { defineJob } from '../../shared/job/job';
import { count, max, sum } from '../../shared/transforms';
import { append } from './orders';

export const revenue = defineJob({
  name: 'revenue',
  description: 'Revenue by month and status',
  inputs: { orders: fromTable(append, 'orders') },
  outputs: {
    monthly: {
      query: ({ orders }) =>
        orders
          .derive((r) => ({ month: r.updated.format('%Y-%m') }))
          .aggregate(['month', 'status'], (r) => ({
            orders: count(),
            revenue: sum(r.amount),
            largest: max(r.amount),
          })),
    },
  },
});
