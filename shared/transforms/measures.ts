/** What `aggregate` can compute for a group. Each passes over nulls. */
import type { ColumnType } from '../job/columns';
import { exactMeanSql } from '../sql/arithmetic';
import { asDouble, Expr, type Numeric } from './expr';

/** The rows of the group, or those where the value is not null. */
export function count(value?: Expr): Expr<'integer'> {
  return new Expr('integer', (d) => `count(${value?.sql(d) ?? '*'})`);
}

/** Exact, and of the value's own type. Null where there is nothing to add. */
export function sum<T extends Numeric>(value: Expr<T>): Expr<T> {
  return new Expr(value.type, (d) =>
    value.type === 'integer'
      ? `CAST(sum(CAST(${value.sql(d)} AS ${d.types.sum})) AS BIGINT)`
      : exactMeanSql(d, value.exact(d), '1'),
  );
}

/** The mean, settled to 9 places, and the same in whatever order the rows come. */
export function average(value: Expr<Numeric>): Expr<'decimal'> {
  return new Expr('decimal', (d) =>
    exactMeanSql(d, asDouble(value, d), `count(${value.exact(d)})`),
  );
}

export function min<T extends ColumnType>(value: Expr<T>): Expr<T> {
  return new Expr(value.type, (d) => `min(${value.sql(d)})`);
}

export function max<T extends ColumnType>(value: Expr<T>): Expr<T> {
  return new Expr(value.type, (d) => `max(${value.sql(d)})`);
}
