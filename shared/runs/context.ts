import { randomUUID } from 'node:crypto';
import type { Job } from '../job/job';
import { ConflictError, type ObjectStore } from '../storage/object-store';
import type { Capacity } from './capacity';
import type { Result } from './compute';
import type { Handover, RunSummary, Status } from '../schema/documents';
import { withFence } from './lease/fence';
import { LeaseLostError, type Invocation, type Lease } from './lease/lease';
import { OutputWriter } from './publish/output-writer';
import type { Layers, ReadyRequest, RefusedRequest, RunRequest } from './batch/run-request';
import { intentOf, publish, type PublishOptions } from './publish/publish';
import type { Published } from './publish/published';
import type { Spark } from './glue/cluster';
import { statusOf } from './status';
import { TABLES_ROOT } from './keys';
import type { LakePlace } from './tables/lake';
import { keepUpTables, type Loaded, loadTables } from './tables/load';
import type { Stopwatch } from '../core/stopwatch';

/** Receives each batch's outcome, for logs and metrics. */
export interface Observer {
  /** Nothing was computed, and why. */
  passed(
    reason: 'busy' | 'unchanged' | 'waiting' | 'queued' | 'started',
    status: Status | undefined,
  ): void;
  ran(summary: RunSummary, milliseconds: number): void;
  /** The run's status is written. */
  finished?(summary: RunSummary): Promise<void>;
  /** Something that follows a run, and is no part of its result, has failed. */
  lapsed?(what: 'upkeep' | 'event', error: unknown): void;
}

/** What one Lambda invocation needs to process one batch. */
export interface BatchContext {
  job: Job;
  batch: string;
  store: ObjectStore;
  layers: Layers;
  invocation: Invocation;
  observer: Observer;
  /** Schedules another check of the batch after this time, or throws. */
  defer: (until: number) => Promise<void>;
  /** The same, for a batch that waits for a table. */
  remind: (at: number) => Promise<void>;
  /** Without it, every batch is tried, whatever its size. */
  capacity?: Capacity;
  /** Loads what it takes to run on Spark. Absent where Spark is off. */
  loadSpark?: () => Promise<Spark>;
}

/** A batch's context, once a listing has shown that it needs a run. */
export interface RunContext<P = ReadyRequest | RefusedRequest> extends BatchContext {
  lease: Lease;
  request: P;
  published: Published;
  stopwatch: Stopwatch;
}

export function lakeOf({
  store,
  invocation,
}: Pick<BatchContext, 'store' | 'invocation'>): LakePlace {
  return { store, prefix: TABLES_ROOT, clock: invocation, signal: invocation.signal };
}

/** A `running` status for the batch as it now is, with what must outlast any one run. */
export function runningStatus(
  { lease, request }: RunContext<RunRequest>,
  details: Partial<Status>,
): Status {
  const { written, publishing, loading } = lease.status ?? {};
  return statusOf(request, 'running', { written, publishing, loading, ...details });
}

/** Takes the lease, or renews it with other details. */
export function hold(context: RunContext, details: Partial<Status> = {}): Promise<void> {
  return context.lease.hold(runningStatus(context, details));
}

/** Publishes a result, and gives up the lease with the status that it leads to. */
export async function conclude(
  context: RunContext,
  result: Result,
  { spark, placer }: { spark?: Handover } & Pick<PublishOptions, 'placer'> = {},
): Promise<void> {
  const { lease, request, published, stopwatch, invocation, observer } = context;
  const options = { signal: invocation.signal, stopwatch, placer };
  const hasTables = result.ok && result.tables.length > 0;
  const loading = hasTables ? { run: randomUUID(), batch: context.batch } : undefined;
  const intent = runningStatus(context, { ...intentOf(result, published), loading, spark });
  let loaded: Loaded = { result, committed: [] };
  const summary = await withFence(lease, intent, async (fence) => {
    if (loading && result.ok) {
      loaded = await loadTables(lakeOf(context), request, result, { ...loading, fence, placer });
      stopwatch.lap('commit');
    }
    const done = await publish(request, loaded.result, new OutputWriter(published, fence), options);
    // Counted now: if the status cannot be written, a retry finds the work done and counts nothing.
    observer.ran(done, stopwatch.timings().total);
    return done;
  });
  await lease.write(summary.status);
  await observer.finished?.(summary).catch((error: unknown) => observer.lapsed?.('event', error));
  await keepUpTables(lakeOf(context), loaded.committed).catch((error: unknown) =>
    observer.lapsed?.('upkeep', error),
  );
}

/** An input or an output changed during the run, so the batch must be listed again. */
export function isConflict(error: unknown): boolean {
  return error instanceof ConflictError || error instanceof LeaseLostError;
}
