/** This folder implements `bucketline diff`. This file chooses the batches, has them compared, and ends the command. */
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { BucketlineError, messageOf, type Warning } from '../../shared/core/errors';
import { quoted } from '../../shared/core/names';
import type { Job } from '../../shared/job/job';
import { renderDifference } from '../../shared/report/difference-page';
import { verdictOn, warningsOf } from '../../shared/report/difference-wording';
import { diffJob, type DiffOptions } from '../../shared/runs/diff/diff-job';
import type { PastBatch } from '../../shared/runs/replay/past-batch';
import { hasDifferences, type JobDifference } from '../../shared/schema/differences';
import { statOf } from '../../shared/storage/folder-store';
import { UsageError } from '../support/exit';
import { findJob } from '../support/find-job';
import { type Log, withLog } from '../support/log-file';
import { withPastBatches } from '../support/past-batches';
import { withProgress } from '../support/progress';
import type { PastBatches, ReplayFlags } from '../support/replay-flags';
import { tellWarnings } from '../support/results';
import { settingsFromFlags } from '../support/set-flag';
import { print, printJson, tell } from '../support/terminal';
import { differenceLines, failureLines, jsonOf } from './print';

export interface DiffFlags extends ReplayFlags, Pick<DiffOptions, 'engine' | 'master'> {
  current?: boolean;
  report?: string;
  exitCode?: boolean;
  logFile?: string;
}

export async function diff(jobName: string, paths: string[], flags: DiffFlags): Promise<void> {
  const { engine, master, report } = flags;
  if (master !== undefined && engine !== 'spark')
    throw new UsageError('--master is for Spark. Leave it out, or give --engine spark.');
  if (report !== undefined && statOf(report)?.isDirectory())
    throw new UsageError(
      `--report takes a file's path, such as diff.html, and ${report} is a folder.`,
    );
  const job = await findJob(jobName);
  const options = {
    engine,
    master,
    settings: settingsFromFlags(job, flags.set),
    isCurrent: flags.current,
  };

  await withLog(flags.logFile, async (log) => {
    const found = await withPastBatches(job, paths, flags, (past) =>
      compare(job, past, { ...options, isNamed: flags.batch !== undefined }, log),
    );
    tellWarnings(warningsOf(found));
    requireComparison(found);
    if (report !== undefined) await writeReport(report, renderDifference(found));
    if (flags.json) printJson(jsonOf(found));
    else print([...differenceLines(found), ...failureLines(found)]);
    tell([hasDifferences(found) ? 'yellow' : 'green', verdictOn(found)]);
    log('INFO', verdictOn(found));
    if (report !== undefined) tell(`Report: ${report}`);
    if (flags.exitCode && hasDifferences(found)) process.exitCode = 1;
  });
}

async function compare(
  job: Job,
  { batches, tables, out, signal }: PastBatches,
  { isNamed, ...options }: DiffOptions & { isNamed: boolean },
  log: Log,
): Promise<JobDifference> {
  // `rerun --all` leaves a retracted batch out, but a rerun of that one batch loads it again.
  const isSkipped = ({ status }: PastBatch): boolean =>
    out === undefined && !isNamed && status?.retracted === true;
  const notes = batches.filter(isSkipped).map(({ name }): Warning => ({
    code: 'BATCH_SKIPPED',
    message: `The batch ${quoted(name)} is retracted, and was left out. To see what loading it again would change, name it with --batch.`,
  }));
  if (out !== undefined && batches.every(({ manifest, status }) => !manifest && !status)) {
    const message = `${out} holds no results of ${job.name}`;
    // With tables, a batch that has never run can still be compared with them.
    if (!(await tables?.store.list(`${job.name}/`, { limit: 1 }))?.folders.length)
      throw new BucketlineError(
        'NO_RESULTS',
        `${message}. Give the same --out, --tables and --batch as to "run".`,
      );
    notes.push({ code: 'NO_RESULTS', message: `${message}, so the batch counts as a new one.` });
  }
  const chosen = batches.filter((batch) => !isSkipped(batch));
  const found = await withProgress(({ step }) => {
    const onProgress = (text: string): void => {
      step(text);
      log('INFO', text);
    };
    return diffJob(job, chosen, { ...options, signal, onProgress });
  });
  return { ...found, notes: [...notes, ...found.notes] };
}

/** Without this, a command that could read no input would print that no table changes. */
function requireComparison({ batches }: JobDifference): void {
  const isLost = ({ notes }: JobDifference['batches'][number]): boolean =>
    notes.some(({ code }) => code === 'INPUT_UNAVAILABLE');
  if (batches.length === 0 || !batches.every(isLost)) return;
  throw new BucketlineError(
    'INPUT_UNAVAILABLE',
    'Nothing could be compared, because inputs that the batches read cannot be read now. Restore them or, if they were replaced, give --current to read the new ones.',
  );
}

async function writeReport(path: string, page: string): Promise<void> {
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, page);
  } catch (cause) {
    const message = `The report cannot be written to ${path} (${messageOf(cause)}). Give --report another path.`;
    throw new BucketlineError('INVALID_REPORT_FILE', message, { cause });
  }
}
