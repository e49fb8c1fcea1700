/** Reads an output's part files back into a table, in each format that `file-formats.ts` writes. */
import { statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { MIB } from '../../readers/limits';
import type { OutputResult } from '../../schema/results';
import type { Field, Schema } from '../../schema/schema';
import { sqlType } from '../../sql/dialects/dialect';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { partitionValueSql } from '../metadata';
import type { PartitionFile } from '../table-engine';
import { literalPath } from './paths';
import type { Session } from './session';

/** An output as its manifest or its engine describes it, with its parts on the local disk. */
export interface OutputFiles extends Pick<
  OutputResult,
  'format' | 'columns' | 'delimiter' | 'partitionBy' | 'rows'
> {
  files: PartitionFile[];
}

const LONGEST_LINE = 64 * MIB;

/** Matches a string, or any other value, in a line of JSON that holds one flat object. */
const JSON_TOKEN = String.raw`"(?:[^"\\]|\\.)*"|[^{}\[\],:"]+`;

/**
 * Creates `table` with the output's rows. A manifest does not say whether a CSV file or a sheet has a header, so this
 * returns whether it has. CSV writes empty text as it writes null, and both are read as null.
 */
export async function readOutput(
  session: Session,
  output: OutputFiles,
  table: string,
  scratch: string,
): Promise<{ hasHeader?: boolean }> {
  const { format, columns, partitionBy = [], files } = output;
  const stored = columns.filter(({ name }) => !partitionBy.includes(name));
  const declared = columns.map((field) => `${d.id(field.name)} ${sqlType(d, field)}`);
  await session.rows(`CREATE OR REPLACE TABLE ${table} (${declared.join(', ')})`);
  const insert = (file: PartitionFile, from: string, cellOf: CellSql): Promise<unknown> => {
    const cells = columns.map(
      (field) => partitionValueSql(d, field, [file], '0') ?? cellOf(field, stored.indexOf(field)),
    );
    return session.rows(`INSERT INTO ${table} SELECT ${cells.join(', ')} FROM ${from}`);
  };

  let hasHeader = format === 'csv' ? await csvHasHeader(session, output, stored) : undefined;
  for (const file of files) {
    const { path } = file;
    if (format === 'csv') {
      const from = csvSql(path, stored, output.delimiter, hasHeader);
      await insert(file, from, (_, at) => `_${at}`);
    } else if (format === 'parquet') {
      const from = `read_parquet(${d.text(literalPath(path))}, hive_partitioning = false)`;
      await insert(file, from, ({ name }) => d.id(name));
    } else if (format === 'xlsx') {
      const lines = join(scratch, `${table}.jsonl`);
      const { sheetToJsonLines } = await import('../xlsx/read-back.js');
      ({ hasHeader } = await sheetToJsonLines(path, stored, lines));
      await insert(file, jsonTokensSql(lines), jsonCellSql);
      await rm(lines);
    } else await insert(file, jsonTokensSql(path), jsonCellSql);
  }
  return { hasHeader };
}

/** SQL for a column's value. `at` is its position among the columns that the files hold. */
type CellSql = (field: Field, at: number) => string;

/** A file with a header has one more record than it has rows. Undefined if there is no file. */
async function csvHasHeader(
  session: Session,
  { files, rows, delimiter }: OutputFiles,
  stored: Schema,
): Promise<boolean | undefined> {
  let records = 0;
  for (const { path } of files) {
    const [[count] = []] = await session.rows(
      `SELECT count(*) FROM ${csvSql(path, stored, delimiter)}`,
    );
    records += Number(count);
  }
  return files.length === 0 ? undefined : records > rows;
}

function csvSql(path: string, stored: Schema, delimiter = ',', hasHeader = false): string {
  const columns = stored.map((_, at) => `_${at}: 'VARCHAR'`).join(', ');
  const form = `delim = ${d.text(delimiter)}, quote = '"', escape = '"', header = ${String(hasHeader)}`;
  return readTextSql(path, `columns = {${columns}}, ${form}`);
}

/** Nothing is guessed, and one thread reads the file, because a cell may hold anything that looks like rows. */
function readTextSql(path: string, options: string): string {
  const longest = Math.min(statSync(path).size + 1024, LONGEST_LINE);
  return (
    `read_csv(${d.text(literalPath(path))}, ${options}, new_line = '\\n', auto_detect = false, parallel = false, ` +
    `compression = 'none', hive_partitioning = false, max_line_size = ${longest}, buffer_size = ${longest + 1024})`
  );
}

/** DuckDB's JSON reader turns exact numbers into doubles, so each line is split into its keys and values instead. */
function jsonTokensSql(path: string): string {
  const form = `columns = {line: 'VARCHAR'}, delim = chr(1), quote = '', escape = '', header = false`;
  return `(SELECT regexp_extract_all(line, ${d.text(JSON_TOKEN)}) AS tokens FROM ${readTextSql(path, form)} WHERE line LIKE '{%')`;
}

const jsonCellSql: CellSql = (_, at) => {
  const token = `tokens[${2 * at + 2}]`;
  return `CASE WHEN ${token} LIKE '"%' THEN json_extract_string(${token}, '$') ELSE nullif(${token}, 'null') END`;
};
