/** What `aggregate` can compute for a group. Each passes over nulls. */
import { aggregateCall, type AggregateName } from '../plan/expression';
import type { ColumnType } from '../schema/schema';
import { Expr, nodeOf, type Numeric } from './expr';

/** The rows of the group, or those where the value is not null. */
export function count(value?: Expr): Expr<'integer'> {
  return value === undefined ? new Expr(aggregateCall('count')) : measure('count', value);
}

/** Exact, and of the value's own type. Null where there is nothing to add. */
export function sum<T extends Numeric>(value: Expr<T>): Expr<T> {
  return measure('sum', value);
}

/** The mean, to 9 places, and the same in whatever order the rows come. */
export function average(value: Expr<Numeric>): Expr<'decimal'> {
  return measure('average', value);
}

export function min<T extends ColumnType>(value: Expr<T>): Expr<T> {
  return measure('min', value);
}

export function max<T extends ColumnType>(value: Expr<T>): Expr<T> {
  return measure('max', value);
}

function measure<T extends ColumnType>(name: AggregateName, value: Expr): Expr<T> {
  return new Expr(aggregateCall(name, nodeOf(value, name)));
}
