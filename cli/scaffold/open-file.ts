/** Has one file of a sample unpacked and decoded as a run would, and finds its columns. */
import { join } from 'node:path';
import type { Warning } from '../../shared/core/errors';
import { quoted } from '../../shared/core/names';
import { damagedParquet } from '../../shared/engines/duckdb/parquet';
import { literalPath } from '../../shared/engines/duckdb/paths';
import { Session, StatementError } from '../../shared/engines/duckdb/session';
import type { InputFile } from '../../shared/engines/engine';
import { text } from '../../shared/job/columns';
import type { InputSettings } from '../../shared/job/settings';
import {
  type CsvSource,
  type ParquetSource,
  prepare,
  type Source,
} from '../../shared/readers/prepare';
import { withScratch } from '../../shared/runs/batch/scratch';
import { duckdb as d } from '../../shared/sql/dialects/duckdb';
import type { Sample } from './read-sample';
import { chooseSheet } from './sheets';
import type { Survey } from './survey';
import { surveyHead } from './table-head';

export async function openFile(
  { input, signal }: Sample,
  file: InputFile,
  given: InputSettings,
): Promise<Survey> {
  return withScratch(async ({ work }) => {
    let copies = 0;
    // One column and no header fit any table, whatever its own are.
    const open = (sheet = given.sheet): Promise<Source> => {
      const settings = {
        ...given,
        sheet,
        header: false,
        headerRows: undefined,
        columns: {},
        formats: {},
      };
      const sourceFile = {
        name: file.name,
        input,
        declared: { columns: { cell: text() } },
        settings,
      };
      return prepare(sourceFile, file.path, join(work, `file-${copies++}`), signal);
    };
    const source = await open();
    if (source.kind === 'parquet') return surveyParquet(source, work, signal);
    if (source.sourceFile.sheet === undefined || given.sheet !== undefined)
      return surveyHead(source, given);
    return chooseSheet(source, given, open as (sheet: string) => Promise<CsvSource>);
  });
}

async function surveyParquet(
  { path, sourceFile }: ParquetSource,
  scratch: string,
  signal: AbortSignal,
): Promise<Survey> {
  const session = new Session(scratch, signal, 0);
  try {
    const scan = `read_parquet(${d.text(literalPath(path))}, hive_partitioning = false, binary_as_string = true)`;
    const schema = await session.rows(
      `SELECT column_name, column_type FROM (DESCRIBE FROM ${scan})`,
    );
    const stored = new Set(
      (await session.rows(`SELECT name FROM parquet_schema(${d.text(literalPath(path))})`)).flat(),
    );
    const all = schema.map(([name, type], at) => ({
      // DuckDB renames the second of `id` and `ID` to `ID_1`.
      header: (stored.has(name ?? '') ? name : name?.replace(/(?:_1)+$/, '')) ?? '',
      stored: type ?? '',
      position: at + 1,
    }));
    const nested = all.filter((column) => /^(?:STRUCT|MAP|UNION|BLOB)|\]$/.test(column.stored));
    const warnings = nested.map(({ header }): Warning => ({
      code: 'COLUMN_LEFT_OUT',
      message: `${quoted(header)} is left out, since it holds lists or records. To read it, write it with one plain value a row.`,
    }));
    return { headings: all.filter((column) => !nested.includes(column)), settings: {}, warnings };
  } catch (error) {
    throw error instanceof StatementError ? damagedParquet(sourceFile.name) : error;
  } finally {
    await session.close();
  }
}
