/** Reads what the driver found, in the order in which DuckDB would have come upon it. */
import { isBucketlineError, type Warning } from '../../core/errors';
import { condense } from '../../readers/accounts';
import type { Job } from '../../job/job';
import type { Settings } from '../../job/settings';
import { planJob, type PlannedOutput, type Step } from '../../job/compile-job';
import type { ChartData, Findings, Outcome, OutputResult } from '../engine';
import { accountFor } from './read/accounts';
import { Answers } from './answers';
import { spark as d } from '../../sql/spark';
import type { SparkScript } from './steps';

/**
 * `result` is the parsed `<workUri>/result.json`. The `parts` of each output are URIs under
 * `workUri`, in order. Throws for a result that does not belong to the script.
 */
export function readSparkResult(
  job: Job,
  settings: Settings,
  script: SparkScript,
  result: unknown,
): Outcome {
  const answers = new Answers(script, result);
  const findings: Findings = { files: [], rejects: [], warnings: [...script.warnings] };
  const found = (): Findings => ({ ...findings, warnings: condense(findings.warnings) });
  try {
    const { maxRejectRatio } = settings;
    for (const [index, [input, declared]] of Object.entries(job.inputs).entries()) {
      const sourceFile = { input, declared, settings: settings.inputs[input] ?? {} };
      accountFor({ ...sourceFile, id: `input${index}`, maxRejectRatio }, script, answers, findings);
    }
    const planned = planJob(job, settings, d, script.absent);
    for (const [index, step] of planned.steps.entries()) {
      findings.warnings.push(...explain(step, `step${index}`, answers));
    }
    const outputs = planned.outputs.map((each, at) => outputOf(each, `output${at}`, answers));
    return { ...found(), ok: true, outputs, chart: chartOf(job, answers) };
  } catch (error) {
    if (!isBucketlineError(error)) throw error;
    return { ...found(), ok: false, error: { code: error.code, message: error.message } };
  }
}

function explain({ shortcut, checks }: Step, id: string, answers: Answers): Warning[] {
  if (shortcut && answers.rows(`${id}_shortcut`).length > 0) return [];
  return checks.flatMap((check, at) => {
    const name = `${id}_check${at}`;
    const rows = answers.rows(name);
    if (rows.length === 0) return [];
    const candidates = check.candidates === undefined ? [] : answers.rows(`${name}_candidates`);
    return check.explain(
      rows,
      candidates.map(([candidate]) => candidate ?? ''),
    );
  });
}

function outputOf(
  { name, format, columns }: PlannedOutput,
  id: string,
  answers: Answers,
): OutputResult {
  const [counts] = answers.named(`${id}_counts`);
  return {
    name,
    format,
    columns,
    rows: Number(counts?.written),
    parts: answers.parts(id),
    escapedCells: Number(counts?.escaped),
    preview: answers.rows(`${id}_preview`),
  };
}

function chartOf({ chart }: Job, answers: Answers): ChartData | undefined {
  if (chart === undefined) return undefined;
  const bars = answers
    .rows('chart')
    .map(([label, value]) => ({ label: label ?? '(empty)', value: Number(value) }));
  return { title: chart.title, bars };
}
