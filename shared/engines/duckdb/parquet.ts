/**
 * Opens a Parquet input, and matches its columns to the job's. Most files are then read directly, by
 * parquet-direct.ts. A file that needs the reader's rules for text, such as one with dates stored as text, is
 * converted to CSV here.
 */
import { rmSync, statSync, unlinkSync } from 'node:fs';
import { appendFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { type BucketlineError, createError } from '../../core/errors';
import { type Column, usedColumns } from '../../job/columns';
import { chunksOf } from '../../readers/files';
import { folderCell, IN_FOLDER, matchHeader, type Positions } from '../../readers/header';
import { freeDisk, MAX_COLUMNS, outOfDisk, tooManyColumns } from '../../readers/limits';
import { footerFacts } from '../../readers/parquet/footer';
import type { CsvSource, ParquetSource } from '../../readers/prepare';
import type { SourceFile } from '../../readers/source-file';
import { cellRules, isShiftedByTimeZone } from '../../readers/values/rules';
import { quoted } from '../../core/names';
import { isNumber } from '../../schema/schema';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { splitColumns, writeUnsplit } from './byte-stream-split';
import {
  type DirectColumn,
  directColumn,
  isStoredText,
  NO_TYPE,
  type StoredColumn,
} from './parquet-columns';
import { sliceStarts } from './parquet-slices';
import { pathListSql } from './paths';
import { type Session, StatementError } from './session';

export interface ParquetTable {
  source: ParquetSource;
  /** Where DuckDB reads the file. If this is not `source.path`, that path only names the file's copies. */
  path: string;
  /** From the file's footer, if that could be read. */
  schemaKey?: string;
  headers: string[];
  positions: Positions;
  /** How many rows the footer lists. It is certain only if `direct` is set. */
  rows: number;
  /** How many columns the file has, used or not. */
  width: number;
  /** The columns that the job uses, as SQL over the query that `storedSql` gives. */
  columns: StoredColumn[];
  /** For each used column, whether its stored type is not text. If so, its decimal mark is always a point. */
  isTyped: boolean[];
  /** SQL for the total bytes of a row's text cells. */
  textBytes: string;
  /** How to check each used column in place. Undefined if the file must be converted to CSV. */
  direct?: DirectColumn[];
  /** Files with the same `shape` can be read by one statement. */
  shape: string;
}

/** A column in a file's schema. */
interface SchemaColumn {
  name: string;
  /** DuckDB's name for the type. */
  type: string;
  /** Whether it holds lists or records. */
  isNested: boolean;
}

export function scanSql(paths: string[]): string {
  return `read_parquet(${pathListSql(paths)}, hive_partitioning = false, binary_as_string = true)`;
}

/**
 * DuckDB skips rows using the minimums and maximums in a file's footer, which some writers get wrong. Each of these
 * wrappers returns a column's value unchanged, but hides those statistics from DuckDB.
 */
export const HIDE_STATISTICS = {
  /** With this wrapper, DuckDB tests a condition on one column only once for each entry of the column's dictionary. */
  forConditions: (value: string): string => `TRY(${value})`,
  /** The WHEN is never true. Unlike a plain TRY, this wrapper does not copy the values. */
  forQueries: (value: string): string =>
    `CASE WHEN TRY(file_index) IS NULL THEN TRY(${value}) ELSE ${value} END`,
};

/**
 * A query of the files' used columns, named by position: `p0`, `p1`… with statistics hidden, and `raw0`, `raw1`…
 * without. It also has each row's index in its file (`n`) and the file's index (`nth_file`), both from 0.
 */
export function storedSql(
  paths: string[],
  { width, positions }: Pick<ParquetTable, 'width' | 'positions'>,
  hide = HIDE_STATISTICS.forQueries,
): string {
  const names = Array.from({ length: width }, (_, at) => `raw${at}`);
  const list = [
    ...[...new Set(positions)].flatMap((at) =>
      at < 0 ? [] : [`${hide(`raw${at}`)} AS p${at}`, `raw${at}`],
    ),
    'file_row_number AS n',
    'CAST(file_index AS BIGINT) AS nth_file',
  ];
  return `SELECT ${list.join(', ')} FROM ${scanSql(paths)} AS file(${names.join(', ')})`;
}

/** The schema that was described last in each session, since an input's files usually all have the same one. */
const lastSchemas = new WeakMap<Session, { key?: string; schema: SchemaColumn[] }>();

export async function parquetSchema(
  session: Session,
  source: ParquetSource,
  footer = footerFacts(source.path),
): Promise<SchemaColumn[]> {
  const last = lastSchemas.get(session);
  if (footer && last?.key === footer.schemaKey) return last.schema;
  const schema = await describe(session, source);
  lastSchemas.set(session, { key: footer?.schemaKey, schema });
  return schema;
}

async function describe(
  session: Session,
  { path, sourceFile }: ParquetSource,
): Promise<SchemaColumn[]> {
  try {
    const described = await session.rows(`DESCRIBE FROM ${scanSql([path])}`);
    const names = await storedNames(
      session,
      path,
      described.map(([name]) => name ?? ''),
    );
    return names.map((name, at) => {
      const type = described[at]?.[1] ?? '';
      return { name, type, isNested: /^(?:STRUCT|MAP|UNION|BLOB)|\]$/.test(type) };
    });
  } catch (error) {
    throw error instanceof StatementError ? damagedParquet(sourceFile.name) : error;
  }
}

export async function openParquet(session: Session, source: ParquetSource): Promise<ParquetTable> {
  const { sourceFile } = source;
  const footer = footerFacts(source.path);
  const schema = await parquetSchema(session, source, footer);
  if (schema.length > MAX_COLUMNS) throw tooManyColumns(sourceFile.name);
  const positions = matchHeader(
    sourceFile,
    schema.map(({ name }) => name),
  );
  const used = usedColumns(sourceFile.declared.columns);
  const columns = used.map(([declaredName, column], index): StoredColumn => {
    const position = positions[index] ?? -1;
    if (position === IN_FOLDER) return folderColumn(sourceFile, declaredName, column);
    const found = schema[position];
    if (found === undefined) return NULL_COLUMN;
    const { name, type, isNested } = found;
    if (!isNested) {
      const zone =
        type === 'TIMESTAMP WITH TIME ZONE' && isShiftedByTimeZone(sourceFile, index)
          ? ` || 'Z'`
          : '';
      const value = `p${position}`;
      const text = `(${textSql(value, type, column.type === 'text')}${zone})`;
      return { type, value, text, withStatistics: `raw${position}` };
    }
    throw createError('UNSUPPORTED_FORMAT', {
      file: sourceFile.name,
      explanation: `The column ${quoted(name)} of ${sourceFile.name} holds lists or records.`,
      advice: `Name a field of it, as in "address.city", or set inputs.${sourceFile.input}.rows to read its items as rows.`,
    });
  });
  const lengths = columns.filter(isStoredText).map(({ value }) => `coalesce(strlen(${value}), 0)`);
  const direct = used.map(([name, column], at) =>
    directColumn(
      columns[at] as StoredColumn,
      column,
      cellRules(name, column, sourceFile.settings),
      at,
    ),
  );
  return {
    source,
    path: source.path,
    schemaKey: footer?.schemaKey,
    rows: footer?.rows ?? 0,
    headers: schema.map(({ name }) => name),
    positions,
    width: schema.length,
    columns,
    isTyped: positions.map(
      (position) => position !== IN_FOLDER && schema[position]?.type !== 'VARCHAR',
    ),
    textBytes: sumSql(lengths) || '0',
    direct:
      footer?.isReadable && direct.every((column) => column !== undefined) ? direct : undefined,
    shape: JSON.stringify([schema, columns]),
  };
}

const NULL_COLUMN: StoredColumn = {
  type: NO_TYPE,
  value: 'NULL',
  text: 'CAST(NULL AS VARCHAR)',
  withStatistics: 'NULL',
};

/**
 * A column whose value comes from a folder such as `year=2026/`. Plain digits and ISO dates are unambiguous, so
 * they get a type. Any other value stays text.
 */
function folderColumn(sourceFile: SourceFile, name: string, column: Column): StoredColumn {
  const cell = folderCell(sourceFile, name) ?? '';
  const text = d.text(cell);
  const typed = (type: string): StoredColumn => {
    const value = `CAST(${text} AS ${type})`;
    return { type, value, text, withStatistics: value };
  };
  if (isNumber(column.type) && sourceFile.settings.decimal !== undefined) return typed('VARCHAR');
  if (cell === '') return NULL_COLUMN;
  if (/^\d{1,15}$/.test(cell)) return typed('BIGINT');
  const midnight = new Date(`${cell}T00:00Z`);
  const isDate = !isNaN(midnight.getTime()) && midnight.toISOString().slice(0, 10) === cell;
  return typed(isDate ? 'DATE' : 'VARCHAR');
}

/** Adds the terms as a balanced tree, because DuckDB limits the depth of an expression. */
function sumSql(terms: string[]): string {
  const half = terms.length >> 1;
  return half === 0
    ? terms.join('')
    : `(${sumSql(terms.slice(0, half))} + ${sumSql(terms.slice(half))})`;
}

function textSql(value: string, type: string, isKeptAsText: boolean): string {
  // Without the conversion to UTC, the text would be in the machine's time zone.
  if (type === 'TIMESTAMP WITH TIME ZONE')
    return `CAST(CAST(${value} AT TIME ZONE 'UTC' AS TIMESTAMP) AS VARCHAR)`;
  const text = `CAST(${value} AS VARCHAR)`;
  if (!isKeptAsText || (type !== 'DOUBLE' && type !== 'FLOAT')) return text;
  // pandas stores integer ids as doubles if any id is missing, so whole values are written without `.0`. That stops at
  // 2^53, beyond which the last digits would be invented.
  const isWhole = `${value} = trunc(${value}) AND abs(${value}) <= ${2 ** 53}`;
  return `CASE WHEN isnan(${value}) THEN NULL WHEN ${isWhole} THEN CAST(CAST(${value} AS BIGINT) AS VARCHAR) ELSE ${text} END`;
}

/**
 * Converts the file to CSV, with no header. This can still find damage: a valid footer says nothing about the
 * pages.
 */
export async function exportParquet(session: Session, table: ParquetTable): Promise<CsvSource> {
  const { source, isTyped } = table;
  const path = `${source.path}.csv`;
  try {
    await writeCsv(session, table, path);
  } catch (error) {
    throw error instanceof StatementError ? unreadable(source.sourceFile.name, error) : error;
  }
  rmSync(source.path, { force: true });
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

async function writeCsv(session: Session, table: ParquetTable, path: string): Promise<void> {
  const room = freeDisk(dirname(path));
  const rows = await readableRows(session, table);
  const starts = await sliceStarts(session, { ...table, stored: rows }, room);
  const cells = table.columns.map(({ text }, at) => `${text} AS c${at}`).join(', ');
  // The first cell is always quoted, so that a byte-order mark at its start is kept as part of the cell.
  const form = `FORMAT csv, HEADER false, COMPRESSION none, FORCE_QUOTE (c0)`;
  for (const [at, start] of starts.entries()) {
    const end = starts[at + 1];
    const range = [...(at > 0 ? [`n >= ${start}`] : []), end === undefined ? 'true' : `n < ${end}`];
    const target = at === 0 ? path : `${path}.slice`;
    await session.rows(
      `SET preserve_insertion_order = true; ` +
        `COPY (SELECT ${cells} FROM (${rows}) WHERE ${range.join(' AND ')}) TO ${d.text(target)} (${form}); ` +
        `SET preserve_insertion_order = false`,
    );
    if (at > 0) {
      for await (const chunk of chunksOf(target)) await appendFile(path, chunk);
      unlinkSync(target);
    }
    if (statSync(path).size > room) throw outOfDisk(table.source.sourceFile.name, room);
  }
}

/** The query of `storedSql`, but any used BYTE_STREAM_SPLIT column that DuckDB cannot decode comes from a rewritten file. */
async function readableRows(session: Session, table: ParquetTable): Promise<string> {
  const { source, path, positions } = table;
  const stored = storedSql([path], table);
  const split = (await splitColumns(session, path, positions)).filter(({ isFloat }) => !isFloat);
  if (split.length === 0) return stored;
  const target = `${source.path}.unsplit`;
  await writeUnsplit(session, { name: source.sourceFile.name, path, target }, split);
  const names = split.map(({ position }) => `p${position}`).join(', ');
  return `FROM (SELECT * EXCLUDE (${names}) FROM (${stored})) POSITIONAL JOIN ${scanSql([target])} AS unsplit(${names})`;
}

/**
 * Restores the file's own column names. Given `id` and `ID`, DuckDB renames the second to `ID_1`, which would hide
 * that both match the same declared column.
 */
async function storedNames(session: Session, path: string, names: string[]): Promise<string[]> {
  if (!names.some((name) => name.endsWith('_1'))) return names;
  const stored = new Set(
    (await session.rows(`SELECT name FROM parquet_schema(${pathListSql([path])})`)).flat(),
  );
  return names.map((name) => (stored.has(name) ? name : name.replace(/(?:_1)+$/, '')));
}

/** DuckDB's message may quote a cell, so it is searched for the cause but never shown. */
function unreadable(file: string, error: StatementError): BucketlineError {
  const [, codec] = /Unsupported compression codec "(LZ4|LZO)"/.exec(error.detail()) ?? [];
  if (codec === undefined) return damagedParquet(file);
  return createError('UNSUPPORTED_FORMAT', {
    file,
    explanation: `${file} is a Parquet file with Hadoop's ${codec} compression, which cannot be read. Write it with Snappy, Zstandard, gzip or LZ4_RAW.`,
  });
}

export function damagedParquet(file: string): BucketlineError {
  return createError('DAMAGED_FILE', {
    file,
    explanation: `${file} is a Parquet file that is cut off, damaged or encrypted. Write it again and upload it whole.`,
  });
}
