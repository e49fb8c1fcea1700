/** Writes an output's rows, in their total order, as one part file. */
import { join } from 'node:path';
import type { Chart } from '../../job/job';
import {
  asTextSql,
  chartSql,
  csvHeader,
  escapedSql,
  isFormulaSql,
  PREVIEW_ROWS,
  quotedSql,
} from '../../sql/output';
import type { CompiledOutput } from '../../sql/compile-plan';
import type { Task } from '../engine';
import type { ChartData, OutputResult } from '../../schema/results';
import { duckdb as d } from '../../sql/duckdb';
import type { Session } from './session';

export async function writeOutput(
  session: Session,
  { scratch, settings, job }: Task,
  output: CompiledOutput,
): Promise<{ result: OutputResult; chart?: ChartData }> {
  const { name, format, columns } = output;
  const path = join(scratch, `output-${name}.${format}`);
  const [[rows] = []] = await session.rows(
    `SET preserve_insertion_order = true; CREATE OR REPLACE TABLE _output AS SELECT ${output.list} FROM (${output.sql}) ORDER BY ${output.order}; SELECT count(*) FROM _output`,
  );
  const texts = columns.map((column) => asTextSql(d, d.id(column.name), column.type));
  const preview = await session.rows(
    `SELECT ${texts.join(', ')} FROM (FROM _output LIMIT ${PREVIEW_ROWS})`,
  );

  let escapedCells = 0;
  if (format === 'csv')
    escapedCells = await writeCsv(session, output, path, settings.escapeFormulas);
  else await session.rows(`COPY _output TO ${d.text(path)} (FORMAT parquet, COMPRESSION snappy)`);

  return {
    result: {
      name,
      format,
      columns: [...columns],
      rows: Number(rows),
      parts: [path],
      escapedCells,
      preview,
    },
    chart: job.chart?.output === name ? await drawChart(session, job.chart, output) : undefined,
  };
}

/** Returns how many cells were escaped. */
async function writeCsv(
  session: Session,
  output: CompiledOutput,
  path: string,
  escapeFormulas: boolean,
): Promise<number> {
  const { columns } = output;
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
  const cells = columns.map(({ name, type }) => {
    let cell =
      type === 'text' || type === 'decimal' || quoteHere
        ? asTextSql(d, d.id(name), type)
        : d.id(name);
    if (type === 'text' && escaped > 0) cell = escapedSql(d, cell);
    if (type === 'text' && quoteHere) cell = quotedSql(d, cell);
    if (columns.length === 1) cell = `coalesce(nullif(${cell}, ''), '""')`;
    return cell;
  });
  const headings = quoteHere && output.header ? header.cells : columns.map(({ name }) => name);
  // Once escaped, `=a` is the same as `'=a`, and DuckDB would rename one. So each line is one cell.
  const list =
    header.escaped > 0
      ? `concat(${cells.join(`, ',', `)}) AS ${d.id(headings.join())}`
      : cells.map((cell, at) => `${cell} AS ${d.id(headings[at] ?? '')}`).join(', ');
  const quoting = quoteHere ? `, QUOTE '', ESCAPE ''` : '';
  await session.rows(
    `COPY (SELECT ${list} FROM _output) TO ${d.text(path)} (FORMAT csv, HEADER ${String(output.header)}${quoting})`,
  );
  return escaped + header.escaped;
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
