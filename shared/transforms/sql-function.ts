import type { ColumnType } from '../job/columns';
import type { Dialect } from '../sql/dialect';
import { Expr } from './expr';

/** A function of a job that the engine also knows by name. */
export interface SqlFunction {
  readonly sqlName: string;
  readonly parameters: readonly ColumnType[];
  (...values: never[]): Expr;
}

type Arguments<P extends readonly ColumnType[]> = { [I in keyof P]: Expr<P[I]> };

/** Defines a function once, for use in transforms and, under `sqlName`, in SQL. */
export function defineFunction<const P extends readonly ColumnType[], R extends ColumnType>(
  sqlName: string,
  parameters: P,
  body: (...values: Arguments<P>) => Expr<R>,
): ((...values: Arguments<P>) => Expr<R>) & Pick<SqlFunction, 'sqlName' | 'parameters'> {
  if (!/^[a-z][a-z0-9_]*$/.test(sqlName)) {
    throw new TypeError(
      `"${sqlName}" cannot name a function: use lower-case letters, digits and _.`,
    );
  }
  return Object.assign((...values: Arguments<P>) => body(...values), { sqlName, parameters });
}

/** The function's body over parameters named `p0`, `p1` and so on. */
export function functionBody(fn: SqlFunction): Expr {
  const values = fn.parameters.map(
    (type, index) => new Expr(type, (d: Dialect) => `CAST(p${index} AS ${d.types[type]})`),
  );
  return fn(...(values as never[]));
}
