/** Runs one batch on Spark, step by step. Errors and warnings come in the same order as on DuckDB. */
import { isBucketlineError, toDiagnostic } from '../../core/errors';
import { forLater } from '../../core/parallel';
import { planJob } from '../../job/plan-job';
import { limitRepeatedWarnings } from '../../readers/accounts';
import { estimateSize } from '../../readers/formats';
import { MIB } from '../../readers/limits';
import { PARQUET_EXPANSION } from '../../readers/parquet';
import type { OutputResult } from '../../schema/results';
import { type CompiledPlan, compilePlan, type Step } from '../../sql/compile-plan';
import { spark as d } from '../../sql/dialects/spark';
import { partialAggregateOf } from '../../sql/partial-aggregate';
import { InputLoader } from '../duckdb/load';
import type { Findings, Outcome, Task } from '../engine';
import { CheckLog } from '../explain-check';
import { sparkConfig } from './config';
import { type Connection, SparkDriver } from './driver';
import { SparkInput, type SparkTask } from './input';
import { writeOutput } from './output';
import { bindForSpark } from './support';
import { SparkPool } from './tasks/pool';
import { readTableInput } from './views';

const MAX_SUMMARY_BYTES = 64 * MIB;

/** `afterOutputs` may give Spark more work, once the outputs are written. */
export async function coordinate(
  task: SparkTask,
  connect: () => Promise<Connection>,
  afterOutputs?: (driver: SparkDriver, outputs: OutputResult[]) => Promise<void>,
): Promise<Outcome> {
  const findings: Findings = { files: [], rejects: [], warnings: [] };
  const found = (): Findings => ({
    ...findings,
    warnings: limitRepeatedWarnings(findings.warnings),
  });
  const checks = new CheckLog(findings);
  const driver = new SparkDriver(task.job.name, connect);
  const pool = new SparkPool(driver, task, estimateBytes(task));
  try {
    const { plan, isSummary } = await loadInputs(driver, pool, task, findings);
    task.onProgress?.('transforming');
    await runSteps(driver, plan.steps, checks);
    if (checks.failure) throw checks.failure;
    const writing = plan.outputs.map((output, at) =>
      forLater(
        writeOutput(driver, task, output, {
          id: `output${at}`,
          uri: `${task.workUri}/output/${at}`,
          isSummary,
        }),
      ),
    );
    const written = [];
    for (const each of writing) written.push(await each);
    const outputs = written.map(({ result }) => result);
    await afterOutputs?.(driver, outputs);
    return { ...found(), ok: true, outputs, chart: written.find(({ chart }) => chart)?.chart };
  } catch (error) {
    task.signal?.throwIfAborted();
    if (!isBucketlineError(error)) throw error;
    return { ...found(), ok: false, error: toDiagnostic(checks.failure ?? error) };
  } finally {
    await pool.close();
    await driver.close();
  }
}

/** The size of a batch once unpacked, roughly. */
export function estimateBytes({ files }: Task): number {
  return files.reduce((total, { name, bytes }) => total + estimateSize(name, bytes).csvBytes, 0);
}

/**
 * Reads the inputs, and makes a view of each. Returns the plan, which depends on what the files hold. `isSummary` is
 * true if the reader has aggregated the batch down to so few rows that planning a query takes longer than running it.
 */
async function loadInputs(
  driver: SparkDriver,
  pool: SparkPool,
  task: SparkTask,
  findings: Findings,
): Promise<{ plan: CompiledPlan; isSummary: boolean }> {
  const { job, settings, batch } = task;
  const inputs = Object.entries(job.inputs);
  const loaders = inputs.flatMap(([name, input]) =>
    input.source
      ? []
      : new InputLoader(new SparkInput(driver, pool, task), task, findings, name, input),
  );
  task.onProgress?.('opening the files');
  for (const loader of loaders) await loader.open();

  const absent = Object.fromEntries(loaders.map((loader) => [loader.name, loader.absent]));
  const others = Object.fromEntries(loaders.map((loader) => [loader.name, loader.others]));
  const bindings = await bindForSpark(job, settings, { absent, others, batch });
  const planned = planJob(job, settings, { absent, others, batch, bindings });
  findings.warnings.push(...planned.warnings);
  const { inputs: needed, steps, outputs } = compilePlan(d, planned);

  task.onProgress?.('running on Spark');
  await pool.start();
  warmUp(driver, [...steps, ...outputs]);
  for (const loader of loaders) {
    task.onProgress?.(`reading ${loader.name}`);
    const partial = pool.pacing.aggregating && partialAggregateOf(d, planned, loader.name);
    const provide = await loader.read(needed.get(loader.name) ?? [], pool, partial);
    await provide();
  }
  let bytes = pool.bytesWritten;
  for (const [name, input] of inputs.filter(([, { source }]) => source)) {
    const files = task.tables[name] ?? [];
    await readTableInput(driver, name, input, files);
    for (const file of files) bytes += PARQUET_EXPANSION * file.bytes;
  }
  const begun = loaders.flatMap((loader) => loader.begun ?? []);
  const isSummary = begun.length > 0 && bytes <= MAX_SUMMARY_BYTES;
  await driver.run('configure', 'queries', { config: sparkConfig(isSummary ? 0 : bytes) });
  return { plan: compilePlan(d, planned, begun), isSummary };
}

/** Spark takes seconds to build its letter-case tables, on one thread. This has it do so while the inputs are read. */
function warmUp(driver: SparkDriver, queries: { sql: string }[]): void {
  if (queries.some(({ sql }) => /\b(?:lower|upper)\(/.test(sql)))
    void forLater(driver.ask('letter_case', `SELECT lower('A')`));
}

async function runSteps(driver: SparkDriver, steps: Step[], checks: CheckLog): Promise<void> {
  const shortcuts = new Set<string | undefined>();
  for (const step of steps) {
    const { name, sql } = step;
    if (step.kind === 'store') {
      const { shortcut } = step;
      const isShort = shortcut && (await driver.ask(name, shortcut.when))[0]?.[0] === 'true';
      if (isShort) shortcuts.add(name);
      await driver.run('view', name, isShort ? { sql: shortcut.sql } : { sql, cache: true });
    } else if (!shortcuts.has(step.unless)) {
      const rows = await driver.ask(name, sql);
      if (rows.length === 0) continue;
      checks.add(step, rows, step.candidates ? await driver.ask(name, step.candidates) : []);
    }
  }
}
