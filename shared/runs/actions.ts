/** Carries out the action that `nextAction` has chosen. */
import { MergeTooLargeError } from '../tables/merges';
import type { Identity, ReadyRequest, RunRequest } from './batch/run-request';
import { hasRoomToMerge } from './capacity';
import { withResult } from './compute';
import { commitWithLease, hold, isConflict, tableLocationOf, type RunContext } from './context';
import type { ClusterRun, Spark } from './glue/cluster';
import { type Action, failedRetraction, MAX_DEBOUNCE_MS } from './next-action';
import type { BatchState } from './state';
import { retract } from './tables/retract';
import { readSources } from './tables/sources';

const DELETION_POLL_MS = 5_000;

/** A burst of commits is over when the tables have not changed for this long. */
const COMMIT_QUIET_MS = 3_000;

const HANDOVER_REASONS: Record<string, string> = {
  OUT_OF_DISK: 'The function ran out of disk.',
  OUT_OF_MEMORY: 'The function ran out of memory.',
};

/**
 * Returns true if the batch must be listed again, and false if there was nothing to do. `sparkRun` is the Glue run
 * of the batch's hand-over, as Glue reported it before the batch was listed.
 */
export async function carryOut(
  action: Action,
  context: RunContext<RunRequest>,
  sparkRun?: ClusterRun,
): Promise<boolean> {
  const { request, invocation, loadSpark } = context;
  switch (action.kind) {
    case 'rest':
      if (action.remindAt !== undefined) await context.remind(action.remindAt);
      if (action.state === undefined) return false;
      await record(context, action.state);
      break;
    case 'retract': {
      const error = await retract(context);
      if (error) await record(context, failedRetraction(request, error, invocation.now()));
      break;
    }
    case 'awaitDeletions':
      await awaitDeletions(context, action);
      break;
    case 'debounceCommits':
      await debounceCommits(context, action.sourceState);
      break;
    case 'runHere':
      await runHere({ ...context, request: action.request }, action.fallback);
      break;
    case 'handOver':
      await handOver({ ...context, request: action.request }, action.reason, action.identity);
      break;
    case 'followSpark': {
      const { follow } = await import('./glue/follow.js');
      const spark = (await loadSpark?.()) as Spark;
      return follow({ ...context, request: action.request }, spark, action.handover, sparkRun);
    }
  }
  return true;
}

async function record(
  { lease, observer }: RunContext<RunRequest>,
  state: BatchState,
): Promise<void> {
  await lease.write(state);
  observer.passed(lease.status?.state === 'waiting' ? 'waiting' : 'unchanged', lease.status);
}

async function awaitDeletions(
  context: RunContext<RunRequest>,
  { quietAt, mustRecord }: Action & { kind: 'awaitDeletions' },
): Promise<void> {
  const { lease, invocation } = context;
  if (mustRecord) await hold(context, lease.state?.handover, new Date(quietAt).toISOString());
  const pause = Math.max(0, Math.min(DELETION_POLL_MS, quietAt - invocation.now()));
  await invocation.sleep(pause, invocation.signal);
  invocation.signal.throwIfAborted();
}

/**
 * Waits until the tables that the job reads stop changing. It holds the lease meanwhile, so that the invocations
 * for further commits return at once.
 */
async function debounceCommits(context: RunContext<RunRequest>, seen: string): Promise<void> {
  const { job, invocation } = context;
  const start = invocation.now();
  await hold(context);
  const until = start + Math.min(MAX_DEBOUNCE_MS, (invocation.deadline - start) / 4);
  while (invocation.now() + COMMIT_QUIET_MS <= until) {
    await invocation.sleep(COMMIT_QUIET_MS, invocation.signal);
    invocation.signal.throwIfAborted();
    // If a table cannot be read, the run will report that.
    const sources = await readSources(job, tableLocationOf(context)).catch(() => undefined);
    if (sources === undefined || sources.state === seen) break;
    seen = sources.state;
  }
}

/**
 * Runs a batch in this Lambda function, and commits it. If `fallback` is given, a batch that runs out of disk,
 * memory or time is handed over to Spark instead of failing, and so is one whose merge does. The lease is kept until then.
 */
async function runHere(context: RunContext, fallback?: Identity): Promise<void> {
  const { request, stopwatch, invocation, capacity } = context;
  const { signal } = invocation;
  const toSpark =
    fallback && request.kind === 'ready'
      ? (reason: string): Promise<void> => handOver({ ...context, request }, reason, fallback)
      : undefined;
  // A run that began in the second half of the invocation is not sent to Spark on a timeout. Lambda retries it
  // instead, with the full time.
  const beganEarly = invocation.deadline - invocation.now() > (capacity?.timeoutSeconds ?? 0) * 500;
  const merging = toSpark && {
    hasRoomFor: (files: { bytes: number }[]) => hasRoomToMerge(files, capacity),
  };
  await hold(context);
  stopwatch.lap('find');
  try {
    await withResult(request, { signal, stopwatch, useCache: true }, (result) => {
      const reason = result.ok ? undefined : HANDOVER_REASONS[result.error.code];
      return toSpark && reason ? toSpark(reason) : commitWithLease(context, result, { merging });
    });
  } catch (error) {
    if (toSpark && error instanceof MergeTooLargeError) return toSpark(error.message);
    if (!toSpark || !signal.aborted || !beganEarly || isConflict(error)) throw error;
    await toSpark('The function ran out of time.');
  }
}

async function handOver(
  context: RunContext<ReadyRequest>,
  reason: string,
  identity: Identity,
): Promise<void> {
  const { queue } = await import('./glue/handover.js');
  await queue(context, reason, identity);
}
