/** Builds one query over the Parquet files (parts) that the reader wrote for an input. */
import { type Columns, lineNumberColumns, usedColumns } from '../../job/columns';
import { type KernelColumn, LINE } from '../../readers/kernel/columns';
import { PLACE_COLUMNS } from '../../readers/parquet/shared-part';
import type { FileReading } from '../../readers/segments/read-input';
import { type Dialect, sqlType } from '../../sql/dialects/dialect';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { pathListSql } from './paths';
import type { Session } from './session';

/** FILE holds the index of a row's file in its input. Adding FIRST_LINE to a row's LINE gives its line in that file. */
export const [FILE, FIRST_LINE] = ['file', 'first_line'];

/** If parts average fewer bytes than this, storing their rows once is quicker than opening them for each query. */
const SMALL_BYTES = 50_000;

/** The most files for one statement to read. A statement holds some memory for each file until it ends. */
export const MAX_FILES_PER_STATEMENT = 500;

type Part = FileReading['parts'][number] & { file: number };

/**
 * A query of the columns that the reader stored, each in its declared type, plus FILE and FIRST_LINE. `isSmall` is
 * true if storing the rows would be quicker than reading the files for each query.
 */
export async function typedRows(
  session: Session,
  relation: string,
  readings: Pick<FileReading, 'parts' | 'mayCompose'>[],
  declared: Columns,
  columns: KernelColumn[],
): Promise<{ rows: string; isSmall: boolean }> {
  // The largest part goes first, because DuckDB assumes that every file is as large as the first.
  const parts = readings
    .flatMap((reading, file) => reading.parts.map((part) => ({ ...part, file })))
    .sort((a, b) => b.rows - a.rows);
  const mayCompose = columns.map((_, at) => readings.some((reading) => reading.mayCompose[at]));
  const scan = (some: Part[]): string => {
    const [own, shared] = [
      some.filter((part) => !part.isShared),
      some.filter((part) => part.isShared),
    ];
    const kinds = own.length > 0 && shared.length > 0 ? [own, shared] : [some];
    return kinds.map((kind) => scanSql(kind, declared, columns, mayCompose)).join(' UNION ALL ');
  };
  const isSmall = parts.reduce((total, { bytes }) => total + bytes, 0) < SMALL_BYTES * parts.length;
  if (!isSmall || parts.length <= MAX_FILES_PER_STATEMENT) return { rows: scan(parts), isSmall };

  const scans = [];
  for (let at = 0; at < parts.length; at += MAX_FILES_PER_STATEMENT)
    scans.push(scan(parts.slice(at, at + MAX_FILES_PER_STATEMENT)));
  return { rows: await storeRows(session, `_read${relation}`, scans), isSmall: false };
}

/** A SELECT item, over the query of `typedRows`, for each `lineNumber()` column that is needed. */
export function lineNumberSql(
  dialect: Dialect,
  declared: Columns,
  needed: string[] | 'all',
): string[] {
  return lineNumberColumns(declared)
    .filter((name) => needed === 'all' || needed.includes(name))
    .map((name) => `CAST(${FIRST_LINE} + ${LINE} AS BIGINT) AS ${dialect.id(name)}`);
}

/** Stores the rows of these queries in a new table, one query at a time. Returns a query of that table. */
export async function storeRows(
  session: Session,
  name: string,
  queries: string[],
): Promise<string> {
  const table = d.id(name);
  for (const [at, rows] of queries.entries()) {
    await session.rows(
      at === 0 ? `CREATE TABLE ${table} AS ${rows}` : `INSERT INTO ${table} ${rows}`,
    );
  }
  return `FROM ${table}`;
}

function scanSql(
  parts: Part[],
  declared: Columns,
  columns: KernelColumn[],
  mayCompose: boolean[],
): string {
  // Each list is one string, because thousands of constants would take DuckDB many megabytes to parse.
  const ofPart = (values: number[]): string =>
    new Set(values).size <= 1
      ? `CAST(${values[0] ?? 0} AS BIGINT)`
      : d.element(`CAST('[${values.join()}]' AS BIGINT[])`, 'CAST(file_index AS INTEGER) + 1');

  const stored = typedColumns(d, declared, columns, mayCompose, parts.length > 0);
  const [fileSql, firstLineSql] = parts[0]?.isShared
    ? PLACE_COLUMNS.map((name) => `CAST(${name} AS BIGINT)`)
    : [ofPart(parts.map(({ file }) => file)), ofPart(parts.map(({ firstLine }) => firstLine))];
  const places = [`${fileSql} AS ${FILE}`, `${firstLineSql} AS ${FIRST_LINE}`];
  const paths = pathListSql(parts.map(({ path }) => path));
  const from =
    parts.length > 0 ? `FROM read_parquet(${paths}, hive_partitioning = false)` : 'WHERE false';
  return `SELECT ${[...stored, ...places].join(', ')} ${from}`;
}

/** A SELECT item for each stored column, in its declared type. If there are no parts to read, each is null. */
export function typedColumns(
  dialect: Dialect,
  declared: Columns,
  columns: KernelColumn[],
  mayCompose: boolean[],
  hasParts: boolean,
): string[] {
  const used = usedColumns(declared).map(([, column]) => column);
  return columns.flatMap(({ name, isStored }, at) => {
    const [column, read] = [used[at], hasParts ? name : 'NULL'];
    const value = column ? `CAST(${read} AS ${sqlType(dialect, column)})` : read;
    return isStored ? `${mayCompose[at] ? dialect.compose(value) : value} AS ${name}` : [];
  });
}
