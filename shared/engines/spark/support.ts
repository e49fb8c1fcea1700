import { BucketlineError } from '../../core/errors';
import type { Job } from '../../job/job';
import type { JobPlan } from '../../job/plan-job';
import { located } from '../../transforms/lint';

/** What keeps a job off Spark, if anything does. */
export function sparkObstacle({ inputs }: Job, { sqlSteps: [first] }: JobPlan): string | undefined {
  if (first) {
    return located(
      first.step.where,
      `The output ${first.output} has a SQL step, which only DuckDB runs.`,
    );
  }
  const lined = Object.keys(inputs).find((name) => inputs[name]?.lines);
  return lined && `The input ${lined} is read as lines, which only DuckDB does.`;
}

export function requireSparkSupport(job: Job, plan: JobPlan): void {
  const obstacle = sparkObstacle(job, plan);
  if (obstacle === undefined) return;
  throw new BucketlineError(
    'SPARK_UNSUPPORTED_QUERY',
    `${obstacle} Do without it, or set engine to "duckdb" and split the batch if it is too large.`,
  );
}
