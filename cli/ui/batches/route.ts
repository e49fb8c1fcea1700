import { isUnsafeBatch } from '../../../shared/runs/batch/membership';
import { batchOf, type RemoteBatch } from '../../remote/batch';
import { badRequest, type Call, param } from '../http/route';
import { type Jobs, type KnownJob, patternsOfJob } from '../jobs';

/** Makes routes that act on the batch that the request's `job` and `batch` parameters name. */
export const batchRoute =
  (jobs: Jobs) =>
  (route: (batch: RemoteBatch, call: Call, job: KnownJob) => Promise<object>) =>
  async (call: Call) => {
    const [job, name] = [await jobs.named(param(call, 'job')), param(call, 'batch')];
    if (isUnsafeBatch(name))
      throw badRequest('A batch is a folder path such as 2026/12, without "." or "..".');
    const batch = { ...batchOf(job.name, name, job.declared), patterns: patternsOfJob(job) };
    job.index.follow(name);
    return route(batch, call, job);
  };
