/** Reads a batch and runs its plan's steps. Afterwards, the outputs' queries are ready to run. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { forLater } from '../../core/parallel';
import { BucketlineError, isBucketlineError } from '../../core/errors';
import { type CompiledOutput, type CompiledPlan, compilePlan } from '../../sql/compile-plan';
import { titleOf } from '../../sql/overflow-probes';
import { CheckLog } from '../explain-check';
import { raisedError } from '../raised';
import type { Findings, Task } from '../engine';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { partialAggregateOf } from '../../sql/partial-aggregate';
import type { Plan } from '../../plan/plan';
import type { JobPlan } from '../../job/plan-job';
import { type Pacing, pacingFor, Pool } from '../../readers/segments/pool';
import { DuckDbInput } from './input';
import { registerJsFunctions } from './js-functions';
import { InputLoader } from './load';
import { memoryMib } from './memory';
import { isOverflow, overflowError } from './overflow';
import { confinement } from './sql-steps/bind';
import { planWithSteps } from './sql-steps/plan';
import { startSteps } from './steps';
import { TableLoader } from './tables/load';
import { diskFull, type Session, StatementError } from './session';

/** Provides the inputs that are tables, once the plan shows what is needed of them. */
export interface TableReader {
  /** The stored size of those tables. */
  bytes: number;
  /** Returns a plan with the same results that uses less of the tables. */
  narrow(planned: JobPlan): Promise<JobPlan>;
  prepare(planned: JobPlan): {
    /** The plan to run in place of the job's. It may read partial results in place of a table's rows. */
    plan: Plan;
    /** The inputs whose rows `provide` reads. */
    joined: string[];
    /** Call this once the other inputs are loaded. Returns the paths of the files that the plan reads. */
    provide(session: Session): Promise<string[]>;
  };
}

export interface ComputeOptions {
  /** If this is given, `task.tables` is not used. */
  tables?: TableReader;
  /** Store every input's rows in the database, so that a query needs no file. */
  keepRows?: boolean;
  /** Overrides how the files are split into segments. By default, that depends on their size. */
  pacing?: Pacing;
  /** If false, the plan runs as the job wrote it, with no optimisation. */
  rewrites?: boolean;
}

/** The only folder that DuckDB may write to once the job's own SQL steps can run. */
export function outputFolder({ scratch }: Task): string {
  return join(scratch, 'outputs');
}

export async function compute(...args: Parameters<typeof startComputing>): Promise<CompiledPlan> {
  const { plan, checked } = await startComputing(...args);
  await checked;
  return plan;
}

/** For a small input, this returns while the checks that only warn are still running. Await `checked` for those. */
export async function startComputing(
  session: Session,
  task: Task,
  findings: Findings,
  { keepRows = false, pacing, rewrites, tables }: ComputeOptions = {},
): Promise<{ plan: CompiledPlan; checked: Promise<void> }> {
  const { job } = task;
  const loaded = Object.entries(job.inputs).filter(([, { source }]) => !(tables && source));
  const loaders = loaded.map(([name, input]) => {
    const files = task.tables?.[name];
    return files
      ? new TableLoader(session, name, input, files)
      : new InputLoader(new DuckDbInput(session, task), task, findings, name, input);
  });
  // All headers are read first, so that a missing column is reported before gigabytes of another input are read.
  task.onProgress?.('opening the files');
  for (const loader of loaders) await loader.open();

  const bytes = loaders.reduce((total, loader) => total + loader.textBytes, 0);
  const pool = new Pool(pacing ?? pacingFor(bytes, memoryMib()), task.signal);
  const providing: Promise<void>[] = [];
  let planned: JobPlan, plan: CompiledPlan, reading: ReturnType<TableReader['prepare']> | undefined;
  try {
    const absent = Object.fromEntries(loaders.map((loader) => [loader.name, loader.absent]));
    const others = Object.fromEntries(
      loaders.map((loader) => [loader.name, 'others' in loader ? loader.others : []]),
    );
    planned = await planWithSteps(job, task.settings, {
      absent,
      others,
      rewrites,
      batch: task.batch,
    });
    if (tables) planned = await tables.narrow(planned);
    findings.warnings.push(...planned.warnings);
    await registerJsFunctions(session, job, planned.jsFunctions);
    plan = compilePlan(d, planned);
    reading = tables?.prepare(planned);
    // An input that no query reads is still checked and counted.
    for (const loader of loaders) {
      task.onProgress?.(`reading ${loader.name}`);
      const needed = keepRows ? 'all' : (plan.inputs.get(loader.name) ?? []);
      const needsRows = keepRows || reading?.joined.includes(loader.name) === true;
      const mayAggregate = !needsRows && pool.pacing.aggregating !== undefined;
      const partial = mayAggregate ? partialAggregateOf(d, planned, loader.name) : undefined;
      const provide = await loader.read(needed, pool, partial);
      providing.push(forLater(provide()));
    }
    const begun = loaders.flatMap((loader) => loader.begun ?? []);
    if (begun.length > 0 || reading) plan = compilePlan(d, reading?.plan ?? planned, begun);
  } finally {
    await pool.close();
  }

  await Promise.all(providing);
  const tablePaths = await withQueryErrors(
    { session, task, plan },
    async () => (await reading?.provide(session)) ?? [],
  );
  task.onProgress?.('transforming');
  mkdirSync(outputFolder(task), { recursive: true });
  if (planned.sqlSteps.length > 0) {
    await session.rows(
      confinement(
        job,
        [outputFolder(task)],
        [...loaders.flatMap(({ paths }) => paths), ...tablePaths],
      ),
    );
  }
  const checks = new CheckLog(findings);
  const { ready, done } = startSteps(session, plan.steps, checks);
  const checked = forLater(
    withQueryErrors({ session, task, plan }, () => done).then(
      () => {
        if (checks.failure) throw checks.failure;
      },
      (error: unknown) => {
        throw isBucketlineError(error) ? (checks.failure ?? error) : error;
      },
    ),
  );
  await ready.catch(() => checked);
  if (session.width === 1 || checks.failure) await checked;
  return { plan, checked };
}

/**
 * Runs `work`, which is one output's statements or the plan's steps, and turns DuckDB's query errors into errors
 * for the job's author. Sensitive cells never enter the database, so DuckDB's message is safe to show here.
 */
export async function withQueryErrors<T>(
  { session, task: { job }, plan }: { session: Session; task: Task; plan: CompiledPlan },
  work: () => Promise<T>,
  output?: CompiledOutput,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof StatementError) || !QUERY_FAULTS.includes(error.kind)) throw error;
    const query = output ? titleOf(output) : 'A query';
    if (isOverflow(error))
      throw await overflowError(session, job.name, plan.probes(output?.name), query);
    throw (
      raisedBy(job, error) ??
      new BucketlineError(
        'QUERY_FAILED',
        `${query} of the job ${job.name} failed: ${explained(error)}`,
      )
    );
  }
}

function explained(error: StatementError): string {
  const [line = ''] = error.detail().split('\n', 1);
  const cause = line
    .replace(/ when casting from source column .*| You might want .*/, '')
    .replace(/[.!]+$/, '')
    .slice(0, 300);
  return `${cause}. Correct the job, or the values that it cannot take.`;
}

function raisedBy(
  job: Pick<Task['job'], 'name'>,
  error: StatementError,
): BucketlineError | undefined {
  return raisedError(job.name, error.detail().replace('Invalid Input Error: ', ''));
}

const QUERY_FAULTS = [
  ...['Binder', 'Catalog', 'Conversion', 'Invalid Input', 'Out of Range', 'Parser'],
  ...[
    'Not implemented',
    'Invalid',
    'Syntax',
    'Mismatch Type',
    'Decimal',
    'Divide by Zero',
    'Permission',
  ],
];

/**
 * If the user can fix the cause of this error, returns a BucketlineError that explains it. Otherwise returns
 * `error`.
 */
export function asBadInput({ job }: { job: Pick<Task['job'], 'name'> }, error: unknown): unknown {
  if ((error as NodeJS.ErrnoException | undefined)?.code === 'ENOSPC') return diskFull();
  if (!(error instanceof StatementError) || !QUERY_FAULTS.includes(error.kind)) return error;
  return (
    raisedBy(job, error) ??
    new BucketlineError(
      'QUERY_FAILED',
      `The job's checks could not be computed while its input was read. ${error.message} Look for a result that overflows, or a pattern that RE2 does not take.`,
    )
  );
}
