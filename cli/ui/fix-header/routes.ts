/** The console's routes to fix a header. */
import * as z from 'zod';
import type { Bucket } from '../../remote/bucket';
import { requireBatch } from '../../remote/rerun';
import { batchRoute } from '../batches/route';
import { readBody, type Routes } from '../http/route';
import type { Jobs } from '../jobs';
import { offerHeaders } from './choices';
import { chosenHeaders, setHeaders } from './settings-file';

const headersBody = z.object({
  input: z.string().regex(/^[A-Za-z][\w-]*$/),
  columns: z.record(z.string(), z.union([z.string().min(1), z.int().min(1), z.null()])),
});

export function headerRoutes(bucket: Bucket, jobs: Jobs): Routes {
  const ofBatch = batchRoute(jobs);
  return {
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
