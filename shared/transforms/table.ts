import type { Warning } from '../core/errors';
import { type ColumnType, holdsSensitive, usedColumns } from '../job/columns';
import type { Input } from '../job/job';
import type { Dialect } from '../sql/dialect';
import { Expr } from './expr';

/** Column names and their types. */
export type Shape = Record<string, ColumnType>;

/** One row, as the functions given to transforms see it. */
export type Row<S extends Shape> = { readonly [Name in keyof S]: Expr<S[Name]> };

export type ShapeOf<Values extends Record<string, Expr>> = {
  [Name in keyof Values]: Values[Name]['type'];
};

export type Direction = 'asc' | 'desc';

/** A query's result, every cell as text. */
export type TextRows = (string | null)[][];

/** A question about the data whose answer is usually empty. Both results are small. */
export interface Check {
  sql: string;
  /** One column of names to suggest from. Asked only when `sql` gave rows. */
  candidates?: string;
  /** Called only when `sql` gave rows. Throws a BucketlineError to fail the run. */
  explain(rows: TextRows, candidates: string[]): Warning[];
}

/** How a table is made. `from` holds SQL for each of `sources`, to stand after FROM. */
export interface Recipe {
  sources: Table[];
  select(d: Dialect, ...from: string[]): string;
  checks?(d: Dialect, ...from: string[]): Check[];
  /** A query of one boolean: where it is true, the first source will do, with no checks. */
  shortcut?(d: Dialect, ...from: string[]): string;
  /** Whether the table is quicker to compute again than to keep. */
  cheap?: boolean;
  /** Whether rows are left out on purpose. */
  filters?: boolean;
  /** Set by `aggregate`, so that an engine can compute it while it reads. */
  grouping?: { keys: Record<string, Expr>; measures: Record<string, Expr> };
  order?: [column: string, direction: Direction][];
  input?: { name: string; absent: readonly string[]; sensitive: boolean };
}

/** A description of rows, which an engine computes later. Transforms make new ones. */
export interface Table<S extends Shape = Shape> {
  readonly columns: S;
  /** @internal */
  readonly recipe: Recipe;
}

export function table<S extends Shape>(columns: [string, ColumnType][], recipe: Recipe): Table<S> {
  const seen = new Set<string>();
  for (const [name] of columns) {
    // Both engines ignore the case of column names.
    if (seen.has(name.toLowerCase())) {
      throw new TypeError(`Two columns would be named "${name}". Rename or drop one first.`);
    }
    seen.add(name.toLowerCase());
  }
  if (columns.length === 0) throw new TypeError('A table needs at least one column.');
  return { columns: Object.fromEntries(columns) as S, recipe };
}

/** The checked rows of an input. `absent` names the optional columns that none of its files has. */
export function inputTable(name: string, input: Input, absent: readonly string[] = []): Table {
  return table(
    usedColumns(input.columns).map(([column, { type }]) => [column, type]),
    {
      sources: [],
      select: (d) => `SELECT * FROM ${d.id(inputRelation(name))}`,
      input: { name, absent, sensitive: holdsSensitive(input.columns) },
    },
  );
}

/** The name under which an engine provides an input's checked rows to a plan. */
export function inputRelation(name: string): string {
  return `_in_${name.replaceAll('_', '__').replaceAll('-', '_d')}`;
}

export function column<S extends Shape, Name extends keyof S & string>(
  source: Table<S>,
  name: Name,
): Expr<S[Name]> {
  if (!Object.hasOwn(source.columns, name)) {
    const known = Object.keys(source.columns).join(', ');
    throw new TypeError(`There is no column "${name}". The columns are: ${known}.`);
  }
  const type = source.columns[name] as S[Name];
  return new Expr(type, (d) => d.id(name), { column: name });
}

export function rowOf<S extends Shape>(source: Table<S>): Row<S> {
  const names = Object.keys(source.columns);
  return Object.fromEntries(names.map((name) => [name, column(source, name)])) as Row<S>;
}

/** The table and everything that it is made from. */
export function lineage(source: Table): Recipe[] {
  return [source.recipe, ...source.recipe.sources.flatMap(lineage)];
}

/** `a AS x, b AS y`. */
export function selectList(d: Dialect, values: Record<string, Expr>): string {
  return Object.entries(values)
    .map(([name, value]) => `${value.sql(d)} AS ${d.id(name)}`)
    .join(', ');
}

export function typesOf(values: Record<string, Expr>): [string, ColumnType][] {
  return Object.entries(values).map(([name, { type }]) => [name, type]);
}
