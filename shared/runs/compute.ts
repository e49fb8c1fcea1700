import type { Engine, Outcome, Task } from '../engines/engine';
import { isBucketlineError, type Warning } from '../core/errors';
import { counted } from '../core/names';
import { chooseEngine } from './choose-engine';
import type { ManifestInput } from '../schema/documents';
import { fetchInputs, type FetchedFile } from './batch/fetch-inputs';
import type { ReadyPlan, RefusedPlan } from './batch/run-request';
import { withScratch, type Scratch } from './batch/scratch';
import type { Stopwatch } from '../core/stopwatch';

/** What a run came to, with nothing published yet. Its warnings are all those of the run. */
export type Result = { inputs: ManifestInput[] } & (
  | (Outcome & { ok: true; engine: Engine['name']; params: Record<string, unknown> })
  | (Outcome & { ok: false })
);

export interface ComputeOptions extends Pick<Task, 'signal' | 'onProgress'> {
  stopwatch: Stopwatch;
}

/** Computes a batch, and lends the result to `use` for as long as its part files exist. */
export async function withResult<T>(
  plan: ReadyPlan | RefusedPlan,
  options: ComputeOptions,
  use: (result: Result) => Promise<T>,
): Promise<T> {
  options.signal?.throwIfAborted();
  if (plan.kind === 'refused') return use(failure(plan, plan.error));
  return withScratch(async (scratch) => {
    const result = await compute(plan, scratch, options).catch((error: unknown) => {
      options.signal?.throwIfAborted();
      if (!isBucketlineError(error)) throw error;
      return failure(plan, { code: error.code, message: error.message });
    });
    options.signal?.throwIfAborted();
    return use(result);
  });
}

/** The result of a run that ended before any row was read. */
export function failure(
  { warnings }: ReadyPlan | RefusedPlan,
  error: { code: string; message: string },
): Result {
  return { ok: false, error, warnings, inputs: [], files: [], rejects: [] };
}

async function compute(
  plan: ReadyPlan,
  scratch: Scratch,
  { signal, onProgress, stopwatch }: ComputeOptions,
): Promise<Result> {
  const { job, settings } = plan;
  const engine = chooseEngine(settings);
  onProgress?.(`Opening ${counted(plan.data.length, 'file')}`);
  const { files, warnings } = await fetchInputs(plan, scratch, signal);
  stopwatch.lap('fetch');
  signal?.throwIfAborted();
  const task = { job, settings, files, scratch: scratch.work, signal, onProgress };
  const outcome = await engine.run(task);
  stopwatch.lap('compute');
  return resultOf(plan, engine.name, outcome, { files, warnings });
}

/** Joins what an engine found to the exact files that it was given, and the warnings about those. */
export function resultOf(
  plan: ReadyPlan,
  engine: Engine['name'],
  outcome: Outcome,
  { files, warnings }: { files: Omit<FetchedFile, 'path'>[]; warnings: Warning[] },
): Result {
  const accounts = new Map(outcome.files.map((account) => [account.name, account]));
  const inputs = files.flatMap(({ input, name, key, version, bytes }) => {
    const account = accounts.get(name);
    if (account === undefined) return [];
    const { readAs, rowsRead, rowsRejected } = account;
    return [{ name: input, key, version, bytes, readAs, rowsRead, rowsRejected }];
  });
  const found = { inputs, warnings: [...plan.warnings, ...warnings, ...outcome.warnings] };
  if (!outcome.ok) return { ...outcome, ...found };
  return { ...outcome, ...found, engine, params: plan.settings.params };
}
