/** The order in which an output's rows are written to its files, on any engine. */
import type { CompiledOutput } from './compile-plan';
import type { Dialect } from './dialects/dialect';

/** An ORDER BY list, which may be empty. With `sorted: false`, only the rows of each partition are kept together. */
export function writtenOrder(d: Dialect, { sorted, order, partitionBy }: CompiledOutput): string {
  if (sorted !== false) return order;
  return partitionBy.map(({ name }) => `${d.id(name)} NULLS LAST`).join(', ');
}

/** A query of the output's columns, in that order. `from` has the rows of the output's `sql`. */
export function writtenRowsSql(d: Dialect, output: CompiledOutput, from: string): string {
  const order = writtenOrder(d, output);
  return `SELECT ${output.list} FROM ${from}${order && ` ORDER BY ${order}`}`;
}
