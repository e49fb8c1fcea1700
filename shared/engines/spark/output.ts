/** The steps that write an output's rows, in their total order, as part files. */
import type { Job } from '../../job/job';
import type { Settings } from '../../job/settings';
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
import { spark as d } from '../../sql/spark';
import { PLACE_IN_TASK } from './read/records';
import type { SparkStep } from './steps';

/** `id` names the output's view, and starts the names of its answers. */
export function outputSteps(
  { chart }: Job,
  { escapeFormulas }: Settings,
  output: CompiledOutput,
  { id, uri }: { id: string; uri: string },
): SparkStep[] {
  const { columns, format } = output;
  const sorted = `SELECT ${output.list} FROM ${id} ORDER BY ${output.order}`;
  const formulas = columns
    .filter(({ type }) => type === 'text' && format === 'csv' && escapeFormulas)
    .map(({ name }) => `count_if(${isFormulaSql(d.id(name))})`);
  const escaped = [...formulas, csvHeader(output, escapeFormulas).escaped].join(' + ');
  const texts = columns.map(({ name, type }, at) => `${asTextSql(d, d.id(name), type)} AS _${at}`);
  const steps: SparkStep[] = [
    { do: 'view', name: id, sql: output.sql, cache: true },
    {
      do: 'ask',
      name: `${id}_counts`,
      sql: `SELECT count(*) AS written, ${escaped} AS escaped FROM ${id}`,
    },
    {
      do: 'ask',
      name: `${id}_preview`,
      sql: `SELECT ${texts.join(', ')} FROM (${sorted} LIMIT ${PREVIEW_ROWS})`,
    },
    format === 'csv'
      ? { do: 'write', name: id, uri, format: 'text', ...csvLines(output, sorted, escapeFormulas) }
      : { do: 'write', name: id, uri, format, sql: sorted, empty: '' },
  ];
  if (chart?.output !== output.name) return steps;
  return [...steps, { do: 'ask', name: 'chart', sql: chartSql(d, chart, output, id) }];
}

/** Spark's CSV writer trims, quotes and spells numbers in its own way, so each line is built here. */
function csvLines(
  output: CompiledOutput,
  sorted: string,
  escapeFormulas: boolean,
): { sql: string; empty: string } {
  const { columns, header } = output;
  const cells = columns.map(({ name, type }) => {
    const text = asTextSql(d, d.id(name), type);
    const cell = type === 'text' ? quotedSql(d, escapeFormulas ? escapedSql(d, text) : text) : text;
    // A lone null would be a blank line, which readers skip.
    return columns.length === 1 ? `coalesce(nullif(${cell}, ''), '""')` : `coalesce(${cell}, '')`;
  });
  const heading = header ? `${csvHeader(output, escapeFormulas).cells.join()}\n` : '';
  const startOfPart = `if(${PLACE_IN_TASK} = 0, ${d.text(heading)}, '')`;
  return {
    sql: `SELECT ${startOfPart} || concat_ws(',', ${cells.join(', ')}) FROM (${sorted})`,
    empty: heading,
  };
}
