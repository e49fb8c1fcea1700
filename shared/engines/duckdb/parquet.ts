/** Reads a Parquet input's cells as text, so that they meet the same checks as a CSV file's. */
import { BucketlineError } from '../../core/errors';
import { matchHeader, type Positions } from '../../readers/header';
import { MAX_COLUMNS, tooManyColumns } from '../../readers/limits';
import type { ParquetSource } from '../../readers/prepare';
import { quoted } from '../../core/names';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { literalPath } from './rows';
import { type Session, StatementError } from './session';

export interface ParquetTable {
  positions: Positions;
  rows: number;
  /** For each used column, whether it is stored as text, and so may have any decimal mark. */
  isText: boolean[];
  /** A select list: `line` (the row's number), `fault`, and `c0`, `c1`… for the used columns. */
  cells: string;
  /** The same for files that one scan can read together. */
  scanKey: string;
}

/** Reads the files' columns by name, as the types that they have in the first. */
export function readParquet(paths: string[]): string {
  const list = paths.map((path) => d.text(literalPath(path))).join(', ');
  return `read_parquet([${list}], hive_partitioning = false, binary_as_string = true)`;
}

export async function openParquet(session: Session, source: ParquetSource): Promise<ParquetTable> {
  const { sourceFile } = source;
  const path = d.text(literalPath(source.path));
  const scan = readParquet([source.path]);
  try {
    const schema = await session.rows(
      `SELECT column_name, column_type FROM (DESCRIBE FROM ${scan})`,
    );
    if (schema.length > MAX_COLUMNS) throw tooManyColumns(sourceFile.name);
    const names = schema.map(([name]) => name ?? '');
    const positions = matchHeader(sourceFile, await storedNames(session, path, names));
    const cells = positions.map((position, index) => {
      const [name, type] = schema[position] ?? [];
      if (name == null || type == null) return `CAST(NULL AS VARCHAR) AS c${index}`;
      if (!/^(?:STRUCT|MAP|UNION|BLOB)|\]$/.test(type)) {
        // Otherwise its text would be in the time zone of the machine.
        const value =
          type === 'TIMESTAMP WITH TIME ZONE'
            ? `CAST(${d.id(name)} AT TIME ZONE 'UTC' AS TIMESTAMP)`
            : d.id(name);
        return `nullif(CAST(${value} AS VARCHAR), '') AS c${index}`;
      }
      throw new BucketlineError(
        'UNSUPPORTED_FORMAT',
        `The column ${quoted(name)} of ${sourceFile.name} holds lists or records. Write it with one plain value a row.`,
      );
    });
    const [[rows] = []] = await session.rows(`SELECT count(*) FROM ${scan}`);
    const isShadowed = names.some((name) => name.toLowerCase() === 'file_row_number');
    const line = isShadowed ? 'row_number() OVER ()' : 'file_row_number + 1';
    const standsAlone = isShadowed || names.some((name) => name.toLowerCase() === 'file_index');
    return {
      positions,
      rows: Number(rows),
      isText: positions.map((position) => schema[position]?.[1] === 'VARCHAR'),
      cells: `${line} AS line, CAST(NULL AS VARCHAR) AS fault, ${cells.join(', ')}`,
      scanKey: standsAlone ? source.path : JSON.stringify(positions.map((at) => schema[at])),
    };
  } catch (error) {
    throw error instanceof StatementError ? damagedParquet(sourceFile.name) : error;
  }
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
