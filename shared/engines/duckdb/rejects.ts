/** Lists the first rejects of an input, in memory that does not grow with their number. */
import { LISTED_REJECTS } from '../../readers/reject-codes';
import { type Columns, holdsSensitive, usedColumns } from '../../job/columns';
import type { TextRows } from '../../schema/results';
import type { Reject } from '../../schema/results';
import { duckdb as d } from '../../sql/dialects/duckdb';
import type { Session } from './session';
import { type Cells, checkedCells } from './tolerant';

/** A reject shows no more of its cell than this many characters. */
const SHOWN = 1000;

/** The reject code of a row of `checkedCells`, or null. */
export function codeSql(columns: unknown[]): string {
  return `coalesce(fault, ${columns.map((_, at) => `x${at}`).join(', ')})`;
}

/** `counts` has, for each file, how many of its rows were not accepted. */
export async function listRejects(
  session: Session,
  cells: Cells,
  declared: Columns,
  counts: number[],
): Promise<Reject[]> {
  const total = counts.reduce((sum, count) => sum + count, 0);
  if (total === 0) return [];
  const search = (rows: string, where = 'true'): string =>
    rejectsSql(`SELECT * FROM (${rows}) WHERE ${where}`, cells, declared);

  let rows = cells.suspects === undefined ? [] : await session.rows(search(cells.suspects));
  if (rows.length !== total)
    rows = await firstOfAll(session, (where) => search(cells.sql, where), counts);
  if (rows.length !== total && (total < LISTED_REJECTS || rows.length !== LISTED_REJECTS)) {
    throw new Error('The accepted and rejected rows of an input do not add up.');
  }
  return rows
    .sort((a, b) => Number(a[0]) - Number(b[0]) || Number(a[1]) - Number(b[1]))
    .slice(0, LISTED_REJECTS)
    .map(([file, line, column = null, code, value = null]) => ({
      file: cells.files[Number(file)]?.source.sourceFile.name ?? '',
      line: Number(line),
      column,
      code: code ?? '',
      value,
    }));
}

/** Reads in order and stops early. With ORDER BY, DuckDB would sort every bad row in memory. */
async function firstOfAll(
  session: Session,
  search: (where?: string) => string,
  counts: number[],
): Promise<TextRows> {
  let left = LISTED_REJECTS;
  const last = counts.findIndex((count) => (left -= count) < 0);
  if (last === -1) return session.rows(search());
  const before = last > 0 ? await session.rows(search(`f < ${last}`)) : [];
  const rest = await session.rows(
    `SET preserve_insertion_order = true; ${search(`f = ${last}`)} LIMIT ${LISTED_REJECTS - before.length}`,
  );
  await session.rows('SET preserve_insertion_order = false');
  return [...before, ...rest];
}

function rejectsSql(rows: string, { files }: Cells, declared: Columns): string {
  const columns = usedColumns(declared);
  const code = codeSql(columns);
  const firstBad = (then: (name: string, at: number) => string): string =>
    `CASE WHEN fault IS NOT NULL THEN NULL ${columns.map(([name], at) => `WHEN x${at} IS NOT NULL THEN ${then(name, at)}`).join(' ')} END`;
  const value = holdsSensitive(declared) ? 'NULL' : firstBad((_, at) => `left(c${at}, ${SHOWN})`);
  const checked = checkedCells(
    rows,
    files,
    columns.map(([, column]) => column),
  );
  return `SELECT f, line, ${firstBad((name) => d.text(name))}, ${code}, ${value} FROM (${checked}) WHERE ${code} IS NOT NULL`;
}
