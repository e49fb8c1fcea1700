import { duckdb } from '../../shared/sql/duckdb';
import { BucketlineError, isBucketlineError, messageOf } from '../../shared/core/errors';
import type { Job } from '../../shared/job/job';
import { loadJobFile } from '../../shared/runtime/load-job';
import { resolveSettings } from '../../shared/job/settings';
import { planJob } from '../../shared/job/compile-job';

/** A job file is compiled without its types, so its queries are built once to find its mistakes. */
export function checkedJobFile(path: string): Job {
  const job = loadJobFile(path);
  try {
    planJob(job, resolveSettings(job), duckdb);
  } catch (cause) {
    // Such as a parameter with no default, which the run may yet be given.
    if (isBucketlineError(cause)) return job;
    throw new BucketlineError(
      'INVALID_JOB_FILE',
      `${path} has a mistake in a query or its chart: ${messageOf(cause)}\n` +
        'Your editor, or tsc, shows the place of a misspelt column.',
      { cause },
    );
  }
  return job;
}
