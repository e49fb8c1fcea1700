/** Writes a Parquet input's cells as text, so that they meet the same rules as a CSV file's. */
import { unlinkSync } from 'node:fs';
import { BucketlineError } from '../../core/errors';
import { usedColumns } from '../../job/columns';
import { folderCell, IN_FOLDER, matchHeader, type Positions } from '../../readers/header';
import { MAX_COLUMNS, tooManyColumns } from '../../readers/limits';
import type { CsvSource, ParquetSource } from '../../readers/prepare';
import { quoted } from '../../core/names';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { literalPath } from './paths';
import { type Session, StatementError } from './session';

export interface ParquetTable {
  positions: Positions;
  /** For each used column, whether it is stored as other than text, and so has a decimal point. */
  isTyped: boolean[];
  /** A query of `c0`, `c1`… for the used columns. */
  cells: string;
}

export async function openParquet(session: Session, source: ParquetSource): Promise<ParquetTable> {
  const { sourceFile } = source;
  const path = d.text(literalPath(source.path));
  const scan = `read_parquet(${path}, hive_partitioning = false, binary_as_string = true)`;
  try {
    const schema = await session.rows(
      `SELECT column_name, column_type FROM (DESCRIBE FROM ${scan})`,
    );
    if (schema.length > MAX_COLUMNS) throw tooManyColumns(sourceFile.name);
    const names = schema.map(([name]) => name ?? '');
    const positions = matchHeader(sourceFile, await storedNames(session, path, names));
    const cells = usedColumns(sourceFile.declared.columns).map(([used, column], index) => {
      const position = positions[index] ?? -1;
      if (position === IN_FOLDER)
        return `${d.text(folderCell(sourceFile, used) ?? '')} AS c${index}`;
      const [name, type] = schema[position] ?? [];
      if (name == null || type == null) return `CAST(NULL AS VARCHAR) AS c${index}`;
      if (!/^(?:STRUCT|MAP|UNION|BLOB)|\]$/.test(type)) {
        return `${textSql(d.id(name), type, column.type === 'text')} AS c${index}`;
      }
      throw new BucketlineError(
        'UNSUPPORTED_FORMAT',
        `The column ${quoted(name)} of ${sourceFile.name} holds lists or records. Write it with one plain value a row.`,
      );
    });
    return {
      positions,
      isTyped: positions.map(
        (position) => position !== IN_FOLDER && schema[position]?.[1] !== 'VARCHAR',
      ),
      cells: `SELECT ${cells.join(', ')} FROM ${scan}`,
    };
  } catch (error) {
    throw error instanceof StatementError ? damagedParquet(sourceFile.name) : error;
  }
}

function textSql(value: string, type: string, isKeptAsText: boolean): string {
  // Otherwise its text would be in the time zone of the machine.
  if (type === 'TIMESTAMP WITH TIME ZONE')
    return `CAST(CAST(${value} AT TIME ZONE 'UTC' AS TIMESTAMP) AS VARCHAR)`;
  const text = `CAST(${value} AS VARCHAR)`;
  if (!isKeptAsText || (type !== 'DOUBLE' && type !== 'FLOAT')) return text;
  // pandas stores whole ids as doubles once one is missing. Past 2^53 their last digits would be made up.
  const isWhole = `${value} = trunc(${value}) AND abs(${value}) <= ${2 ** 53}`;
  return `CASE WHEN isnan(${value}) THEN NULL WHEN ${isWhole} THEN CAST(CAST(${value} AS BIGINT) AS VARCHAR) ELSE ${text} END`;
}

/** The file as CSV with no header, and a record for each of its rows. A sound footer can hide damaged pages. */
export async function exportParquet(
  session: Session,
  source: ParquetSource,
  { cells, isTyped }: ParquetTable,
): Promise<CsvSource> {
  const path = `${source.path}.csv`;
  // In quotes, a byte-order mark at the start of a record is part of its cell.
  const form = `FORMAT csv, HEADER false, COMPRESSION none, FORCE_QUOTE (c0)`;
  try {
    await session.rows(
      `SET preserve_insertion_order = true; COPY (${cells}) TO ${d.text(path)} (${form}); SET preserve_insertion_order = false`,
    );
  } catch (error) {
    throw error instanceof StatementError ? damagedParquet(source.sourceFile.name) : error;
  }
  unlinkSync(source.path);
  const { length: width } = isTyped;
  const shape = { width, usualCells: width, unnamed: 0, positions: [...isTyped.keys()] };
  const layout = {
    ...shape,
    delimiter: ',',
    header: null,
    headerLine: null,
    start: { offset: 0, line: 1 },
  };
  return { ...source, kind: 'csv', path, layout, isCopy: true, encoding: 'utf-8', isTyped };
}

/** DuckDB renames the second of `id` and `ID` to `ID_1`, which would hide that both fit. */
async function storedNames(session: Session, path: string, names: string[]): Promise<string[]> {
  if (!names.some((name) => name.endsWith('_1'))) return names;
  const stored = new Set((await session.rows(`SELECT name FROM parquet_schema(${path})`)).flat());
  return names.map((name) => (stored.has(name) ? name : name.replace(/(?:_1)+$/, '')));
}

export function damagedParquet(file: string): BucketlineError {
  return new BucketlineError(
    'DAMAGED_FILE',
    `${file} is a Parquet file that is cut off, damaged or encrypted. Write it again and upload it whole.`,
  );
}
