import { BucketlineError } from '../core/errors';
import { mapParallel } from '../core/parallel';
import type { PartitionFile, TableEngine } from '../engines/table-engine';
import type { Schema } from '../schema/schema';
import { ConflictError, type ObjectStore, systemCode } from '../storage/object-store';
import type { DataFile } from './delta/actions';
import { statsJson } from './delta/stats';

export const PARALLEL_REQUESTS = 16;

/**
 * The path prefix of Bucketline's own files, such as ledgers, which are not part of Delta. They are stored beside
 * the table's folder, because Trino's VACUUM deletes every file inside that folder that the log does not name.
 */
export const PRIVATE = '_bucketline/';

export interface Clock {
  now(): number;
  /** Ends early, with no error, when the signal aborts. */
  sleep(milliseconds: number, signal?: AbortSignal): Promise<void>;
  /** Sets a timer, and gives the function that cancels it. */
  after(milliseconds: number, callback: () => void): () => void;
}

/** The store that holds every job's tables, with the engine and clock that are needed to work on them. */
export interface TableStore {
  store: ObjectStore;
  /** The part of a key before the job's name: `tables/` in a bucket, and empty in a local folder. */
  prefix: string;
  engine: TableEngine;
  clock: Clock;
  /** Returns a new UUID, to name a file. */
  newId: () => string;
  /** Stops the work that comes before a commit. */
  signal?: AbortSignal;
}

/** Returns a `DAMAGED_TABLE` error if a file could not be read because it is gone, and otherwise `error` itself. */
export async function explainReadError(
  error: unknown,
  store: ObjectStore,
  key: string,
  title: string,
): Promise<unknown> {
  if (!(error instanceof ConflictError) || (await store.list(key, { limit: 1 })).objects.length > 0)
    return error;
  return new BucketlineError(
    'DAMAGED_TABLE',
    `The table ${title} lacks ${key}. Put that back, or rebuild the table.`,
  );
}

/** One table's files. A path is relative to its folder, unless it starts with `PRIVATE`. */
export class TableFolder {
  readonly root: string;
  /**
   * The folder of the `PRIVATE` files. It cannot clash with a table's folder, because a table's name starts with a
   * letter.
   */
  readonly privateRoot: string;
  /** The local path of each file that has been downloaded or written, by key. */
  private readonly local = new Map<string, string>();

  constructor(
    readonly tableStore: TableStore,
    readonly job: string,
    readonly name: string,
  ) {
    this.root = `${tableStore.prefix}${job}/${name}/`;
    this.privateRoot = `${tableStore.prefix}${job}/${PRIVATE}${name}/`;
  }

  /** The table's name in messages, such as `orders.current`. */
  get title(): string {
    return `${this.job}.${this.name}`;
  }

  /**
   * Converts a path from the log to a key. Delta's paths are URIs. Throws for a path outside the table's folder,
   * such as an absolute path from another writer.
   */
  keyOf({ path }: Pick<DataFile, 'path'>): string {
    const plain = decodeURIComponent(path);
    if (/^\/|^\w+:|(?:^|\/)\.\.\//.test(plain))
      throw this.refusal('UNSUPPORTED_TABLE', 'names a file outside its folder.');
    return plain.startsWith(PRIVATE)
      ? this.privateRoot + plain.slice(PRIVATE.length)
      : this.root + plain;
  }

  newPath(folder = ''): string {
    return `${folder}part-${this.tableStore.newId()}.parquet`;
  }

  /** Records that a file is already at a local path, so that `fetch` does not download it. */
  remember(file: Pick<DataFile, 'path'>, path: string): void {
    this.local.set(this.keyOf(file), path);
  }

  fetch(files: readonly DataFile[]): Promise<PartitionFile[]> {
    const { store, engine, signal } = this.tableStore;
    return mapParallel(files, PARALLEL_REQUESTS, async (file) => {
      const key = this.keyOf(file);
      try {
        const path =
          this.local.get(key) ??
          (await store.download({ key, bytes: file.size }, await engine.tempPath(), signal)).path;
        this.remember(file, path);
        return { path, partition: file.partitionValues };
      } catch (error) {
        if (systemCode(error) !== 'ENOSPC')
          throw await explainReadError(error, store, key, this.title);
        throw this.refusal(
          'OUT_OF_DISK',
          "has more files to read than the scratch disk holds. Give the job's function more disk.",
        );
      }
    });
  }

  /** Deletes the local copies of these files, to make room on the scratch disk. */
  async forget(files: readonly DataFile[]): Promise<void> {
    for (const key of files.map((file) => this.keyOf(file))) {
      const path = this.local.get(key);
      this.local.delete(key);
      if (path !== undefined) await this.tableStore.engine.discard(path);
    }
  }

  /** Uploads local files to the table, each under a new unique name. */
  save(files: readonly PartitionFile[], schema: Schema, folder?: string): Promise<DataFile[]> {
    const { store, engine, clock, signal } = this.tableStore;
    return mapParallel(files, 4, async ({ path: source, partition }) => {
      const [path, stats] = [this.newPath(folder), await engine.describe(source, schema)];
      await store.upload(this.keyOf({ path }), source, { signal });
      this.remember({ path }, source);
      return {
        path,
        partitionValues: partition,
        size: stats.bytes,
        modificationTime: clock.now(),
        stats: statsJson(stats, schema),
      };
    });
  }

  /** Copies an object to a path of this table, within the store and without downloading it. */
  async copy(source: { key: string; bytes: number }, path: string): Promise<void> {
    const { store, signal } = this.tableStore;
    await store.copy(source, this.keyOf({ path }), { signal }).catch(async (error: unknown) => {
      throw await explainReadError(error, store, source.key, this.title);
    });
  }

  refusal(code: string, problem: string): BucketlineError {
    return new BucketlineError(code, `The table ${this.title} ${problem}`);
  }
}
