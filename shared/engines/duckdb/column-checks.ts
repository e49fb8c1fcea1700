/**
 * Applies the checks that a job declares on its columns. They are expressions, so DuckDB runs them on the reader's
 * rows. Those rows include any that the reader rejected because of a later column, since a row's first fault is the
 * one that is reported.
 */
import { checksOf, type Columns, holdsSensitive, usedColumns } from '../../job/columns';
import { BAD_COLUMN, cellName, LINE, valueName } from '../../readers/kernel/columns';
import { LISTED_REJECTS, SHOWN_CHARACTERS } from '../../readers/reject-codes';
import type { FileReading } from '../../readers/segments/read-input';
import { compileExpression } from '../../sql/compile-expression';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { ERASED, erasedCheck, findErased } from './erased-rows';
import type { Session } from './session';
import { FILE, FIRST_LINE } from './typed-rows';

/** A check of the used column number `column`. `fails` is a SQL condition. */
export interface ColumnCheck {
  code: string;
  column: number;
  fails: string;
}

export function compileChecks(declared: Columns): ColumnCheck[] {
  return usedColumns(declared).flatMap(([, column], at) => [
    ...checksOf('value', column).map(([code, condition]) => ({
      code,
      column: at,
      fails: `NOT ${compileExpression(d, condition, { column: () => valueName(at) })}`,
    })),
    ...(column.erased ? [erasedCheck(column.erased, at)] : []),
  ]);
}

/**
 * Adds the failing rows to each file's rejects. Returns a SQL condition for the good rows, or undefined if all are
 * good.
 */
export async function applyChecks(
  session: Session,
  rows: string,
  declared: Columns,
  readings: Reading[],
  checks = compileChecks(declared),
): Promise<string | undefined> {
  if (checks.length === 0) return undefined;
  const erasures = checks.filter(({ code }) => code === ERASED);
  const isErased = await findErased(session, rows, declared, readings, erasures);
  const others = isErased === undefined ? rows : `FROM (${rows}) WHERE NOT ${isErased}`;
  const own = checks.filter(({ code }) => code !== ERASED);
  const isGood = await rejectFailures(session, others, declared, readings, own);
  return isErased === undefined ? isGood : `NOT ${isErased} AND ${isGood ?? 'true'}`;
}

type Reading = Pick<FileReading, 'hasBadRows' | 'rowsRejected' | 'rejects' | 'erased'>;

async function rejectFailures(
  session: Session,
  rows: string,
  declared: Columns,
  readings: Reading[],
  checks: ColumnCheck[],
): Promise<string | undefined> {
  const hasBadRows = readings.some((reading) => reading.hasBadRows);
  if (checks.length === 0) return hasBadRows ? `${BAD_COLUMN} IS NULL` : undefined;
  const bad = hasBadRows ? BAD_COLUMN : 'NULL';
  const branches = checks.map(
    ({ column, fails }, nth) => `WHEN ${bad} <= ${column} THEN NULL WHEN ${fails} THEN ${nth}`,
  );
  const failed = `(CASE ${branches.join(' ')} END)`;

  const counts = await session.rows(
    `SELECT ${FILE}, count(*) - count(${bad}) FROM (${rows}) WHERE ${failed} IS NOT NULL GROUP BY ${FILE}`,
  );
  if (counts.length === 0) return hasBadRows ? `${bad} IS NULL` : undefined;
  for (const [file, count] of counts)
    (readings[Number(file)] as FileReading).rowsRejected += Number(count);

  const cells = checks.map(({ column }) => `left(${cellName(column)}, ${SHOWN_CHARACTERS})`);
  const cell = holdsSensitive(declared) ? 'NULL' : d.element(d.list(cells), 'nth + 1');
  const listed = await session.rows(
    `SELECT ${FILE}, ${FIRST_LINE} + ${LINE}, nth, ${cell} FROM (SELECT *, ${failed} AS nth FROM (${rows})) ` +
      `WHERE nth IS NOT NULL ORDER BY 1, 2 LIMIT ${LISTED_REJECTS}`,
  );
  const byLine = readings.map(
    ({ rejects }) => new Map(rejects.map((reject) => [reject.line, reject])),
  );
  for (const [file, line, nth, value = null] of listed) {
    const { code, column } = checks[Number(nth)] as (typeof checks)[number];
    byLine[Number(file)]?.set(Number(line), { line: Number(line), column, code, value });
  }
  for (const [file, reading] of readings.entries()) {
    reading.rejects = [...(byLine[file]?.values() ?? [])].sort((a, b) => a.line - b.line);
  }
  return `${bad} IS NULL AND ${failed} IS NULL`;
}
