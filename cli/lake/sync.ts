/** The `sync` command: brings a job's destinations up to date, from a folder or from a bucket. */
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { BucketlineError } from '../../shared/core/errors';
import { counted } from '../../shared/core/names';
import { readStatuses } from '../../shared/destinations/records';
import type { Job } from '../../shared/job/job';
import { formatNumber } from '../../shared/report/wording';
import { syncAnswerKey, syncRequestKey } from '../../shared/runs/destinations/keys';
import { syncDestinations } from '../../shared/runs/destinations/sync';
import { type TableLocation, withTableStore } from '../../shared/runs/tables/location';
import {
  describeDestination,
  destinationName,
  type DestinationStatus,
} from '../../shared/schema/destinations';
import type { ObjectStore } from '../../shared/storage/object-store';
import { interruptible, UsageError } from '../support/exit';
import { findJob } from '../support/find-job';
import type { TableFlags, WaitFlags } from '../support/remote-flags';
import { complain, print, printJson } from '../support/terminal';
import { withLockedTables } from './place';

export type SyncFlags = TableFlags & WaitFlags & { full?: boolean };

export async function sync(jobName: string, flags: SyncFlags): Promise<void> {
  const { job, statuses } = await (flags.tables === undefined
    ? syncInBucket(jobName, flags)
    : syncInFolder(await findJob(jobName), flags.tables, flags));
  if (statuses.length === 0)
    throw new UsageError(`${job} has no destination. Add copyTo to one of its tables.`);
  if (flags.json) printJson(statuses);
  else print(statuses.map((status) => [['bold', `${job}.${status.table}`], lineOf(status)]));
  tellProblems(statuses);
  // A folder is never copied to DynamoDB, so that is no failure.
  const behind = statuses.filter(
    ({ behind, kind }) => behind && (kind !== 'dynamodb' || flags.tables === undefined),
  );
  if (behind.length === 0) return;
  throw new BucketlineError(
    'DESTINATION_BEHIND',
    `Still behind: ${behind.map(destinationName).join(', ')}.`,
  );
}

function lineOf(status: DestinationStatus): string {
  const { sent } = status;
  const counts =
    sent && ` (${counted(sent.written, 'row')} written, ${formatNumber(sent.deleted)} deleted)`;
  return ` in ${describeDestination(status)}${counts ?? ''}`;
}

interface Synced {
  job: string;
  statuses: DestinationStatus[];
}

function syncInFolder(job: Job, folder: string, { full }: SyncFlags): Promise<Synced> {
  return withLockedTables(folder, async (tables) => {
    const statuses = await syncDestinations(tables, job, { occasion: 'sync', full });
    tables.signal?.throwIfAborted();
    return { job: job.name, statuses };
  });
}

/** Only the job's function has the secret, the grants and the network to reach the databases, so it does the copy. */
async function syncInBucket(jobName: string, flags: SyncFlags): Promise<Synced> {
  const { findBatch, requireDeployedJob } = await import('../remote/batch.js');
  const { withBucket } = await import('../remote/bucket.js');
  const target = await findBatch(jobName);
  const statuses = await withBucket(flags, async (bucket) => {
    await requireDeployedJob(bucket, target);
    return interruptible((signal) => askFunction(bucket.store, target.job, flags, signal));
  });
  return { job: target.job, statuses };
}

/** Asks a deployed job to bring its destinations up to date, and returns their statuses. */
export async function askFunction(
  store: ObjectStore,
  job: string,
  { full = false, timeout }: Pick<SyncFlags, 'full' | 'timeout'>,
  signal: AbortSignal,
): Promise<DestinationStatus[]> {
  const id = randomBytes(16).toString('hex');
  const [request, answer] = [syncRequestKey(job, id, full), syncAnswerKey(job, id)];
  const deadline = Date.now() + 1000 * timeout;
  await store.write(request, '');
  try {
    for (let pause = 100; Date.now() < deadline; pause = Math.min(1.3 * pause, 2000)) {
      await sleep(pause, undefined, { signal });
      const stored = await store.read(answer);
      if (stored) return JSON.parse(stored.body.toString()) as DestinationStatus[];
    }
  } finally {
    // Runs ignore both objects, so it does no harm if the caller has no permission to delete them.
    await Promise.allSettled([request, answer].map((key) => store.delete(key)));
  }
  throw new BucketlineError(
    'JOB_NOT_ANSWERING',
    `The job ${job} did not answer within ${timeout} s. A copy that has begun goes on: "bucketline status ${job}" shows when it is done. If an earlier release deployed the job, deploy it again.`,
  );
}

/**
 * A deployed job copies a retraction only after it has reported it. So this waits for that copy, and warns of the
 * destinations that are still behind.
 */
export async function awaitCopyOfRetraction(
  tables: TableLocation,
  job: string,
  { timeout }: WaitFlags,
): Promise<void> {
  const recorded = await withTableStore(tables, (tableStore) => readStatuses(tableStore, job));
  if (!recorded.some(({ behind }) => behind)) return;
  const statuses = await interruptible((signal) =>
    askFunction(tables.store, job, { timeout }, signal),
  );
  tellProblems(statuses);
}

function tellProblems(statuses: DestinationStatus[]): void {
  for (const { problem } of statuses) {
    if (problem) complain('warning', problem.message, problem.code);
  }
}

/** After a retraction in a folder. Given only the job's name, it can only warn of the destinations that are behind. */
export async function syncAfterRetraction(
  tables: TableLocation,
  name: string,
  job: Job | undefined,
): Promise<void> {
  const statuses = await (job
    ? syncDestinations(tables, job, { occasion: 'commit' })
    : withTableStore(tables, (tableStore) => readStatuses(tableStore, name)));
  for (const status of statuses.filter(({ behind }) => behind)) {
    const { code, message } = (job && status.problem) ?? {
      code: 'DESTINATION_BEHIND',
      message: `${destinationName(status)} is behind the table ${name}.${status.table}. Run "bucketline sync" with the job's file.`,
    };
    complain('warning', message, code);
  }
}
