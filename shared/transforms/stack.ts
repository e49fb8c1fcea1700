import { union } from '../plan/relation';
import { fieldOf } from '../schema/schema';
import { type ColumnTypes, relationOf, type Table, tableOf } from './table';

/** The rows of all these tables, which have the same columns. Repeats stay. */
export function stack<S extends ColumnTypes>(
  first: Table<S>,
  ...rest: Table<NoInfer<S>>[]
): Table<S> {
  const { schema } = relationOf(first);
  const inputs = [first, ...rest].map(relationOf);
  for (const { name } of inputs.flatMap((input) => input.schema)) fieldOf(schema, name);
  return tableOf(union(inputs, schema));
}
