/**
 * Writes an output that Spark cannot write itself: a workbook, JSON, or a file that is delivered whole. Spark writes
 * the sorted rows as Parquet, and DuckDB on the driver's machine turns them into the output's files.
 */
import { mkdir, mkdtemp } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { mapParallel } from '../../core/parallel';
import { INTERNAL } from '../../schema/schema';
import type { CompiledOutput } from '../../sql/compile-plan';
import { duckdb as d } from '../../sql/dialects/duckdb';
import type { WrittenOutput } from '../duckdb/write';
import type { Task } from '../engine';
import type { SparkDriver } from './driver';
import type { Storage } from './tasks/storage';

const [PART, ROW] = [`${INTERNAL}part`, `${INTERNAL}row_in_part`];

/** A summary's outputs are written this way too, because it takes one Spark query where Spark's own way takes four. */
export function isWrittenByDuckDb(
  { job }: Task,
  output: CompiledOutput,
  isSummary: boolean,
): boolean {
  const { name, format, partitionBy, isTable } = output;
  if (format !== 'csv' && format !== 'parquet') return true;
  if (isTable || partitionBy.length > 0) return false;
  return isSummary || job.outputs[name]?.to !== undefined;
}

/** `sorted` is the query of the output's rows, and `uri` is the folder for its files. */
export async function writeWithDuckDb(
  driver: SparkDriver,
  task: Task & { storage: Storage },
  output: CompiledOutput,
  { id, uri, sorted }: { id: string; uri: string; sorted: string },
): Promise<WrittenOutput> {
  const [{ outputFolder }, { pathListSql }, { Session }, { writeOutput }] = await Promise.all([
    import('../duckdb/compute.js'),
    import('../duckdb/paths.js'),
    import('../duckdb/session.js'),
    import('../duckdb/write.js'),
  ]);
  const { storage, signal } = task;
  const rows = { sql: sorted, uri: `${uri}/rows`, format: 'parquet', empty: '' } as const;
  const uris = (await driver.run('write', id, rows))[0] ?? [];
  const own = { ...task, scratch: await mkdtemp(join(task.scratch, `${id}-`)) };
  await mkdir(outputFolder(own));
  const paths = await mapParallel(uris, 4, (each, at) =>
    storage.fetch(each, join(own.scratch, `${at}.parquet`)),
  );

  // The columns are renamed by position, because one of them may be called file_row_number.
  const [stored, names] = [
    output.columns.map((_, at) => `c${at}`),
    output.columns.map(({ name }) => d.id(name)),
  ];
  const list = [
    ...names.map((name, at) => `${stored[at]} AS ${name}`),
    `file_index AS ${PART}`,
    `file_row_number AS ${ROW}`,
  ];
  const sql = `SELECT ${list.join(', ')} FROM read_parquet(${pathListSql(paths)}, hive_partitioning = false) AS part(${stored.join(', ')})`;
  const session = new Session(own.scratch, signal);
  try {
    await session.rows('SET preserve_insertion_order = true');
    const rewritten = { ...output, sql, list: names.join(', '), order: `${PART}, ${ROW}` };
    const { result, chart } = await writeOutput(session, own, rewritten, id);
    const parts = await mapParallel(result.parts, 4, async (path) => {
      await storage.store(path, `${uri}/${basename(path)}`);
      return `${uri}/${basename(path)}`;
    });
    return { result: { ...result, parts }, chart };
  } finally {
    await session.close();
  }
}
