import { createHash } from 'node:crypto';
import { duckdb } from '../sql/duckdb';
import { usedColumns } from './columns';
import type { Job } from './job';
import type { Settings } from './settings';
import { Expr } from '../transforms/expr';
import { planJob } from './compile-job';

/** A hash that changes whenever the job, under these settings, might give another answer. */
export function jobDigest(job: Job, settings: Settings): string {
  const { steps, outputs } = planJob(job, settings, duckdb);
  const checks = Object.values(job.inputs).flatMap(({ columns }) =>
    usedColumns(columns).flatMap(([name, { type, checks = {} }]) =>
      Object.entries(checks).map(([code, check]) => [
        code,
        check(new Expr(type, () => name) as never).sql(duckdb),
      ]),
    ),
  );
  const whole = JSON.stringify([job.inputs, job.chart, checks, steps, outputs]);
  return createHash('sha256').update(whole).digest('hex');
}
