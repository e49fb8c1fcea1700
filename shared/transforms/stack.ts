import { union, withDecimals } from '../plan/relation';
import { fieldOf, namesOf } from '../schema/schema';
import { type ColumnTypes, relationOf, type Table, tableOf } from './table';

/** The rows of all these tables, which have the same columns. Repeats stay. */
export function stack<S extends ColumnTypes>(
  first: Table<S>,
  ...rest: Table<NoInfer<S>>[]
): Table<S> {
  const { schema } = relationOf(first);
  const inputs = [first, ...rest].map(relationOf);
  for (const { name } of inputs.flatMap((input) => input.schema)) fieldOf(schema, name);
  const mixed = namesOf(schema).filter((name) =>
    inputs.some((input) => !fieldOf(input.schema, name).wide),
  );
  const alike = inputs.map((input) => withDecimals(input, mixed));
  return tableOf(union(alike, alike[0]?.schema ?? schema));
}
