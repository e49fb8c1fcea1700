import { defineJob, fromTable, integer } from '../../index';

it("reports a mistake in the table's job as that mistake, and does not blame its defaults", () => {
  const job = defineJob({
    ...{ name: 'shop', description: '' },
    inputs: { orders: { columns: { id: integer() } } },
    tables: {
      log: {
        query: ({ orders }) => orders,
        mode: 'append',
        expect: { notNull: ['id'], share: 50 },
      },
    },
  });
  expect(() => fromTable(job, 'log')).toThrow(
    /^fromTable cannot work out the columns of shop.log .* share must be a number/,
  );
});
