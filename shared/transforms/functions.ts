/** Methods of `Table` as functions that take the table first. */
import { aggregateCall } from '../plan/aggregates';
import { Expr } from './expr';
import type { Value } from './expr-types';
import type { Measure } from './measures';
import { JOIN_OPTIONS, join as joined } from './relations/join';
import type { Order } from './relations/rank';
import { type ColumnTypes, relationOf, type Row } from './row';
import { Table } from './table';
import type { Condition, Merged, NameOf, Renamed, RowValues, TypesOf } from './table-types';

type Name<S> = keyof S & string;
type Values = Record<string, Expr>;
type CaseOption = { ignoreCase?: boolean };

const table = <S extends ColumnTypes>(source: Table<S>): Table<S> => new Table(relationOf(source));

export function select<S extends ColumnTypes, N extends Name<S>>(
  source: Table<S>,
  columns: readonly N[],
): Table<Pick<S, NoInfer<N>>>;
export function select<S extends ColumnTypes, V extends Values>(
  source: Table<S>,
  columns: (row: Row<S>) => V,
): Table<TypesOf<V>>;
export function select(source: Table, columns: unknown): Table {
  return table(source).select(columns as string[]);
}

export function derive<S extends ColumnTypes, V extends RowValues>(
  source: Table<S>,
  columns: (row: Row<S>) => V,
): Table<Merged<S, TypesOf<V>>> {
  return table(source).derive(columns);
}

export function rename<S extends ColumnTypes, const Names extends { [N in keyof S]?: string }>(
  source: Table<S>,
  names: Names & Record<Exclude<keyof Names & string, keyof S>, never>,
): Table<Renamed<S, Names>> {
  return table(source).rename<S, Names>(names);
}

export function drop<S extends ColumnTypes, N extends Name<S>>(
  source: Table<S>,
  columns: readonly N[],
): Table<Omit<S, NoInfer<N>>> {
  return table(source).drop(columns);
}

export function round<S extends ColumnTypes>(
  source: Table<S>,
  columns: readonly (NameOf<S, 'decimal'> | NameOf<S, 'numeric'>)[],
  places: number,
): Table<S> {
  return table(source).round(columns as never, places);
}

export function supplied<S extends ColumnTypes>(input: Table<S>, name: Name<S>): boolean {
  return table(input).supplied(name);
}

export function filter<S extends ColumnTypes>(source: Table<S>, condition: Condition<S>): Table<S> {
  return table(source).filter(condition);
}

export function filterBy<S extends ColumnTypes, N extends Name<S>>(
  source: Table<S>,
  name: N,
  values: readonly Value<S[N]>[],
  options?: CaseOption,
): Table<S> {
  return table(source).filterBy(name, values, options);
}

export function lookup<S extends ColumnTypes>(
  source: Table<S>,
  key: Name<S> | readonly Name<S>[],
  options?: CaseOption,
): Table<S> {
  return table(source).lookup(key, options);
}

export function aggregate<S extends ColumnTypes, N extends Name<S>, M extends Values>(
  source: Table<S>,
  by: readonly N[],
  measures: (row: Row<S>) => M,
): Table<Merged<Pick<S, NoInfer<N>>, TypesOf<M>>>;
export function aggregate<S extends ColumnTypes, K extends RowValues, M extends Values>(
  source: Table<S>,
  by: (row: Row<S>) => K,
  measures: (row: Row<S>) => M,
): Table<Merged<TypesOf<K>, TypesOf<M>>>;
export function aggregate(
  source: Table,
  by: unknown,
  measures: (row: Row<ColumnTypes>) => Values,
): Table {
  return table(source).aggregate(by as string[], measures);
}

/** Looser than the methods' types, which `tsc` cannot work out for a table whose columns are generic. */
type Joiner = <L extends ColumnTypes, R extends ColumnTypes>(
  left: Table<L>,
  right: Table<R>,
  options: CaseOption & {
    on: (keyof L & keyof R & string) | readonly (keyof L & keyof R & string)[];
  },
) => Table<Merged<L, R>>;

/** Options that a join does not know are passed over. */
const joiner =
  (how: 'inner' | 'left'): Joiner =>
  (left, right, options) => {
    const known = Object.entries(options).filter(([key]) => JOIN_OPTIONS.includes(key));
    return new Table(
      joined(relationOf(left), relationOf(right), { how, ...Object.fromEntries(known) }),
    );
  };

export const join = joiner('inner');
export const leftJoin = joiner('left');

export function stack<S extends ColumnTypes>(
  first: Table<S>,
  ...rest: Table<NoInfer<S>>[]
): Table<S> {
  return table(first).stack(...rest);
}

export function sort<S extends ColumnTypes>(source: Table<S>, by: Order<Name<S>>): Table<S> {
  return table(source).sort(by);
}

/** In a window: ties share a rank, and leave a gap. */
export function rank(): Measure<'integer'>;
export function rank<S extends ColumnTypes>(
  source: Table<S>,
  by: Name<S>,
): Table<Merged<S, { rank: 'integer' }>>;
export function rank(source?: Table, by = ''): Table | Expr {
  return source === undefined ? new Expr(aggregateCall({ name: 'rank' })) : table(source).rank(by);
}

export function top<S extends ColumnTypes>(
  source: Table<S>,
  by: Name<S>,
  places: number,
): Table<S> {
  return table(source).top(by, places);
}

export function commonest<S extends ColumnTypes>(
  counts: Table<S>,
  options: { name: NameOf<S, 'text'>; count: NameOf<S, 'integer'>; places: number },
): Table<{ name: 'text'; count: 'integer' }> {
  return table(counts).commonest(options);
}
