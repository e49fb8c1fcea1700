/** The console's routes for tables and queries. */
import * as z from 'zod';
import type { Bucket } from '../remote/bucket';
import type { TableName } from './api';
import { type Call, param, readBody, type Routes } from './http/route';
import { Tables } from './tables';

export function tableRoutes(bucket: Bucket): Routes {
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
