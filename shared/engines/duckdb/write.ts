/** Writes an output's rows as one part file, or as one part file for each partition. */
import { join } from 'node:path';
import type { Chart } from '../../job/job';
import { chartSql, PREVIEW_ROWS } from '../../sql/output';
import { asTextSql } from '../../sql/as-text';
import type { CompiledOutput } from '../../sql/compile-plan';
import type { Task } from '../engine';
import type { ChartData, OutputResult, TextRows } from '../../schema/results';
import { type Field, INTERNAL, namesOf, type Schema } from '../../schema/schema';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { writtenRowsSql } from '../../sql/written-order';
import { partitionFolders, partitionsSql } from '../partitions';
import { outputFolder } from './compute';
import { fileWriter, PARQUET } from './file-formats';
import { literalPath } from './paths';
import type { Session } from './session';

const ROW = `${INTERNAL}row`;

type Files = Pick<OutputResult, 'parts' | 'folders' | 'partitionBy' | 'escapedCells'>;

export interface WrittenOutput {
  result: OutputResult;
  chart?: ChartData;
}

/** The session must have `preserve_insertion_order` on. `table` is an unused name, for a table of the sorted rows. */
export async function writeOutput(
  session: Session,
  task: Task,
  output: CompiledOutput,
  table: string,
): Promise<WrittenOutput> {
  const { name, format, columns, delimiter } = output;
  const sorted = writtenRowsSql(d, output, `(${output.sql})`);
  const pathOf = (part: number): string => join(outputFolder(task), `${name}.${part}.${format}`);
  const isPartitioned = output.partitionBy.length > 0;
  const numbered = `SELECT *, row_number() OVER () - 1 AS ${ROW} FROM (${sorted})`;
  // A single Parquet file is written directly, with no table. The preview and the chart then query that file.
  const isAsComputed = format === 'parquet' && !isPartitioned && !output.isTable;
  const anyOrder = output.sorted === false ? ', PRESERVE_ORDER false' : '';
  const [[rows] = []] = await session.rows(
    isAsComputed
      ? `COPY (${sorted}) TO ${d.text(pathOf(0))} (${PARQUET}${anyOrder})`
      : `CREATE TABLE ${table} AS ${isPartitioned ? numbered : sorted}`,
  );
  const from = isAsComputed
    ? `read_parquet(${d.text(literalPath(pathOf(0)))}, hive_partitioning = false)`
    : table;

  const { chart: wanted } = task.job;
  const [files, preview, chart] = await session.all(
    async () =>
      isAsComputed
        ? { parts: [pathOf(0)], escapedCells: 0 }
        : writeFiles(session, table, pathOf, output, task.settings.escapeFormulas),
    () => previewOf(session, columns, from),
    async () => (wanted?.output === name ? drawChart(session, wanted, output, from) : undefined),
  );
  // When outputs are written one at a time, the next output may need the memory.
  if (session.width === 1) await session.rows(`DROP TABLE IF EXISTS ${table}`);
  return {
    result: {
      name,
      format,
      columns: [...columns],
      rows: Number(rows),
      ...files,
      ...(format === 'csv' && delimiter !== ',' && { delimiter }),
      preview,
    },
    chart,
  };
}

/** Tries a plain cast first. The SQL that expands an exponent is slow to plan, and few decimals need it. */
async function previewOf(session: Session, columns: Schema, from: string): Promise<TextRows> {
  const select = (cells: string[]): Promise<TextRows> =>
    session.rows(`SELECT ${cells.join(', ')} FROM (FROM ${from} LIMIT ${PREVIEW_ROWS})`);
  const plain = (field: Field): string => asTextSql(d, d.id(field.name), field);
  const rows = await select(
    columns.map((field) => (field.type === 'decimal' ? d.digits(d.id(field.name)) : plain(field))),
  );
  const hasExponents = columns.some(
    ({ type }, at) => type === 'decimal' && rows.some((row) => row[at]?.includes('e')),
  );
  return hasExponents ? select(columns.map(plain)) : rows;
}

async function writeFiles(
  session: Session,
  table: string,
  pathOf: (part: number) => string,
  output: CompiledOutput,
  escapeFormulas: boolean,
): Promise<Files> {
  const isPartitioned = output.partitionBy.length > 0;
  const partitions = isPartitioned
    ? await session.rows(partitionsSql(d, output, table))
    : undefined;
  const folders = partitions && partitionFolders(output, partitions);
  const sources = partitions
    ? slices(
        table,
        partitions.map(([count]) => Number(count)),
      )
    : [table];
  const { write, escapedCells = 0 } = await fileWriter(session, table, output, escapeFormulas);
  for (const [part, source] of sources.entries()) await write(source, pathOf(part));
  return {
    parts: sources.map((_, part) => pathOf(part)),
    ...(folders && { folders, partitionBy: namesOf(output.partitionBy) }),
    escapedCells,
  };
}

/** The rows are sorted by partition, so each partition is a range of row numbers. */
function slices(table: string, counts: number[]): string[] {
  let end = 0;
  return counts.map((count) => {
    end += count;
    return `${table} WHERE ${ROW} >= ${end - count} AND ${ROW} < ${end}`;
  });
}

async function drawChart(
  session: Session,
  chart: Chart,
  output: CompiledOutput,
  from: string,
): Promise<ChartData> {
  const rows = await session.rows(chartSql(d, chart, output, from));
  const bars = rows.map(([label, value]) => ({ label: label ?? '(empty)', value: Number(value) }));
  return { title: chart.title, bars };
}
