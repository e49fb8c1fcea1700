import type { Expr } from './expr';
import {
  type Row,
  rowOf,
  selectList,
  type Shape,
  type ShapeOf,
  table,
  type Table,
  typesOf,
} from './table';
import { type Merged, valuesOf } from './columns';

/** One row for each value of the keys, named or computed. With no keys, exactly one row. */
export function aggregate<
  S extends Shape,
  Name extends keyof S & string,
  Measures extends Record<string, Expr>,
>(
  source: Table<S>,
  by: readonly Name[],
  measures: (row: Row<S>) => Measures,
): Table<Merged<Pick<S, NoInfer<Name>>, ShapeOf<Measures>>>;
export function aggregate<
  S extends Shape,
  Keys extends Record<string, Expr>,
  Measures extends Record<string, Expr>,
>(
  source: Table<S>,
  by: (row: Row<S>) => Keys,
  measures: (row: Row<S>) => Measures,
): Table<Merged<ShapeOf<Keys>, ShapeOf<Measures>>>;
export function aggregate(
  source: Table,
  by: readonly string[] | ((row: Row<Shape>) => Record<string, Expr>),
  measuresOf: (row: Row<Shape>) => Record<string, Expr>,
): Table {
  const keys = valuesOf(source, by);
  const measures = measuresOf(rowOf(source));
  const positions = Object.keys(keys).map((_, index) => index + 1);
  const groups = positions.length > 0 ? ` GROUP BY ${positions.join(', ')}` : '';
  return table([...typesOf(keys), ...typesOf(measures)], {
    sources: [source],
    select: (d, from) => {
      const lists = [selectList(d, keys), selectList(d, measures)].filter(Boolean);
      return `SELECT ${lists.join(', ')} FROM ${from}${groups}`;
    },
    grouping: { keys, measures },
  });
}
