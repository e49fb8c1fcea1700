/** The payments job, with its last column declared sensitive. */
import { date, defineJob, integer, max, numeric, sensitive, sum, text } from 'bucketline';

export const payments = defineJob({
  name: 'payments',
  description: 'What each payee has been paid',
  inputs: {
    payments: {
      columns: {
        id: integer({ key: true }),
        payee: text({ key: true }),
        amount: numeric(12, 2),
        paid_on: date(),
        reference: sensitive(),
      },
    },
  },
  outputs: {
    totals: {
      query: (tables) =>
        tables.payments.aggregate(['payee'], (row) => ({
          total: sum(row.amount),
          last_paid: max(row.paid_on),
        })),
    },
  },
});
