import * as plan from '../plan/relation';
import type { Merged } from './columns';
import type { Expr } from './expr';
import {
  columnsOf,
  type ColumnTypes,
  relationOf,
  type Row,
  type Table,
  tableOf,
  type TypesOf,
} from './table';

/** One row for each value of the keys, named or computed. With no keys, exactly one row. */
export function aggregate<
  S extends ColumnTypes,
  Name extends keyof S & string,
  Measures extends Record<string, Expr>,
>(
  source: Table<S>,
  by: readonly Name[],
  measures: (row: Row<S>) => Measures,
): Table<Merged<Pick<S, NoInfer<Name>>, TypesOf<Measures>>>;
export function aggregate<
  S extends ColumnTypes,
  Keys extends Record<string, Expr>,
  Measures extends Record<string, Expr>,
>(
  source: Table<S>,
  by: (row: Row<S>) => Keys,
  measures: (row: Row<S>) => Measures,
): Table<Merged<TypesOf<Keys>, TypesOf<Measures>>>;
export function aggregate(
  source: Table,
  by: readonly string[] | ((row: Row<ColumnTypes>) => Record<string, Expr>),
  measures: (row: Row<ColumnTypes>) => Record<string, Expr>,
): Table {
  return tableOf(
    plan.aggregate(relationOf(source), columnsOf(source, by), columnsOf(source, measures)),
  );
}
