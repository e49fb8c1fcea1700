import { caseOf, extreme } from '../plan/conditions';
import type { ExprNode } from '../plan/expression';
import type { ColumnType } from '../schema/schema';
import { Expr } from './expr';
import type { Value } from './expr-types';
import { isExpr, nodeOf, operandOf, valueOf } from './operands';
import { joined } from './scalars/text';

/** The same value in every row. */
export function constant<T extends ColumnType>(type: T, value: Value<T> | null): Expr<T> {
  return new Expr(valueOf(value, type, 'The constant'));
}

/** The result beside the first condition that holds; otherwise the last argument, or null. */
export function choose<T extends ColumnType>(
  type: T,
  cases: [condition: Expr<'boolean'>, result: Value<T> | Expr<NoInfer<T>> | null][],
  otherwise: Value<T> | Expr<NoInfer<T>> | null = null,
): Expr<T> {
  const resultOf = (value: unknown): ExprNode => valueOf(value, type, 'The result of choose');
  if (cases.length === 0) return new Expr(resultOf(otherwise));
  const branches = cases.map(
    ([condition, result]) => [nodeOf(condition, 'A case of choose'), resultOf(result)] as const,
  );
  return new Expr(caseOf(type, branches, resultOf(otherwise)));
}

/** The smallest of a row's values, passing over nulls. */
export function least<T extends ColumnType>(...values: (Expr<T> | Value<NoInfer<T>>)[]): Expr<T> {
  return extremeOf('<', values);
}

/** The largest of a row's values, passing over nulls. */
export function greatest<T extends ColumnType>(
  ...values: (Expr<T> | Value<NoInfer<T>>)[]
): Expr<T> {
  return extremeOf('>', values);
}

/** The parts that are not null, with the separator between them. Null if all are. */
export function joinText(
  separator: string,
  part: string | Expr,
  ...more: (string | Expr)[]
): Expr<'text'> {
  return new Expr(joined('joinText', [separator, part, ...more]));
}

function extremeOf<T extends ColumnType>(operator: '<' | '>', values: unknown[]): Expr<T> {
  const typed = values.find(isExpr) ?? values[0];
  const start = nodeOf(typed, operator === '<' ? 'least' : 'greatest');
  const others = values.filter((each) => each !== typed).map((each) => operandOf(each, start));
  return new Expr(others.reduce((best, each) => extreme(operator, best, each), start));
}
