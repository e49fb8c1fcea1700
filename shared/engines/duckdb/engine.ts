import { statSync } from 'node:fs';
import { isBucketlineError } from '../../core/errors';
import { condense } from '../../readers/accounts';
import type { Engine, Findings, Outcome, Task } from '../engine';
import type { ChartData, OutputResult } from '../../schema/results';
import { asBadInput, compute, type ComputeOptions, overCheckedRows } from './compute';
import { Session } from './session';
import { writeOutput } from './write';

export const duckdbEngine: Engine = { name: 'duckdb', run: (task) => runOnDuckDb(task) };

export async function runOnDuckDb(task: Task, options?: ComputeOptions): Promise<Outcome> {
  const findings: Findings = { files: [], rejects: [], warnings: [] };
  const files = [...task.files, ...Object.values(task.tables ?? {}).flat()];
  const bytes = files.reduce((total, { path }) => total + statSync(path).size, 0);
  const session = new Session(task.scratch, task.signal, bytes);
  try {
    const plan = await compute(session, task, findings, options);
    const outputs: OutputResult[] = [];
    let chart: ChartData | undefined;
    for (const output of plan.outputs) {
      task.onProgress?.(`writing ${output.name}`);
      const written = await overCheckedRows(
        task,
        () => writeOutput(session, task, output),
        `The output ${output.name}`,
      );
      outputs.push(written.result);
      chart ??= written.chart;
    }
    return { ...findings, warnings: condense(findings.warnings), ok: true, outputs, chart };
  } catch (thrown) {
    task.signal?.throwIfAborted();
    const error = asBadInput(task, thrown);
    if (!isBucketlineError(error)) throw error;
    const { code, message } = error;
    return {
      ...findings,
      warnings: condense(findings.warnings),
      ok: false,
      error: { code, message },
    };
  } finally {
    await session.close();
  }
}
