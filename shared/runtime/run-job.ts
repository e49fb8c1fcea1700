/**
 * `runtime/` holds the entry points: `runJob` (this file) for local files, `testJob` for unit tests, and the Lambda
 * handlers for a bucket. It also loads job files, and recovers from local runs that were killed.
 */
import { existsSync, realpathSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { BucketlineError, messageOf } from '../core/errors';
import { hasTables, readsOnlyTables, type Job } from '../job/job';
import { FolderLock } from '../storage/folder-lock';
import { FolderStore, statOf } from '../storage/folder-store';
import { type CommitOptions, commitRun } from '../runs/commit';
import { withResult } from '../runs/compute';
import type { RunSummary } from '../schema/documents';
import { recordPaths } from './batch-paths';
import {
  type LockedTables,
  readBatchState,
  undoRun,
  withPendingChange,
  writeBatchState,
  writeTables,
} from './local-recovery';
import { lockOptionsOf, noTables, requestLocalRun, type LocalOptions } from './local-task';
import type { DeliveryTarget } from '../runs/publish/deliver';
import { emptySummary } from '../runs/publish/publish';
import { readPublished } from '../runs/publish/published';
import { stateOf } from '../runs/state';
import { reviewInFolder } from '../runs/unusual/in-folder';
import { Stopwatch } from '../core/stopwatch';

/**
 * The options of `runJob`. Only `out` is always required.
 *
 * @example
 * ```ts
 * await runJob(orders, {
 *   inputs: ['deliveries/2026-12-01'],
 *   out: 'results/2026-12-01',
 *   settings: { params: { least: 100 } },
 *   tables: 'tables',
 *   batch: '2026-12-01',
 *   signal: AbortSignal.timeout(60_000),
 *   onProgress: (step) => console.log(step),
 * });
 * ```
 */
export interface RunJobOptions extends LocalOptions {
  /** The folder for the results. It receives the same files as `output/<job>/<batch>/` in a bucket. */
  out: string;
  /** The folder that the outputs' `to` are delivered under, if several batches share it. By default, `out`. */
  destination?: string;
  /** With `unusual: 'hold'`, publishes the batch even if it is unusual, unless it was held for other files. */
  accept?: boolean;
}

/**
 * Runs a job on local files and writes the results to a folder, as `bucketline run` does. The job always runs, even
 * if the files have not changed.
 *
 * Runs that share an `out` folder take turns, and so do commits to the same `tables` folder.
 *
 * @param job - The job, from `defineJob`.
 * @param options - The paths to read (`inputs`), the folder for the results (`out`), and other choices for this
 *   run.
 * @returns A summary of the run. Bad or missing input does not throw: `status.state` is `succeeded`, `failed`, or
 *   `waiting` if an input is missing.
 * @throws If a path cannot be used, if the job needs `tables` or `batch` and it is not given, or if `signal`
 *   aborts.
 *
 * @example
 * ```ts
 * const { status, outputs } = await runJob(orders, { inputs: ['orders.csv'], out: 'results' });
 * if (status.state === 'succeeded') console.log(outputs[0]?.rows);
 * else console.error(status.error?.message ?? status.missing);
 * ```
 */
export async function runJob(job: Job, options: RunJobOptions): Promise<RunSummary> {
  if (options.tables === undefined && hasTables(job)) throw noTables(job);
  if (hasTables(job) && !readsOnlyTables(job) && options.batch === undefined) {
    throw new BucketlineError(
      'NO_BATCH_NAME',
      `${job.name} has tables, in which a batch replaces the rows of its name. Name this one, with --batch.`,
    );
  }
  const lock = new FolderLock(options.out, 'output');
  return lock.hold(lockOptionsOf(options), () => runLocked(job, options, lock.store));
}

/** The caller holds the output folder's lock, so any commit that is still open was left by a run that died. */
async function runLocked(
  job: Job,
  options: RunJobOptions,
  store: FolderStore,
): Promise<RunSummary> {
  const { out, tables, signal, onProgress } = options;
  const locking = lockOptionsOf(options);
  const stopwatch = new Stopwatch();
  const request = await requestLocalRun(job, options);
  refuseOutputFolder(request.job, out, request.batch.paths);
  const paths = { ...options, job: job.name };
  if (tables !== undefined) await recordPaths(tables, 'out', paths);
  let last = await readBatchState(store);
  if (last?.openCommit) {
    const undo = undoRun.bind(undefined, job, store, last);
    last = await (last.openCommit.loading && tables !== undefined
      ? writeTables(tables, locking, (tableLocation) => undo(tableLocation))
      : undo());
  }
  const published = await readPublished(request.job, store, '', last);
  stopwatch.lap('find');
  signal?.throwIfAborted();

  if (request.kind === 'waiting') {
    const { missing, warnings } = request;
    const state = stateOf(request, { kind: 'waiting', missing, warnings, written: published.ours });
    await writeBatchState(store, state);
    return emptySummary(request.job, request.batch.name, state);
  }
  return withResult(request, { signal, onProgress, stopwatch, useCache: true }, (result) => {
    onProgress?.('Writing the results');
    signal?.throwIfAborted();
    // Publishing the outputs does not get the abort signal, because finishing it is faster than undoing it.
    const commit = (locked?: LockedTables): Promise<RunSummary> =>
      commitRun(request, result, {
        published,
        stopwatch,
        tables: locked,
        deliveryTarget: deliveryTargetOf(options),
        review: reviewInFolder(request, { ...options, ...locking }, last),
        observer: {
          followUpFailed: (_, error) => onProgress?.(`Upkeep failed: ${messageOf(error)}`),
        },
        transact: inFolder(request.job, store, out, locked),
      });
    return result.ok && hasTables(job) && tables !== undefined
      ? writeTables(tables, locking, async (locked) => {
          const summary = await commit(locked);
          // The run has been committed, so it must not fail now. A trace names the batches that have no record.
          if (summary.status.state === 'succeeded')
            await recordPaths(tables, 'batch', paths).catch(() => undefined);
          return summary;
        })
      : commit();
  });
}

function deliveryTargetOf({ out, destination }: RunJobOptions): DeliveryTarget {
  const store = new FolderStore(destination ?? out);
  const list = async (prefix: string): Promise<string[]> =>
    (await store.list(prefix, { recursive: true })).objects.map(({ key }) => key);
  return {
    store,
    locate: ({ key, bytes }) => ({ key: resolve(out, key), bytes }),
    // A copy, and not a link, so that editing the delivered file does not change the published one.
    copy: (source, key) => store.upload(key, source.key),
    ...(destination === undefined ? { list } : { notes: { store, prefix: '' } }),
  };
}

/**
 * The `transact` function for a local folder. It rolls back a commit that fails. If the commit writes tables, it is
 * also recorded in the tables folder's `_pending.json`.
 */
function inFolder(
  job: Job,
  store: FolderStore,
  out: string,
  tables?: LockedTables,
): CommitOptions['transact'] {
  return (intent, work) => {
    const transact = async (): Promise<void> => {
      await writeBatchState(store, intent);
      const state = await work({}).catch(async (error: unknown) => {
        // If the rollback fails too, the commit stays open, and the next run undoes it.
        await undoRun(job, store, intent, tables).catch(() => undefined);
        throw error;
      });
      await writeBatchState(store, state);
    };
    const loading = intent.openCommit?.loading;
    return tables && loading
      ? withPendingChange(tables, { ...loading, job: job.name, out }, transact)
      : transact();
  };
}

function refuseOutputFolder(job: Job, out: string, inputs: string[]): void {
  const refusal = (problem: string): BucketlineError =>
    new BucketlineError(
      'INVALID_OUTPUT_FOLDER',
      `${problem} Choose another folder for the results.`,
    );
  const folders = Object.keys(job.outputs).map((output) => join(out, output));
  const file = folders.find((path) => statOf(path)?.isDirectory() === false);
  if (file !== undefined) throw refusal(`${file} is a file, where a folder is needed.`);

  for (const folder of folders.filter((path) => existsSync(path))) {
    const inside = realpathSync.native(folder) + sep;
    const input = inputs.find((path) => realpathSync.native(path).startsWith(inside));
    if (input !== undefined) throw refusal(`The input ${input} lies where an output is written.`);
  }
}
