/**
 * Copies the used columns of many small Parquet files into a table, as they are stored. Opening such a file costs about
 * as much as reading it, so each is opened once, and the checks and the job's queries then read the table.
 */
import { MIB } from '../../readers/limits';
import { memoryLimitMib } from './memory';
import { type ParquetTable, storedSql } from './parquet';
import { type Session, StatementError } from './session';

/** The share of DuckDB's memory limit that one input's copies may take. */
const MEMORY_SHARE = 1 / 8;
/** The most bytes that DuckDB stores for a cell, apart from the characters of its text. */
const CELL_BYTES = 16;

export interface Staging {
  /** The table's name, as SQL. */
  table: string;
  /** A query of the table, in the shape of `storedSql`. */
  sql: string;
}

/** The most bytes of text that a row may have, if all of an input's `rows` are to be copied. It can be negative. */
export function stagedRowBytes({ columns }: ParquetTable, rows: number): number {
  const room = memoryLimitMib() * MIB * MEMORY_SHARE;
  return Math.floor(room / (rows + 1) - CELL_BYTES * (columns.length + 2));
}

/**
 * Copies files that have the same `shape`. Returns undefined, and stores nothing, if DuckDB cannot decode one of them
 * or a row has more than `longest` bytes of text.
 */
export async function stage(
  session: Session,
  table: string,
  files: [ParquetTable, ...ParquetTable[]],
  longest: number,
): Promise<Staging | undefined> {
  const [first] = files;
  const positions = [...new Set(first.positions)].filter((at) => at >= 0);
  const stored = [
    ...positions.map((at) => `raw${at}`),
    `CASE WHEN ${first.textBytes} > ${longest} THEN error('A long text.') ELSE CAST(n AS INTEGER) END AS line`,
    'CAST(nth_file AS SMALLINT) AS place',
  ];
  // No row is filtered, so the statistics in the footers are not used, and need not be hidden.
  const rows = storedSql(
    files.map(({ path }) => path),
    first,
    (value) => value,
  );
  try {
    await session.rows(
      `CREATE TABLE ${table} AS SELECT ${stored.join(', ')} FROM (${rows})`,
      false,
    );
  } catch (error) {
    if (error instanceof StatementError) return undefined;
    throw error;
  }
  const list = [
    ...positions.map((at) => `raw${at} AS p${at}, raw${at}`),
    'CAST(line AS BIGINT) AS n, CAST(place AS BIGINT) AS nth_file',
  ];
  return { table, sql: `SELECT ${list.join(', ')} FROM ${table}` };
}
