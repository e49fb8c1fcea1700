/**
 * `runs/diff/` finds what a rerun of past batches would change. This file replays each batch with the job as it now
 * is, and has its outputs, its rejects and the job's tables compared. Only scratch files are written.
 */
import { type Diagnostic, isBucketlineError, toDiagnostic, type Warning } from '../../core/errors';
import { hasTables, type Job } from '../../job/job';
import { sensitiveColumnsOf } from '../../job/sensitive-columns';
import type { Settings } from '../../job/settings';
import type { BatchDifference, JobDifference, ResultDifference } from '../../schema/differences';
import { withScratch } from '../batch/scratch';
import { failure, type Result, resultOf } from '../compute';
import type { SparkChoice } from '../machine';
import { readPublished } from '../publish/published';
import type { PastBatch } from '../replay/past-batch';
import { type Replay, type ReplayOptions, withReplay } from '../replay/replay';
import { compareOutputs, unchanged } from './outputs';
import { compareRejects } from './rejects';
import { TrialTables } from './trial-tables';

export interface DiffOptions extends ReplayOptions, SparkChoice {
  /** The engine that runs the batches here, whichever one ran them before. By default, DuckDB. */
  engine?: Settings['engine'];
}

interface Context extends DiffOptions {
  tables?: TrialTables;
  hidesBefore: boolean;
}

type Compared = BatchDifference & { results: ResultDifference[] };

/** The batches must be of `job`, and in the order of their names, in which `rerun --all` takes them too. */
export function diffJob(
  job: Job,
  batches: PastBatch[],
  options: DiffOptions = {},
): Promise<JobDifference> {
  return withScratch(async ({ work }) => {
    const place = hasTables(job) ? batches[0]?.tables : undefined;
    const tables = place && (await TrialTables.open(job, place, work));
    const found: JobDifference = { job: job.name, batches: [], results: [], notes: [] };
    for (const [at, past] of batches.entries()) {
      const count = batches.length > 1 ? `[${at + 1}/${batches.length}] ${past.name}: ` : '';
      const onProgress = (step: string): void => options.onProgress?.(count + step);
      const context = { ...options, onProgress, tables, hidesBefore: mayHoldSensitiveCells(past) };
      const { results, ...batch } = await withReplay(past, context, (replay) =>
        compareBatch(past, replay, context),
      );
      found.batches.push(batch);
      found.results.push(...results);
    }
    const onTable = (name: string): void => options.onProgress?.(`Comparing the table ${name}`);
    const hidesBefore = batches.some(mayHoldSensitiveCells);
    found.results.push(...((await tables?.compare(hidesBefore, onTable)) ?? []));
    return { ...found, notes: abandonedTables(job, batches) };
  });
}

/** Whether a column is sensitive now, and was not known to be when the batch's results were published. */
function mayHoldSensitiveCells({ job, manifest }: PastBatch): boolean {
  return sensitiveColumnsOf(job).some((column) => !manifest?.sensitiveColumns?.includes(column));
}

async function compareBatch(past: PastBatch, replay: Replay, context: Context): Promise<Compared> {
  const { job, name: batch, manifest, status } = past;
  const base = { batch, notes: replay.notes, newWarnings: [], isIncomplete: false };
  if (replay.kind === 'unavailable') return { ...base, results: [], isIncomplete: true };
  const failed = (error: Diagnostic): Compared => ({
    ...base,
    error,
    isNewFailure: !status?.error || (manifest !== undefined && status.error.code !== error.code),
    // A run that fails leaves the published results as they are.
    results: (manifest?.outputs ?? []).map((output) => unchanged(output.name, batch, output)),
  });
  if (replay.kind === 'refused') return failed(replay.error);
  const result = await run(replay, context);
  if (!result.ok) return failed(result.error);

  const { store, prefix } = past.results;
  const published = { ...(await readPublished(job, store, prefix, undefined)), manifest };
  const { scratch } = replay.task;
  const { results, notes } = await compareOutputs(published, result.outputs, {
    ...context,
    ...{ job, scratch, batch },
  });
  const known = new Set(manifest?.warnings.map(({ code }) => code));
  return {
    ...base,
    results,
    notes: [...replay.notes, ...notes],
    isIncomplete: notes.length > 0,
    rejects: await compareRejects(published, status, result),
    newWarnings: result.warnings.filter(({ code }) => !known.has(code)),
  };
}

/** Computes a batch, and commits its rows to the copy of the tables. */
async function run(replay: Replay & { kind: 'ready' }, context: Context): Promise<Result> {
  const { request, task } = replay;
  const { engine: chosen = 'duckdb', master, tables, signal } = context;
  const engine = request.machine.chooseEngine({ ...request.settings, engine: chosen, master });
  const result = await engine.run(task).then(
    (outcome) => resultOf(request, engine.name, outcome, replay),
    (error: unknown) => {
      signal?.throwIfAborted();
      if (!isBucketlineError(error)) throw error;
      return failure(request, toDiagnostic(error));
    },
  );
  if (!result.ok || tables === undefined) return result;
  context.onProgress?.('Loading a copy of the tables');
  return tables.load(request, result);
}

/** A run never touches a table that its job no longer declares. */
function abandonedTables(job: Job, batches: PastBatch[]): Warning[] {
  const names = batches.flatMap(({ manifest }) => manifest?.tables ?? []).map(({ name }) => name);
  return [...new Set(names)]
    .filter((name) => !Object.hasOwn(job.tables ?? {}, name))
    .map((name) => ({
      code: 'TABLE_NOT_IN_JOB',
      message: `The job no longer has the table ${name}. A rerun leaves that table as it is.`,
    }));
}
