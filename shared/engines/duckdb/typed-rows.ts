/** The Parquet files that the reader wrote for one input, as one query. */
import { type Columns, usedColumns } from '../../job/columns';
import type { KernelColumn } from '../../readers/kernel/columns';
import type { FileReading } from '../../readers/segments/read-input';
import { sqlType } from '../../sql/dialects/dialect';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { literalPath } from './paths';

/** The columns that give a row's file within its input, and what to add to its line. */
export const [FILE, FIRST_LINE] = ['file', 'first_line'];

/** A query of the reader's stored columns, each value in its own type, and of FILE and FIRST_LINE. */
export function typedRowsSql(
  readings: FileReading[],
  declared: Columns,
  columns: KernelColumn[],
): string {
  // DuckDB takes each file for as large as the first.
  const parts = readings
    .flatMap((reading, file) => reading.parts.map((part) => ({ ...part, file })))
    .sort((a, b) => b.rows - a.rows);
  const ofPart = (values: number[]): string =>
    new Set(values).size <= 1
      ? String(values[0] ?? 0)
      : d.element(d.list(values.map(String)), 'CAST(file_index AS INTEGER) + 1');

  const used = usedColumns(declared).map(([, column]) => column);
  const stored = columns.flatMap(({ name, isStored }, at) => {
    const [column, read] = [used[at], parts.length > 0 ? name : 'NULL'];
    const value = column ? `CAST(${read} AS ${sqlType(d, column)})` : read;
    const mayCompose = readings.some((reading) => reading.mayCompose[at]);
    return isStored ? `${mayCompose ? d.compose(value) : value} AS ${name}` : [];
  });
  const places = [
    `${ofPart(parts.map(({ file }) => file))} AS ${FILE}`,
    `${ofPart(parts.map(({ firstLine }) => firstLine))} AS ${FIRST_LINE}`,
  ];
  const paths = parts.map(({ path }) => d.text(literalPath(path))).join(', ');
  const from =
    parts.length > 0 ? `FROM read_parquet([${paths}], hive_partitioning = false)` : 'WHERE false';
  return `SELECT ${[...stored, ...places].join(', ')} ${from}`;
}
