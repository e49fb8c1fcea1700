// A job file, which the tests load as a user's would be.
import { date, defineJob, dynamodb, integer, postgres, text } from 'bucketline';

const query = ({ people }) => people;

export default defineJob({
  name: 'people',
  description: 'People, in files, in a table and in two databases',
  inputs: {
    people: { columns: { id: integer(), email: text(), name: text(), born: date() } },
  },
  defaults: { maxRejectRatio: 0.5 },
  outputs: {
    book: { query, format: 'xlsx', to: 'sent/{batch}.xlsx' },
    each: { query, format: 'parquet', partitionBy: ['email'] },
  },
  tables: {
    current: {
      query,
      mode: 'merge',
      key: ['id'],
      partitionBy: ['email'],
      copyTo: [
        postgres({ secret: 'shop_db', table: 'public.people' }),
        dynamodb({ table: 'people' }),
      ],
    },
  },
});
