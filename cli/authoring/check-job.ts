import { BucketlineError, isBucketlineError } from '../../shared/core/errors';
import { counted } from '../../shared/core/names';
import { sparkObstacle } from '../../shared/engines/spark/support';
import type { JobPlan } from '../../shared/job/plan-job';
import { typeName } from '../../shared/schema/schema';
import { findJob, isJobFile } from '../support/find-job';
import { tellWarnings } from '../support/results';
import { complain, print, tell } from '../support/terminal';
import { planFromFlags } from './explanation';

export async function checkJob(name: string, { set }: { set?: string[] }): Promise<void> {
  let plan: JobPlan | undefined;
  let told: string | undefined;
  try {
    const job = await findJob(name);
    plan = await planFromFlags(job, set);
    describe(plan, sparkObstacle(job, plan));
  } catch (error) {
    if (!isBucketlineError(error) || error.code !== 'INVALID_JOB_FILE') throw error;
    complain('error', error.message, error.code);
    told = /^.*?:\d+: /.exec(error.message)?.[0];
  }
  const found = isJobFile(name) ? (await import('./type-check.js')).typeErrors(name) : [];
  // What tsc says of the same line is the same mistake, at greater length.
  const mistyped = found.filter((message) => told === undefined || !message.startsWith(told));
  for (const message of mistyped) complain('error', message, 'TYPE_ERROR');
  tellWarnings(plan?.warnings ?? []);

  const problems = (plan?.warnings.length ?? 1) + mistyped.length;
  if (problems > 0)
    throw new BucketlineError('CHECK_FAILED', `${name} has ${counted(problems, 'problem')}.`);
  tell(['green', `${name} has no problems.`]);
}

function describe(plan: JobPlan, obstacle: string | undefined): void {
  print([
    ...plan.outputs.map(({ name, schema }) => [
      `${name}: ${schema.map((field) => `${field.name} ${typeName(field)}`).join(', ')}`,
    ]),
    [obstacle === undefined ? 'Spark can run it.' : `Spark cannot run it. ${obstacle}`],
  ]);
}
