/**
 * The public API, described in docs/reference.md. The CDK construct is in `bucketline/cdk`.
 * Whatever is exported here has to keep working, so a test pins the list.
 */
export * as z from 'zod';
export * from './shared/job/authoring';
export { createHandler } from './shared/runtime/handler';
export { runJob } from './shared/runtime/run-job';
export { testJob } from './shared/runtime/test-job';

export type { Warning } from './shared/core/errors';
export type { RowOf } from './shared/job/columns';
export type { ColumnType } from './shared/schema/schema';
export type { Job, TablesOf } from './shared/job/job';
export type { JobSettings } from './shared/job/settings';
export type { Manifest, RunSummary, Status } from './shared/schema/documents';
