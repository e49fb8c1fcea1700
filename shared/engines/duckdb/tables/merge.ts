/** Merges a batch into a table, replacing its earlier rows. `engines/merge/` finds the rows that change. */
import { statSync } from 'node:fs';
import type { TableLayout } from '../../../schema/tables';
import { BatchCombiner } from '../../../sql/combine-batches';
import { duckdb as d } from '../../../sql/dialects/duckdb';
import { findChangedRows, remainderSql } from '../../merge/changed-rows';
import type { MergeSession } from '../../merge/session';
import type { MergeResult, MergeRequest, PartitionFile } from '../../table-engine';
import { scanSql } from './scan';
import { writeFile, writeFiles, type Writer } from './write';

/**
 * The rows that remain of a changed file usually get a file of their own. If they joined the new rows, which the
 * next batch is likely to change, a growing file would be written again by every batch. They do join them if the
 * file is tiny, or if the batch changes many small files, which would be slow to write one by one.
 */
const [TINY_BYTES, SMALL_BYTES, MANY_FILES] = [2 ** 13, 2 ** 20, 10];

export async function merge(writer: Writer, request: MergeRequest): Promise<MergeResult> {
  const { session, layout } = writer;
  const sql = new BatchCombiner(d, layout);
  const merging: MergeSession = {
    d,
    layout,
    sql,
    ask: (query) => session.rows(query),
    create: (kind, name, query) => session.rows(`CREATE OR REPLACE ${kind} ${name} AS ${query}`),
    drop: (...names) => session.rows(names.map((name) => `DROP TABLE ${name}`).join('; ')),
    scan: (files, columns) => Promise.resolve(scanSql(files, columns)),
  };
  const found = await findChangedRows(merging, request);
  if (found === undefined)
    return { replaced: [], written: [], changes: { added: 0, changed: 0, removed: 0 } };
  const { changes, touched } = found;

  const written: MergeResult['written'] = [];
  const small: PartitionFile[] = [];
  const joinedBelow = touched.length > MANY_FILES ? SMALL_BYTES : TINY_BYTES;
  for (const { file, tombstones } of touched) {
    if (statSync(file.path).size < joinedBelow) small.push(file);
    else {
      const rest = await writeFile(
        writer,
        `(${await remainderSql(merging, [file])})`,
        file.partition,
      );
      written.push(...rest.map((each) => ({ ...each, tombstones })));
    }
  }
  if (small.length > 0)
    await session.rows(`INSERT INTO _fresh ${await remainderSql(merging, small)}`);
  written.push(...(await writeFresh(writer, sql)));
  await merging.drop('_gone', '_fresh');
  return { replaced: touched.map(({ group }) => group), written, changes };
}

/** Writes a history's rows and tombstones again, without the versions that repeat the one before. */
export async function removeRepeats(
  writer: Writer,
  files: PartitionFile[],
  batches: string[],
): Promise<MergeResult['written']> {
  if (files.length === 0) return [];
  const { session, layout } = writer;
  const sql = new BatchCombiner(d, layout);
  const history = `SELECT * FROM ${scanSql(files, layout.schema)}`;
  await session.rows(`CREATE OR REPLACE TABLE _fresh AS ${sql.withoutRepeats(history, batches)}`);
  const written = await writeFresh(writer, sql);
  await session.rows('DROP TABLE _fresh');
  return written;
}

/** Writes the rows of `_fresh`, and its tombstones apart from them. */
async function writeFresh(writer: Writer, sql: BatchCombiner): Promise<MergeResult['written']> {
  const { deleted, complete } = writer.layout;
  const written: MergeResult['written'] = [];
  for (const tombstones of deleted !== undefined || complete ? [false, true] : [false]) {
    const rows = `_fresh WHERE ${sql.isTombstone} = ${String(tombstones)}`;
    written.push(...(await writeFiles(writer, rows)).map((each) => ({ ...each, tombstones })));
  }
  return written;
}

/** A query for what the table would contain if `rows`, from one batch, were the only rows ever loaded. */
export function loadedAloneSql(layout: TableLayout, rows: string): string {
  if (layout.key.length === 0) return rows;
  const sql = new BatchCombiner(d, layout);
  return `FROM (${sql.combined(rows)}) WHERE NOT ${sql.isTombstone}`;
}
