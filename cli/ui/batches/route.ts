import { isUnsafeBatch } from '../../../shared/runs/batch/membership';
import { batchOf, type RemoteBatch } from '../../remote/batch';
import { badRequest, type Call, param, type Routes } from '../http/route';
import { type Jobs, type KnownJob, patternsOfJob } from '../jobs';

type BatchHandler = (batch: RemoteBatch, call: Call, job: KnownJob) => Promise<object>;

/** Makes routes that act on the batch that the request's `job` and `batch` parameters name. */
export function batchRoute(jobs: Jobs): (route: BatchHandler) => Routes[string] {
  return (route) => async (call) => {
    const [job, name] = [await jobs.named(param(call, 'job')), param(call, 'batch')];
    if (isUnsafeBatch(name))
      throw badRequest('A batch is a folder path such as 2026/12, without "." or "..".');
    const batch = { ...batchOf(job.name, name, job.declared), patterns: patternsOfJob(job) };
    job.index.follow(name);
    return route(batch, call, job);
  };
}
