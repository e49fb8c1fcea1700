/** Finds the definitions of the jobs that may read the tables of the job that a person is erased from. */
import { resolve } from 'node:path';
import { findJobSources } from '../../infra/job-source';
import { projectRoot } from '../../infra/project';
import { isBucketlineError } from '../../shared/core/errors';
import type { Job } from '../../shared/job/job';
import { splitJobPath } from '../../shared/runtime/load-job';
import { readJson } from '../project/manifest';
import { cdkSchema } from '../project/stack';
import { isJobFile } from '../support/find-job';

/** Returns the jobs of the given files, then those in the job's own file, and then those that cdk.json lists. */
export function otherJobsOf(jobName: string, given: string[] = []): Job[] {
  const named = [...given, ...(isJobFile(jobName) ? [splitJobPath(jobName).path] : [])];
  return [...named.flatMap(findJobSources).map(({ job }) => job), ...projectJobs()];
}

function projectJobs(): Job[] {
  const root = projectRoot();
  const { context } = readJson(resolve(root, 'cdk.json'), cdkSchema) ?? {};
  return (context?.bucketline?.jobs ?? []).flatMap((each) => {
    const entry = typeof each === 'string' ? each : each.job;
    try {
      return findJobSources(/[./\\]/.test(entry) ? resolve(root, entry) : entry).map(
        ({ job }) => job,
      );
    } catch (error) {
      // Another job's mistake must not stop an erasure. If that job is needed, the erasure asks for its file.
      if (!isBucketlineError(error)) throw error;
      return [];
    }
  });
}
