/** Reads a batch and runs its plan's steps, leaving the outputs ready to be selected. */
import { BucketlineError } from '../../core/errors';
import { type Plan, planJob, type Step } from '../../job/compile-job';
import { functionBody } from '../../transforms/sql-function';
import type { Findings, Task } from '../engine';
import { duckdb as d } from '../../sql/duckdb';
import { InputLoader } from './load';
import { diskFull, type Session, StatementError } from './session';

export interface ComputeOptions {
  /** Keep every input's rows, even where the job needs only their aggregates. */
  keepRows?: boolean;
  /** False sends every file through the tolerant reader. */
  direct?: boolean;
}

export async function compute(
  session: Session,
  task: Task,
  findings: Findings,
  { keepRows = false, direct = true }: ComputeOptions = {},
): Promise<Plan> {
  const { job } = task;
  const loaders = Object.entries(job.inputs).map(
    ([name, input]) => new InputLoader(session, task, findings, name, input),
  );
  // Every header first: a missing column should not wait for another input's gigabytes.
  task.onProgress?.('opening the files');
  for (const loader of loaders) await loader.open();

  const absent = Object.fromEntries(loaders.map((loader) => [loader.name, loader.absent]));
  const plan = planJob(job, task.settings, d, absent);
  const summaries = keepRows ? new Map<string, undefined>() : plan.summaries;
  for (const loader of loaders) {
    task.onProgress?.(`reading ${loader.name}`);
    await loader.load(summaries.get(loader.name), direct);
  }

  task.onProgress?.('transforming');
  const macros = job.functions.map((fn) => {
    const parameters = fn.parameters.map((_, index) => `p${index}`).join(', ');
    return `CREATE MACRO ${d.id(fn.sqlName)}(${parameters}) AS ${functionBody(fn).sql(d)}`;
  });
  const done = new Set([...summaries.values()].flatMap((all) => all ?? []).map(({ name }) => name));
  await overCheckedRows(task, async () => {
    if (macros.length > 0) await session.rows(macros.join(';\n'));
    for (const step of plan.steps) {
      if (!done.has(step.keep?.name ?? '')) await runStep(session, step, findings);
    }
  });
  return plan;
}

async function runStep(
  session: Session,
  { keep, shortcut, checks }: Step,
  findings: Findings,
): Promise<void> {
  if (keep && shortcut && (await session.rows(shortcut.when))[0]?.[0] === 'true') {
    await session.rows(`CREATE VIEW ${d.id(keep.name)} AS ${shortcut.sql}`);
    return;
  }
  for (const check of checks) {
    const rows = await session.rows(check.sql);
    if (rows.length === 0) continue;
    const candidates = check.candidates === undefined ? [] : await session.rows(check.candidates);
    findings.warnings.push(
      ...check.explain(
        rows,
        candidates.map(([name]) => name ?? ''),
      ),
    );
  }
  if (keep) await session.rows(`CREATE TABLE ${d.id(keep.name)} AS ${keep.sql}`);
}

/** Sensitive cells never enter the database, so DuckDB's words about what is there may be shown. */
export async function overCheckedRows<T>({ job }: Task, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof StatementError) || !QUERY_FAULTS.includes(error.kind)) throw error;
    throw new BucketlineError(
      'QUERY_FAILED',
      `A query of the job ${job.name} failed: ${error.detail().split('\n', 1).join().slice(0, 300)}. Correct the job, or the values that it cannot take.`,
    );
  }
}

const QUERY_FAULTS = ['Binder', 'Catalog', 'Conversion', 'Invalid Input', 'Out of Range', 'Parser'];

/** The error that a person should see for this one, if it is theirs to mend. */
export function asBadInput(error: unknown): unknown {
  if ((error as NodeJS.ErrnoException | undefined)?.code === 'ENOSPC') return diskFull();
  if (!(error instanceof StatementError) || !QUERY_FAULTS.includes(error.kind)) return error;
  return new BucketlineError(
    'QUERY_FAILED',
    `The job's checks or aggregates could not be computed while its input was read. ${error.message} Look for a sum that overflows, or a pattern that RE2 does not take.`,
  );
}
