/** Transforms that change a table's columns and leave its rows. */
import { aggregate, inputOf, type Named, project } from '../plan/relation';
import { fieldOf } from '../schema/schema';
import { type Expr, nodeOf, type Numeric } from './expr';
import {
  column,
  columnsOf,
  type ColumnTypes,
  copies,
  relationOf,
  type Row,
  type Table,
  tableOf,
  type TypesOf,
} from './table';

/** The names of a table's columns, or of those of one type. */
export type NameOf<S extends ColumnTypes, Type = unknown> = {
  [Name in keyof S & string]: S[Name] extends Type ? Name : never;
}[keyof S & string];

/** `A` with the columns of `B` added or replaced. */
export type Merged<A extends ColumnTypes, B extends ColumnTypes> = {
  [Name in keyof A | keyof B]: Name extends keyof B ? B[Name] : A[Name & keyof A];
};

/** Exactly these columns, in this order: named, or computed from each row. */
export function select<S extends ColumnTypes, Name extends keyof S & string>(
  source: Table<S>,
  columns: readonly Name[],
): Table<Pick<S, NoInfer<Name>>>;
export function select<S extends ColumnTypes, Values extends Record<string, Expr>>(
  source: Table<S>,
  columns: (row: Row<S>) => Values,
): Table<TypesOf<Values>>;
export function select(
  source: Table,
  columns: readonly string[] | ((row: Row<ColumnTypes>) => Record<string, Expr>),
): Table {
  const [rows, values] = [relationOf(source), columnsOf(source, columns)];
  // As in SQL, a list with an aggregate in it gives one row for the whole table.
  const isTotal = values.some(({ value }) => value.level === 'aggregate');
  return tableOf(isTotal ? aggregate(rows, [], values) : project(rows, values));
}

/** Adds computed columns at the end. One with an existing name replaces it, in its place. */
export function derive<S extends ColumnTypes, Values extends Record<string, Expr>>(
  source: Table<S>,
  columns: (row: Row<S>) => Values,
): Table<Merged<S, TypesOf<Values>>> {
  return withColumns(source, columnsOf(source, columns as never));
}

/** Renames columns, given as `{ old: 'new' }`. */
export function rename<S extends ColumnTypes, const Names extends { [Name in keyof S]?: string }>(
  source: Table<S>,
  names: Names & Record<Exclude<keyof Names & string, keyof S>, never>,
): Table<{ [Name in keyof S as Names[Name] extends string ? Names[Name] : Name]: S[Name] }> {
  const newNames = new Map(Object.entries(names as Record<string, string>));
  const rows = relationOf(source);
  for (const name of newNames.keys()) fieldOf(rows.schema, name);
  const renamed = copies(source).map(({ name, value }) => ({
    name: newNames.get(name) ?? name,
    value,
  }));
  return tableOf(project(rows, renamed));
}

export function drop<S extends ColumnTypes, Name extends keyof S & string>(
  source: Table<S>,
  columns: readonly Name[],
): Table<Omit<S, NoInfer<Name>>> {
  const dropped = new Set(copies(source, columns).map(({ name }) => name));
  return tableOf(
    project(
      relationOf(source),
      copies(source).filter(({ name }) => !dropped.has(name)),
    ),
  );
}

/** Rounds these columns half away from zero. */
export function round<S extends ColumnTypes>(
  source: Table<S>,
  columns: readonly NameOf<S, 'decimal'>[],
  places: number,
): Table<S> {
  const rounded = columns.map((name) => {
    const value = column(source, name) as Expr as Expr<Numeric>;
    return { name, value: nodeOf(value.round(places)) };
  });
  return withColumns(source, rounded);
}

/** Whether an input's files have this optional column. */
export function supplied<S extends ColumnTypes>(input: Table<S>, name: keyof S & string): boolean {
  let node = relationOf(input);
  while (node.kind === 'sort') node = inputOf(node);
  if (node.kind !== 'scan')
    throw new TypeError('supplied() takes an input, not a transform of one.');
  return !node.absent.includes(fieldOf(node.schema, name).name);
}

/** A column with an existing name replaces it, in its place. The others go to the end. */
function withColumns<S extends ColumnTypes>(source: Table, columns: Named[]): Table<S> {
  const all = new Map([...copies(source), ...columns].map((each) => [each.name, each]));
  return tableOf(project(relationOf(source), [...all.values()]));
}
