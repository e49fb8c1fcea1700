/** What a deployed function knows while it works on one batch, and how it writes that batch's state. */
import type { Stopwatch } from '../core/stopwatch';
import type { Job } from '../job/job';
import type { Handover, Status } from '../schema/documents';
import { ConflictError, type ObjectStore } from '../storage/object-store';
import { MergeTooLargeError } from '../tables/merges';
import type { SourceBucket } from './batch/matched-batch';
import type { Layers, ReadyRequest, RefusedRequest, RunRequest } from './batch/run-request';
import type { Capacity } from './capacity';
import { type CommitObserver, type CommitOptions, commitRun } from './commit';
import type { Result } from './compute';
import type { Spark } from './glue/cluster';
import { outputPrefix, TABLES_ROOT } from './keys';
import { LeaseLostError, type Invocation, type Lease, withFence } from './lease/lease';
import { refuseEmptyUploads } from './links/sent-files';
import type { Machine } from './machine';
import type { DeliveryTarget } from './publish/deliver';
import type { Published } from './publish/published';
import { runningPhase, type RunningState, stateOf } from './state';
import type { TableLocation } from './tables/location';
import { reviewInBucket } from './unusual/in-bucket';

/** Receives each batch's outcome, for logs and metrics. */
export interface Observer extends CommitObserver {
  /** Called when nothing was computed, with the reason. */
  passed(
    reason: 'busy' | 'unchanged' | 'waiting' | 'queued' | 'started',
    status: Status | undefined,
  ): void;
}

/** What one Lambda invocation needs to process one batch. */
export interface BatchContext {
  job: Job;
  batch: string;
  store: ObjectStore;
  /** Set if the job's `from` patterns apply to another bucket than `store`. */
  sourceBucket?: SourceBucket;
  /** Set if the outputs' `to` are keys of another bucket. `from` is the name of the bucket of `store`. */
  destinationBucket?: { store: ObjectStore; from: string };
  layers: Layers;
  invocation: Invocation;
  machine: Machine;
  observer: Observer;
  /** Schedules another check of the batch after this time, or throws. */
  defer: (until: number) => Promise<void>;
  /** Like `defer`, for a batch that waits for a table or a shared file. */
  remind: (at: number) => Promise<void>;
  /** The size of the function. If absent, every batch is tried, whatever its size. */
  capacity?: Capacity;
  /** Loads the code and clients for running on Spark. Absent if Spark is turned off. */
  loadSpark?: () => Promise<Spark>;
}

/** A batch's context, once a listing has shown that it needs a run. */
export interface RunContext<P = ReadyRequest | RefusedRequest> extends BatchContext {
  lease: Lease;
  request: P;
  published: Published;
  stopwatch: Stopwatch;
}

export function tableLocationOf({ store, invocation, machine }: BatchContext): TableLocation {
  const { signal } = invocation;
  return { store, prefix: TABLES_ROOT, clock: invocation, signal, tools: machine };
}

/**
 * Builds a running state for the batch's current files. It keeps `written` and `openCommit` from the stored state,
 * because an earlier run may have left something to clean up.
 */
export function runningState(
  { lease, request }: RunContext<RunRequest>,
  handover?: Handover,
  quietAt?: string,
): RunningState {
  const { written, openCommit } = lease.state ?? {};
  return stateOf(request, { ...runningPhase(handover, quietAt), written, openCommit });
}

/** Takes the lease, or renews it with another state. */
export function hold(
  context: RunContext<RunRequest>,
  handover?: Handover,
  quietAt?: string,
): Promise<void> {
  return context.lease.hold(runningState(context, handover, quietAt));
}

/** Commits a result under the lease. The final write of the status releases the lease. */
export async function commitWithLease(
  context: RunContext,
  result: Result,
  onSpark?: Pick<CommitOptions, 'handover' | 'uploader' | 'merging'>,
): Promise<void> {
  const { lease, request, published, stopwatch, invocation, observer } = context;
  await commitRun(request, refuseEmptyUploads(context, result), {
    ...onSpark,
    published,
    stopwatch,
    observer,
    tables: tableLocationOf(context),
    deliveryTarget: deliveryTargetOf(context),
    review: reviewInBucket(context.store, context.job.name, context.batch),
    signal: invocation.signal,
    deadline: invocation.deadline,
    async transact(intent, work) {
      try {
        await lease.write(await withFence(lease, intent, work));
      } catch (error) {
        // Nothing was published and no table was changed, so there is nothing to roll back.
        if (error instanceof MergeTooLargeError)
          await lease.hold({ ...intent, openCommit: undefined });
        throw error;
      }
    },
  });
}

function deliveryTargetOf({ job, store: own, destinationBucket }: BatchContext): DeliveryTarget {
  const { store = own, from: bucket } = destinationBucket ?? {};
  return {
    store,
    locate: ({ key, bytes, etag }) => ({ key, bytes, etag, bucket }),
    copy: (source, key, options) => store.copy(source, key, options),
    notes: { store: own, prefix: outputPrefix(job.name, '') },
  };
}

/** Whether an error means that an input, an output or the lease changed, so that the batch must be listed again. */
export function isConflict(error: unknown): boolean {
  return error instanceof ConflictError || error instanceof LeaseLostError;
}
