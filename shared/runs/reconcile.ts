import { ConflictError } from '../storage/object-store';
import { listBatch } from './batch/batch';
import { awaitQuiet, isIgnoredDeletion } from './deletions';
import type { Status } from '../schema/documents';
import { inputPrefix, outputPrefix, STATUS_FILE } from './keys';
import { Lease } from './lease/lease';
import {
  isUpToDate,
  requestRun,
  type ReadyRequest,
  type RefusedRequest,
  type RunRequest,
} from './batch/run-request';
import { isIntact, readPublished, type Published } from './publish/published';
import { giveUp, recover } from './publish/recovery';
import { routeWork } from './route';
import { statusOf, waitingStatus } from './status';
import { Stopwatch } from '../core/stopwatch';
import { isConflict, type BatchContext, lakeOf, type RunContext } from './context';
import type { ClusterRun } from './glue/cluster';
import { updateReceipts } from './links/update-receipts';
import { isFollower } from '../job/job';
import { awaitCalm } from './tables/calm';
import { retractIfAsked } from './tables/retract';

/**
 * Consecutive conflicts. With these pauses, Lambda's three attempts span the 15 minutes for which S3 may list an
 * object and yet answer 404, after versioning is turned on.
 */
const MAX_CONFLICTS = 20;
const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 20_000;

const REMINDER_MS = 600_000;

/**
 * Brings a batch's outputs into line with its inputs, or leaves that to the holder of its lease.
 * Resolves with the last status seen, and throws only for a transient fault. `tickets` are the ids of
 * the batch's hand-overs that were open before the call; those that are over are cleaned up.
 *
 * Two rules make the newest inputs win. The status is read before the batch is listed, and replaced
 * only if unchanged, so whoever takes the lease has a newer listing than every run before. And
 * whoever writes the status lists the batch again, so an event that was turned away is not lost.
 */
export async function reconcileBatch(
  context: BatchContext,
  tickets: string[] = [],
): Promise<Status | undefined> {
  const { job, batch, store, invocation, loadSpark } = context;
  const lease = new Lease(store, outputPrefix(job.name, batch) + STATUS_FILE, invocation);
  await lease.refresh();
  const handovers = new Set(tickets);
  try {
    if (!(await reconcileUntilStable(context, lease, handovers))) return lease.status;
  } catch (error) {
    await giveUp(context, lease);
    throw error;
  }

  // Only the holder of the lease brings in a new id, so one that is not named now never will be.
  const over = [...handovers].filter((id) => id !== lease.status?.spark?.id);
  if (loadSpark && over.length > 0) {
    const { cleanUp } = await import('./glue/clean-up.js');
    await cleanUp(context, await loadSpark(), over);
  }
  return lease.status;
}

/** False if the batch was left to another invocation. Adds the hand-overs that it meets. */
async function reconcileUntilStable(
  context: BatchContext,
  lease: Lease,
  handovers: Set<string>,
): Promise<boolean> {
  const { invocation, observer } = context;
  let wrote = false;
  for (let conflicts = 0; ;) {
    if (await isHeldElsewhere(context, lease)) return false;
    if (lease.status?.spark) handovers.add(lease.status.spark.id);
    try {
      // Rolled back first, so that no later step meets a mix of two runs' parts.
      if (lease.status?.publishing) await recover(context, lease, lease.status);
      const { sparkRun, listedAt, ...run } = await inspect(context, lease);
      if (await advance(run, listedAt, sparkRun)) wrote = true;
      else if (!(await updateReceipts(run))) break;
      conflicts = 0;
    } catch (error) {
      if (!isConflict(error) || ++conflicts === MAX_CONFLICTS) throw error;
      if (error instanceof ConflictError) {
        const pause = Math.min(FIRST_PAUSE_MS * 2 ** (conflicts - 1), LONGEST_PAUSE_MS);
        await invocation.sleep(pause, invocation.signal);
        invocation.signal.throwIfAborted();
      }
      await lease.refresh();
    }
  }
  if (!wrote) observer.passed('unchanged', lease.status);
  return true;
}

/** True if another invocation holds the lease. This one then has nothing to wait for. */
async function isHeldElsewhere(
  { invocation, observer, defer }: BatchContext,
  lease: Lease,
): Promise<boolean> {
  const holder = await lease.findOtherHolder();
  if (holder === undefined) return false;
  // A retry, or a duplicate of this event, may die with no attempt left to look at the batch again.
  if (holder.retried || holder.requestId === invocation.requestId) {
    await defer(Date.parse(holder.expiresAt));
  }
  observer.passed('busy', lease.status);
  return true;
}

/** Lists the batch and its outputs. */
async function inspect(
  context: BatchContext,
  lease: Lease,
): Promise<RunContext<RunRequest> & { listedAt: number; sparkRun?: ClusterRun }> {
  const { job, batch, store, layers, invocation, loadSpark } = context;
  const stopwatch = new Stopwatch();
  // Asked first: only a listing made after Spark has ended shows what Spark may have read.
  const handover = lease.status?.spark;
  const sparkRun =
    loadSpark && handover && handover.state !== 'queued'
      ? await (await loadSpark()).cluster.find(handover)
      : undefined;
  const listedAt = invocation.now();
  const [request, published] = await Promise.all([
    listBatch(job, store, inputPrefix(job.name, batch), batch).then((listed) =>
      requestRun(job, listed, layers, lakeOf(context)),
    ),
    readPublished(job, store, outputPrefix(job.name, batch), lease.status),
  ]);
  return { ...context, lease, request, published, stopwatch, listedAt, sparkRun };
}

/** Takes the next step. False if there was nothing to do. */
async function advance(
  context: RunContext<RunRequest>,
  listedAt: number,
  sparkRun?: ClusterRun,
): Promise<boolean> {
  const { job, batch, lease, request, published, observer } = context;
  // A late event for a batch that was deleted, outputs and all, must not bring it back.
  const followsTables = batch === '' && isFollower(job);
  if (request.batch.files.length === 0 && lease.status === undefined && !followsTables)
    return false;
  if (isIgnoredDeletion(request, lease.status)) return false;

  let status = await retractIfAsked(context);
  if (status === 'changed') return true;
  if (request.kind === 'waiting') {
    status ??= waitingStatus(request, lease.status?.written);
    if (!followsTables && !status.retracted) await remindOfTables(context, request.missing);
  } else {
    status ??= knownStatus(request, published, lease.status);
    if (status === undefined) {
      const run = { ...context, request };
      return (
        (await awaitQuiet(run, listedAt)) || (await awaitCalm(run)) || routeWork(run, sparkRun)
      );
    }
  }
  if (lease.status !== undefined && comparable(status) === comparable(lease.status)) return false;
  await lease.write(status);
  observer.passed(status.state === 'waiting' ? 'waiting' : 'unchanged', status);
  return true;
}

/** Has a batch that lacks only tables looked at again: at their next commit, and at each sweep. */
async function remindOfTables(
  { job, remind, invocation }: BatchContext,
  missing: string[],
): Promise<void> {
  if (missing.length === 0 || missing.some((input) => !job.inputs[input]?.source)) return;
  // On a round time, so that many looks in between leave one reminder.
  await remind((Math.floor(invocation.now() / REMINDER_MS) + 1) * REMINDER_MS);
}

/** The status of a batch that has already been run on exactly these inputs. */
function knownStatus(
  request: ReadyRequest | RefusedRequest,
  published: Published,
  last: Status | undefined,
): Status | undefined {
  if (last?.state === 'failed' && isUpToDate(last, request))
    return statusOf(request, 'failed', last);
  if (isUpToDate(published.manifest, request) && isIntact(published))
    return statusOf(request, 'succeeded');
  return undefined;
}

function comparable({ state, missing, error, files, warnings }: Status): string {
  return JSON.stringify([state, missing, error, files, warnings]);
}
