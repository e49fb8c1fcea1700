// A user's job file that uses every export of the released package. It stands for files that others
// have already written, so when a change breaks it, mend the change and not this file.
import {
  aggregate,
  average,
  boolean,
  BucketlineError,
  choose,
  commonest,
  constant,
  count,
  createHandler,
  date,
  decimal,
  defineFunction,
  defineJob,
  derive,
  drop,
  filter,
  filterBy,
  integer,
  join,
  leftJoin,
  lookup,
  max,
  min,
  rank,
  rename,
  round,
  runJob,
  select,
  sensitive,
  sort,
  stack,
  sum,
  supplied,
  text,
  timestamp,
  top,
  z,
} from 'bucketline';
import type {
  ColumnType,
  Expr,
  Job,
  JobSettings,
  Manifest,
  Row,
  RowOf,
  RunSummary,
  Status,
  Table,
  Warning,
} from 'bucketline';

const sales = {
  id: text({ key: true, checks: { NOT_AN_ID: (id) => id.matches(/^S\d+$/) } }),
  shop: text({ aliases: ['store'] }),
  item: text(),
  units: integer({ min: 0, max: 1000 }),
  price: decimal(),
  discount: decimal({ percent: true }),
  paid: boolean(),
  due: date(),
  at: timestamp(),
  note: text({ optional: true }),
  card: sensitive(),
};
type Sale = RowOf<typeof sales>;

const LABEL = 'text' satisfies ColumnType;

const sizeOf = defineFunction('size_of', ['integer'], (units) =>
  choose(
    LABEL,
    [
      [units.lt(2), 'single'],
      [units.lte(5), 'few'],
    ],
    'many',
  ),
);

const totalOf = ({ price, units, discount }: Row<Sale>): Expr<'decimal'> =>
  price.times(units).minus(price.times(units).times(discount.orElse(0)).dividedBy(100));

const priced = (rows: Table<Sale>) => derive(rows, (row) => ({ total: totalOf(row) }));

const defaults: JobSettings = { maxRejectRatio: 0.5 };

export const everything = defineJob({
  name: 'everything',
  description: 'Every transform, on the sales of a few shops',
  params: { places: z.number().int().default(2) },
  defaults,
  inputs: {
    sales: { columns: sales },
    shops: { columns: { shop: text({ key: true }), town: text() } },
  },
  outputs: {
    expressions: {
      query: ({ sales }) =>
        select(sales, ({ id, item, units, price, paid, due, at }) => ({
          id,
          size: sizeOf(units),
          noted: constant('boolean', supplied(sales, 'note')),
          number: id.extract(/(\d+)/).toInteger(),
          item: item.lower(),
          drink: item.is('tea').or(item.contains('coff')),
          owed: paid.not().and(price.isNotNull()),
          usual: units.gt(1).and(units.ne(12)).or(units.eq(0)),
          unpriced: price.isNull(),
          off_ten: price.minus(10).abs().round(1),
          whole: price.plus(0.25).toInteger(),
          year: due.year(),
          month: at.month(),
          day: at.toDate(),
          at,
        })),
    },
    by_shop: {
      query: ({ sales }) => {
        const shops = aggregate(priced(sales), ['shop'], ({ total, units, due }) => ({
          sales: count(),
          total: sum(total),
          mean: average(total),
          fewest: min(units),
          last_due: max(due),
        }));
        return rank(round(shops, ['mean'], 2), 'total');
      },
    },
    placed: {
      query: ({ sales, shops }) => {
        const towns = lookup(shops, 'shop', { ignoreCase: true });
        const rows = leftJoin(select(sales, ['id', 'shop']), towns, {
          on: 'shop',
          ignoreCase: true,
        });
        return sort(rename(drop(rows, ['shop']), { town: 'place' }), { id: 'desc' });
      },
    },
    largest: {
      header: false,
      query: ({ sales, shops }, { places }) =>
        top(
          select(join(priced(sales), shops, { on: 'shop' }), ['id', 'town', 'total']),
          'total',
          places,
        ),
    },
    popular: {
      query: ({ sales }, { places }) => {
        const north = filterBy(sales, 'shop', ['north'], { ignoreCase: true });
        const bulk = filter(sales, ({ units }) => units.gte(5));
        return commonest(stack(north, bulk), { name: 'item', count: 'units', places });
      },
    },
  },
  functions: [sizeOf],
  chart: { title: 'Sales by shop', output: 'by_shop', label: 'shop', value: 'total' },
});

/** Runs the job from code, and tells what came of it. */
export async function runInFunction(input: string, out: string) {
  const job: Job = everything;
  const summary: RunSummary = await runJob(job, { inputs: [input], out });
  const status: Status = summary.status;
  const manifest: Manifest | null | undefined = summary.manifest;
  const warnings: Warning[] = summary.warnings;
  const refusal = await runJob(job, { inputs: [`${input}/missing`], out }).catch(
    (error: unknown) => error instanceof BucketlineError && error.code,
  );
  const context = { awsRequestId: 'one', getRemainingTimeInMillis: () => 60_000 };
  await createHandler(job)({ Event: 's3:TestEvent' }, context);
  return {
    state: status.state,
    rows: manifest?.outputs.map(({ name, rows }) => [name, rows]),
    warnings: warnings.map(({ code }) => code).sort(),
    refusal,
  };
}
