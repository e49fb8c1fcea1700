/** A job with two inputs, for two senders, and with each kind of rule. */
import { date, integer, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';

export const SKU_RULE = 'A SKU is a capital letter followed by digits, such as A102.';
export const REFUND_RULE = 'A refund needs a reason.';
export const LARGE_RULE = 'Few sales are of more than 100 items.';

export const shop = defineJob({
  name: 'shop',
  description: 'Sales with the town of their shop',
  inputs: {
    sales: {
      columns: {
        id: integer(),
        day: date(),
        shop: text({ checks: { NO_SHOP: (name) => name.isNotNull() } }),
        sku: text({
          checks: {
            NOT_A_SKU: { description: SKU_RULE, test: (sku) => sku.matches(/^[A-Z]\d+$/) },
          },
        }),
        items: integer(),
        reason: text({ optional: true }),
      },
    },
    shops: { columns: { shop: text({ key: true }), town: text() } },
  },
  outputs: {
    located: {
      query: ({ sales, shops }) =>
        sales
          .expect([
            { unique: ['id'], notNull: ['id'] },
            {
              description: REFUND_RULE,
              conditions: { explained: (r) => r.items.gte(0).or(r.reason.isNotNull()) },
            },
            {
              description: LARGE_RULE,
              conditions: { small: (r) => r.items.lte(100) },
              severity: 'warn',
            },
          ])
          .join(shops.lookup('shop', { ignoreCase: true }), { on: 'shop', unmatched: 'fail' }),
    },
  },
});

export const sales = (...rows: string[]) =>
  ['id,day,shop,sku,items,reason', ...rows, ''].join('\n');
export const sale = (id: number, shop = 'a') => `${id},2026-12-01,${shop},A1,1,`;
export const GOOD_SALES = sales(sale(1), sale(2, 'b'));
export const GOOD_SHOPS = 'shop,town\na,Ayr\nb,Bath\n';
