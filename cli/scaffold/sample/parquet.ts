import { quoted } from '../../../shared/core/names';
import { parquetSchema, scanSql } from '../../../shared/engines/duckdb/parquet';
import { parquetToJson } from '../../../shared/engines/duckdb/parquet-nested';
import { Session, StatementError } from '../../../shared/engines/duckdb/session';
import { JsonDocument } from '../../../shared/readers/json/document';
import { SAMPLED_CELLS } from '../../../shared/readers/limits';
import type { ParquetSource } from '../../../shared/readers/prepare';
import type { TextRows } from '../../../shared/schema/results';
import { setFlag } from '../flags';
import type { Heading, Survey } from './headings';
import { surveyDocument } from './json';

/** How many rows are searched for the fields of structs and lists. */
const SAMPLED_ROWS = 10_000;

/** Gives no rows if they cannot be read. That is left for the reader to report. */
async function firstRows(session: Session, { path }: ParquetSource): Promise<TextRows> {
  try {
    return await session.rows(
      `SELECT CAST(COLUMNS(*) AS VARCHAR) FROM ${scanSql([path])} LIMIT ${SAMPLED_CELLS}`,
    );
  } catch (error) {
    if (error instanceof StatementError) return [];
    throw error;
  }
}

/** The columns of a Parquet file, with the types that it gives them. */
export async function surveyParquet(
  source: ParquetSource,
  scratch: string,
  signal: AbortSignal,
): Promise<Survey> {
  const session = new Session(scratch, signal, 0);
  try {
    const schema = await parquetSchema(session, source);
    const rows = await firstRows(session, source);
    const all = schema.map(({ name, type }, at) => ({
      header: name,
      stored: type,
      position: at + 1,
      firstCells: rows.map((row) => row[at] ?? ''),
    }));
    const nested = all.filter((_, at) => schema[at]?.isNested);
    const { sourceFile } = source;
    const isGiven = sourceFile.settings.rows !== undefined;
    const hasFields = (name: string): boolean =>
      nested.some(({ header, stored }) => header === name && stored.startsWith('STRUCT'));
    let inner: Survey = { headings: [], settings: {}, warnings: [] };
    if (isGiven || nested.some(({ header }) => hasFields(header))) {
      const path = await parquetToJson(
        session,
        source,
        (name) => isGiven || hasFields(name),
        SAMPLED_ROWS,
      );
      inner = await JsonDocument.open(
        { name: sourceFile.name, isWindows1252: false },
        path,
        (document) => surveyDocument(sourceFile, document, () => ''),
      );
    }
    if (isGiven) return inner;
    const fieldsOf = ({ header }: Heading): Heading[] =>
      inner.headings.filter((field) => field.header.startsWith(`${header}.`));
    const warnings = nested
      .filter((column) => fieldsOf(column).length === 0 && !inner.levels?.includes(column.header))
      .map(({ header }) => ({
        code: 'COLUMN_LEFT_OUT',
        message: `${quoted(header)} is left out, since it holds lists or records. To read its items as rows, give ${setFlag('rows', header)}`,
      }));
    const headings = all.flatMap((column) => (nested.includes(column) ? fieldsOf(column) : column));
    return { headings, settings: {}, warnings, levels: inner.levels };
  } finally {
    await session.close();
  }
}
