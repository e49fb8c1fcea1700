/** Lets a held batch through, for `bucketline accept` and for the console. */
import { BucketlineError, type Warning } from '../../shared/core/errors';
import { quoted } from '../../shared/core/names';
import { RERUN_FILE } from '../../shared/runs/keys';
import { writeAcceptance } from '../../shared/runs/unusual/in-bucket';
import { interruptible, UsageError } from '../support/exit';
import { tellWarnings } from '../support/results';
import { tell } from '../support/terminal';
import { findBatch, readStatus, type RemoteBatch, requireDeployedJob } from './batch';
import { type Bucket, withBucket } from './bucket';
import { announceOrFollow, type Written } from './follow';
import { type RerunFlags, writeMarker } from './rerun';

export async function accept(jobName: string, flags: RerunFlags): Promise<void> {
  if (!flags.batch)
    throw new UsageError('Name the held batch, with --batch. "bucketline status" lists them.');
  const batch = await findBatch(jobName, flags.batch);
  await withBucket(flags, async (bucket) => {
    const { marker, warnings } = await acceptBatch(bucket, batch);
    // With --wait, the run's own warnings are shown when it ends.
    if (!flags.wait) tellWarnings(warnings);
    tell(`Accepted the files for which ${quoted(batch.batch)} was held. The batch runs again.`);
    await interruptible((signal) => announceOrFollow(bucket, batch, [marker], flags, signal));
  });
}

/**
 * Accepts the files that the batch's status holds, and starts a run. If they have been replaced meanwhile, that run
 * judges the new ones. `shown` identifies the files whose figures the person has looked at.
 */
export async function acceptBatch(
  bucket: Bucket,
  batch: RemoteBatch,
  shown?: string,
): Promise<{ marker: Written[number]; warnings: Warning[] }> {
  await requireDeployedJob(bucket, batch);
  const status = await readStatus(bucket, batch.output);
  const name = `${quoted(batch.batch)} of ${batch.job}`;
  if (status === undefined) {
    const message = `There is no batch ${name}. "bucketline status" lists the batches.`;
    throw new BucketlineError('NO_SUCH_BATCH', message);
  }
  const { held, state, error, warnings = [] } = status;
  if (held === undefined) {
    const cause = error ? `, with ${error.code}` : '';
    const message = `The batch ${name} is not held, so there is nothing to accept. Its state is "${state}"${cause}.`;
    throw new BucketlineError('NOT_HELD', message);
  }
  if (shown !== undefined && shown !== held.files) {
    const message = `The batch ${name} is now held for other files. Look at their figures before you accept them.`;
    throw new BucketlineError('NOT_HELD', message);
  }
  await writeAcceptance(bucket.store, batch.job, { ...held, batch: batch.batch });
  return { marker: await writeMarker(bucket, batch.input + RERUN_FILE), warnings };
}
