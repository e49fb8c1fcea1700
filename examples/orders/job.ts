// npx bucketline run examples/orders/job.ts examples/orders/data --out output/orders
import { defineJob, fileName, integer, numeric, text, timestamp } from 'bucketline';

export const orders = defineJob({
  name: 'orders',
  description: 'The latest version of each order, cleaned, in a folder for each month',
  inputs: {
    // Each export repeats the orders that have changed since the one before.
    orders: {
      columns: {
        id: integer({ key: true }),
        customer: text(),
        email: text(),
        status: text(),
        amount: numeric(10, 2, { min: 0 }),
        placed: timestamp({ key: true }),
        updated: timestamp(),
        source: fileName(),
      },
    },
  },
  outputs: {
    clean: {
      query: ({ orders }) =>
        orders
          .latest({ by: ['id'], order: { updated: 'desc' } })
          // The exports are in UTC, and the shop's day is that of Paris.
          .derive((r) => ({ placed: r.placed.toTimeZone('Europe/Paris').toDate() }))
          .select((r) => ({
            reference: r.id.toText().padStart(5, '0'),
            customer: r.customer.replace(/\s+/, ' '),
            email: r.email.lower(),
            status: r.status.lower().orElse('open'),
            amount: r.amount,
            placed: r.placed,
            due: r.placed.add(1, 'month'),
            source: r.source,
            month: r.placed.format('%Y-%m'),
          }))
          .expect({ conditions: { has_at: (r) => r.email.contains('@') }, severity: 'warn' }),
      partitionBy: ['month'],
      expect: { notNull: ['amount'], accepted: { status: ['open', 'paid', 'cancelled'] } },
    },
  },
});
