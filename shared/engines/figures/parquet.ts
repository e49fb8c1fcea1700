/** Measures Parquet files that DuckDB reads in place, so that the reader never sees their rows. */
import { usedColumns } from '../../job/columns';
import { MEASURED_COLUMNS } from '../../readers/kernel/protocol';
import type { Measures } from '../../readers/measures';
import { isNumber } from '../../schema/schema';
import { type ParquetTable, storedSql } from '../duckdb/parquet';
import { isStoredText } from '../duckdb/parquet-columns';
import { type Session, StatementError } from '../duckdb/session';
import { evenlySpaced } from './content';

const SAMPLED_FILES = 4;
const SAMPLED_ROWS = 8192;

/** Estimates the totals of all the files from the first rows of a few. */
export async function measureParquet(
  session: Session,
  files: { table: ParquetTable; rows: number }[],
): Promise<Measures[]> {
  const withRows = files.filter(({ rows }) => rows > 0);
  const sampled = evenlySpaced(withRows, SAMPLED_FILES);
  const rowsOf = (some: typeof files): number => some.reduce((sum, { rows }) => sum + rows, 0);
  const scale = rowsOf(withRows) / rowsOf(sampled);
  const isWhole = scale === 1 && sampled.every(({ rows }) => rows <= SAMPLED_ROWS);
  const measures: Measures[] = [];
  for (const { table, rows } of sampled) {
    try {
      const [totals = []] = await session.rows(measuresSql(table, isWhole), false);
      measures.push(totals.map((total) => (Number(total) * rows * scale) / Number(totals[0])));
    } catch (error) {
      // If the file is damaged, the job's own queries report that.
      if (!(error instanceof StatementError)) throw error;
    }
  }
  return measures;
}

/** Times of day are measured only if the sample `isWhole`, because a file's first rows are often its earliest. */
function measuresSql(table: ParquetTable, isWhole: boolean): string {
  const { source, columns } = table;
  const stored = storedSql([table.path], table);
  const declared = usedColumns(source.sourceFile.declared.columns);
  const totals = columns.slice(0, MEASURED_COLUMNS).flatMap((column, at) => {
    const value = isStoredText(column) ? `nullif(trim(${column.value}), '')` : column.value;
    const nulls = `count(*) - count(${value})`;
    const type = declared[at]?.[1].type ?? 'text';
    if (type === 'timestamp' && isWhole) {
      // Casting a timestamp with a zone would move it to this machine's zone.
      const moment = column.type.startsWith('TIMESTAMP')
        ? value
        : `TRY_CAST(${value} AS TIMESTAMP)`;
      const minutes = `(epoch(${moment}) % 86400 + 86400) % 86400 / 60`;
      return [nulls, `count(${minutes})`, `coalesce(sum(${minutes}), 0)`];
    }
    if (!isNumber(type)) return [nulls, '0', '0'];
    const size = `abs(TRY_CAST(${value} AS DOUBLE))`;
    const logarithm = `CASE WHEN ${size} > 0 AND isfinite(${size}) THEN ln(${size}) END`;
    return [nulls, `count(${logarithm})`, `coalesce(sum(${logarithm}), 0)`];
  });
  return `SELECT ${['count(*)', ...totals].join(', ')} FROM (FROM (${stored}) LIMIT ${SAMPLED_ROWS})`;
}
