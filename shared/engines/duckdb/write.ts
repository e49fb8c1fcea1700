/** Writes an output's rows, in their total order, as one part file, or one for each partition. */
import { join } from 'node:path';
import type { Chart } from '../../job/job';
import {
  chartSql,
  csvHeader,
  escapedSql,
  isFormulaSql,
  parquetList,
  PREVIEW_ROWS,
  quotedSql,
} from '../../sql/output';
import { asTextSql } from '../../sql/as-text';
import type { CompiledOutput } from '../../sql/compile-plan';
import type { Task } from '../engine';
import type { ChartData, OutputResult } from '../../schema/results';
import { INTERNAL, namesOf } from '../../schema/schema';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { partitionFolders, partitionsSql } from '../partitions';
import { outputFolder } from './compute';
import { literalPath } from './paths';
import type { Session } from './session';

const ROW = `${INTERNAL}row`;
const PARQUET = 'FORMAT parquet, COMPRESSION snappy';

type Files = Pick<OutputResult, 'parts' | 'folders' | 'partitionBy' | 'escapedCells'>;

export interface WrittenOutput {
  result: OutputResult;
  chart?: ChartData;
}

/** The database must keep the order of rows. `table` is a name that is free, for as long as this takes. */
export async function writeOutput(
  session: Session,
  task: Task,
  output: CompiledOutput,
  table: string,
): Promise<WrittenOutput> {
  const { name, format, columns, delimiter } = output;
  const sorted = `SELECT ${output.list} FROM (${output.sql}) ORDER BY ${output.order}`;
  const pathOf = (part: number): string => join(outputFolder(task), `${name}.${part}.${format}`);
  const isPartitioned = output.partitionBy.length > 0;
  const numbered = `SELECT *, row_number() OVER () - 1 AS ${ROW} FROM (${sorted})`;
  // One Parquet file needs no look at the rows first, and can itself be asked about them afterwards.
  const isAsComputed = format === 'parquet' && !isPartitioned && !output.isTable;
  const [[rows] = []] = await session.rows(
    isAsComputed
      ? `COPY (${sorted}) TO ${d.text(pathOf(0))} (${PARQUET})`
      : `CREATE TABLE ${table} AS ${isPartitioned ? numbered : sorted}`,
  );
  const from = isAsComputed
    ? `read_parquet(${d.text(literalPath(pathOf(0)))}, hive_partitioning = false)`
    : table;

  const texts = columns.map((column) => asTextSql(d, d.id(column.name), column));
  const { chart: wanted } = task.job;
  const [files, preview, chart] = await session.all(
    async () =>
      isAsComputed
        ? { parts: [pathOf(0)], escapedCells: 0 }
        : writeFiles(session, table, pathOf, output, task.settings.escapeFormulas),
    () => session.rows(`SELECT ${texts.join(', ')} FROM (FROM ${from} LIMIT ${PREVIEW_ROWS})`),
    async () => (wanted?.output === name ? drawChart(session, wanted, output, from) : undefined),
  );
  // Where outputs take turns, the next may need the memory.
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
  const { list, options, escapedCells } =
    output.format === 'csv'
      ? await csvForm(session, table, output, escapeFormulas)
      : { list: parquetList(d, output), options: PARQUET, escapedCells: 0 };
  for (const [part, source] of sources.entries()) {
    await session.rows(
      `COPY (SELECT ${list} FROM ${source}) TO ${d.text(pathOf(part))} (${options})`,
    );
  }
  return {
    parts: sources.map((_, part) => pathOf(part)),
    ...(folders && { folders, partitionBy: namesOf(output.partitionBy) }),
    escapedCells,
  };
}

/** The rows are in order of their partitions, so each of those is a range of them. */
function slices(table: string, counts: number[]): string[] {
  let end = 0;
  return counts.map((count) => {
    end += count;
    return `${table} WHERE ${ROW} >= ${end - count} AND ${ROW} < ${end}`;
  });
}

/** How to write the output as CSV, and how many cells that escapes. */
async function csvForm(
  session: Session,
  table: string,
  output: CompiledOutput,
  escapeFormulas: boolean,
): Promise<{ list: string; options: string; escapedCells: number }> {
  const { stored: columns, delimiter } = output;
  const header = csvHeader(output, escapeFormulas);
  const texts = columns.filter(({ type }) => type === 'text').map(({ name }) => d.id(name));
  const total = (test: (text: string) => string): string =>
    texts.map((text) => `count(CASE WHEN ${test(text)} THEN 1 END)`).join(' + ') || '0';
  const formulas = escapeFormulas ? total(isFormulaSql) : '0';
  const overQuoted = total((text) => `contains(${text}, '#') OR ${text} = ''`);
  const [found = []] =
    texts.length > 0 ? await session.rows(`SELECT ${formulas}, ${overQuoted} FROM ${table}`) : [];
  const [escaped = 0, needless = 0] = found.map(Number);

  // DuckDB quotes a cell for a `#`, and writes a lone null as a blank line, which readers skip.
  const quoteHere =
    needless > 0 ||
    header.escaped > 0 ||
    columns.length === 1 ||
    columns.some(({ name }) => name.includes('#'));
  const cells = columns.map((field) => {
    const { name, type } = field;
    let cell =
      type === 'decimal' || type === 'numeric' || quoteHere
        ? asTextSql(d, d.id(name), field)
        : d.id(name);
    if (type === 'text' && escaped > 0) cell = escapedSql(d, cell);
    if (type === 'text' && quoteHere) cell = quotedSql(d, cell, delimiter);
    if (columns.length === 1) cell = `coalesce(nullif(${cell}, ''), '""')`;
    return cell;
  });
  const headings = quoteHere && output.header ? header.cells : columns.map(({ name }) => name);
  // Once escaped, `=a` is the same as `'=a`, and DuckDB would rename one. So each line is one cell.
  const list =
    header.escaped > 0
      ? `concat(${cells.join(`, ${d.text(delimiter)}, `)}) AS ${d.id(headings.join(delimiter))}`
      : cells.map((cell, at) => `${cell} AS ${d.id(headings[at] ?? '')}`).join(', ');
  const quoting = quoteHere ? `, QUOTE '', ESCAPE ''` : '';
  const options = `FORMAT csv, DELIMITER ${d.text(delimiter)}, HEADER ${String(output.header)}${quoting}`;
  return { list, options, escapedCells: escaped + header.escaped };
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
