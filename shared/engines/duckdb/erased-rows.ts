/**
 * Leaves the rows of erased people out of an input. The job knows only a keyed hash of each erased value, so every
 * value of the column is hashed. Spark's tasks run this too, so those rows never leave the task that read them.
 */
import { hash } from 'node:crypto';
import { type Columns, type ErasedValues, usedColumns } from '../../job/columns';
import { BAD_COLUMN, LINE, valueName } from '../../readers/kernel/columns';
import type { FileReading } from '../../readers/segments/read-input';
import { duckdb as d } from '../../sql/dialects/duckdb';
import type { Session } from './session';
import { FILE, FIRST_LINE } from './typed-rows';

/** Marks the check for erased values, and the rejects that it finds. Those rejects are never listed. */
export const ERASED = '(erased)';

type Reading = Pick<FileReading, 'rejects' | 'erased'>;

let tablesMade = 0;

/** The form in which values are compared. Like DuckDB's `lower`, it changes each character on its own. */
export function comparable(text: string, matchCase = false): string {
  const trimmed = text.normalize('NFC').trim();
  if (matchCase) return trimmed;
  return Array.from(trimmed, (character) => Array.from(character.toLowerCase())[0]).join('');
}

/** The SQL for `comparable` of a text or an integer. */
export function comparableSql(value: string, matchCase = false): string {
  const trimmed = `trim(CAST(${value} AS VARCHAR))`;
  return matchCase ? trimmed : `lower(${trimmed})`;
}

export function erasedHash(key: string, text: string, matchCase = false): string {
  return hash('sha256', key + comparable(text, matchCase));
}

/** The check that finds the erased values of the used column number `column`. */
export function erasedCheck(
  { key, anyCase, exactCase }: ErasedValues,
  column: number,
): { code: string; column: number; fails: string } {
  const conditions = [anyCase, exactCase].flatMap((hashes) => {
    if (hashes.length === 0) return [];
    const value = comparableSql(valueName(column), hashes === exactCase);
    // The list is one string, because thousands of constants take DuckDB long to parse.
    return `sha256(${d.text(key)} || ${value}) IN (SELECT unnest(string_split(${d.text(hashes.join())}, ',')))`;
  });
  return { code: ERASED, column, fails: conditions.join(' OR ') };
}

/**
 * Counts each file's erased rows, and marks their rejects. `rows` must include the rejected rows. Returns a SQL
 * condition for the erased rows, or undefined if there are none.
 */
export async function findErased(
  session: Session,
  rows: string,
  declared: Columns,
  readings: Reading[],
  checks: { column: number; fails: string }[],
): Promise<string | undefined> {
  const conditions: string[] = [];
  for (const { column, fails } of checks) {
    // The matching values are stored, so that each row is hashed only once.
    const [table, value] = [`_erased_${tablesMade++}`, valueName(column)];
    const found = await session.rows(
      `CREATE TABLE ${table} AS SELECT DISTINCT ${value} AS erased FROM (${rows}) WHERE ${fails}; SELECT 1 FROM ${table} LIMIT 1`,
    );
    if (found.length > 0) conditions.push(`coalesce(${value} IN (FROM ${table}), false)`);
  }
  if (checks.length > 0) hideErasedCells(declared, readings);
  if (conditions.length === 0) return undefined;

  const isErased = `(${conditions.join(' OR ')})`;
  const counts = await session.rows(
    `SELECT ${FILE}, count(*), count(${BAD_COLUMN}), ` +
      `string_agg(${FIRST_LINE} + ${LINE}) FILTER (${BAD_COLUMN} IS NOT NULL) ` +
      `FROM (${rows}) WHERE ${isErased} GROUP BY ${FILE}`,
  );
  for (const [file, erased, rejected, rejectedLines] of counts) {
    const reading = readings[Number(file)] as Reading;
    reading.erased = { rows: Number(erased), rejected: Number(rejected) };
    const lines = new Set(rejectedLines?.split(',').map(Number));
    for (const reject of reading.rejects)
      if (lines.has(reject.line)) Object.assign(reject, { code: ERASED, value: null });
  }
  return isErased;
}

/** A row whose cells have shifted can be rejected for the erased value itself, in another column. */
function hideErasedCells(declared: Columns, readings: Reading[]): void {
  const rejects = readings.flatMap((reading) => reading.rejects);
  for (const [, { erased }] of rejects.length > 0 ? usedColumns(declared) : []) {
    if (erased === undefined) continue;
    const hashes = new Set([...erased.anyCase, ...erased.exactCase]);
    const isErased = (cell: string): boolean =>
      [false, true].some((matchCase) => hashes.has(erasedHash(erased.key, cell, matchCase)));
    for (const reject of rejects) if (reject.value && isErased(reject.value)) reject.value = null;
  }
}
