/** Picks the result rows that a trace starts from. */
import { StatementError } from '../../engines/duckdb/session';
import type { PlanOutput } from '../../plan/plan';
import type { TextRows } from '../../schema/results';
import { namesOf, type Schema } from '../../schema/schema';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { conditionFailure, whereSql } from './condition';
import type { TraceDatabase } from './database';

export interface NamedRows {
  columns: string[];
  rows: TextRows;
}

export interface Choice {
  /** A vetted condition. It chooses the result rows unless `written` is given, and rejected rows in any case. */
  where?: string;
  /** Rows of a table that this batch wrote. */
  written?: NamedRows & {
    /** The columns by which to find them, if the job now gives other values. By default, all that are not null. */
    identity: readonly string[];
    /** Whether the trace is exact only if its rows give no further row of the table, which could change a later result. */
    mustBeAlone: boolean;
  };
  /** The keys of all the traced rows of a table, whichever batch wrote them. They are used to find rejected rows. */
  keys?: NamedRows;
  /** Whether to stop once the rows are chosen. */
  listsOnly?: boolean;
}

export interface Chosen {
  /** The stored table of the chosen rows. */
  table: string;
  count: number;
  /** How many of the `written` rows are not in the result. */
  missing: number;
  /** Returns a query that makes the same choice among the rows of another stored table. */
  pick: (table: string) => string;
}

export async function choose(
  database: TraceDatabase,
  output: PlanOutput,
  { where = 'true', written }: Choice,
): Promise<Chosen> {
  const result = (await database.store(await database.sql(output.rows))).table;
  if (written === undefined) {
    const pick = (table: string): string => whereSql(output.name, d.id(table), where);
    const { table, rows } = await database.store(pick(result)).catch((error: unknown) => {
      if (!(error instanceof StatementError)) throw error;
      throw conditionFailure(error.detail(), namesOf(output.schema));
    });
    return { table, count: rows, missing: 0, pick };
  }

  const wanted = await storeNamedRows(database, output.schema, written);
  const joined = (a: string, how: string, b: string, schema: Schema): string => {
    const on = namesOf(schema).map(
      (name) => `a.${d.id(name)} IS NOT DISTINCT FROM b.${d.id(name)}`,
    );
    return `SELECT a.* FROM ${d.id(a)} a ${how} JOIN ${d.id(b)} b ON ${['true', ...on].join(' AND ')}`;
  };
  const { rows: missing } = await database.store(
    joined(wanted.table, 'ANTI', result, wanted.schema),
  );
  // A column that was added to the table after this batch was loaded is null in all of the batch's rows.
  const identifies = (name: string): boolean =>
    written.identity.length > 0
      ? written.identity.includes(name)
      : written.rows.some((row) => row[written.columns.indexOf(name)] !== null);
  const compared = wanted.schema.filter(({ name }) => missing === 0 || identifies(name));
  const among = (table: string): string => joined(table, 'SEMI', wanted.table, compared);
  const { table, rows } = await database.store(among(result));
  const pick = written.mustBeAlone ? (each: string): string => `FROM ${d.id(each)}` : among;
  return { table, count: rows, missing, pick };
}

/** Stores those columns of the rows that `schema` has too, with its types. */
export async function storeNamedRows(
  database: TraceDatabase,
  schema: Schema,
  { columns, rows }: NamedRows,
): Promise<{ table: string; schema: Schema }> {
  const common = schema.filter(({ name }) => columns.includes(name));
  const places = common.map(({ name }) => columns.indexOf(name));
  const cells = rows.map((row) => places.map((at) => row[at] ?? null));
  return { table: await database.storeText(common, cells), schema: common };
}
