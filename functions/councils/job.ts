import * as z from 'zod';
import { decimal, integer, type RowOf, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { constant, type Table } from '../../shared/transforms';

const list = {
  folder: 'england_councils',
  columns: { council: text({ key: true }), county: text() },
};
const prices = { local_authority: text({ key: true }), avg_price_nov_2019: decimal() };
const sales = { local_authority: text({ key: true }), sales_volume_sep_2019: integer() };

type List = Table<RowOf<typeof list.columns>>;
type Lists = Record<
  'district_councils' | 'london_boroughs' | 'metropolitan_districts' | 'unitary_authorities',
  List
>;
type Councils = Table<{ council: 'text'; county: 'text'; council_type: 'text' }>;
type Prices = Table<{ council: 'text'; avg_price_nov_2019: 'decimal' }>;
type Sales = Table<{ council: 'text'; sales_volume_sep_2019: 'integer' }>;

/** The four lists as one, each council marked with the type of its list. */
export function extractCouncils(lists: Lists): Councils {
  const typed = (councils: List, type: string): Councils =>
    councils.derive(() => ({ council_type: constant('text', type) }));
  return typed(lists.district_councils, 'District Council').stack(
    typed(lists.london_boroughs, 'London Borough'),
    typed(lists.metropolitan_districts, 'Metropolitan District'),
    typed(lists.unitary_authorities, 'Unitary Authority'),
  );
}

export function extractAvgPrice(input: Table<RowOf<typeof prices>>): Prices {
  return input.rename({ local_authority: 'council' });
}

export function extractSalesVolume(input: Table<RowOf<typeof sales>>): Sales {
  return input.rename({ local_authority: 'council' });
}

/** Every council stays, whether or not it has figures. */
export function transform(
  all: Councils,
  avgPrice: Prices,
  salesVolume: Sales,
  match: 'loose' | 'exact',
): Table<Councils['columns'] & Prices['columns'] & Sales['columns']> {
  const by = { on: 'council', ignoreCase: match === 'loose' } as const;
  return all
    .leftJoin(avgPrice.lookup('council', by), by)
    .leftJoin(salesVolume.lookup('council', by), by);
}

export const councils = defineJob({
  name: 'councils',
  description: "England's councils with their average house price and sales volume",
  params: {
    match: z.enum(['loose', 'exact']).default('loose').describe('Loose ignores letter case.'),
  },
  inputs: {
    district_councils: list,
    london_boroughs: list,
    metropolitan_districts: list,
    unitary_authorities: list,
    property_avg_price: { columns: prices },
    property_sales_volume: { columns: sales },
  },
  outputs: {
    transform: {
      query: (inputs, { match }) =>
        transform(
          extractCouncils(inputs),
          extractAvgPrice(inputs.property_avg_price),
          extractSalesVolume(inputs.property_sales_volume),
          match,
        ),
    },
  },
  chart: { title: 'Councils by type', output: 'transform', label: 'council_type' },
});
