/**
 * Commits a run's result, and undoes an interrupted commit. Runs on Lambda, on Glue and in a local folder share
 * this code.
 */
import type { Diagnostic } from '../core/errors';
import { randomUUID } from 'node:crypto';
import type { Job } from '../job/job';
import { renderReport } from '../report/report';
import type { Handover, RunSummary } from '../schema/documents';
import type { ObjectStore } from '../storage/object-store';
import type { ReadyRequest, RefusedRequest } from './batch/run-request';
import type { Result } from './compute';
import { copyCommits } from './destinations/after-commit';
import { requireSameErasedList } from './erase/erased-list';
import { REPORT_FILE } from './keys';
import type { Fence } from './lease/lease';
import { OutputWriter } from './publish/output-writer';
import { emptySummary, keysAfter, publish, type PublishOptions } from './publish/publish';
import { earlierResults, isIntact, type Published, readPublished } from './publish/published';
import { rollBack } from './publish/rollback';
import { type BatchState, fromStatus, runningPhase, type RunningState, stateOf } from './state';
import type { TableLocation } from './tables/location';
import { maintainTables, type Loaded, loadTables, type Merging, undoLoading } from './tables/load';
import type { Review, ReviewOptions } from './unusual/review';

export const INTERRUPTED_ERROR: Diagnostic = {
  code: 'INTERRUPTED',
  message: 'The run was cut short while it published its results.',
};

export interface CommitObserver {
  /** Called after the results are published, and before the status is written. */
  ran?(summary: RunSummary, milliseconds: number): void;
  /** Called after the run's status is written. */
  finished?(summary: RunSummary): Promise<void>;
  /**
   * Called when a step after the run fails: table upkeep, sending the event, or recording the batch's figures.
   * The run's result is not affected.
   */
  followUpFailed?(what: 'upkeep' | 'event' | 'history', error: unknown): void;
}

export interface CommitOptions extends PublishOptions {
  published: Published;
  observer: CommitObserver;
  review: ReviewOptions;
  /** Absent for a job that has no tables. */
  tables?: TableLocation;
  /** When the Lambda function ends. Absent in a local run. */
  deadline?: number;
  /** Set for a run on Spark. */
  handover?: Handover;
  /** Set if Spark has done the run's merges, or could do them. */
  merging?: Merging;
  /**
   * Stores `intent`, calls `work` while nobody else can write the batch, and stores the state that `work` returns.
   * In a bucket the batch's lease keeps other writers out. In a local folder the folder's lock does.
   */
  transact: (intent: RunningState, work: (fence: Fence) => Promise<BatchState>) => Promise<void>;
}

/**
 * Compares the batch with earlier ones, records the intent to commit, loads the tables, publishes the outputs, writes
 * the status, and then does the tables' upkeep.
 * The manifest, which is the last file published, is what makes the commit count.
 */
export async function commitRun(
  request: ReadyRequest | RefusedRequest,
  computed: Result,
  options: CommitOptions,
): Promise<RunSummary> {
  const { result, hold, record } = await review(request, computed, options);
  const { published, stopwatch, observer, tables, handover, uploader, merging, transact } = options;
  const hasTables = result.ok && result.tables.length > 0;
  const loading = hasTables ? { run: randomUUID(), batch: request.batch.name } : undefined;
  const intent = stateOf(request, {
    ...runningPhase(handover),
    written: keysAfter(result, published),
    openCommit: result.ok ? { loading } : undefined,
  });

  let loaded: Loaded = { result, committed: [] };
  let summary!: RunSummary;
  await transact(intent, async (fence) => {
    if (request.kind === 'ready') await requireSameErasedList(request);
    if (result.ok && loading && tables) {
      loaded = await loadTables(tables, request, result, { ...loading, fence, uploader, merging });
      loaded.result = await copyCommits(tables, request.job, loaded.result, options.deadline);
      stopwatch.lap('commit');
    }
    summary = await publish(request, loaded.result, new OutputWriter(published, fence), options);
    if (hold) summary.status.held = hold;
    // Report the run now. If the status write fails, the retry finds the work done and reports nothing.
    observer.ran?.(summary, stopwatch.timings().total);
    if (loaded.result.ok)
      await record?.(fence.signal).catch((error: unknown) =>
        observer.followUpFailed?.('history', error),
      );
    return fromStatus(summary.status);
  });

  await observer
    .finished?.(summary)
    .catch((error: unknown) => observer.followUpFailed?.('event', error));
  if (tables) {
    await maintainTables(tables, loaded.committed).catch((error: unknown) =>
      observer.followUpFailed?.('upkeep', error),
    );
  }
  return summary;
}

/** A batch with no name has no figures, because each of its runs corrects the one before. */
async function review(
  request: ReadyRequest | RefusedRequest,
  result: Result,
  { published, review: options }: CommitOptions,
): Promise<Review> {
  if (request.kind !== 'ready' || !result.ok) return { result };
  if (result.figures === undefined) {
    if (request.settings.unusual === 'hold' && request.data.length > 0)
      options.onNotice?.(
        'A batch is compared with others only if it has a name. Give it one, with --batch.',
      );
    return { result };
  }
  const { reviewBatch } = await import('./unusual/review.js');
  return reviewBatch(request, result, published.manifest, options);
}

/** A batch's output folder, and the right to write to it. */
export interface OutputFolder {
  job: Job;
  batch: string;
  store: ObjectStore;
  prefix: string;
  fence?: Fence;
}

/** Rolls back the open commit of `state`, in the tables and in the outputs. It is safe to repeat. */
export async function undoCommit(
  folder: OutputFolder,
  state: BatchState,
  tables?: TableLocation,
): Promise<void> {
  const writer = await openWriter(folder, state);
  const loading = state.openCommit?.loading;
  if (loading && tables && writer.published.manifest?.run !== loading.run) {
    await undoLoading(tables, folder.job.name, loading, folder.fence);
  }
  if (state.openCommit) await rollBack(writer, state.written ?? []);
  // The report may describe the results that were just rolled back, so replace it.
  if (!isIntact(writer.published))
    await reportInterruption(folder, state, INTERRUPTED_ERROR, writer);
}

/** Replaces the report with one that says the run was interrupted by this error. */
export async function reportInterruption(
  folder: OutputFolder,
  state: BatchState,
  error: Diagnostic,
  writer?: OutputWriter,
): Promise<void> {
  writer ??= await openWriter(folder, state);
  const summary = emptySummary(folder.job, folder.batch, interrupted(state, error));
  const page = renderReport(summary, earlierResults(writer.published));
  await writer.write(folder.prefix + REPORT_FILE, page);
}

export function interrupted(
  state: BatchState,
  error: Diagnostic,
): BatchState & { kind: 'interrupted' } {
  return { ...state, kind: 'interrupted', error, handover: undefined };
}

async function openWriter(folder: OutputFolder, state: BatchState): Promise<OutputWriter> {
  const { job, store, prefix, fence } = folder;
  return new OutputWriter(await readPublished(job, store, prefix, state), fence);
}
