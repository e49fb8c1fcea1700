import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { BucketlineError } from '../../shared/core/errors';
import { quoted } from '../../shared/core/names';
import { listMatches } from '../../shared/runs/batch/matched-batch';
import { RERUN_FILE, RETRACT_FILE } from '../../shared/runs/keys';
import { interruptible } from '../support/exit';
import type { BucketFlags, WaitFlags } from '../support/remote-flags';
import { findBatch, readStatus, requireDeployedJob, type RemoteBatch } from './batch';
import { urlOf, withBucket, type Bucket } from './bucket';
import { announceOrFollow, type Written } from './follow';
import { requireBatchName, sourceOf, withPatterns } from './patterns';

/** Only a file newer than `_RETRACT` brings its batch back, and S3's timestamps are in whole seconds. */
const MARKER_AGE_MS = 1000;

export type RerunFlags = BucketFlags & WaitFlags;

export async function rerun(jobName: string, flags: RerunFlags): Promise<void> {
  const named = await findBatch(jobName, flags.batch);
  await withBucket(flags, async (bucket) => {
    const batch = await withPatterns(bucket, named);
    await requireDeployedJob(bucket, batch);
    await requireBatch(bucket, batch);
    const marker = await writeMarker(bucket, batch.input + RERUN_FILE);
    await interruptible((signal) => announceOrFollow(bucket, batch, [marker], flags, signal));
  });
}

/** Throws if the batch has neither a file nor a status. */
export async function requireBatch(bucket: Bucket, batch: RemoteBatch): Promise<void> {
  requireBatchName(batch);
  // Files that were there before the job was deployed have no status yet.
  const { objects } = await bucket.store.list(batch.input, { limit: 1 });
  if (objects.length > 0 || (await readStatus(bucket, batch.output))) return;
  const { patterns } = batch;
  const matched =
    patterns && (await listMatches(sourceOf(bucket, patterns).store, patterns, batch.batch));
  if (matched?.files.some(({ matches }) => matches?.some(({ isShared }) => !isShared))) return;
  const problem = patterns?.settings.batch
    ? `No file matches the batch ${quoted(batch.batch)}`
    : `${urlOf(bucket, batch.input)} holds no files`;
  throw new BucketlineError('NO_SUCH_BATCH', `${problem}. "bucketline status" lists the batches.`);
}

/** Writes a marker file with random content. The new ETag distinguishes the run that it starts from earlier runs. */
export async function writeMarker({ store }: Bucket, key: string): Promise<Written[number]> {
  return { key, version: (await store.write(key, `${randomUUID()}\n`)).etag };
}

/** Asks the job to retract a batch. It returns once a new upload or rerun would count as later than the request. */
export async function writeRetraction(
  bucket: Bucket,
  { input }: RemoteBatch,
): Promise<Written[number]> {
  const marker = await writeMarker(bucket, input + RETRACT_FILE);
  await sleep(MARKER_AGE_MS);
  return marker;
}
