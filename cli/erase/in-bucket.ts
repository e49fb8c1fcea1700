/**
 * Erasing in a bucket. This process edits and deletes files, because a job's function may not delete old versions.
 * The function runs batches again and writes to destinations, as it does for `rerun` and `sync`.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { BucketlineError } from '../../shared/core/errors';
import { mapParallel } from '../../shared/core/parallel';
import { readStatuses } from '../../shared/destinations/records';
import { batchTitle } from '../../shared/runs/erase/context';
import type { BatchFolder, Site } from '../../shared/runs/erase/site';
import {
  inputPrefix,
  MANIFEST_FILE,
  outputPrefix,
  RERUN_FILE,
  runsPrefix,
  STATUS_FILE,
  TABLES_ROOT,
  ticketPrefix,
} from '../../shared/runs/keys';
import { batchInBucket } from '../../shared/runs/replay/in-bucket';
import { versionsRead } from '../../shared/runs/replay/past-batch';
import { withTableStore } from '../../shared/runs/tables/location';
import { realClock } from '../../shared/runtime/clock';
import { compareBatches } from '../../shared/schema/tables';
import { S3Store } from '../../shared/storage/s3-store';
import { askFunction } from '../lake/sync';
import { batchOf, readStatus } from '../remote/batch';
import { type Bucket, urlOf } from '../remote/bucket';
import type { Deployment } from '../remote/deployment';
import { awaitRun } from '../remote/follow';
import { writeMarker } from '../remote/rerun';
import { listStatuses } from '../remote/status';
import { secretsOf } from '../support/past-in-bucket';

const POLL_MS = 500;

interface Waiting {
  /** How long to wait for one run. */
  seconds: number;
  signal: AbortSignal;
}

export function bucketSite(bucket: Bucket, deployment: Deployment, waiting: Waiting): Site {
  const { store } = bucket;
  const { seconds, signal } = waiting;
  const tables = { store, prefix: TABLES_ROOT, clock: realClock, signal };
  const locate = (key: string): string => urlOf(bucket, key);
  const secrets = secretsOf(bucket);
  const namesIn = async (prefix: string): Promise<string[]> =>
    (await store.list(prefix)).folders.map((folder) => folder.slice(prefix.length, -1));
  return {
    ...{ tables, secrets, locateInTables: locate },
    withTables: (work) => work(tables),
    async jobNames() {
      const names = [...(await namesIn('output/')), ...(await namesIn(TABLES_ROOT))];
      return [...new Set(names)].filter((name) => /^[a-z]/.test(name)).sort();
    },
    async batchesOf(job) {
      const prefix = outputPrefix(job, '');
      const { objects } = await store.list(prefix, { recursive: true });
      const names = objects.flatMap(({ key }) => {
        const folders = key.slice(prefix.length).split('/');
        return [STATUS_FILE, MANIFEST_FILE].includes(folders.pop() ?? '') ? folders.join('/') : [];
      });
      const folderOf = batchFolders(bucket, job, deployment, { ...waiting, secrets });
      return [...new Set(names)].sort(compareBatches).map(folderOf);
    },
    outputAreas: (job) => Promise.resolve([{ store, prefix: outputPrefix(job, ''), locate }]),
    workArea: (job) => ({ store, prefix: runsPrefix(job), locate }),
    inputArea: (job) => ({ store, prefix: inputPrefix(job, ''), locate }),
    awaitRuns: (job) => awaitRuns(bucket, job, waiting),
    async sync(job) {
      const statuses = await withTableStore(tables, (tableStore) => readStatuses(tableStore, job));
      if (statuses.length === 0 || !isDeployed(deployment, job)) return statuses;
      return askFunction(store, job, { timeout: seconds }, signal);
    },
  };
}

/** Without the permission to ask, nothing is known of the deployment, and every job is taken to be deployed. */
function isDeployed(deployment: Deployment, job: string): boolean {
  return deployment.has(job) || ![...deployment.values()].some(({ settings }) => settings);
}

async function awaitRuns(bucket: Bucket, job: string, { seconds, signal }: Waiting): Promise<void> {
  const deadline = Date.now() + 1000 * seconds;
  const waitWhile = async (isUnderWay: () => Promise<boolean>, problem: string): Promise<void> => {
    while (await isUnderWay()) {
      if (Date.now() >= deadline)
        throw new BucketlineError('WAIT_TIMED_OUT', `After ${seconds} s, ${problem}`);
      await sleep(POLL_MS, undefined, { signal });
    }
  };
  const advice = 'Wait for it, or give a longer --timeout.';
  for (const { batch, state } of await listStatuses(bucket, outputPrefix(job, ''))) {
    if (state !== 'running') continue;
    await waitWhile(
      async () => (await readStatus(bucket, outputPrefix(job, batch)))?.state === 'running',
      `${batchTitle({ job, batch })} is still running, and may have read the person. ${advice}`,
    );
  }
  // A run on Spark that its batch no longer wants writes until Glue has stopped it. Its ticket is removed after its files.
  for (const { key } of (await bucket.store.list(ticketPrefix(job))).objects) {
    await waitWhile(
      async () => (await bucket.store.read(key)) !== undefined,
      `a run of ${job} on Spark has not been cleaned up, and may have read the person. ${advice} If Spark has been turned off for the job, delete ${urlOf(bucket, key)}.`,
    );
  }
}

function batchFolders(
  bucket: Bucket,
  job: string,
  deployment: Deployment,
  { seconds, signal, secrets }: Waiting & Pick<Site, 'secrets'>,
): (batch: string) => BatchFolder {
  const { store, client } = bucket;
  const { settings, patterns, destinationBucket } = deployment.get(job) ?? {};
  const other = (name: string | undefined): Bucket | undefined =>
    name === undefined ? undefined : { name, client, store: new S3Store(client, name) };
  const [sourceBucket, target = bucket] = [other(patterns?.bucket), other(destinationBucket)];
  const place = { store, sourceBucket, deployment: settings, secrets, clock: realClock, signal };
  const delivery = {
    store: target.store,
    locate: (key: string) => urlOf(target, key),
    notes: { store, prefix: outputPrefix(job, '') },
  };
  return (batch) => ({
    ...{ job, batch, store, delivery, prefix: outputPrefix(job, batch) },
    locate: (key) => urlOf(bucket, key),
    locateInput: (key) =>
      sourceBucket && !key.startsWith(inputPrefix(job, batch)) ? urlOf(sourceBucket, key) : key,
    hold: (work) => work(),
    open: (declared) => batchInBucket(declared, place, batch),
    async lostInputs({ manifest, status }) {
      const lost = await mapParallel(
        [...versionsRead(manifest.inputs)],
        16,
        async ([key, version]) => {
          const isOwn = key.startsWith(inputPrefix(job, batch));
          const now = await (isOwn ? bucket : (sourceBucket ?? bucket)).store.describe(key);
          // Uploading the same bytes again makes a new version, but starts no run.
          const listed = status?.state === 'succeeded' ? status.files : [];
          const isSame =
            [now?.versionId, now?.etag].includes(version) ||
            listed.some((file) => file.key === key && file.version === now?.etag);
          return isSame && !now?.isArchived ? [] : [key];
        },
      );
      return lost.flat();
    },
    async rerun() {
      if (!isDeployed(deployment, job)) return false;
      const remote = batchOf(job, batch);
      await awaitRun(bucket, remote, [await writeMarker(bucket, remote.input + RERUN_FILE)], {
        seconds,
        signal,
      });
      return true;
    },
  });
}
