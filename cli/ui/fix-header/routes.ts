/** The console's routes to fix a header. */
import * as z from 'zod';
import type { Bucket } from '../../remote/bucket';
import { batchRoute } from '../batches/route';
import { readBody, type Routes } from '../http/route';
import type { Jobs } from '../jobs';
import { checkChoices, offerHeaders } from './choices';
import { addHeaders, chosenHeaders, removeHeader } from './settings-file';

const choice = z.union([z.string(), z.int().min(1)]);
const headersBody = z.object({ input: z.string(), columns: z.record(z.string(), choice) });
const undoBody = z.object({ input: z.string(), column: z.string(), choice, isAlias: z.boolean() });

export function headerRoutes(bucket: Bucket, jobs: Jobs): Routes {
  const ofBatch = batchRoute(jobs);
  return {
    'GET /api/headers': ofBatch((batch, { signal }, job) =>
      offerHeaders(bucket, job, batch, signal),
    ),
    'GET /api/chosen': ofBatch((batch) => chosenHeaders(bucket, batch)),
    'POST /api/headers': ofBatch(async (batch, call, job) => {
      const { input, columns } = await readBody(call, headersBody);
      const offer = await offerHeaders(bucket, job, batch, call.signal);
      const chosen = checkChoices(offer, offer.input === input ? columns : {});
      await addHeaders(bucket, batch, chosen);
      return {};
    }),
    'POST /api/undo-header': ofBatch(async (batch, call) => {
      await removeHeader(bucket, batch, await readBody(call, undoBody));
      return {};
    }),
  };
}
