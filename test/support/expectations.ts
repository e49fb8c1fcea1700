/** Expectations on the tables of the shared cases, each with what it finds. */
import { count } from '../../shared/transforms';

export const sales = ({ sales }) => sales;

export const broken: [expect: unknown, message: string][] = [
  [{ unique: ['day', 'shop'] }, '"day" with "shop" to be unique, but 2 rows break that'],
  [{ notNull: ['day', 'amount'] }, '"amount" not to be null, but 1 row breaks that'],
  [{ accepted: { shop: ['é', 'B'] } }, '"shop" to be one of "é", "B", but 1 row breaks that'],
  [
    ({ shops }) => ({ references: { table: shops, on: { shop: 'name' } } }),
    '"shop" to be found in shops, but 1 row breaks that',
  ],
  [
    { conditions: { DEAR: (r) => r.amount.gte(2) }, share: 0.33 },
    'the condition DEAR to hold, but 2 rows break that. That is more than the 33% of its 6 rows that may',
  ],
  [
    { notNull: ['amount'], unique: ['day', 'shop'], share: 0.2 },
    '"day" with "shop" to be unique, but 2 rows break that. That is more than the 20% of its 6 rows that may',
  ],
  [{ rowCount: { min: 1, max: 5 } }, 'a row count of at least 1 and at most 5, but it has 6 rows'],
  [
    { conditions: { DEAR: (r) => r.amount.gte(2) } },
    'the condition DEAR to hold, but 2 rows break that',
  ],
  [
    {
      conditions: {
        FEW: (r) =>
          count()
            .over({ by: [r.day] })
            .lt(2),
      },
    },
    'the condition FEW to hold, but 6 rows break that',
  ],
];
