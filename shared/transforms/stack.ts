import { column, type Shape, type Table } from './table';

/** The rows of all these tables, which have the same columns. Repeats stay. */
export function stack<S extends Shape>(first: Table<S>, ...rest: Table<NoInfer<S>>[]): Table<S> {
  const names = Object.keys(first.columns);
  for (const other of rest) {
    const differs = Object.keys({ ...first.columns, ...other.columns }).find(
      (name) => column(first, name).type !== column(other, name).type,
    );
    if (differs !== undefined) throw new TypeError(`The tables differ in the type of ${differs}.`);
  }
  return {
    columns: first.columns,
    recipe: {
      sources: [first, ...rest],
      select: (d, ...from) =>
        from
          .map((source) => `SELECT ${names.map((name) => d.id(name)).join(', ')} FROM ${source}`)
          .join(' UNION ALL '),
      cheap: true,
    },
  };
}
