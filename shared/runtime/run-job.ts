import { randomUUID } from 'node:crypto';
import { existsSync, realpathSync } from 'node:fs';
import { join, sep } from 'node:path';
import { BucketlineError, messageOf } from '../core/errors';
import { hasTables, isFollower, type Job } from '../job/job';
import { FolderStore, statOf } from '../storage/folder-store';
import { withResult } from '../runs/compute';
import type { RunSummary, Status } from '../schema/documents';
import { STATUS_FILE } from '../runs/keys';
import type { LakePlace } from '../runs/tables/lake';
import { keepUpTables, type Loaded, loadTables } from '../runs/tables/load';
import { lakeIn, noTables, requestLocalRun, type LocalOptions } from './local-task';
import { OutputWriter } from '../runs/publish/output-writer';
import { emptySummary, intentOf, publish } from '../runs/publish/publish';
import { readPublished } from '../runs/publish/published';
import { CUT_SHORT, reportFailure, undoPublication } from '../runs/publish/recovery';
import { parseDocument, serialise, statusOf, waitingStatus } from '../runs/status';
import { Stopwatch } from '../core/stopwatch';

export interface RunJobOptions extends LocalOptions {
  /** The folder that receives what `output/<job>/<batch>/` would. */
  out: string;
}

/**
 * Runs a job on local files, even if it has run on them before. The summary's status says whether it
 * succeeded, failed or lacks inputs. It rejects for a path that cannot be used, and when aborted.
 */
export async function runJob(job: Job, options: RunJobOptions): Promise<RunSummary> {
  const { out, signal, onProgress } = options;
  const stopwatch = new Stopwatch();
  const lake = lakeIn(options.tables, signal);
  if (lake === undefined && hasTables(job)) throw noTables(job);
  if (hasTables(job) && !isFollower(job) && options.batch === undefined) {
    throw new BucketlineError(
      'NO_BATCH_NAME',
      `${job.name} has tables, in which a batch replaces the rows of its name. Name this one, with --batch.`,
    );
  }
  const request = await requestLocalRun(job, options);
  refuseOutputFolder(request.job, out, request.batch.paths);
  const store = new FolderStore(out);
  let last = parseDocument((await store.read(STATUS_FILE))?.body, 'files') as Status | undefined;
  if (last?.publishing) last = await undo(job, store, last, lake);
  const published = await readPublished(request.job, store, '', last);
  stopwatch.lap('find');
  signal?.throwIfAborted();

  let committed: Loaded['committed'] = [];
  const summary =
    request.kind === 'waiting'
      ? emptySummary(request.job, request.batch.name, waitingStatus(request, published.ours))
      : await withResult(request, { signal, onProgress, stopwatch }, async (result) => {
          onProgress?.('Writing the results');
          signal?.throwIfAborted();
          const loading =
            result.ok && hasTables(job)
              ? { run: randomUUID(), batch: request.batch.name }
              : undefined;
          const intent = statusOf(request, 'running', { ...intentOf(result, published), loading });
          await store.write(STATUS_FILE, serialise(intent));
          try {
            let loaded = result;
            if (loading && lake && result.ok) {
              ({ result: loaded, committed } = await loadTables(lake, request, result, loading));
              stopwatch.lap('commit');
            }
            // Publishing is not given the signal: it is quicker to finish than to undo.
            return await publish(request, loaded, new OutputWriter(published), { stopwatch });
          } catch (error) {
            // If this fails too, the status has the next run do it.
            await undo(job, store, intent, lake).catch(() => undefined);
            throw error;
          }
        });
  await store.write(STATUS_FILE, serialise(summary.status));
  // What a failure leaves undone here, a later commit does.
  if (lake)
    await keepUpTables(lake, committed).catch((error: unknown) =>
      onProgress?.(`Upkeep failed: ${messageOf(error)}`),
    );
  return summary;
}

/** Rolls back a run that was interrupted, and gives the status that says so. */
async function undo(job: Job, store: FolderStore, last: Status, lake?: LakePlace): Promise<Status> {
  // It may have been another job's run, in the same folder.
  const owner = { ...job, name: last.job ?? job.name };
  const writer = new OutputWriter(await readPublished(owner, store, '', last));
  const about = { job: owner, batch: '' };
  const failed: Status = { ...last, state: 'failed', error: CUT_SHORT };
  try {
    await undoPublication(about, writer, last, lake);
  } catch (error) {
    // It is still `publishing`, so the next run tries again.
    await store.write(STATUS_FILE, serialise(failed));
    await reportFailure(about, writer, last, CUT_SHORT).catch(() => undefined);
    throw error;
  }
  const status = { ...failed, publishing: undefined, loading: undefined };
  await store.write(STATUS_FILE, serialise(status));
  return status;
}

function refuseOutputFolder(job: Job, out: string, inputs: string[]): void {
  const refusal = (problem: string): BucketlineError =>
    new BucketlineError(
      'INVALID_OUTPUT_FOLDER',
      `${problem} Choose another folder for the results.`,
    );
  const folders = Object.keys(job.outputs).map((output) => join(out, output));
  const file = [out, ...folders].find((path) => statOf(path)?.isDirectory() === false);
  if (file !== undefined) throw refusal(`${file} is a file, where a folder is needed.`);

  for (const folder of folders.filter((path) => existsSync(path))) {
    const inside = realpathSync.native(folder) + sep;
    const input = inputs.find((path) => realpathSync.native(path).startsWith(inside));
    if (input !== undefined) throw refusal(`The input ${input} lies where an output is written.`);
  }
}
