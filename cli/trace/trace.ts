/** This folder implements `bucketline trace`. This file finds the batches, in a folder or in a bucket. */
import { quoted } from '../../shared/core/names';
import type { Job } from '../../shared/job/job';
import { withScratch } from '../../shared/runs/batch/scratch';
import { batchesInFolder } from '../../shared/runs/replay/in-folder';
import { type PastBatch, readOnly, readRecords } from '../../shared/runs/replay/past-batch';
import {
  kindOfResult,
  requireManifest,
  trace,
  type TraceRequest,
} from '../../shared/runs/trace/trace';
import { readPaths } from '../../shared/runtime/batch-paths';
import { FolderStore } from '../../shared/storage/folder-store';
import { interruptible } from '../support/exit';
import { findJob } from '../support/find-job';
import { openTables, withPastBatches } from '../support/past-batches';
import { withProgress } from '../support/progress';
import type { PastBatches, ReplayFlags } from '../support/replay-flags';
import { settingsFromFlags } from '../support/set-flag';
import { complain } from '../support/terminal';
import { printTrace, printTraceAsJson } from './print';

export interface TraceFlags extends ReplayFlags {
  where: string;
  limit?: number;
}

const DEFAULT_LIMIT = { text: 50, json: 1_000_000 };

export async function runTrace(
  jobName: string,
  name: string,
  paths: string[],
  flags: TraceFlags,
): Promise<void> {
  const job = await findJob(jobName);
  const isTable = kindOfResult(job, name) === 'table';
  const { where, json, limit = DEFAULT_LIMIT[json ? 'json' : 'text'] } = flags;
  const settings = flags.set && settingsFromFlags(job, flags.set);
  const traced = await withBatches({ job, isTable, paths }, flags, (past) => {
    const hasResults = paths.length === 0 || (flags.out ?? flags.tables) !== undefined;
    if (hasResults && !isTable) tellUnpublished(past.batches);
    const request = { ...past, job, name, where, settings, limit, open: opener(past, flags) };
    return withProgress(({ step }) => trace({ ...request, onProgress: step }));
  });
  if (json) printTraceAsJson(traced);
  else printTrace(name, traced);
  if (traced.warnings.some(({ code }) => code === 'TRACE_INCOMPLETE')) process.exitCode = 1;
}

function tellUnpublished(batches: PastBatch[]): void {
  for (const { job, name } of batches.filter(({ manifest }) => manifest === undefined)) {
    const subject = name === '' ? job.name : `the batch ${quoted(name)}`;
    const message = `No results of ${subject} were found, so the traced rows are those that a run would give now.`;
    complain('warning', message, 'NO_RESULTS');
  }
}

/** Like `withPastBatches`, but a table needs no choice of batches, and an output needs no `--out`. */
function withBatches<T>(
  { job, isTable, paths }: { job: Job; isTable: boolean; paths: string[] },
  flags: TraceFlags,
  use: (past: PastBatches) => Promise<T>,
): Promise<T> {
  const { out, tables, batch, last, all } = flags;
  if (isTable && paths.length === 0 && (out ?? batch ?? last ?? all) === undefined) {
    // The newest batch is the one most likely to have a rejected update of a row.
    if (tables === undefined) return withPastBatches(job, paths, { ...flags, last: 1 }, use);
    return interruptible(async (signal) =>
      use({ batches: [], tables: await openTables(tables, signal), signal }),
    );
  }
  if (paths.length === 0 || (out ?? tables) !== undefined)
    return withPastBatches(job, paths, flags, use);
  // An empty folder stands for the results, so the files are traced as a first run would read them.
  return withScratch(({ work }) => withPastBatches(job, paths, { ...flags, out: work }, use));
}

function opener({ open, tables }: PastBatches, flags: TraceFlags): TraceRequest['open'] {
  return (job, batch) =>
    open
      ? open(job, batch).then(requireManifest)
      : openInFolder(job, batch, flags.tables ?? '', tables);
}

async function openInFolder(
  job: Job,
  batch: string,
  folder: string,
  tables: PastBatches['tables'],
): Promise<PastBatch> {
  const { inputs = [], out } = readPaths(folder, job.name, batch);
  const [past] = await batchesInFolder(job, { inputs, out, batch, tables });
  const results = { store: readOnly(new FolderStore(out)), prefix: '' };
  const { manifest } = await readRecords(job, results);
  // Several batches may have been run with the same `--out`, which then has the manifest of the last.
  return {
    ...(past as PastBatch),
    results,
    manifest: manifest?.batch === batch ? manifest : undefined,
  };
}
