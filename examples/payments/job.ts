// npx bucketline run examples/payments/job.ts examples/payments/data --out output/payments
import { choose, count, defineJob, list, numeric, sum, type Table, text } from 'bucketline';

type Invoices = Table<{ invoice: 'text'; billed: 'numeric' }>;
type Payments = Table<{ payment: 'text'; reference: 'text'; amount: 'numeric' }>;

/** A row for each invoice, and for each reference that was paid and is no invoice. */
function reconcile(invoices: Invoices, payments: Payments) {
  const received = payments.aggregate(
    (r) => ({ invoice: r.reference.upper().extract(/INV-\d+/) }),
    (r) => ({ paid: sum(r.amount), payments: list(r.payment) }),
  );
  return invoices
    .expect({ unique: ['invoice'] })
    .join(received, { on: 'invoice', how: 'full' })
    .derive((r) => ({ difference: r.paid.orElse(0).minus(r.billed.orElse(0)) }))
    .derive((r) => ({
      state: choose(
        'text',
        [
          [r.billed.isNull(), 'no invoice'],
          [r.paid.isNull(), 'unpaid'],
          [r.difference.lt(0), 'underpaid'],
          [r.difference.gt(0), 'overpaid'],
        ],
        'settled',
      ),
    }));
}

export const payments = defineJob({
  name: 'payments',
  description: 'Invoices against the payments for them, to the cent',
  inputs: {
    invoices: { columns: { invoice: text({ key: true }), billed: numeric(12, 2, { key: true }) } },
    payments: {
      columns: {
        payment: text({ key: true }),
        reference: text(),
        amount: numeric(12, 2, { key: true }),
      },
    },
  },
  outputs: {
    differences: {
      query: ({ invoices, payments }) =>
        reconcile(invoices, payments).filter((r) => r.state.ne('settled')),
    },
    totals: {
      query: ({ invoices, payments }) =>
        reconcile(invoices, payments).aggregate(['state'], (r) => ({
          rows: count(),
          difference: sum(r.difference),
        })),
    },
  },
});
