import { column as columnNode, type ExprNode } from '../plan/expression';
import type { Keys, Named, Relation } from '../plan/relation';
import { type ColumnType, fieldOf, namesOf } from '../schema/schema';
import { Expr, isExpr, nodeOf } from './expr';
import { noteCallback, noteUse } from './lint';

/** A table's columns as `tsc` knows them: by name, with their types. */
export type ColumnTypes = Record<string, ColumnType>;

/** One row, as the functions given to transforms see it. */
export type Row<S extends ColumnTypes> = { readonly [Name in keyof S]: Expr<S[Name]> };

export type TypesOf<Values extends Record<string, Expr>> = {
  [Name in keyof Values]: Values[Name]['type'];
};

/** A description of rows, which an engine computes later. Transforms make new ones. */
export interface Table<S extends ColumnTypes = ColumnTypes> {
  readonly columns: S;
  /** @internal */
  readonly node: Relation;
}

export function tableOf<S extends ColumnTypes>(node: Relation): Table<S> {
  const columns = Object.fromEntries(node.schema.map(({ name, type }) => [name, type]));
  return { columns: columns as S, node };
}

export function relationOf(table: Table): Relation {
  const node = (table as Partial<Table> | null | undefined)?.node;
  if (node?.schema) return node;
  throw new TypeError('A table is needed here: one of the inputs, or what a transform returns.');
}

export function column<S extends ColumnTypes, Name extends keyof S & string>(
  source: Table<S>,
  name: Name,
): Expr<S[Name]> {
  return new Expr(reference(source, name));
}

export function reference(source: Table, name: string): ExprNode {
  return columnNode(fieldOf(relationOf(source).schema, name));
}

/** The columns with these names, or all of them, as they are. */
export function copies(
  source: Table,
  names: readonly string[] = namesOf(relationOf(source).schema),
): Named[] {
  const { schema } = relationOf(source);
  return names
    .map((name) => fieldOf(schema, name))
    .map((field) => ({ name: field.name, value: columnNode(field) }));
}

/** Calls a job's function with a row, on which a misspelt column is an error and not `undefined`. */
export function withRow<S extends ColumnTypes, T>(source: Table<S>, use: (row: Row<S>) => T): T {
  const names = namesOf(relationOf(source).schema);
  const taken: Expr[] = [];
  const seen = { whole: false };
  const row = new Proxy(Object.fromEntries(names.map((name) => [name, null])), {
    get(target, name) {
      const isProtocol = typeof name === 'symbol' || name in Object.prototype || name === 'toJSON';
      if (isProtocol && !Object.hasOwn(target, name)) return Reflect.get(target, name) as unknown;
      const value = column(source, name as string);
      taken.push(value);
      return value;
    },
    ownKeys(target) {
      seen.whole = true;
      return Reflect.ownKeys(target);
    },
  });
  noteCallback(use, relationOf(source).schema);
  const result = use(row as unknown as Row<S>);
  // `{ paid, ...rest }` takes a column only to leave it out.
  if (seen.whole) taken.forEach(noteUse);
  return result;
}

/** Columns given by name, in a list's order, or by a function of the row. */
export function columnsOf(
  source: Table,
  columns: readonly string[] | ((row: Row<ColumnTypes>) => Record<string, Expr>),
): Named[] {
  if (typeof columns !== 'function') return copies(source, [...new Set(columns)]);
  const values: unknown = withRow(source, columns);
  if (typeof values !== 'object' || values === null || isExpr(values)) {
    throw new TypeError('The function must return named values, as in (row) => ({ name: row.a }).');
  }
  return Object.entries(values).map(([name, value]) => ({
    name,
    value: nodeOf(value, `The column "${name}"`),
  }));
}

export function keysOf(on: string | readonly string[], ignoreCase = false): Keys {
  return { names: typeof on === 'string' ? [on] : [...on], ignoreCase };
}
