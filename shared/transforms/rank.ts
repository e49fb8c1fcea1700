import { type Direction, windowCall } from '../plan/expression';
import * as plan from '../plan/relation';
import { reorderedKey } from '../schema/schema';
import { aggregate } from './aggregate';
import { derive, type Merged, type NameOf, select } from './columns';
import { Expr, nodeOf } from './expr';
import { filter } from './filter';
import { warn } from './lint';
import { sum } from './measures';
import {
  column,
  type ColumnTypes,
  copies,
  keysOf,
  reference,
  relationOf,
  type Table,
  tableOf,
} from './table';
import { choose } from './values';

/** Orders an output by these columns first. The output's other columns, ascending, break ties. */
export function sort<S extends ColumnTypes>(
  source: Table<S>,
  by:
    | Partial<Record<keyof S & string, Direction>>
    | readonly (readonly [column: keyof S & string, direction: Direction])[],
): Table<S> {
  const moved = Array.isArray(by) ? undefined : reorderedKey(by);
  if (moved !== undefined) {
    warn(
      'AMBIGUOUS_ORDER',
      `JavaScript moves the key "${moved}" to the front of an object, so the rows are sorted by it first. Give sort a list, as in [['${moved}', 'desc'], …].`,
    );
  }
  const pairs = (Array.isArray(by) ? by : Object.entries(by)) as [string, Direction][];
  const keys = pairs.map(([name, direction]) => ({ name, direction }));
  return tableOf(plan.sort(relationOf(source), keys));
}

/** Adds `rank`: 1 for the largest value. Ties share a rank and leave a gap; nulls have none. */
export function rank<S extends ColumnTypes>(
  source: Table<S>,
  by: keyof S & string,
): Table<Merged<S, { rank: 'integer' }>> {
  const place = new Expr<'integer'>(windowCall('rank', [], [[reference(source, by), 'desc']]));
  const value = nodeOf(choose('integer', [[column(source, by).isNotNull(), place]]));
  const ranked = plan.project(relationOf(source), [...copies(source), { name: 'rank', value }]);
  return tableOf(plan.sort(ranked, [{ name: 'rank', direction: 'asc' }]));
}

/** The rows with the largest values, largest first. Ties for the last place all stay. */
export function top<S extends ColumnTypes>(
  source: Table<S>,
  by: keyof S & string,
  places: number,
): Table<S> {
  const rows = plan.top(relationOf(source), by, places);
  return tableOf(plan.sort(rows, [{ name: by, direction: 'desc' }]));
}

/**
 * The commonest names with their counts, as `top` gives them, from rows that each count a name.
 * Spellings that differ only in case count together, under the most frequent one.
 */
export function commonest<S extends ColumnTypes>(
  counts: Table<S>,
  { name, count, places }: { name: NameOf<S, 'text'>; count: NameOf<S, 'integer'>; places: number },
): Table<{ name: 'text'; count: 'integer' }> {
  const all = select(counts, () => {
    const spelling = column(counts, name) as Expr<'text'>;
    return {
      folded: spelling.lower(),
      name: spelling,
      weight: column(counts, count) as Expr<'integer'>,
    };
  });
  const totals = aggregate(all, ['folded'], (row) => ({ count: sum(row.weight) }));
  const named = filter(totals, (row) => row.folded.isNotNull());
  const winners = tableOf<typeof all.columns & { count: 'integer' }>(
    plan.join(relationOf(top(named, 'count', places)), relationOf(all), {
      how: 'inner',
      keys: keysOf('folded'),
    }),
  );
  const spellings = aggregate(winners, ['folded', 'count', 'name'], (row) => ({
    weight: sum(row.weight),
  }));
  const placed = derive(spellings, (row) => {
    const order = [
      [nodeOf(row.weight), 'desc'],
      [nodeOf(row.name), 'asc'],
    ] as const;
    return { place: new Expr<'integer'>(windowCall('row_number', [nodeOf(row.folded)], order)) };
  });
  const best = filter(placed, (row) => row.place.eq(1));
  return sort(select(best, ['name', 'count']), { count: 'desc' });
}
