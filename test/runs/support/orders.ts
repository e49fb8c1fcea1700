import * as z from 'zod';
import { integer, text } from '../../../shared/job/columns';
import { defineJob } from '../../../shared/job/job';
import { filter, join, lookup } from '../../../shared/transforms';

/** A job with each kind of input name, small enough to work out by hand. */
export const orders = defineJob({
  name: 'orders',
  description: 'Orders with the town of their shop',
  params: { least: z.number().default(0) },
  inputs: {
    sales: { files: ['till_roll'], columns: { shop: text({ key: true }), amount: integer() } },
    shops: {
      files: ['sales_outlets'],
      folder: 'reference',
      columns: { shop: text({ key: true }), town: text() },
    },
  },
  outputs: {
    located: {
      query: ({ sales, shops }, { least }) =>
        join(
          filter(sales, ({ amount }) => amount.gte(least)),
          lookup(shops, 'shop'),
          { on: 'shop' },
        ),
    },
  },
});

export const SALES = 'shop,amount\na,1\nb,2\n';
export const SHOPS = 'shop,town\na,Ayr\nb,Bath\n';
export const BOTH = { 'sales.csv': SALES, 'shops.csv': SHOPS };
export const LOCATED = 'shop,amount,town\na,1,Ayr\nb,2,Bath\n';
export const PART = 'located/part-00000.csv';

/** Everything that a clean run of these files leaves, in order. */
export const PUBLISHED = [
  '_manifest.json',
  '_report.html',
  '_status.json',
  'located/_SUCCESS',
  PART,
];
