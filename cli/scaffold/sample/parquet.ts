import { quoted } from '../../../shared/core/names';
import { damagedParquet } from '../../../shared/engines/duckdb/parquet';
import { literalPath } from '../../../shared/engines/duckdb/paths';
import { Session, StatementError } from '../../../shared/engines/duckdb/session';
import type { ParquetSource } from '../../../shared/readers/prepare';
import { duckdb as d } from '../../../shared/sql/dialects/duckdb';
import type { Survey } from './headings';

/** The columns of a Parquet file, with the types that it gives them. */
export async function surveyParquet(
  source: ParquetSource,
  scratch: string,
  signal: AbortSignal,
): Promise<Survey> {
  const session = new Session(scratch, signal, 0);
  const path = d.text(literalPath(source.path));
  try {
    const scan = `read_parquet(${path}, hive_partitioning = false, binary_as_string = true)`;
    const schema = await session.rows(
      `SELECT column_name, column_type FROM (DESCRIBE FROM ${scan})`,
    );
    const names = new Set((await session.rows(`SELECT name FROM parquet_schema(${path})`)).flat());
    const all = schema.map(([name = '', type], at) => ({
      // DuckDB renames the second of `id` and `ID` to `ID_1`.
      header: (names.has(name) ? name : name?.replace(/(?:_1)+$/, '')) ?? '',
      stored: type ?? '',
      position: at + 1,
    }));
    const nested = all.filter(({ stored }) => /^(?:STRUCT|MAP|UNION|BLOB)|\]$/.test(stored));
    const warnings = nested.map(({ header }) => ({
      code: 'COLUMN_LEFT_OUT',
      message: `${quoted(header)} is left out, since it holds lists or records. To read it, write it with one plain value a row.`,
    }));
    return { headings: all.filter((column) => !nested.includes(column)), settings: {}, warnings };
  } catch (error) {
    throw error instanceof StatementError ? damagedParquet(source.sourceFile.name) : error;
  } finally {
    await session.close();
  }
}
