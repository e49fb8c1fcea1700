/** The job `merge` of orders.ts, with its table copied to PostgreSQL. */
import { postgres } from 'bucketline';
import type { Job, TableOutput } from '../../shared/job/job';
import { merge } from './orders';

const copyTo = [postgres({ secret: 'bench', table: 'orders' })];

export const copied: Job = {
  ...merge,
  tables: { orders: { ...(merge.tables?.orders as TableOutput), copyTo } },
};
