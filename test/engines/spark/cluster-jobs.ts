// A job file, which the tests load as a user's would be.
import {
  countDistinct,
  defineJob,
  fromTable,
  integer,
  numeric,
  sensitive,
  sum,
  text,
} from 'bucketline';

export const accounts = defineJob({
  name: 'accounts',
  description: 'Every account, as last reported',
  inputs: {
    rows: {
      columns: {
        id: integer({ key: true }),
        holder: sensitive(),
        email: text(),
        country: text(),
        balance: numeric(12, 2),
      },
    },
  },
  outputs: { all: { query: ({ rows }) => rows } },
  tables: {
    current: { query: ({ rows }) => rows, mode: 'merge', key: ['id'], partitionBy: ['country'] },
  },
});

export const balances = defineJob({
  name: 'balances',
  description: 'The accounts of each country',
  inputs: { accounts: fromTable(accounts, 'current') },
  outputs: {
    by_country: {
      // A distinct count needs the whole table. A plain count would be computed incrementally, in the function.
      query: (inputs) =>
        inputs.accounts.aggregate(['country'], (r) => ({
          n: countDistinct(r.id),
          total: sum(r.balance),
        })),
    },
  },
});
