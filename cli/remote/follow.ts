/** Waits for a run in the bucket to finish, and prints its results. */
import { setTimeout as sleep } from 'node:timers/promises';
import { BucketlineError } from '../../shared/core/errors';
import type { Manifest, Status } from '../../shared/schema/documents';
import { REPORT_FILE } from '../../shared/runs/keys';
import { withProgress } from '../support/progress';
import type { BucketFlags, WaitFlags } from '../support/remote-flags';
import {
  failureOf,
  printCommits,
  printOutput,
  tellDeliveries,
  tellSuccess,
  tellWarnings,
  tellWarningsBefore,
} from '../support/results';
import { printJson, tell } from '../support/terminal';
import { readManifest, readStatus, type RemoteBatch } from './batch';
import { urlOf, type Bucket } from './bucket';
import { previewOf } from './parts';

/** Objects that were just written, each with its ETag. */
export type Written = Status['files'];

/** The last step of a command that starts a run. It says where the results will be or, with --wait, waits for them. */
export async function announceOrFollow(
  bucket: Bucket,
  batch: RemoteBatch,
  written: Written,
  flags: BucketFlags & WaitFlags,
  signal: AbortSignal,
): Promise<void> {
  if (!flags.wait) {
    if (flags.json)
      printJson({ bucket: bucket.name, job: batch.job, batch: batch.batch, files: written });
    else tell(`Results will appear in ${urlOf(bucket, batch.output)}. See "bucketline status".`);
    return;
  }
  const locate = (file: string): string => urlOf(bucket, batch.output + file);
  const { status, manifest } = await withProgress(({ step }) =>
    awaitRun(bucket, batch, written, { seconds: flags.timeout, signal, step }),
  );
  if (manifest === undefined) {
    const failure = failureOf(batch.job, status, batch.patterns);
    tellWarningsBefore(failure, status.warnings);
    if (status.state === 'failed')
      tell(`Report: ${locate(REPORT_FILE)} ("bucketline download" fetches it)`);
    throw failure;
  }
  if (flags.json) {
    printJson(manifest);
    return;
  }
  for (const output of manifest.outputs) {
    const preview = await previewOf(bucket, output, signal);
    printOutput({ ...output, preview }, locate(`${output.name}/`));
  }
  printCommits(manifest);
  await tellDeliveriesIn(bucket, manifest);
  tellWarnings(manifest.warnings);
  tellSuccess(manifest, locate);
}

/** Only the job's function knows which bucket it delivers to. Without permission to ask, this gives only the keys. */
async function tellDeliveriesIn(bucket: Bucket, manifest: Manifest): Promise<void> {
  if (!manifest.outputs.some(({ files }) => files[0]?.to !== undefined)) return;
  const { readDeployment } = await import('./deployment.js');
  const { description, destinationBucket = bucket.name } =
    (await readDeployment(bucket)).get(manifest.job) ?? {};
  tellDeliveries(manifest, (key) =>
    description === undefined ? `the key ${key}` : `s3://${destinationBucket}/${key}`,
  );
}

/** Returns the first of the written objects that the status does not list with the same version. */
export function firstUnseen(
  status: Status | undefined,
  written: Written,
): Written[number] | undefined {
  const seen = new Map(status?.files.map(({ key, version }) => [key, version]));
  return written.find(({ key, version }) => seen.get(key) !== version);
}

/** Polls until the status lists these exact object versions and has a final state. */
export async function awaitRun(
  bucket: Bucket,
  { output }: RemoteBatch,
  written: Written,
  {
    seconds,
    signal,
    step,
  }: { seconds: number; signal?: AbortSignal; step?: (text: string) => void },
): Promise<{ status: Status; manifest?: Manifest }> {
  const deadline = Date.now() + 1000 * seconds;
  for (let pause = 100; ; pause = Math.min(1.3 * pause, 3000)) {
    const status = await readStatus(bucket, output);
    const unseen = firstUnseen(status, written);
    let state = 'the job has not started on these files.';
    if (unseen !== undefined) {
      await requireUnchanged(bucket, unseen);
    } else if (status?.state === 'succeeded') {
      const manifest = await readManifest(bucket, output);
      // A newer run changes the status before the manifest. So if the status is unchanged, the manifest belongs to it.
      const again = await readStatus(bucket, output);
      if (manifest && JSON.stringify(again) === JSON.stringify(status)) return { status, manifest };
      state = 'the results are being replaced.';
    } else if (status?.state === 'running') {
      state = 'the job is running.';
    } else if (status?.retryable) {
      state = `the run may be tried again. ${status.error?.message ?? ''}`;
    } else if (status) {
      return { status };
    }
    if (Date.now() >= deadline) {
      throw new BucketlineError(
        'WAIT_TIMED_OUT',
        `After ${seconds} s, ${state} The files stay in the bucket: see "bucketline status".`,
      );
    }
    step?.(`Waiting: ${state}`);
    await sleep(Math.min(pause, deadline - Date.now()), undefined, { signal });
  }
}

async function requireUnchanged(bucket: Bucket, { key, version }: Written[number]): Promise<void> {
  const [object] = (await bucket.store.list(key, { limit: 1 })).objects;
  if (object?.key === key && object.etag === version) return;
  throw new BucketlineError(
    'SUPERSEDED',
    `${urlOf(bucket, key)} has been replaced or deleted by someone else, so the batch's results ` +
      'will not be those of your file. Upload to a batch of your own, with --batch.',
  );
}
