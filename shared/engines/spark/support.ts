import { BucketlineError } from '../../core/errors';
import type { JobPlan } from '../../job/plan-job';
import { located } from '../../transforms/lint';

/** What keeps a job off Spark, if anything does. */
export function sparkObstacle({ sqlSteps: [first] }: JobPlan): string | undefined {
  return (
    first &&
    located(first.step.where, `The output ${first.output} has a SQL step, which only DuckDB runs.`)
  );
}

export function requireSparkSupport(plan: JobPlan): void {
  const obstacle = sparkObstacle(plan);
  if (obstacle === undefined) return;
  throw new BucketlineError(
    'SPARK_UNSUPPORTED_QUERY',
    `${obstacle} Write it with methods for Spark to run it, or set engine to "duckdb" and split the batch if it is too large.`,
  );
}
