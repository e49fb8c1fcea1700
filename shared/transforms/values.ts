import { caseOf, type ExprNode } from '../plan/expression';
import type { ColumnType } from '../schema/schema';
import { Expr, exprOf, nodeOf, type Value } from './expr';

/** The same value in every row. */
export function constant<T extends ColumnType>(type: T, value: Value<T> | null): Expr<T> {
  return exprOf(value, type, 'The constant');
}

/** The result beside the first condition that holds; otherwise the last argument, or null. */
export function choose<T extends ColumnType>(
  type: T,
  cases: [condition: Expr<'boolean'>, result: Value<T> | Expr<NoInfer<T>> | null][],
  otherwise: Value<T> | Expr<NoInfer<T>> | null = null,
): Expr<T> {
  if (cases.length === 0) return exprOf(otherwise, type, 'The result of choose');
  const resultOf = (value: unknown): ExprNode =>
    nodeOf(exprOf(value, type, 'The result of choose'));
  const branches = cases.map(
    ([condition, result]) => [nodeOf(condition, 'A case of choose'), resultOf(result)] as const,
  );
  return new Expr(caseOf(type, branches, resultOf(otherwise)));
}
