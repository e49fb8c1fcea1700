/**
 * The states that a batch can be in. They are stored in `_status.json`, as a `Status` with many optional
 * fields. Only `fromStatus` and `toStatus` know which of those fields go together.
 */
import type { Warning, Diagnostic } from '../core/errors';
import type { Handover, Hold, Loading, Status } from '../schema/documents';
import type { Identity, RunRequest } from './batch/run-request';

/** The fields that an unfinished run leaves in the status. */
interface Open {
  lease?: Status['lease'];
  /** A commit has begun, and has neither finished nor been rolled back. It has `loading` if it writes tables. */
  openCommit?: { loading?: Loading };
}

/** A batch with no unfinished run has no lease and nothing to roll back. */
interface Closed {
  lease?: never;
  openCommit?: never;
  handover?: never;
}

type RunningPhase = Open &
  (
    | { kind: 'running'; handover?: never }
    // The batch is queued for Spark, or is running there.
    | { kind: 'onSpark'; handover: Handover }
    // A file was deleted. The batch runs at `quietAt`, unless another file is deleted first.
    | { kind: 'awaitingDeletions'; quietAt: string; handover?: Handover }
  );

type Phase =
  | RunningPhase
  // The batch lacks these inputs or, if none is missing, its `_READY` file.
  | (Closed & { kind: 'waiting'; missing: string[]; warnings?: Warning[] })
  // The batch's rows were taken out of the job's tables, and the batch waits for a new file.
  | (Closed & { kind: 'retracted'; warnings?: Warning[] })
  | (Closed & { kind: 'succeeded' })
  // The input is at fault. The batch is not retried until its `Identity` changes.
  | (Closed & { kind: 'failed'; error: Diagnostic; warnings?: Warning[] } & Partial<Identity>)
  // The batch is unlike the earlier ones. It is not run again until its `Identity` changes, as accepting it does.
  | (Closed & {
      kind: 'held';
      hold: Hold;
      error: Diagnostic;
      warnings?: Warning[];
    } & Partial<Identity>)
  // The input is not at fault. Lambda retries the run. A local run is not retried.
  | (Open & { kind: 'interrupted'; error: Diagnostic; retryable?: true; handover?: never });

/** What every state has. `Status` describes each field. */
type Common = Pick<Status, 'job' | 'files' | 'updatedAt' | 'recomputeOnDelete' | 'written'>;

export type BatchState = Common & Phase;
export type RunningState = Common & RunningPhase;

export function isRunning(state: BatchState | undefined): state is RunningState {
  const kind = state?.kind;
  return kind === 'running' || kind === 'onSpark' || kind === 'awaitingDeletions';
}

/** A new state for the files of a request. */
export function stateOf<P extends Phase & Pick<Common, 'written'>>(
  { job, batch, recomputeOnDelete }: RunRequest,
  phase: P,
  now = Date.now(),
): Common & P {
  return {
    ...phase,
    job: job.name,
    updatedAt: new Date(now).toISOString(),
    recomputeOnDelete: recomputeOnDelete === false ? false : undefined,
    files: batch.files.map(({ key, etag }) => ({ key, version: etag })),
  };
}

/** The phase of a running batch: waiting for deletions if `quietAt` is given, or else on Spark if `handover` is. */
export function runningPhase(handover?: Handover, quietAt?: string): RunningPhase {
  if (quietAt !== undefined) return { kind: 'awaitingDeletions', quietAt, handover };
  return handover === undefined ? { kind: 'running' } : { kind: 'onSpark', handover };
}

/** Whether a state lists exactly the same files and versions as a request. */
export function hasSameFiles(state: BatchState, request: RunRequest): boolean {
  const { files } = stateOf(request, { kind: 'running' });
  return JSON.stringify(state.files) === JSON.stringify(files);
}

export function fromStatus(status: Status): BatchState {
  const { job, files, updatedAt, recomputeOnDelete, written, warnings, lease } = status;
  const common = { job, files, updatedAt, recomputeOnDelete, written };
  const openCommit = status.publishing && { loading: status.loading };
  switch (status.state) {
    case 'running':
      return { ...common, ...runningPhase(status.spark, status.quietAt), lease, openCommit };
    case 'waiting':
      if (status.retracted) return { ...common, kind: 'retracted', warnings };
      return { ...common, kind: 'waiting', missing: status.missing, warnings };
    case 'succeeded':
      return { ...common, kind: 'succeeded' };
    default: {
      const { retryable, fingerprint, rerun, sourceState } = status;
      const error = status.error as Diagnostic;
      if (retryable ?? openCommit)
        return { ...common, kind: 'interrupted', error, retryable, lease, openCommit };
      const failure = { ...common, error, warnings, fingerprint, rerun, sourceState };
      return status.held
        ? { ...failure, kind: 'held', hold: status.held }
        : { ...failure, kind: 'failed' };
    }
  }
}

export function toStatus(state: BatchState): Status {
  const { job, updatedAt, written, openCommit, handover, recomputeOnDelete, files, lease } = state;
  const status = (name: Status['state'], details?: Partial<Status>): Status => ({
    formatVersion: 1,
    job,
    state: name,
    missing: [],
    error: null,
    updatedAt,
    ...details,
    written,
    ...(openCommit && { publishing: true, loading: openCommit.loading }),
    spark: handover,
    recomputeOnDelete,
    files,
    lease,
  });
  switch (state.kind) {
    case 'running':
    case 'onSpark':
      return status('running');
    case 'awaitingDeletions':
      return status('running', { quietAt: state.quietAt });
    case 'waiting': {
      const { missing, warnings } = state;
      const waitingForReady = missing.length === 0 || undefined;
      return status('waiting', { missing, waitingForReady, warnings });
    }
    case 'retracted':
      return status('waiting', { retracted: true, warnings: state.warnings });
    case 'succeeded':
      return status('succeeded');
    case 'failed':
    case 'held': {
      const { error, warnings, fingerprint, rerun, sourceState } = state;
      const held = state.kind === 'held' ? { held: state.hold } : {};
      return status('failed', { error, ...held, warnings, fingerprint, rerun, sourceState });
    }
    case 'interrupted':
      return status('failed', { error: state.error, retryable: state.retryable });
  }
}
