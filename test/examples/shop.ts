// The names here, ours and the job's own, are those that the language is held to.
import * as b from 'bucketline';

const orders = {
  id: b.integer({ key: true }),
  customer_id: b.integer(),
  placed: b.date(),
  updated: b.timestamp(),
  price: b.numeric(12, 2),
  quantity: b.integer(),
  source: b.fileName(),
};
const customers = { id: b.integer({ key: true }), first: b.text(), last: b.text() };

function linesOf(
  versions: b.Table<b.RowOf<typeof orders>>,
  people: b.Table<b.RowOf<typeof customers>>,
) {
  const current = versions.latest({ by: ['id'], order: { updated: 'desc' } });
  const named = current.join(people, {
    how: 'left',
    on: { customer_id: 'id' },
    unmatched: 'ignore',
  });
  return named.select(({ id, customer_id, placed, price, quantity, first, last }) => ({
    id,
    customer: first.concat(' ', last.upper()),
    month: placed.format('%Y-%m'),
    total: price.times(quantity),
    so_far: b.sum(quantity).over({ by: [customer_id], order: [placed, id] }),
  }));
}

export const shop = b.defineJob({
  name: 'shop',
  description: 'One job with methods, a numeric, a window, partitions, expectations and SQL',
  params: { least: b.z.number().default(100) },
  inputs: { orders: { columns: orders }, customers: { columns: customers } },
  outputs: {
    lines: {
      format: 'parquet',
      query: (inputs) => linesOf(inputs.orders, inputs.customers),
      expect: { notNull: ['customer'], unique: ['id'] },
      partitionBy: ['month'],
    },
    dearest: {
      query: (inputs, params) => b.sql`
        SELECT o.id, o.price FROM ${inputs.orders} o
        WHERE o.price >= ${params.least} ORDER BY 2 DESC, 1 LIMIT 10`,
    },
  },
});
