/** The names that a fragment in the manual may use without declaring them. */
import { boolean, date, defineJsFunction, integer, numeric, text, timestamp, z } from 'bucketline';

export const orderColumns = {
  id: integer(),
  customer: text(),
  customer_id: integer(),
  product: text(),
  shop: text(),
  region: text(),
  note: text(),
  price: numeric(12, 2),
  quantity: integer(),
  amount: numeric(12, 2),
  paid: boolean(),
  placed: date(),
  updated: timestamp(),
};
export const shopColumns = { shop: text(), town: text() };
export const costColumns = { service: text(), cost: numeric(18, 6) };

export const inputs = {
  orders: { columns: orderColumns },
  customers: { columns: { id: integer(), name: text(), exported: date() } },
  shops: { columns: shopColumns },
  products: { columns: { sku: text(), price: numeric(12, 2) } },
  events: { columns: { id: text() } },
  changes: { columns: { id: integer(), op: text(), changed_at: timestamp() } },
  payees: { columns: { country: text(), iban: text() } },
};

export const params = {
  least: z.number().default(0),
  regions: z.array(z.string()).default(['North']),
};

export const isIban = defineJsFunction('is_iban', ['text'], 'boolean', (iban) => iban !== '');
