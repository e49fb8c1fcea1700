/** Prepares a run on local files: its options, its batch, and the task for the engine. */
import type { Task } from '../engines/engine';
import { BucketlineError, toError, type Warning } from '../core/errors';
import { readsOnlyTables, type Job, sourcesOf } from '../job/job';
import type { JobSettings, Settings } from '../job/settings';
import { type SparkChoice, thisMachine } from '../runs/machine';
import { prepareTask } from '../runs/compute';
import { listLocalBatch, type LocalBatch } from '../runs/batch/local-batch';
import { listBatchInRoot, rootOf } from '../runs/batch/local-root';
import { requestRun, type RunRequest } from '../runs/batch/run-request';
import { withScratch } from '../runs/batch/scratch';
import type { TableLocation } from '../runs/tables/location';
import type { LockOptions } from '../storage/folder-lock';
import { FolderStore } from '../storage/folder-store';
import { realClock } from './clock';
import { readTables } from './local-recovery';

export interface LocalOptions extends SparkChoice {
  /**
   * The path of a batch's folder, or the paths of several files and folders that together make a batch. For a job
   * with `from` patterns, a single folder stands for the bucket's root, and `batch` picks one of its batches.
   */
  inputs?: string[];
  /** Settings for this run, such as `{ params: { least: 10 } }`. They override the job's defaults and `job.json`. */
  settings?: JobSettings;
  /** The folder that holds the Delta tables, each at `<job>/<table>/`. Required if the job reads or writes tables. */
  tables?: string;
  /**
   * The batch's name, such as `'2026-12-01'`. It appears in the report, in `batchName()` columns and in tables.
   * Required if the job loads files into tables.
   */
  batch?: string;
  /** Cancels the run. If the outputs are already being written, the run finishes instead. */
  signal?: AbortSignal;
  /** Called with a short description of each step. */
  onProgress?: (step: string) => void;
  /** Called when the run waits for another run, or repairs what a killed run left. Defaults to `onProgress`. */
  onNotice?: (message: string) => void;
}

export function lockOptionsOf({ signal, onProgress, onNotice }: LocalOptions): LockOptions {
  return { signal, onNotice: onNotice ?? onProgress };
}

export function noTables({ name }: Job): BucketlineError {
  return new BucketlineError(
    'NO_TABLES_FOLDER',
    `${name} reads or writes tables. Name their folder, with --tables.`,
  );
}

/** Finds a local batch's files and settings. Throws for a path that does not exist. */
export async function requestLocalRun(
  job: Job,
  options: LocalOptions,
): Promise<RunRequest & { batch: LocalBatch }> {
  const { inputs = [], settings, signal, master, tables, batch: name = '' } = options;
  signal?.throwIfAborted();
  if (tables === undefined && sourcesOf(job).length > 0) throw noTables(job);
  if (readsOnlyTables(job) && (inputs.length > 0 || name !== '')) {
    throw new BucketlineError(
      'UNEXPECTED_BATCH',
      `${job.name} reads only tables, so it takes no files and no batch.`,
    );
  }
  const root = rootOf(job, inputs);
  const batch =
    root === undefined
      ? { ...(await listLocalBatch(job, inputs)), name }
      : await listBatchInRoot(job, root, options.batch);
  const flags = settings && { source: 'What was set for this run', values: settings };
  const ask = (tableLocation?: TableLocation): Promise<RunRequest> =>
    requestRun(job, batch, { flags }, thisMachine, tableLocation);
  const readsTables = tables !== undefined && sourcesOf(job).length > 0;
  // The folder of tables also holds the list of erased people, which can be read without the lock.
  const unlocked =
    tables === undefined
      ? undefined
      : { store: new FolderStore(tables), prefix: '', clock: realClock };
  const asked = await (readsTables
    ? readTables(tables, lockOptionsOf(options), ask)
    : ask(unlocked));
  const request = { ...asked, batch };
  if (request.kind !== 'ready' || master === undefined) return request;
  const chosen: Settings & SparkChoice = { ...request.settings, master };
  return { ...request, settings: chosen };
}

/**
 * Prepares the engine's task for a local batch and passes it to `use`, without running it. The task's scratch
 * folder is removed afterwards. Throws a BucketlineError if the batch could not run.
 */
export async function withLocalTask<T>(
  job: Job,
  options: LocalOptions,
  use: (task: Task, warnings: Warning[]) => Promise<T>,
): Promise<T> {
  const { signal, onProgress } = options;
  const request = await requestLocalRun(job, options);
  if (request.kind === 'refused') throw toError(request.error);
  if (request.kind === 'waiting') {
    const lacks =
      request.missing.length > 0 ? [`No file was found for ${request.missing.join(', ')}.`] : [];
    const hints = request.warnings.map(({ message }) => message);
    throw new BucketlineError('MISSING_INPUT', [...lacks, ...hints].join(' '));
  }
  return withScratch(async (scratch) => {
    const { task, warnings } = await prepareTask(request, scratch, { signal, onProgress });
    return use(task, [...request.warnings, ...warnings]);
  });
}
