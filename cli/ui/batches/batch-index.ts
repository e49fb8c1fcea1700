/**
 * This folder reads batches for the console's server. This file keeps an in-memory index of one job's batches.
 * A scan lists the job's output folder, and reads only the statuses and manifests whose ETags have changed.
 * The index makes no request to the bucket unless a page asks for data.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { type createGate, mapParallel } from '../../../shared/core/parallel';
import { isUnsafeBatch } from '../../../shared/runs/batch/membership';
import { MANIFEST_FILE, outputPrefix, STATUS_FILE } from '../../../shared/runs/keys';
import type { Status } from '../../../shared/schema/documents';
import { unusualWarnings } from '../../../shared/schema/figures';
import type { StoredObject } from '../../../shared/storage/object-store';
import type { Bucket } from '../../remote/bucket';
import type { Problem, TableName, Tally } from '../api';
import { factsOf, parseManifest, parseStatus, rowOf, type RunFacts } from './documents';
import { type Summary, summarise } from './summary';

export const PARALLEL_READS = 32;

const SHORTEST_PAUSE_MS = 1000;
/** The pause after a scan grows with the listing: half a second for each list request of 1,000 keys. */
const PAUSE_PER_KEY_MS = 0.5;
/** Between scans, the index rereads only the batches that are running, or that were opened within this time. */
const FOLLOWED_FOR_MS = 60_000;
const MAX_FOLLOWED = 50;
/** How long a request waits for a refresh before it is answered from the data in memory. */
const MAX_REFRESH_WAIT_MS = 400;

export interface IndexContext {
  bucket: Bucket;
  gate: ReturnType<typeof createGate>;
  now: () => number;
  problemOf: (error: unknown) => Problem;
  signal: AbortSignal;
}

interface Entry {
  etag: string;
  /** The status, without its files and most of its warnings. Undefined if the document is not a valid Bucketline status. */
  status?: Status;
  run?: RunFacts;
}

export class BatchIndex {
  private readonly entries = new Map<string, Entry>();
  /** When each batch was last opened in the console. */
  private readonly opened = new Map<string, number>();
  private refreshing?: Promise<void>;
  private refreshedAt = 0;
  private scanAt = 0;
  private loading: Tally['loading'] = { read: 0, total: 0 };
  private problem?: Problem;
  private revision = 0;
  private summary?: Summary;

  constructor(
    private readonly job: string,
    private readonly context: IndexContext,
  ) {}

  /**
   * Returns the summary quickly, even if a refresh is unfinished. Starts a refresh if the data is older than `maxAge`.
   */
  async look(maxAge = 0): Promise<Summary & Tally> {
    const { now } = this.context;
    if (now() >= this.refreshedAt + Math.max(maxAge, SHORTEST_PAUSE_MS)) {
      this.refreshing ??= this.refresh().finally(() => {
        this.refreshing = undefined;
        this.refreshedAt = now();
      });
    }
    await Promise.race([this.refreshing, sleep(MAX_REFRESH_WAIT_MS, undefined, { ref: false })]);
    return { ...this.summarised(), loading: this.loading, problem: this.problem };
  }

  /** Rereads this batch on every refresh for a while, so that its changes show without waiting for a scan. */
  follow(batch: string): void {
    this.opened.set(batch, this.context.now());
  }

  /** The tables that the last successful run read. */
  sources(): TableName[] {
    const last = this.summarised().byTime.findLast(({ figures }) => figures);
    return (last && this.entries.get(last.batch)?.run?.sources) ?? [];
  }

  private summarised(): Summary {
    const now = this.context.now();
    // A run that was killed writes no new status. It counts as failed once its lease expires.
    const hasLapsed = this.summary?.running.some(({ batch }) => {
      const status = this.entries.get(batch)?.status;
      return status && rowOf(batch, status, now).state !== 'running';
    });
    if (hasLapsed) this.revision++;
    if (this.summary?.revision === this.revision) return this.summary;
    const rows = [...this.entries].flatMap(([batch, { status, run }]) =>
      status ? rowOf(batch, status, now, run) : [],
    );
    return (this.summary = summarise(rows, this.revision));
  }

  private async refresh(): Promise<void> {
    try {
      await (this.context.now() >= this.scanAt ? this.scan() : this.readAll(this.followed()));
    } catch (error) {
      this.problem = this.context.problemOf(error);
    }
  }

  private async scan(): Promise<void> {
    const { bucket, gate, now } = this.context;
    const prefix = outputPrefix(this.job, '');
    const { objects } = await gate(() => bucket.store.list(prefix, { recursive: true }));
    const [statuses, manifests] = [STATUS_FILE, MANIFEST_FILE].map((file) =>
      byBatch(objects, prefix, file),
    ) as [Map<string, StoredObject>, Map<string, StoredObject>];
    for (const batch of this.entries.keys()) if (!statuses.has(batch)) this.forget(batch);

    // Read likely failures first. A status written well after its manifest is probably from a failed run.
    const likelyFailed = ([batch, { modifiedAt }]: [string, StoredObject]): number =>
      Number(modifiedAt - (manifests.get(batch)?.modifiedAt ?? 0) > 2000);
    const changed = [...statuses]
      .filter(([batch, { etag }]) => this.entries.get(batch)?.etag !== etag)
      .sort((a, b) => likelyFailed(b) - likelyFailed(a) || b[1].modifiedAt - a[1].modifiedAt)
      .map(([batch]) => batch);
    this.loading &&= { read: 0, total: changed.length };
    await this.readAll(changed).finally(() => {
      this.loading = undefined;
      this.scanAt = now() + PAUSE_PER_KEY_MS * objects.length;
    });
    this.problem = undefined;
  }

  private followed(): string[] {
    for (const [batch, at] of this.opened)
      if (this.context.now() - at > FOLLOWED_FOR_MS) this.opened.delete(batch);
    const running = this.summarised().running.map(({ batch }) => batch);
    return [...new Set([...this.opened.keys(), ...running])].slice(0, MAX_FOLLOWED);
  }

  /** A batch that cannot be read does not stop the others from being read, unless many reads fail. */
  private async readAll(batches: string[]): Promise<void> {
    const { gate, signal } = this.context;
    const errors: unknown[] = [];
    await mapParallel(batches, PARALLEL_READS, async (batch) => {
      if (signal.aborted || errors.length >= PARALLEL_READS) return;
      await gate(() => this.read(batch)).catch((error: unknown) => errors.push(error));
      if (this.loading) this.loading.read++;
    });
    if (errors.length > 0) throw errors[0];
  }

  private async read(batch: string): Promise<void> {
    const { store } = this.context.bucket;
    const prefix = outputPrefix(this.job, batch);
    const stored = await store.read(prefix + STATUS_FILE);
    if (stored === undefined) {
      this.forget(batch);
      return;
    }
    if (stored.etag === this.entries.get(batch)?.etag) return;
    const status = parseStatus(stored.body);
    // A run writes its manifest before its status, so a new status means that the new manifest is there too.
    const run = status && (await this.readRun(prefix + MANIFEST_FILE, status));
    const warnings = unusualWarnings(status?.warnings).slice(0, 1);
    this.entries.set(batch, {
      etag: stored.etag,
      status: status && { ...status, files: [], written: undefined, warnings },
      run,
    });
    this.revision++;
  }

  /** The facts of a batch's last successful run, unless that run was retracted. */
  private async readRun(key: string, { state }: Status): Promise<RunFacts | undefined> {
    const { store } = this.context.bucket;
    const manifest = parseManifest((await store.read(key))?.body);
    if (manifest === undefined || manifest.retracted) return undefined;
    const listing = state === 'succeeded' ? undefined : await store.list(key, { limit: 1 });
    return { ...factsOf(manifest), publishedAt: listing?.objects[0]?.modifiedAt };
  }

  private forget(batch: string): void {
    if (this.entries.delete(batch)) this.revision++;
  }
}

/** Finds the objects with this file name, keyed by the batch whose folder holds each object. */
function byBatch(objects: StoredObject[], prefix: string, file: string): Map<string, StoredObject> {
  const found = new Map<string, StoredObject>();
  for (const object of objects) {
    if (!object.key.endsWith(`/${file}`)) continue;
    const batch = object.key.slice(prefix.length, -file.length).slice(0, -1);
    if (!isUnsafeBatch(batch) && object.key !== `${prefix}/${file}`) found.set(batch, object);
  }
  return found;
}
