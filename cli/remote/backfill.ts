import { posix } from 'node:path';
import { BucketlineError, isBucketlineError } from '../../shared/core/errors';
import { mapParallel } from '../../shared/core/parallel';
import { surveyFiles } from '../../shared/runs/batch/find-matches';
import { batchOfKey, isIgnored, isUnsafeBatch } from '../../shared/runs/batch/membership';
import { inputPrefix, outputPrefix, RERUN_FILE } from '../../shared/runs/keys';
import type { Status } from '../../shared/schema/documents';
import { compareBatches } from '../../shared/schema/tables';
import { interruptible } from '../support/exit';
import { failureOf } from '../support/results';
import { complain, printJson, tell } from '../support/terminal';
import { findBatch, readStatus, type RemoteBatch, requireDeployedJob } from './batch';
import { type Bucket, withBucket } from './bucket';
import { awaitRun } from './follow';
import { sourceOf, withPatterns } from './patterns';
import { type RerunFlags, writeMarker } from './rerun';
import { listStatuses } from './status';

export type BackfillFlags = RerunFlags & { all?: true; failed?: true; concurrency: number };

interface Outcome {
  batch: string;
  state: Status['state'];
  error: Status['error'];
}

/** Runs a job's batches again, a few at a time, in the order of their names. */
export async function backfill(jobName: string, flags: BackfillFlags): Promise<void> {
  const root = await findBatch(jobName);
  await withBucket(flags, async (bucket) => {
    await requireDeployedJob(bucket, root);
    const outcomes = await runBatches(bucket, await withPatterns(bucket, root), flags);
    if (flags.json) printJson(outcomes);
    const left = outcomes.filter(({ error }) => error).length;
    if (left > 0) {
      throw new BucketlineError(
        'BACKFILL_INCOMPLETE',
        `${left} of ${outcomes.length} did not succeed. "bucketline status ${root.job}" says why.`,
      );
    }
    tell(outcomes.length === 0 ? 'There is no batch to run.' : ['green', 'Every batch succeeded.']);
  });
}

/** Chooses the batches that the flags ask for, and waits for a run of each. */
export async function runBatches(
  bucket: Bucket,
  root: RemoteBatch,
  flags: BackfillFlags,
): Promise<Outcome[]> {
  const { batches, known } = await chooseBatches(bucket, root, flags);
  let done = 0;
  return interruptible((signal) =>
    mapParallel(batches, flags.concurrency, async (batch) => {
      const wait = { seconds: flags.timeout, signal };
      const outcome = await runAgain(bucket, root, { batch, isNew: !known.has(batch) }, wait);
      const { state, error } = outcome;
      const count = `[${(done += 1)}/${batches.length}] `;
      tell(
        ['dim', count],
        `${batch || root.job} `,
        [error ? 'red' : 'green', state],
        error ? `: ${error.code}` : '',
      );
      return outcome;
    }),
  );
}

/** `known` are the batches that have a status. */
async function chooseBatches(
  bucket: Bucket,
  root: RemoteBatch,
  { all }: BackfillFlags,
): Promise<{ batches: string[]; known: Set<string> }> {
  const statuses = await listStatuses(bucket, root.output);
  const namesOf = (some: typeof statuses): string[] =>
    some.map(({ batch }) => batch).sort(compareBatches);
  const known = new Set(namesOf(statuses));
  if (!all) return { batches: namesOf(statuses.filter(({ state }) => state === 'failed')), known };

  const waiting = namesOf(
    statuses.filter(({ state, retracted }) => state === 'waiting' && !retracted),
  );
  if (waiting.length > 0) {
    complain(
      'warning',
      `These lack inputs, so they cannot run, and a rebuilt table will not have their rows: ${waiting.join(', ')}`,
    );
  }
  // Also find batches that were uploaded before the job was deployed. No status lists their files.
  const seen = new Set(statuses.flatMap(({ files }) => files.map(({ key }) => key)));
  const { objects } = await bucket.store.list(root.input, { recursive: true });
  const { patterns } = root;
  const matched = patterns && (await surveyFiles(sourceOf(bucket, patterns).store, patterns));
  const unseen = objects
    .filter(({ key }) => !seen.has(key) && !isIgnored(key.slice(root.input.length)))
    .flatMap(({ key }) => batchOf(root, key) ?? [])
    .filter((batch) => patterns === undefined || patterns.capturesOf(batch) !== undefined)
    .concat([...(matched?.batches.keys() ?? [])])
    .filter((batch) => !known.has(batch) && !isUnsafeBatch(batch));
  const ran = namesOf(statuses.filter(({ state }) => state !== 'waiting'));
  return { batches: [...new Set([...ran, ...unseen])].sort(compareBatches), known };
}

/** Returns the batch that a key belongs to. Without the job's definition, every folder counts as a batch. */
function batchOf({ declared, input }: RemoteBatch, key: string): string | undefined {
  return declared ? batchOfKey(declared, key) : posix.dirname(key).slice(input.length);
}

async function runAgain(
  bucket: Bucket,
  { job, patterns }: RemoteBatch,
  { batch, isNew }: { batch: string; isNew: boolean },
  wait: { seconds: number; signal: AbortSignal },
): Promise<Outcome> {
  wait.signal.throwIfAborted();
  const target = { job, batch, input: inputPrefix(job, batch), output: outputPrefix(job, batch) };
  // The sweeper, or a late event, may have started a batch since it was chosen. That run is the one that is wanted.
  const since = isNew ? await readStatus(bucket, target.output) : undefined;
  const hasStarted = since !== undefined && since.state !== 'waiting';
  const markers = hasStarted ? [] : [await writeMarker(bucket, target.input + RERUN_FILE)];
  const outcome = (state: Status['state'], error?: BucketlineError): Outcome => ({
    batch,
    state,
    error: error ? { code: error.code, message: error.message } : null,
  });
  try {
    const { status, manifest } = await awaitRun(bucket, target, markers, wait);
    return outcome(status.state, manifest ? undefined : failureOf(job, status, patterns));
  } catch (error) {
    if (!isBucketlineError(error)) throw error;
    return outcome('running', error);
  }
}
