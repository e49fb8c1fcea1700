/** Works out which rows a destination must write and delete to get from one version of its table to another. */
import { type FileHandle, mkdir, open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { forLater } from '../core/parallel';
import { Session } from '../engines/duckdb/session';
import { compareRows } from '../engines/duckdb/tables/difference';
import { scanSql } from '../engines/duckdb/tables/scan';
import { fieldOf } from '../schema/schema';
import { BATCH_COLUMN, compareText, type TableLayout, VALIDITY } from '../schema/tables';
import { duckdb as d } from '../sql/dialects/duckdb';
import { hasColumns } from '../tables/column-changes';
import type { DataFile } from '../tables/delta/actions';
import { rangeIn, rowsIn } from '../tables/delta/stats';
import { changedFiles, type FileDifference } from '../tables/difference';
import type { TableFolder } from '../tables/folder';
import { ignoreCleanedUp, type TableVersion } from './versions';

/** Data files are exported in groups of about this size, so that their text never fills the scratch disk. */
const GROUP_BYTES = 64 * 2 ** 20;

const CHUNK_BYTES = 2 ** 18;
const POLL_MS = 5;

/** Rows that DuckDB can read. Each part returns SQL for a FROM clause, after it has downloaded what that needs. */
export interface Rows {
  count: number;
  parts: (() => Promise<string>)[];
}

export interface Changes {
  /** In a table with a key, a written row replaces the row that has its key. */
  written: Rows;
  /** In a table with a key, only the rows whose keys are gone. */
  deleted: Rows;
}

/** The columns that identify a row. There are none in an `append` or a `snapshot` table. */
export function primaryKeyOf({ mode, key }: TableLayout): readonly string[] {
  return mode === 'history' ? [...key, VALIDITY[0]] : key;
}

/** Calls `use` with a reader, whose database is opened only if it is needed. */
export async function withChangeReader<T>(
  folder: TableFolder,
  use: (reader: ChangeReader) => Promise<T>,
): Promise<T> {
  const scratch = await folder.tableStore.engine.tempPath();
  await mkdir(scratch);
  const reader = new ChangeReader(folder, scratch);
  return use(reader).finally(() => reader.close());
}

export class ChangeReader {
  private opened: Session | undefined;

  constructor(
    private readonly folder: TableFolder,
    private readonly scratch: string,
  ) {}

  get session(): Session {
    return (this.opened ??= new Session(this.scratch, this.folder.tableStore.signal));
  }

  async close(): Promise<void> {
    await this.opened?.close();
  }

  /** Every row of a version. */
  allRows({ snapshot, layout }: TableVersion): Rows {
    return this.rowsOfFiles([...snapshot.files.values()], layout);
  }

  /** Undefined if `from` is unknown, has other columns, or has had its files cleaned up. The result lasts until the next call. */
  async between(from: TableVersion | undefined, to: TableVersion): Promise<Changes | undefined> {
    if (from === undefined || !hasColumns(to.layout.schema, from.layout.schema)) return undefined;
    const { layout } = to;
    const files = await changedFiles(this.folder, from.snapshot, to.snapshot);
    if (files.removed.length === 0)
      return { written: this.rowsOfFiles(files.added, layout), deleted: { count: 0, parts: [] } };
    return this.compareOneBatch(files, layout)
      .then((changes) => changes ?? this.compare(files, layout))
      .catch(ignoreCleanedUp);
  }

  /** Has DuckDB's COPY write each part of the rows, and gives `use` the bytes while they are being written. */
  async export(
    { count, parts }: Rows,
    { columns, options }: { columns: string; options: string },
    use: (bytes: AsyncIterable<Buffer>) => Promise<void>,
  ): Promise<void> {
    const path = join(this.scratch, 'rows.txt');
    for (const part of count > 0 ? parts : []) {
      const sql = `COPY (SELECT ${columns} FROM ${await part()}) TO ${d.text(path)} (${options}, USE_TMP_FILE false)`;
      const file = await open(path, 'w+');
      const writing = forLater(this.session.rows(sql));
      try {
        await use(follow(file, writing));
      } finally {
        await file.close();
        await writing.finally(() => rm(path));
      }
    }
  }

  /**
   * A merge rewrites whole files to change a few rows, and comparing those files would cost as much as the table is
   * large. Usually every changed row belongs to the commit's batch, so compare only that batch's rows first. Each
   * difference found there is a real one. So if they add up to the commit's own counts, there are no others.
   */
  private async compareOneBatch(
    { added, removed, onlyCommit }: FileDifference,
    layout: TableLayout,
  ): Promise<Changes | undefined> {
    if (onlyCommit === undefined || layout.key.length === 0) return undefined;
    const { batch } = onlyCommit;
    const mayHoldBatch = (file: DataFile): boolean => {
      const range = rangeIn(file, fieldOf(layout.schema, BATCH_COLUMN));
      return !range || (compareText(range.min, batch) <= 0 && compareText(batch, range.max) <= 0);
    };
    const changes = await this.compare(
      { added: added.filter(mayHoldBatch), removed: removed.filter(mayHoldBatch) },
      layout,
      `${d.id(BATCH_COLUMN)} = ${d.text(batch)}`,
    );
    const isComplete =
      changes.written.count === onlyCommit.added + onlyCommit.changed &&
      changes.deleted.count === onlyCommit.removed;
    return isComplete ? changes : undefined;
  }

  private async compare(
    { added, removed }: FileDifference,
    layout: TableLayout,
    where?: string,
  ): Promise<Changes> {
    const files = {
      before: await this.folder.fetch(removed),
      after: await this.folder.fetch(added),
    };
    await compareRows(this.session, layout.schema, files, where);
    const key = primaryKeyOf(layout).map((name) => d.id(name));
    const deleted =
      key.length === 0 ? '_removed' : `(FROM _removed ANTI JOIN _added USING (${key.join(', ')}))`;
    return { written: await this.rowsOfQuery('_added'), deleted: await this.rowsOfQuery(deleted) };
  }

  private async rowsOfQuery(from: string): Promise<Rows> {
    const [[count] = []] = await this.session.rows(`SELECT count(*) FROM ${from}`);
    return { count: Number(count), parts: [() => Promise.resolve(from)] };
  }

  private rowsOfFiles(files: DataFile[], { schema }: TableLayout): Rows {
    const groups: DataFile[][] = [];
    let bytes = Infinity;
    for (const file of files) {
      if (bytes + file.size > GROUP_BYTES) {
        groups.push([]);
        bytes = 0;
      }
      groups.at(-1)?.push(file);
      bytes += file.size;
    }
    return {
      count: rowsIn(files),
      parts: groups.map((group) => async () => scanSql(await this.folder.fetch(group), schema)),
    };
  }
}

/** Yields the bytes of a file as it grows, until `writing` has ended. Throws if that failed. */
async function* follow(file: FileHandle, writing: Promise<unknown>): AsyncGenerator<Buffer> {
  const ended = forLater(writing.then(() => true));
  for (let isWhole = false; ;) {
    const { buffer, bytesRead } = await file.read({ buffer: Buffer.allocUnsafe(CHUNK_BYTES) });
    if (bytesRead > 0) yield buffer.subarray(0, bytesRead);
    else if (isWhole) return;
    else isWhole = await Promise.race([ended, sleep(POLL_MS, false)]);
  }
}
