/** The console's API routes. Names go in the query string, since a browser or a proxy may normalise them in a path. */
import * as z from 'zod';
import { BucketlineError } from '../../shared/core/errors';
import { READY_FILE, REPORT_FILE, RERUN_FILE } from '../../shared/runs/keys';
import { acceptBatch } from '../remote/accept';
import { type RemoteBatch, requireDeployedJob } from '../remote/batch';
import type { Bucket } from '../remote/bucket';
import { surveyJob } from '../remote/patterns';
import { requireBatch, writeMarker, writeRetraction } from '../remote/rerun';
import type { BatchView, JobView, Overview, UnreadFiles } from './api';
import { readContents, removeFile } from './batches/files';
import { Folders } from './batches/folders';
import { placerFor, planUpload } from './batches/placement';
import { historyOf, pageOf, select } from './batches/summary';
import { frameReport, receiveFile, sendFile } from './batches/transfers';
import { viewBatch, viewRejects } from './batches/view';
import { batchRoute } from './batches/route';
import { headerRoutes } from './fix-header/routes';
import { param, readBody, type Routes } from './http/route';
import { describeJob, type Jobs, patternsOfJob } from './jobs';
import { tableRoutes } from './table-routes';

const LATEST_BATCHES = 30;
const LATEST_FAILURES = 5;
const SHOWN_NEAR_MISSES = 50;
/** The overview refreshes less often as jobs are added, so that many jobs cost no more requests than a few. */
const PAUSE_PER_JOB_MS = 500;

export function apiRoutes(bucket: Bucket, jobs: Jobs): Routes {
  return {
    ...jobRoutes(bucket, jobs),
    ...batchRoutes(bucket, jobs),
    ...fileRoutes(bucket, jobs),
    ...headerRoutes(bucket, jobs),
    ...tableRoutes(bucket, jobs),
  };
}

function jobRoutes(bucket: Bucket, jobs: Jobs): Routes {
  return {
    'GET /api/overview': async (): Promise<Overview> => {
      const all = await jobs.all();
      const described = all.map(async (job) => {
        const { counts, succeededAt, loading, problem, byTime, byUrgency } = await job.index.look(
          PAUSE_PER_JOB_MS * all.length,
        );
        const latest = byTime.slice(-LATEST_BATCHES);
        const failures = byUrgency.slice(0, Math.min(counts.failed + counts.held, LATEST_FAILURES));
        return { ...describeJob(job), counts, succeededAt, loading, problem, latest, failures };
      });
      return { bucket: bucket.name, jobs: await Promise.all(described) };
    },

    'GET /api/job': async (call): Promise<JobView> => {
      const job = await jobs.named(param(call, 'job'));
      const summary = await job.index.look();
      const { counts, succeededAt, loading, problem, revision } = summary;
      const rows = select(summary, param(call, 'filter'), param(call, 'search'));
      const batches = pageOf(rows, Number(param(call, 'offset')));
      return { job: describeJob(job), counts, succeededAt, loading, problem, revision, batches };
    },

    'GET /api/unread': async (call): Promise<UnreadFiles> => {
      const job = await jobs.named(param(call, 'job'));
      const patterns = patternsOfJob(job);
      if (patterns === undefined) return { nearMisses: [], moreNearMisses: 0, batchesNotRun: 0 };
      const all = (await jobs.all()).flatMap((each) => patternsOfJob(each) ?? []);
      const { batches, nearMisses } = await surveyJob(bucket, patterns, all);
      const { byUrgency, loading } = await job.index.look();
      const known = new Set(byUrgency.map(({ batch }) => batch));
      return {
        nearMisses: nearMisses.slice(0, SHOWN_NEAR_MISSES),
        moreNearMisses: Math.max(0, nearMisses.length - SHOWN_NEAR_MISSES),
        batchesNotRun: loading ? 0 : batches.filter((batch) => !known.has(batch)).length,
      };
    },

    'GET /api/history': async (call) =>
      historyOf(await (await jobs.named(param(call, 'job'))).index.look()),
  };
}

function batchRoutes(bucket: Bucket, jobs: Jobs): Routes {
  const ofBatch = batchRoute(jobs);
  const mark = async (batch: RemoteBatch, marker: string): Promise<object> => {
    await requireDeployedJob(bucket, batch);
    await requireBatch(bucket, batch);
    return writeMarker(bucket, batch.input + marker);
  };

  return {
    'GET /api/batch': ofBatch(async (batch, _, job): Promise<BatchView> => {
      const view = await viewBatch(bucket, batch);
      return {
        job: describeJob(job),
        ...view,
        canFixHeader: view.canFixHeader && !job.locksSettings,
      };
    }),
    'GET /api/rejects': ofBatch((batch, call) =>
      viewRejects(bucket, batch, Number(param(call, 'offset'))),
    ),
    'GET /api/file': ofBatch((batch, call) =>
      sendFile(bucket, batch, param(call, 'name'), call.signal),
    ),
    // Outside the frame, send the report as a download. As a page, it could link elsewhere with the token as referrer.
    'GET /api/report': ofBatch((batch, { request, signal }) =>
      request.headers['sec-fetch-dest'] === 'iframe'
        ? frameReport(bucket, batch, signal)
        : sendFile(bucket, batch, REPORT_FILE, signal),
    ),
    'POST /api/rerun': ofBatch(async (batch, call) => {
      // Someone else may have retracted the batch since the page last looked.
      if (param(call, 'restore') !== 'true' && (await readContents(bucket, batch)).isRetracted) {
        const message =
          'The batch has been retracted. Press Run again once more to restore its rows.';
        throw new BucketlineError('RETRACTED', message);
      }
      return mark(batch, RERUN_FILE);
    }),
    'POST /api/ready': ofBatch((batch) => mark(batch, READY_FILE)),
    'POST /api/retract': ofBatch(async (batch) => {
      if (!(await readContents(bucket, batch)).manifest?.tables?.length) {
        const message = `No table of ${batch.job} holds rows of this batch, so there is nothing to retract.`;
        throw new BucketlineError('NO_SUCH_BATCH', message);
      }
      await requireDeployedJob(bucket, batch);
      return writeRetraction(bucket, batch);
    }),
    'POST /api/accept': ofBatch(
      async (batch, call) => (await acceptBatch(bucket, batch, param(call, 'files'))).marker,
    ),
  };
}

function fileRoutes(bucket: Bucket, jobs: Jobs): Routes {
  const [ofBatch, folders] = [batchRoute(jobs), new Folders(bucket)];
  return {
    'POST /api/plan': ofBatch(async (batch, call) => {
      const { paths } = await readBody(call, z.object({ paths: z.array(z.string()) }));
      return planUpload(bucket, folders, batch, paths);
    }),
    'PUT /api/file': ofBatch(async (batch, call) => {
      const { keyOf } = await placerFor(bucket, folders, batch);
      await receiveFile(bucket, await keyOf(param(call, 'name')), call.request);
      return {};
    }),
    'POST /api/remove': ofBatch(async (batch, call) => {
      await removeFile(bucket, batch, {
        name: param(call, 'name'),
        version: param(call, 'version'),
      });
      return {};
    }),
  };
}
