// A job file, which the tests load as a user's would be.
import {
  boolean,
  date,
  decimal,
  defineJob,
  fromTable,
  integer,
  numeric,
  text,
  timestamp,
} from 'bucketline';

const inputs = {
  rows: {
    columns: {
      id: integer(),
      name: text(),
      region: text(),
      amount: numeric(20, 4),
      ratio: decimal(),
      day: date(),
      at: timestamp(),
      gone: boolean(),
    },
  },
};

const query = ({ rows }) => rows;

const tables = {
  log: { query, mode: 'append' },
  by_region: { query, mode: 'append', partitionBy: ['region'] },
  current: {
    query,
    mode: 'merge',
    key: ['id'],
    order: 'at',
    deleted: 'gone',
    partitionBy: ['region'],
  },
  last_seen: { query, mode: 'merge', key: ['at', 'name'] },
  versions: { query, mode: 'history', key: ['name'], order: 'at', partitionBy: ['day'] },
  prices: { query, mode: 'snapshot', partitionBy: ['gone', 'id'] },
};

/** Every mode, with every type of column, of key and of partition. */
export const shop = defineJob({ name: 'shop', description: 'Every mode', inputs, tables });

/** The same tables, and one more that copies a table of `shop`. */
export const branch = defineJob({
  name: 'branch',
  description: 'Reads a table, and has its own',
  inputs: { ...inputs, theirs: fromTable(shop, 'current') },
  tables: { ...tables, copy: { query: ({ theirs }) => theirs, mode: 'snapshot' } },
});
