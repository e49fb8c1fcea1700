/** Decides what to do next with a batch. It reads and writes nothing: `actions.ts` carries the action out. */
import type { Diagnostic } from '../core/errors';
import { isSharedInput, patternsOf } from '../job/file-patterns';
import { readsOnlyTables, type Job } from '../job/job';
import type { Handover } from '../schema/documents';
import { assignFiles } from './batch/batch';
import { isArchive } from './batch/membership';
import {
  failureFingerprint,
  fingerprintOf,
  type Identity,
  isUpToDate,
  type ReadyRequest,
  type RefusedRequest,
  type RunRequest,
} from './batch/run-request';
import { type Capacity, exceededLimit } from './capacity';
import { tableBytesToHold } from './incremental/plan-reads';
import { RERUN_FILE, RETRACT_FILE } from './keys';
import { type BatchState, hasSameFiles, isRunning, stateOf } from './state';
import { unseenBy } from './status';

/**
 * How long to wait after a deletion. It exceeds the pauses of a slow `aws s3 mv --recursive`, assumed to be 15 s at
 * most.
 */
const DELETION_QUIET_MS = 20_000;

/**
 * The longest that a job which reads only tables waits for commits to stop. If its last run is older than this, it
 * starts at once.
 */
export const MAX_DEBOUNCE_MS = 60_000;

const REMINDER_MS = 600_000;

/** A failed batch needs its reminder only so that a change to a shared file finds it. So it is renewed rarely. */
const FAILURE_REMINDER_MS = 3_600_000;

const RETRACTED = {
  code: 'RETRACTED',
  message:
    "The batch's rows were taken out of the job's tables. Upload one of its inputs, or run it again, to put them back.",
};

/**
 * For a batch with a `_RETRACT` file: whether the tables have its rows, and if they were loaded before or after
 * that file.
 */
export type RetractionCheck =
  { rows: 'none' | 'loadedBefore' | 'loadedSince' } | { rows: 'unknown'; error: Diagnostic };

/** All that was found out about a batch, apart from its state. */
export interface Listing {
  /** The job as it was declared. `request.job` is the job as changed by the batch's instructions. */
  job: Job;
  request: RunRequest;
  /** When the listing began. */
  listedAt: number;
  /** The identity of the run whose results are in the output folder, if they are all still there. */
  publishedRun?: Identity;
  /** Absent unless the batch has a `_RETRACT` file and its job has tables. */
  retraction?: RetractionCheck;
  /** Whether this invocation holds the batch's lease. */
  holdsLease: boolean;
  capacity?: Capacity;
  hasSpark: boolean;
}

export type Action =
  // No run is needed. Store `state`, if there is one, and look at the batch again at `remindAt`.
  | { kind: 'rest'; state?: BatchState; remindAt?: number }
  | { kind: 'retract' }
  // If `mustRecord`, store `quietAt` first. That takes the lease, so invocations for further deletions return at once.
  | { kind: 'awaitDeletions'; quietAt: number; mustRecord: boolean }
  | { kind: 'debounceCommits'; sourceState: string }
  // With `fallback`, a run that is too large for the function is handed over to Spark under that identity.
  | { kind: 'runHere'; request: ReadyRequest | RefusedRequest; fallback?: Identity }
  | { kind: 'handOver'; request: ReadyRequest; reason: string; identity: Identity }
  | { kind: 'followSpark'; request: ReadyRequest; handover: Handover };

/** `state` is undefined for a batch that has no status. The caller must first roll back any open commit. */
export function nextAction(state: BatchState | undefined, listing: Listing, now: number): Action {
  const { request, retraction } = listing;
  // A late event for a batch whose inputs and outputs were all deleted must not recreate its status.
  if (state === undefined && request.batch.files.length === 0 && !followsTables(request))
    return { kind: 'rest' };
  if (state !== undefined && isIgnoredDeletion(state, request)) return { kind: 'rest' };

  const rest = (next: BatchState): Action => ({
    kind: 'rest',
    state: state !== undefined && isEquivalentState(state, next) ? undefined : next,
    remindAt: reminderFor(next, request, now),
  });
  const written = state?.written;

  if (retraction !== undefined) {
    if (state?.kind === 'failed' && state.fingerprint === retractionFingerprint(request))
      return rest(state);
    if (retraction.rows === 'unknown')
      return rest(failedRetraction(request, retraction.error, now));
    if (retraction.rows === 'loadedBefore') return { kind: 'retract' };
    if (retraction.rows === 'none' && !hasUploadSinceRetraction(listing.job, request))
      return rest(stateOf(request, { kind: 'retracted', warnings: [RETRACTED], written }, now));
  }
  if (request.kind === 'waiting') {
    const { missing, warnings } = request;
    return rest(stateOf(request, { kind: 'waiting', missing, warnings, written }, now));
  }
  if (
    (state?.kind === 'failed' || state?.kind === 'held') &&
    isUpToDate(state, { ...request, fingerprint: failureFingerprint(request) })
  )
    return rest(stateOf(request, state, now));
  if (isUpToDate(listing.publishedRun, request))
    return rest(stateOf(request, { kind: 'succeeded' }, now));

  const pause = state && pauseBeforeRun(state, listing, now);
  if (pause !== undefined) return pause;
  return request.kind === 'refused' ? { kind: 'runHere', request } : route(state, request, listing);
}

/** Whether two states are so alike that the new one need not be written. */
function isEquivalentState(stored: BatchState, next: BatchState): boolean {
  const [before, after] = [stored, next].map((state) =>
    JSON.stringify([
      state.kind,
      state.files,
      'missing' in state ? state.missing : undefined,
      'error' in state ? state.error : undefined,
      'warnings' in state ? state.warnings : undefined,
    ]),
  );
  return before === after;
}

function followsTables({ job, batch }: RunRequest): boolean {
  return batch.name === '' && readsOnlyTables(job);
}

/**
 * When to look again at a batch that waits only for tables or shared files, or that a shared file may have failed.
 * Their events name no batch, so they wake every batch that has a reminder. The sweeper does so when it is due.
 */
function reminderFor(next: BatchState, request: RunRequest, now: number): number | undefined {
  // The time is rounded up, so that all events before that time share one reminder.
  const after = (period: number): number => (Math.floor(now / period) + 1) * period;
  const { job } = request;
  if (next.kind === 'failed' && patternsOf(job)?.inputs.some(({ isShared }) => isShared))
    return after(FAILURE_REMINDER_MS);
  if (next.kind === 'retracted' || request.kind !== 'waiting' || followsTables(request))
    return undefined;
  const isCommon = (input: string): boolean =>
    job.inputs[input]?.source !== undefined || isSharedInput(job, input);
  const { missing } = request;
  return missing.length > 0 && missing.every(isCommon) ? after(REMINDER_MS) : undefined;
}

/** Whether the only change since the last run is deleted files, and `recomputeOnDelete` is false. */
function isIgnoredDeletion(state: BatchState, request: RunRequest): boolean {
  // If an upload has not been processed yet, its run goes ahead.
  if (isRunning(state) || state.kind === 'interrupted') return false;
  // The state remembers the setting, because `job.json` may be the first file that is deleted.
  if (request.recomputeOnDelete !== false && state.recomputeOnDelete !== false) return false;
  return hasLostFiles(state, request) && unseenBy(state, request.batch.files).length === 0;
}

function hasLostFiles(state: BatchState, { batch }: RunRequest): boolean {
  const listed = new Set(batch.files.map(({ key }) => key));
  return state.files.some(({ key }) => !listed.has(key));
}

/**
 * The state of a batch that could not be retracted. The retraction is not retried until one of the batch's files
 * changes.
 */
export function failedRetraction(request: RunRequest, error: Diagnostic, now: number): BatchState {
  const fingerprint = retractionFingerprint(request);
  return stateOf(request, { kind: 'failed', error, fingerprint }, now);
}

function retractionFingerprint({ retraction, batch }: RunRequest): string {
  return fingerprintOf([retraction, batch.files.map(({ key, etag }) => [key, etag])]);
}

/** A newer input file or `_RERUN` loads a retracted batch again. A document or a new setting does not. */
function hasUploadSinceRetraction(job: Job, { batch }: RunRequest): boolean {
  const { files } = batch;
  const retractedAt = files.find(({ path }) => path === RETRACT_FILE)?.modifiedAt ?? 0;
  return [
    ...assignFiles(job, files, batch).data,
    ...files.filter(({ path }) => path === RERUN_FILE || isArchive(path)),
  ].some(({ modifiedAt }) => modifiedAt > retractedAt);
}

/**
 * Decides whether to wait before a run. A batch that is being archived loses its files one by one, and a run on the
 * remaining files would overwrite the full result with a smaller one. So no run starts until the deletions stop.
 * Likewise, a job that runs after each commit to its source tables first waits for a burst of commits to end.
 */
function pauseBeforeRun(state: BatchState, listing: Listing, now: number): Action | undefined {
  const { request, listedAt, holdsLease } = listing;
  if (hasLostFiles(state, request))
    return { kind: 'awaitDeletions', quietAt: now + DELETION_QUIET_MS, mustRecord: true };
  if (state.kind === 'awaitingDeletions' && Date.parse(state.quietAt) > listedAt)
    return { kind: 'awaitDeletions', quietAt: Date.parse(state.quietAt), mustRecord: !holdsLease };

  const ranRecently = !isRunning(state) && now - Date.parse(state.updatedAt) <= MAX_DEBOUNCE_MS;
  if (ranRecently && request.kind === 'ready' && request.sourceState !== undefined)
    return { kind: 'debounceCommits', sourceState: request.sourceState };
  return undefined;
}

/** Chooses between this function and Spark. */
function route(state: BatchState | undefined, request: ReadyRequest, listing: Listing): Action {
  const { capacity, hasSpark, holdsLease } = listing;
  const { engine } = request.settings;
  if (engine === 'duckdb') return { kind: 'runHere', request };

  const excess =
    engine === 'auto' && capacity
      ? exceededLimit([...request.data, ...tableBytesToHold(request)], capacity)
      : undefined;
  const reason = engine === 'spark' ? 'The settings ask for the Spark engine.' : excess;
  if (!hasSpark) {
    if (reason === undefined) return { kind: 'runHere', request };
    const error = refusalWithoutSpark(engine, reason);
    return { kind: 'runHere', request: { ...request, kind: 'refused', error } };
  }

  const identity = identityOnSpark(request);
  if (state?.handover !== undefined && isUpToDate(state.handover, identity))
    return { kind: 'followSpark', request, handover: state.handover };
  if (reason !== undefined) return { kind: 'handOver', request, reason, identity };
  // One crash may be chance. After two on the same files, the last attempt goes to Spark.
  const retryWasKilled = state?.kind === 'running' && state.lease?.retried && !holdsLease;
  if (retryWasKilled && hasSameFiles(state, request)) {
    const killed = 'The function was killed, most likely for lack of memory.';
    return { kind: 'handOver', request, reason: killed, identity };
  }
  return { kind: 'runHere', request, fallback: identity };
}

function refusalWithoutSpark(engine: string, reason: string): Diagnostic {
  const off = `${reason} Spark is turned off in this deployment.`;
  if (engine === 'spark') {
    return {
      code: 'ENGINE_UNAVAILABLE',
      message: `${off} Turn it on, or set engine to "auto".`,
    };
  }
  const advice =
    'Turn it on, split the batch, give the function more, or set engine to "duckdb" to try anyway.';
  return { code: 'BATCH_TOO_LARGE', message: `${off} ${advice}` };
}

/**
 * The identity of a run on Spark, which includes the files' upload times. Spark reads keys, not versions: a file
 * that was replaced and then restored has its old ETag, but Spark may have read the replacement.
 */
function identityOnSpark({ digest, data, rerun, sharedState }: ReadyRequest): Identity {
  return {
    fingerprint: fingerprintOf([
      digest,
      data.map((file) => file.modifiedAt),
      ...(sharedState ? [sharedState] : []),
    ]),
    rerun,
  };
}
