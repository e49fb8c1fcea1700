/** The console's API routes. Names go in the query string, since a browser or a proxy may normalise them in a path. */
import * as z from 'zod';
import { isUnsafeBatch } from '../../shared/runs/batch/membership';
import { READY_FILE, REPORT_FILE, RERUN_FILE } from '../../shared/runs/keys';
import { acceptBatch } from '../remote/accept';
import { batchOf, requireDeployedJob, type RemoteBatch } from '../remote/batch';
import type { Bucket } from '../remote/bucket';
import { surveyJob } from '../remote/patterns';
import { requireBatch, writeMarker } from '../remote/rerun';
import type { BatchView, JobView, Overview, TableName, UnreadFiles } from './api';
import { historyOf, pageOf, select } from './batches/summary';
import { frameReport, receiveFile, sendFile } from './batches/transfers';
import { viewBatch, viewRejects } from './batches/view';
import { badRequest, type Call, readBody, type Routes } from './http/route';
import { describeJob, type Jobs, type KnownJob, patternsOfJob } from './jobs';
import { offerHeaders } from './fix-header/choices';
import { chosenHeaders, setHeaders } from './fix-header/settings-file';
import { Tables } from './tables';

const LATEST_BATCHES = 30;
const LATEST_FAILURES = 5;
const SHOWN_NEAR_MISSES = 50;
/** The overview refreshes less often as jobs are added, so that many jobs cost no more requests than a few. */
const PAUSE_PER_JOB_MS = 500;

const headersBody = z.object({
  input: z.string().regex(/^[A-Za-z][\w-]*$/),
  columns: z.record(z.string(), z.union([z.string().min(1), z.int().min(1), z.null()])),
});

const param = ({ query }: Call, name: string): string => query.get(name) ?? '';

export function apiRoutes(bucket: Bucket, jobs: Jobs): Routes {
  return { ...jobRoutes(bucket, jobs), ...batchRoutes(bucket, jobs), ...tableRoutes(bucket) };
}

function jobRoutes(bucket: Bucket, jobs: Jobs): Routes {
  return {
    'GET /api/overview': async (): Promise<Overview> => {
      const all = await jobs.all();
      const described = all.map(async (job) => {
        const { counts, loading, problem, byTime, byUrgency } = await job.index.look(
          PAUSE_PER_JOB_MS * all.length,
        );
        const latest = byTime.slice(-LATEST_BATCHES);
        const failures = byUrgency.slice(0, Math.min(counts.failed, LATEST_FAILURES));
        return { ...describeJob(job), counts, loading, problem, latest, failures };
      });
      return { bucket: bucket.name, jobs: await Promise.all(described) };
    },

    'GET /api/job': async (call): Promise<JobView> => {
      const job = await jobs.named(param(call, 'job'));
      const summary = await job.index.look();
      const { counts, loading, problem, revision } = summary;
      const rows = select(summary, param(call, 'filter'), param(call, 'search'));
      const batches = pageOf(rows, Number(param(call, 'offset')));
      return { job: describeJob(job), counts, loading, problem, revision, batches };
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
  const ofBatch =
    (route: (batch: RemoteBatch, call: Call, job: KnownJob) => Promise<object>) =>
    async (call: Call) => {
      const [job, name] = [await jobs.named(param(call, 'job')), param(call, 'batch')];
      if (isUnsafeBatch(name))
        throw badRequest('A batch is a folder path such as 2026/12, without "." or "..".');
      const batch = { ...batchOf(job.name, name, job.declared), patterns: patternsOfJob(job) };
      job.index.follow(name);
      return route(batch, call, job);
    };
  const marking = (marker: string): Routes[string] =>
    ofBatch(async (batch) => {
      await requireDeployedJob(bucket, batch);
      await requireBatch(bucket, batch);
      return writeMarker(bucket, batch.input + marker);
    });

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
    'PUT /api/file': ofBatch(async (batch, call) => {
      await receiveFile(bucket, batch, param(call, 'name'), call.request);
      return {};
    }),
    'POST /api/rerun': marking(RERUN_FILE),
    'POST /api/ready': marking(READY_FILE),
    'POST /api/accept': ofBatch(
      async (batch, call) => (await acceptBatch(bucket, batch, param(call, 'files'))).marker,
    ),
    'GET /api/headers': ofBatch((batch, { signal }, job) =>
      offerHeaders(bucket, job, batch, signal),
    ),
    'GET /api/chosen': ofBatch((batch) => chosenHeaders(bucket, batch)),
    'POST /api/headers': ofBatch(async (batch, call) => {
      const chosen = await readBody(call, headersBody);
      await requireBatch(bucket, batch);
      await setHeaders(bucket, batch, chosen);
      return {};
    }),
  };
}

function tableRoutes(bucket: Bucket): Routes {
  const tables = new Tables(bucket);
  const nameIn = (call: Call): TableName => ({
    job: param(call, 'job'),
    table: param(call, 'table'),
  });
  return {
    'GET /api/table': (call) => tables.view(nameIn(call), call.signal),
    'GET /api/preview': (call) => tables.preview(nameIn(call), call.signal),
    'POST /api/query': async (call) =>
      tables.query((await readBody(call, z.object({ sql: z.string() }))).sql, call.signal),
  };
}
