/** Opens the past batches that a command's arguments choose, in a folder or in a bucket. It only reads. */
import { join } from 'node:path';
import { BucketlineError } from '../../shared/core/errors';
import { hasTables, type Job, readsOnlyTables, sourcesOf } from '../../shared/job/job';
import { rootOf } from '../../shared/runs/batch/local-root';
import { batchesInFolder } from '../../shared/runs/replay/in-folder';
import { type PastBatch, readOnly } from '../../shared/runs/replay/past-batch';
import type { TableLocation } from '../../shared/runs/tables/location';
import { realClock } from '../../shared/runtime/clock';
import { noTables } from '../../shared/runtime/local-task';
import { FolderStore, statOf } from '../../shared/storage/folder-store';
import { interruptible, UsageError } from './exit';
import type { PastBatches, ReplayFlags } from './replay-flags';

/** The batches are in a folder if any of `paths`, `--out` and `--tables` is given, and otherwise in the bucket. */
export async function withPastBatches<T>(
  job: Job,
  paths: string[],
  flags: ReplayFlags,
  use: (past: PastBatches) => Promise<T>,
): Promise<T> {
  if (paths.length === 0 && flags.out === undefined && flags.tables === undefined)
    return (await import('./past-in-bucket.js')).withBatchesInBucket(job, flags, use);

  const { batch, all, last, bucket, local } = flags;
  if ([all, last, bucket, local].some((flag) => flag !== undefined)) {
    throw new UsageError(
      'Paths are for a folder, and --all, --last, --bucket and --local are for a bucket. Give only one kind.',
    );
  }
  if (paths.length === 0 && !readsOnlyTables(job))
    throw new UsageError(`${job.name} reads files. Give their paths, or their folder's.`);
  if (paths.length > 0 && readsOnlyTables(job))
    throw new UsageError(`${job.name} reads only tables, so it takes no paths.`);
  if (flags.tables === undefined && (hasTables(job) || sourcesOf(job).length > 0))
    throw noTables(job);
  const own = rootOf(job, paths) === undefined ? (batch ?? '') : '';
  const out = flags.out ?? (flags.tables && join(flags.tables, '_output', job.name, own));
  if (!out) throw new UsageError('Give the folder that holds the results, with --out.');
  return interruptible(async (signal) => {
    const tables = flags.tables === undefined ? undefined : await openTables(flags.tables, signal);
    const batches = await batchesInFolder(job, { inputs: paths, out, batch, tables });
    const [{ name, manifest }] = batches as [PastBatch];
    if (name === '' && batch === undefined && hasTables(job) && !readsOnlyTables(job)) {
      const message = `${job.name} has tables, in which each batch has a name. Name this one, with --batch.`;
      throw new BucketlineError('NO_BATCH_NAME', message);
    }
    // A job that has just gained its first table needs no folder for it yet.
    if (flags.tables && (manifest?.tables ?? manifest?.sources) && !statOf(flags.tables))
      throw new BucketlineError(
        'NO_TABLES_FOLDER',
        `There is no folder ${flags.tables}. Check the path.`,
      );
    return use({ batches, tables, out, signal });
  });
}

/** Opens a folder of tables without its lock, because taking the lock writes a file and may repair the tables. */
export async function openTables(folder: string, signal: AbortSignal): Promise<TableLocation> {
  const store = readOnly(new FolderStore(folder));
  if ((await store.read('_pending.json')) !== undefined) {
    throw new BucketlineError(
      'UNFINISHED_COMMIT',
      `A command is changing the tables in ${folder}, or was killed while it did. Try again, or run "bucketline tables --tables ${folder}" to repair them.`,
    );
  }
  return { store, prefix: '', clock: realClock, signal };
}
