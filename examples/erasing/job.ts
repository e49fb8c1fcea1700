// npx bucketline run examples/erasing/job.ts examples/erasing/day-1/customers.csv --tables tables --batch day-1
import { defineJob, integer, text } from 'bucketline';

export default defineJob({
  name: 'customers',
  description: 'Every customer, to erase one from',
  inputs: {
    customers: { columns: { id: integer({ key: true }), email: text(), country: text() } },
  },
  outputs: { mailing: { query: ({ customers }) => customers.select(['email', 'country']) } },
  tables: { current: { query: ({ customers }) => customers, mode: 'merge', key: ['id'] } },
});
