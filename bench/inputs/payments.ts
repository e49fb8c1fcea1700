/** The job of the scenario of everyday spellings. */
import { date, defineJob, integer, type Job, max, numeric, sum, text } from 'bucketline';

export const paymentsWith = (more: object): Job =>
  defineJob({
    name: 'payments',
    description: 'What each payee has been paid',
    inputs: {
      payments: {
        columns: {
          id: integer({ key: true }),
          payee: text({ key: true }),
          amount: numeric(12, 2),
          paid_on: date(),
          ...more,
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

export const payments = paymentsWith({});
