import { isBucketlineError } from '../../shared/core/errors';
import type { Job } from '../../shared/job/job';
import { planJob } from '../../shared/job/plan-job';
import { resolveSettings } from '../../shared/job/settings';
import { loadJobFileAsync, loadJobs } from '../../shared/runtime/load-job';

/** A job file is compiled without its types, so its queries are built once to find its mistakes. */
export async function checkedJobFile(path: string): Promise<Job> {
  const job = await loadJobFileAsync(path);
  try {
    planJob(job, resolveSettings(job));
  } catch (error) {
    // Other codes are for such as a parameter with no default, which the run may yet be given.
    if (!isBucketlineError(error) || error.code === 'INVALID_JOB_FILE') throw error;
  }
  return job;
}

/** What names each of a file's jobs on the command line. */
export function jobPathsIn(path: string): string[] {
  const jobs = loadJobs(path);
  return jobs.length === 1 ? [path] : jobs.map(({ name }) => `${path}#${name}`);
}
