/**
 * Stores a job's partial results. `index.json` lists segments, and each segment is two Parquet files that hold the
 * results of a group of a table's files. Nothing here can fail a run: whatever is missing, damaged or cannot be
 * written is computed again.
 */
import { hash, randomUUID } from 'node:crypto';
import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { mapParallel } from '../../core/parallel';
import type { PartialPaths } from '../../engines/duckdb/tables/partials';
import { ConflictError } from '../../storage/object-store';
import { PARALLEL_REQUESTS } from '../../tables/folder';
import { checksumOf } from '../batch/checksum';
import type { TableLocation } from '../tables/location';
import { cachePrefix } from './cache-prefix';

const INDEX = 'index.json';

export interface CachedFile {
  name: string;
  bytes: number;
  checksum: string;
}

export interface Segment extends Record<keyof PartialPaths, CachedFile> {
  /** A hash of all that the results depend on, other than the table's files. */
  plan: string;
  /** The ids of those files. */
  files: string[];
}

export class PartialCache {
  private readonly prefix: string;
  private segments: Segment[] = [];
  /** The index as it was last read or written. The ETag is null if there is none. */
  private stored: { etag: string | null; text: string } = { etag: null, text: indexText([]) };
  private canWrite = true;
  /** The local path of each file that has been fetched or made, by its name. */
  private readonly paths = new Map<string, string>();
  private readonly unsaved = new Set<string>();

  constructor(
    private readonly place: TableLocation,
    job: string,
    private readonly scratch: string,
  ) {
    this.prefix = cachePrefix(job, place.prefix);
  }

  /** Reads the index. The segments of any other plan than these are stale, and the next `save` removes them. */
  async open(plans: readonly string[]): Promise<void> {
    const found = await this.attempt(() => this.place.store.read(this.prefix + INDEX));
    if (found === undefined) return;
    this.stored = { etag: found.etag, text: found.body.toString() };
    this.segments = parseIndex(this.stored.text).filter(({ plan }) => plans.includes(plan));
  }

  segmentsOf(plan: string): Segment[] {
    return this.segments.filter((segment) => segment.plan === plan);
  }

  /** Returns the path of a local copy, or undefined if the file is missing or damaged. */
  fetch({ name, bytes, checksum }: CachedFile): Promise<string | undefined> {
    const { store, signal } = this.place;
    return this.attempt(async () => {
      if (this.paths.has(name)) return this.paths.get(name);
      const spare = join(this.scratch, randomUUID());
      const { path } = await store.download({ key: this.prefix + name, bytes }, spare, signal);
      // A folder lends its own file, which another run could delete while this one still needs it.
      const own = this.copiesFiles ? path : `${spare}.copy`;
      if (own !== path) await copyFile(path, own);
      if ((await checksumOf(own, { signal })).checksum !== checksum) return undefined;
      this.paths.set(name, own);
      return own;
    });
  }

  /** Makes a segment of the two files that `write` writes. It is stored once a `save` lists it. */
  async create(
    plan: string,
    files: string[],
    write: (target: PartialPaths) => Promise<void>,
  ): Promise<Segment> {
    const id = randomUUID();
    const pathOf = (name: string): string => join(this.scratch, name);
    const describe = async (name: string): Promise<CachedFile> => {
      this.paths.set(name, pathOf(name));
      this.unsaved.add(name);
      return { name, ...(await checksumOf(pathOf(name))) };
    };
    const [perFile, merged] = [`${id}.per-file.parquet`, `${id}.merged.parquet`];
    await write({ perFile: pathOf(perFile), merged: pathOf(merged) });
    return { plan, files, perFile: await describe(perFile), merged: await describe(merged) };
  }

  replace(plan: string, segments: readonly Segment[]): void {
    this.segments = [...this.segments.filter((each) => each.plan !== plan), ...segments];
  }

  /** Stores the segments, and deletes every other object of the cache. Returns false if that failed. */
  async save(): Promise<boolean> {
    const text = indexText(this.segments.toSorted((a, b) => a.plan.localeCompare(b.plan)));
    if (this.canWrite && text !== this.stored.text)
      this.canWrite = (await this.attempt(() => this.write(text))) ?? false;
    return this.canWrite;
  }

  private async write(text: string): Promise<true> {
    const { store, signal } = this.place;
    const names = this.segments.flatMap(({ perFile, merged }) => [perFile.name, merged.name]);
    const fresh = names.filter((name) => this.unsaved.delete(name));
    const remove = (keys: string[]): Promise<unknown> =>
      mapParallel(keys, PARALLEL_REQUESTS, (key) => store.delete(key, { signal }));
    // This listing comes before the index is written, so it has no file of a run that starts from the new index.
    const [{ objects }] = await Promise.all([
      store.list(this.prefix, { recursive: true }),
      mapParallel(fresh, PARALLEL_REQUESTS, (name) =>
        store.upload(this.prefix + name, this.paths.get(name) as string, { signal }),
      ),
    ]);
    try {
      const options = { ifMatch: this.stored.etag, signal };
      this.stored = { ...(await store.write(this.prefix + INDEX, text, options)), text };
    } catch (error) {
      // Another run has written the cache, or someone has deleted it. Either way, these files must not stay.
      if (error instanceof ConflictError) await remove(fresh.map((name) => this.prefix + name));
      throw error;
    }
    const kept = new Set([INDEX, ...names].map((name) => this.prefix + name));
    await remove(objects.map(({ key }) => key).filter((key) => !kept.has(key)));
    return true;
  }

  private get copiesFiles(): boolean {
    return 'readRange' in this.place.store;
  }

  private async attempt<T>(work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch {
      this.place.signal?.throwIfAborted();
      return undefined;
    }
  }
}

function indexText(segments: readonly Segment[]): string {
  const checksum = hash('sha256', JSON.stringify(segments));
  return JSON.stringify({ formatVersion: 1, checksum, segments });
}

/** An index that is damaged, or of another format, lists nothing. */
function parseIndex(text: string): Segment[] {
  try {
    const { segments } = JSON.parse(text) as { segments: Segment[] };
    return indexText(segments) === text ? segments : [];
  } catch {
    return [];
  }
}
