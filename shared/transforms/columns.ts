/** Transforms that change a table's columns and leave its rows. */
import type { Expr, Numeric } from './expr';
import {
  column,
  type Direction,
  type Row,
  rowOf,
  selectList,
  type Shape,
  type ShapeOf,
  table,
  type Table,
  typesOf,
} from './table';

/** The names of a table's columns, or of those of one type. */
export type NameOf<S extends Shape, Type = unknown> = {
  [Name in keyof S & string]: S[Name] extends Type ? Name : never;
}[keyof S & string];

/** `A` with the columns of `B` added or replaced. */
export type Merged<A extends Shape, B extends Shape> = {
  [Name in keyof A | keyof B]: Name extends keyof B ? B[Name] : A[Name & keyof A];
};

/** Exactly these columns, in this order: named, or computed from each row. */
export function select<S extends Shape, Name extends keyof S & string>(
  source: Table<S>,
  columns: readonly Name[],
): Table<Pick<S, NoInfer<Name>>>;
export function select<S extends Shape, Values extends Record<string, Expr>>(
  source: Table<S>,
  columns: (row: Row<S>) => Values,
): Table<ShapeOf<Values>>;
export function select(
  source: Table,
  columns: readonly string[] | ((row: Row<Shape>) => Record<string, Expr>),
): Table {
  return project(source, Object.entries(valuesOf(source, columns)));
}

/** Adds computed columns at the end. One with an existing name replaces it, in its place. */
export function derive<S extends Shape, Values extends Record<string, Expr>>(
  source: Table<S>,
  columns: (row: Row<S>) => Values,
): Table<Merged<S, ShapeOf<Values>>> {
  const row = rowOf(source);
  return project(source, Object.entries({ ...row, ...columns(row) }));
}

/** Renames columns, given as `{ old: 'new' }`. */
export function rename<S extends Shape, const Names extends { [Name in keyof S]?: string }>(
  source: Table<S>,
  names: Names & Record<Exclude<keyof Names & string, keyof S>, never>,
): Table<{ [Name in keyof S as Names[Name] extends string ? Names[Name] : Name]: S[Name] }> {
  const newNames = new Map(Object.entries(names as Record<string, string>));
  for (const name of newNames.keys()) column(source, name);
  const row = Object.entries<Expr>(rowOf(source));
  return project(
    source,
    row.map(([name, value]) => [newNames.get(name) ?? name, value]),
  );
}

export function drop<S extends Shape, Name extends keyof S & string>(
  source: Table<S>,
  columns: readonly Name[],
): Table<Omit<S, NoInfer<Name>>> {
  const dropped = valuesOf(source, columns);
  const row = Object.entries<Expr>(rowOf(source));
  return project(
    source,
    row.filter(([name]) => !Object.hasOwn(dropped, name)),
  );
}

/** Settles these columns to 9 places, then rounds them half away from zero. */
export function round<S extends Shape>(
  source: Table<S>,
  columns: readonly NameOf<S, 'decimal'>[],
  places: number,
): Table<S> {
  const rounded = columns.map((name): [string, Expr] => [
    name,
    (column(source, name) as Expr as Expr<Numeric>).round(places),
  ]);
  return project(source, Object.entries({ ...rowOf(source), ...Object.fromEntries(rounded) }));
}

/** Whether an input's files have this optional column. */
export function supplied<S extends Shape>(input: Table<S>, name: keyof S & string): boolean {
  if (!input.recipe.input)
    throw new TypeError('supplied() takes an input, not a transform of one.');
  return !input.recipe.input.absent.includes(name);
}

/** Columns given by name or by a function of the row, as expressions. */
export function valuesOf(
  source: Table,
  columns: readonly string[] | ((row: Row<Shape>) => Record<string, Expr>),
): Record<string, Expr> {
  if (typeof columns === 'function') return columns(rowOf(source));
  return Object.fromEntries(columns.map((name) => [name, column(source, name)]));
}

function project<S extends Shape>(source: Table, columns: [string, Expr][]): Table<S> {
  const values = Object.fromEntries(columns);
  const order = source.recipe.order?.flatMap(([sorted, direction]): [string, Direction][] => {
    const survivor = columns.find(([, { origin }]) => origin.column === sorted);
    return survivor ? [[survivor[0], direction]] : [];
  });
  return table(
    columns.flatMap(([name, value]) => typesOf({ [name]: value })),
    {
      sources: [source],
      select: (d, from) => `SELECT ${selectList(d, values)} FROM ${from}`,
      cheap: true,
      order,
    },
  );
}
