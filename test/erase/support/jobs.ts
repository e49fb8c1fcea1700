// A job file, which the tests load as a user's would be.
import { count, date, defineJob, fromTable, integer, pseudonym, sum, text } from 'bucketline';

const columns = {
  id: integer(),
  email: text(),
  name: text(),
  region: text(),
  born: date(),
  spent: integer({ checks: { NEGATIVE: (spent) => spent.gte(0) } }),
};
const inputs = { people: { columns } };
const defaults = { maxRejectRatio: 0.5 };
const query = ({ people }) => people;
const renamed = ({ people }) => people.rename({ email: 'contact' });

/** Every format and every mode. The column is renamed, is a key, and names partitions. */
export const shop = defineJob({
  name: 'shop',
  description: 'Every kind of result',
  inputs,
  defaults,
  outputs: {
    plain: { query: renamed, to: 'sent/{batch}/people.csv' },
    latest: { query, format: 'json', to: 'sent/latest.json' },
    lines: { query, format: 'jsonl' },
    book: { query, format: 'xlsx' },
    typed: { query, format: 'parquet' },
    each: { query, partitionBy: ['email'], to: 'by-person/' },
    totals: {
      query: ({ people }) => people.aggregate(['region'], (r) => ({ spent: sum(r.spent) })),
    },
  },
  tables: {
    log: { query: renamed, mode: 'append', partitionBy: ['contact'] },
    current: { query, mode: 'merge', key: ['email'] },
    versions: { query, mode: 'history', key: ['id'], order: 'spent' },
    last: { query, mode: 'snapshot' },
  },
});

export const follower = defineJob({
  name: 'follower',
  description: 'Reads a table, and drops the column',
  inputs: { current: fromTable(shop, 'current') },
  outputs: { spending: { query: ({ current }) => current.select(['name', 'spent']) } },
  tables: {
    names: { query: ({ current }) => current.select(['name', 'region']), mode: 'snapshot' },
  },
});

export const regions = defineJob({
  name: 'regions',
  description: 'Reads a table that is made from a table',
  inputs: { names: fromTable(follower, 'names') },
  outputs: { counts: { query: ({ names }) => names.aggregate(['name'], () => ({ n: count() })) } },
});

/** Reads files of its own, and joins them to a table. */
export const visits = defineJob({
  name: 'visits',
  description: 'Joins files to a table',
  inputs: { seen: { columns: { id: integer() } }, current: fromTable(shop, 'current') },
  outputs: { who: { query: ({ seen, current }) => seen.join(current, { on: 'id' }) } },
});

/** The least that still has every step, for the test that crashes at each of them. */
export const small = defineJob({
  name: 'small',
  description: 'One output and one table',
  inputs,
  defaults,
  outputs: { people: { query, to: 'sent/{batch}.csv' } },
  tables: { current: { query, mode: 'merge', key: ['email'], partitionBy: ['email'] } },
});

export const smallNames = defineJob({
  name: 'small-names',
  description: 'Reads a table, and drops the column',
  inputs: { current: fromTable(small, 'current') },
  outputs: { names: { query: ({ current }) => current.select(['name']) } },
});

export const dropping = defineJob({
  name: 'dropping',
  description: 'Drops the column before its results',
  inputs,
  defaults,
  outputs: { list: { query: ({ people }) => people.select(['id', 'name']) } },
  tables: { names: { query: ({ people }) => people.select(['id', 'name']), mode: 'append' } },
});

export const hashed = defineJob({
  name: 'hashed',
  description: 'Keeps only a pseudonym',
  inputs: { people: { columns: { ...columns, email: pseudonym({ secret: 'people_key' }) } } },
  defaults,
  outputs: { people: { query } },
  tables: { current: { query, mode: 'merge', key: ['id'] } },
});
