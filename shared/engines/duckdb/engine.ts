/**
 * This folder runs a job on DuckDB, inside the current process. It loads the inputs (`load.ts`), runs the plan
 * (`compute.ts`) and writes the outputs (`write.ts`). This file is the entry point.
 */
import { statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { isBucketlineError, toDiagnostic } from '../../core/errors';
import { forLater } from '../../core/parallel';
import { limitRepeatedWarnings } from '../../readers/accounts';
import type { CompiledPlan } from '../../sql/compile-plan';
import type { Engine, Findings, Outcome, Task } from '../engine';
import { asBadInput, type ComputeOptions, withQueryErrors, startComputing } from './compute';
import { columnsFolder } from './load';
import { Session } from './session';
import { writeOutput, type WrittenOutput } from './write';

export const duckdbEngine: Engine = { name: 'duckdb', run: (task) => runOnDuckDb(task) };

export async function runOnDuckDb(task: Task, options?: ComputeOptions): Promise<Outcome> {
  const findings: Findings = { files: [], rejects: [], warnings: [] };
  const files = [...task.files, ...Object.values(task.tables ?? {}).flat()];
  const bytes = files.reduce((total, { path }) => total + statSync(path).size, 0);
  const session = new Session(task.scratch, task.signal, bytes + (options?.tables?.bytes ?? 0));
  try {
    const { plan, checked } = await startComputing(session, task, findings, options);
    const writing = forLater(writeOutputs(session, task, plan));
    await checked;
    const written = await writing;
    // Deleting large column files is slow, so it continues in the background while the outputs are published.
    if (!session.isSmall) void forLater(rm(columnsFolder(task), { recursive: true, force: true }));
    const outputs = written.map(({ result }) => result);
    const chart = written.find((each) => each.chart)?.chart;
    return {
      ...findings,
      warnings: limitRepeatedWarnings(findings.warnings),
      ok: true,
      outputs,
      chart,
    };
  } catch (thrown) {
    task.signal?.throwIfAborted();
    const error = asBadInput(task, thrown);
    if (!isBucketlineError(error)) throw error;
    return {
      ...findings,
      warnings: limitRepeatedWarnings(findings.warnings),
      ok: false,
      error: toDiagnostic(error),
    };
  } finally {
    await session.close();
  }
}

async function writeOutputs(
  session: Session,
  task: Task,
  plan: CompiledPlan,
): Promise<WrittenOutput[]> {
  await session.rows('SET preserve_insertion_order = true');
  return session.all(
    ...plan.outputs.map((output, at) => () => {
      task.onProgress?.(`writing ${output.name}`);
      const write = (): Promise<WrittenOutput> =>
        writeOutput(session, task, output, `_output_${at}`);
      return withQueryErrors({ session, task, plan }, write, output);
    }),
  );
}
