import type { ColumnType } from '../job/columns';
import { Expr, lift, type Value } from './expr';

/** The same value in every row. */
export function constant<T extends ColumnType>(type: T, value: Value<T> | null): Expr<T> {
  return lift(value, type);
}

/** The result beside the first condition that holds; otherwise the last argument, or null. */
export function choose<T extends ColumnType>(
  type: T,
  cases: [condition: Expr<'boolean'>, result: Value<T> | Expr<NoInfer<T>> | null][],
  otherwise: Value<T> | Expr<NoInfer<T>> | null = null,
): Expr<T> {
  if (cases.length === 0) return lift(otherwise, type);
  return new Expr(type, (d) => {
    const branches = cases.map(
      ([condition, result]) => `WHEN ${condition.sql(d)} THEN ${lift(result, type).sql(d)}`,
    );
    return `(CASE ${branches.join(' ')} ELSE ${lift(otherwise, type).sql(d)} END)`;
  });
}
