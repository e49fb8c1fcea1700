/**
 * A batch that is archived loses its files one by one. A run on each remainder would publish a
 * smaller result over the whole one, so a deletion starts no run until the deleting has stopped.
 */
import type { Status } from '../schema/documents';
import type { RunRequest } from './batch/run-request';
import { unseenBy } from './status';
import { hold, type RunContext } from './context';

/** Longer than the pauses of a slow `aws s3 mv --recursive`, which are taken to be 15 s at most. */
const QUIET_MS = 20_000;
const POLL_MS = 5_000;

/** Whether the batch has only lost files since its last run ended, and is set to ignore that. */
export function isIgnoredDeletion(request: RunRequest, last: Status | undefined): boolean {
  // If an upload has not been processed yet, its run goes ahead.
  if (last === undefined || last.state === 'running' || last.retryable) return false;
  // The status remembers the setting, since `job.json` may be the first file to go.
  if (request.recomputeOnDelete !== false && last.recomputeOnDelete !== false) return false;
  return hasLostFiles(request, last) && unseenBy(last, request.batch.files).length === 0;
}

/**
 * Waits a while if the batch lost a file shortly before it was listed, and then gives true: it must
 * be listed again. The lease is held meanwhile, so the events of further deletions end at once.
 */
export async function awaitQuiet(context: RunContext, listedAt: number): Promise<boolean> {
  const { request, lease, invocation } = context;
  const last = lease.status;
  if (last === undefined) return false;
  const lostMore = hasLostFiles(request, last);
  const quietAt = lostMore ? invocation.now() + QUIET_MS : Date.parse(last.quietAt ?? '');
  if (!(quietAt > listedAt)) return false;

  if (lostMore || !lease.held) {
    await hold(context, { quietAt: new Date(quietAt).toISOString(), spark: last.spark });
  }
  const pause = Math.max(0, Math.min(POLL_MS, quietAt - invocation.now()));
  await invocation.sleep(pause, invocation.signal);
  invocation.signal.throwIfAborted();
  return true;
}

function hasLostFiles({ batch }: RunRequest, last: Status): boolean {
  const listed = new Set(batch.files.map(({ key }) => key));
  return last.files.some(({ key }) => !listed.has(key));
}
