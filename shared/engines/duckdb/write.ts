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
import type { Session } from './session';

const ROW = `${INTERNAL}row`;
const PARQUET = 'FORMAT parquet, COMPRESSION snappy';

export async function writeOutput(
  session: Session,
  task: Task,
  output: CompiledOutput,
): Promise<{ result: OutputResult; chart?: ChartData }> {
  const { settings, job } = task;
  const { name, format, columns, partitionBy } = output;
  const sorted = `SELECT ${output.list} FROM (${output.sql}) ORDER BY ${output.order}`;
  const numbered =
    partitionBy.length > 0
      ? `SELECT *, row_number() OVER () - 1 AS ${ROW} FROM (${sorted})`
      : sorted;
  const [[rows] = []] = await session.rows(
    `SET preserve_insertion_order = true; CREATE OR REPLACE TABLE _output AS ${numbered}; SELECT count(*) FROM _output`,
  );
  const texts = columns.map((column) => asTextSql(d, d.id(column.name), column));
  const preview = await session.rows(
    `SELECT ${texts.join(', ')} FROM (FROM _output LIMIT ${PREVIEW_ROWS})`,
  );

  const partitions =
    partitionBy.length > 0 ? await session.rows(partitionsSql(d, output, '_output')) : undefined;
  const folders = partitions && partitionFolders(output, partitions);
  const sources = partitions ? slices(partitions.map(([count]) => Number(count))) : ['_output'];
  const { list, options, escapedCells } =
    format === 'csv'
      ? await csvForm(session, output, settings.escapeFormulas)
      : {
          list: parquetList(d, output),
          options: PARQUET,
          escapedCells: 0,
        };
  const parts: string[] = [];
  for (const source of sources) {
    const path = join(outputFolder(task), `${name}.${parts.length}.${format}`);
    await session.rows(`COPY (SELECT ${list} FROM ${source}) TO ${d.text(path)} (${options})`);
    parts.push(path);
  }

  return {
    result: {
      name,
      format,
      columns: [...columns],
      rows: Number(rows),
      parts,
      ...(format === 'csv' && output.delimiter !== ',' && { delimiter: output.delimiter }),
      ...(folders && { folders, partitionBy: namesOf(partitionBy) }),
      escapedCells,
      preview,
    },
    chart: job.chart?.output === name ? await drawChart(session, job.chart, output) : undefined,
  };
}

/** The rows are in order of their partitions, so each of those is a range of them. */
function slices(counts: number[]): string[] {
  let end = 0;
  return counts.map((count) => {
    end += count;
    return `_output WHERE ${ROW} >= ${end - count} AND ${ROW} < ${end}`;
  });
}

/** How to write the output as CSV, and how many cells that escapes. */
async function csvForm(
  session: Session,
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
  const [found = []] = await session.rows(
    `SELECT ${formulas}, ${overQuoted}, count(*) FROM _output`,
  );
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
): Promise<ChartData> {
  const rows = await session.rows(chartSql(d, chart, output, '_output'));
  const bars = rows.map(([label, value]) => ({ label: label ?? '(empty)', value: Number(value) }));
  return { title: chart.title, bars };
}
