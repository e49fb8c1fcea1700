/** Fast casts for plainly written cells. Each gives what the full parsing SQL would. */
import { cleanTextSql } from '../../readers/values/cells';
import { DECIMAL_LIMIT, type Mark, plainNumeric } from '../../sql/parse/numbers';
import type { Survey } from '../../readers/csv/survey';
import type { Column } from '../../job/columns';
import { sqlType } from '../../sql/dialects/dialect';
import { duckdb } from '../../sql/dialects/duckdb';

/** What files may hold. Whatever they do not hold needs no test in each cell. */
export type Contents = Pick<Survey, 'ascii' | 'quotes' | 'spaces' | 'tabs'>;

export const ANYTHING: Contents = { ascii: false, quotes: true, spaces: true, tabs: true };

export function contentsOf(all: Contents[]): Contents {
  return {
    ascii: all.every(({ ascii }) => ascii),
    quotes: all.some(({ quotes }) => quotes),
    spaces: all.some(({ spaces }) => spaces),
    tabs: all.some(({ tabs }) => tabs),
  };
}

/** As `cleanTextSql`, which is run only on the cells that it might change. */
export function fastText(
  raw: string,
  column: Column,
  { ascii, quotes, spaces, tabs }: Contents,
): string {
  const ends = [...(spaces ? [' '] : []), ...(tabs ? ['\t'] : []), ...(quotes ? ['\n', '\r'] : [])];
  const doubts = ends.map((end) => `suffix(${raw}, ${duckdb.text(end)})`);
  if (ends.length > 0) doubts.push(`${raw} < '!'`);
  if (!ascii) doubts.push(`strlen(${raw}) <> length(${raw})`);
  if (doubts.length === 0) return raw;
  return `(CASE WHEN ${doubts.join(' OR ')} THEN ${cleanTextSql(duckdb, raw, column)} ELSE ${raw} END)`;
}

/** DuckDB's own cast, which also takes spellings that we do not. `isPlain` tells them apart. */
export function fastCast(raw: string, column: Column, mark?: Mark): string {
  const { type } = column;
  const text =
    (type === 'decimal' || type === 'numeric') && mark === ',' ? `replace(${raw}, ',', '.')` : raw;
  return `try_cast(${text} AS ${sqlType(duckdb, column)})${type === 'decimal' ? ' + 0e0' : ''}`;
}

/** Whether `fastCast` gave the right value. With no mark known, only a whole number is sure. */
export function isPlain(raw: string, cast: string, column: Column, mark?: Mark): string {
  const { type } = column;
  if (type === 'decimal') {
    const barred = ['_', ...(mark === '.' ? [] : ['.'])];
    const clean = barred.map((character) => `NOT contains(${raw}, '${character}')`).join(' AND ');
    return `(abs(${cast}) < ${DECIMAL_LIMIT} AND ${raw} >= ',' AND ${clean})`;
  }
  if (type === 'integer') return `(CAST(${cast} AS VARCHAR) = ${raw})`;
  const pattern = {
    boolean: /^(?:true|false|yes|no|[tfyn01])$/i,
    date: /^[1-9]\d{3}-\d\d-\d\d$/,
    timestamp: /^[1-9]\d{3}-\d\d-\d\d[ T](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?Z?$/,
    numeric: plainNumeric(column, mark),
    text: /^/,
  }[type];
  return `(${cast} IS NOT NULL AND ${duckdb.matches(raw, pattern)})`;
}
