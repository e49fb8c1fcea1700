/** The part of `past-batches.ts` that needs the AWS SDK. */
import { BucketlineError } from '../../shared/core/errors';
import { counted, quoted } from '../../shared/core/names';
import { mapParallel } from '../../shared/core/parallel';
import { type Job, readsOnlyTables } from '../../shared/job/job';
import { outputPrefix } from '../../shared/runs/keys';
import { batchInBucket } from '../../shared/runs/replay/in-bucket';
import type { PastBatch } from '../../shared/runs/replay/past-batch';
import { realClock } from '../../shared/runtime/clock';
import { compareBatches } from '../../shared/schema/tables';
import { environmentSecrets, type Secrets } from '../../shared/secrets/secrets';
import { secretsManagerWith } from '../../shared/secrets/secrets-manager';
import { S3Store } from '../../shared/storage/s3-store';
import { type Bucket, urlOf, withBucket } from '../remote/bucket';
import { type Deployment, readDeployment } from '../remote/deployment';
import { listStatuses } from '../remote/status';
import { interruptible, UsageError } from './exit';
import type { PastBatches, ReplayFlags } from './replay-flags';

export function withBatchesInBucket<T>(
  job: Job,
  flags: ReplayFlags,
  use: (past: PastBatches) => Promise<T>,
): Promise<T> {
  const { batch = readsOnlyTables(job) ? '' : undefined, last, all } = flags;
  if (batch === undefined && last === undefined && !all) {
    throw new UsageError(
      'Choose the batches in the bucket, with --batch <name>, --last <n> or --all. For a folder, give the arguments of "run".',
    );
  }
  return withBucket(flags, (bucket) =>
    interruptible(async (signal) => {
      const open = batchOpener(bucket, await readDeployment(bucket), signal);
      const batches = await chooseBatches(bucket, job, { batch, last }, (name) => open(job, name));
      return use({ batches, tables: batches[0]?.tables, open, signal });
    }),
  );
}

/** Returns a function that opens any batch of any job in the bucket. */
export function batchOpener(
  bucket: Bucket,
  deployment: Deployment,
  signal: AbortSignal,
): (job: Job, batch: string) => Promise<PastBatch> {
  const common = { store: bucket.store, secrets: secretsOf(bucket), clock: realClock, signal };
  return (job, batch) => {
    const { settings, patterns } = deployment.get(job.name) ?? {};
    const other = patterns?.bucket;
    const sourceBucket =
      other === undefined ? undefined : { name: other, store: new S3Store(bucket.client, other) };
    return batchInBucket(job, { ...common, sourceBucket, deployment: settings }, batch);
  };
}

/** A batch that still waits for its first run is not a past batch. */
const hasRun = ({ manifest, status }: PastBatch): boolean =>
  manifest !== undefined || status?.state === 'failed';

async function chooseBatches(
  bucket: Bucket,
  job: Job,
  { batch, last = Infinity }: Pick<ReplayFlags, 'batch' | 'last'>,
  open: (name: string) => Promise<PastBatch>,
): Promise<PastBatch[]> {
  const one = batch === undefined ? undefined : await open(batch);
  if (one && hasRun(one)) return [one];

  const prefix = outputPrefix(job.name, '');
  const names = (await listStatuses(bucket, prefix)).map((each) => each.batch).sort(compareBatches);
  const refusal = (problem: string): BucketlineError =>
    new BucketlineError('NO_SUCH_BATCH', `${problem} "bucketline status" lists the batches.`);
  if (batch !== undefined && names.length > 0) {
    const others = `${counted(names.length, 'batch', 'batches')}, such as ${quoted(names.at(-1) ?? '')}`;
    throw refusal(`The batch ${quoted(batch)} of ${job.name} has not run. The job has ${others}.`);
  }
  const chosen: PastBatch[] = [];
  while (names.length > 0 && chosen.length < last) {
    const next = await mapParallel(names.splice(chosen.length - last), 16, open);
    chosen.unshift(...next.filter(hasRun));
  }
  if (chosen.length === 0) throw refusal(`No batch has run in ${urlOf(bucket, prefix)}.`);
  return chosen;
}

/** A secret comes from its variable if that is set, and otherwise from Secrets Manager in the bucket's account. */
export function secretsOf({ client }: Bucket): Secrets {
  const { region, credentials, endpoint } = client.config;
  const stored = secretsManagerWith({ region, credentials, endpoint });
  return {
    read: async (name) => (await environmentSecrets.read(name)) ?? stored.read(name),
    howToSet: (name) =>
      `${environmentSecrets.howToSet(name)} Or use credentials that may read it in AWS Secrets Manager.`,
  };
}
