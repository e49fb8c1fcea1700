/** Has Spark write an output's sorted rows as part files. */
import {
  chartSql,
  csvHeader,
  escapedSql,
  isFormulaSql,
  parquetList,
  PREVIEW_ROWS,
  quotedSql,
} from '../../sql/output';
import type { OutputResult } from '../../schema/results';
import { INTERNAL, namesOf } from '../../schema/schema';
import { asTextSql } from '../../sql/as-text';
import type { CompiledOutput } from '../../sql/compile-plan';
import { spark as d } from '../../sql/dialects/spark';
import { writtenOrder, writtenRowsSql } from '../../sql/written-order';
import type { WrittenOutput } from '../duckdb/write';
import type { Task } from '../engine';
import { partitionFolders, partitionsSql } from '../partitions';
import type { SparkDriver } from './driver';
import { isWrittenByDuckDb, writeWithDuckDb } from './one-file';
import type { Storage } from './tasks/storage';

/** `id` is the name of the output's view, and `uri` is the folder for its files. */
export async function writeOutput(
  driver: SparkDriver,
  task: Task & { storage: Storage },
  output: CompiledOutput,
  { id, uri, isSummary }: { id: string; uri: string; isSummary: boolean },
): Promise<WrittenOutput> {
  const { name, columns, stored, format, delimiter } = output;
  const sorted = writtenRowsSql(d, output, id);
  if (isWrittenByDuckDb(task, output, isSummary)) {
    await driver.run('view', id, { sql: output.sql });
    return writeWithDuckDb(driver, task, output, { id, uri, sorted });
  }
  const [{ chart }, { escapeFormulas }] = [task.job, task.settings];
  const formulas = stored
    .filter(({ type }) => type === 'text' && format === 'csv' && escapeFormulas)
    .map((field) => `count_if(${isFormulaSql(d.id(field.name))})`);
  const escaped = [...formulas, csvHeader(output, escapeFormulas).escaped].join(' + ');
  const texts = columns.map((field, at) => `${asTextSql(d, d.id(field.name), field)} AS _${at}`);
  await driver.run('view', id, { sql: output.sql, cache: true });
  const [[[rows, escapedCells] = []], files, preview, bars] = await Promise.all([
    driver.ask(`${id}_counts`, `SELECT count(*), ${escaped} FROM ${id}`),
    writeParts(driver, output, { id, uri }, sorted, escapeFormulas),
    driver.ask(
      `${id}_preview`,
      `SELECT ${texts.join(', ')} FROM (${sorted} LIMIT ${PREVIEW_ROWS})`,
    ),
    chart?.output === name ? driver.ask('chart', chartSql(d, chart, output, id)) : undefined,
  ]);
  const result = {
    name,
    format,
    columns: [...columns],
    rows: Number(rows),
    ...(format === 'csv' && delimiter !== ',' && { delimiter }),
    ...files,
    escapedCells: Number(escapedCells),
    preview,
  };
  if (chart === undefined || bars === undefined) return { result };
  const drawn = bars.map(([label, value]) => ({ label: label ?? '(empty)', value: Number(value) }));
  return { result, chart: { title: chart.title, bars: drawn } };
}

const [PARTITION, PLACE] = [`${INTERNAL}partition`, `${INTERNAL}place`];

/** A row's place among the rows of its task, from 0. */
const PLACE_IN_TASK = '(monotonically_increasing_id() & 8589934591)';

async function writeParts(
  driver: SparkDriver,
  output: CompiledOutput,
  { id, uri }: { id: string; uri: string },
  sorted: string,
  escapeFormulas: boolean,
): Promise<Pick<OutputResult, 'parts' | 'folders' | 'partitionBy'>> {
  const { format, partitionBy } = output;
  const heading =
    output.header && format === 'csv'
      ? `${csvHeader(output, escapeFormulas).cells.join(output.delimiter)}\n`
      : '';
  const write = { uri, format: format === 'csv' ? 'text' : 'parquet', empty: heading } as const;
  const listFor = (place: string): string =>
    format === 'csv'
      ? `if(${place} = 0, ${d.text(heading)}, '') || ${csvLine(output, escapeFormulas)}`
      : parquetList(d, output);
  if (partitionBy.length === 0) {
    const sql = `SELECT ${listFor(PLACE_IN_TASK)} FROM (${sorted})`;
    return { parts: (await driver.run('write', id, { ...write, sql }))[0] ?? [] };
  }

  const partitions = await driver.ask(`${id}_partitions`, partitionsSql(d, output, id));
  const folders = partitionFolders(output, partitions);
  const sql = `SELECT ${listFor(PLACE)}, ${PARTITION} FROM (${placedInPartitions(output, id)})`;
  const written = await driver.run('write', id, { ...write, sql, partitionBy: PARTITION });
  const files = folders.flatMap((folder, at) =>
    (written[at] ?? []).map((part) => ({ folder, part })),
  );
  return {
    parts: files.map(({ part }) => part),
    folders: files.map(({ folder }) => folder),
    partitionBy: namesOf(partitionBy),
  };
}

/**
 * Numbers the partitions, and the rows within each. Spark partitions by that number, so that Bucketline and not
 * Spark chooses the folders' names. All the rows of a partition go to one task.
 */
function placedInPartitions(output: CompiledOutput, id: string): string {
  const keys = output.partitionBy.map(({ name }) => d.id(name));
  const number = `row_number() OVER (ORDER BY ${keys.map((key) => `${key} NULLS LAST`).join(', ')}) - 1`;
  const numbers = `SELECT *, ${number} AS ${PARTITION} FROM (SELECT DISTINCT ${keys.join(', ')} FROM ${id})`;
  const on = keys.map((key) => `o.${key} <=> n.${key}`).join(' AND ');
  const numbered = `SELECT /*+ BROADCAST(n) */ o.*, ${PARTITION} FROM ${id} o JOIN (${numbers}) n ON ${on}`;
  const place = `row_number() OVER (PARTITION BY ${PARTITION} ORDER BY ${writtenOrder(d, output)}) - 1`;
  return `SELECT *, ${place} AS ${PLACE} FROM (${numbered}) SORT BY ${PARTITION}, ${PLACE}`;
}

/** Spark's CSV writer trims, quotes and formats numbers in its own way, so each line is built in SQL instead. */
function csvLine({ stored, delimiter }: CompiledOutput, escapeFormulas: boolean): string {
  const cells = stored.map((field) => {
    const text = asTextSql(d, d.id(field.name), field);
    const cell =
      field.type === 'text'
        ? quotedSql(d, escapeFormulas ? escapedSql(d, text) : text, delimiter)
        : text;
    // A row of one null would be a blank line, which CSV readers skip.
    return stored.length === 1 ? `coalesce(nullif(${cell}, ''), '""')` : `coalesce(${cell}, '')`;
  });
  return `concat_ws(${d.text(delimiter)}, ${cells.join(', ')})`;
}
