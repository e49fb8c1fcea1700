/** The console's routes for tables, queries and traces. */
import * as z from 'zod';
import { createGate } from '../../shared/core/parallel';
import type { Bucket } from '../remote/bucket';
import type { TableName } from './api';
import { type Call, param, readBody, type Routes } from './http/route';
import type { Jobs } from './jobs';
import { Tables } from './tables';
import { traceRequest, Traces } from './traces';

export function tableRoutes(bucket: Bucket, jobs: Jobs): Routes {
  // At most two queries or traces run at once, because each has a database that is sized to the whole machine.
  const gate = createGate(2);
  const tables = new Tables(bucket, jobs, gate);
  const traces = new Traces(bucket, jobs, tables, gate);
  const nameIn = (call: Call): TableName => ({
    job: param(call, 'job'),
    table: param(call, 'table'),
  });
  return {
    'GET /api/table': (call) => tables.view(nameIn(call), call.signal),
    'GET /api/preview': (call) => tables.preview(nameIn(call), call.signal),
    'POST /api/query': async (call) =>
      tables.query((await readBody(call, z.object({ sql: z.string() }))).sql, call.signal),
    'POST /api/trace': async (call) => traces.run(await readBody(call, traceRequest), call.signal),
    'GET /api/trace-progress': (call) => traces.progress(param(call, 'id')),
  };
}
