import * as z from 'zod';
import type { Column } from '../../shared/job/columns';
import type { Job } from '../../shared/job/job';
import type { Format } from '../../shared/schema/results';
import { resolveSettings } from '../../shared/job/settings';
import { planJob } from '../../shared/job/plan-job';
import { isUnknown } from '../../shared/plan/sql-step';
import type { Schema } from '../../shared/schema/schema';

type ColumnDescription = Omit<Column, 'type' | 'checks'> & {
  name: string;
  type: string;
  checks?: string[];
};

/** What `bucketline jobs --json` prints for a job. */
export interface JobDescription {
  name: string;
  description: string;
  inputs: { name: string; files: string[]; folder?: string; columns: ColumnDescription[] }[];
  params: { name: string; required: boolean; schema: z.core.JSONSchema.BaseSchema }[];
  outputs: {
    name: string;
    format: Format;
    header: boolean;
    /** Null where a parameter has no default, since a query cannot be built without it, and for a SQL step that declares none. */
    columns: Schema | null;
  }[];
  functions: string[];
}

export function describeJob(job: Job): JobDescription {
  const params = Object.entries(job.params).map(([name, schema]) => ({
    name,
    required: !schema.safeParse(job.defaults.params?.[name]).success,
    schema: z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' }),
  }));
  const planned = params.some(({ required }) => required)
    ? []
    : planJob(job, resolveSettings(job)).outputs;
  return {
    name: job.name,
    description: job.description,
    inputs: Object.entries(job.inputs).map(([name, { files = [], folder, columns }]) => ({
      name,
      files: [name, ...files],
      folder,
      columns: Object.entries(columns).map(([column, declared]) => {
        const { checks, ...rest } = declared as Column;
        return { name: column, ...rest, checks: checks && Object.keys(checks) };
      }),
    })),
    params,
    outputs: Object.entries(job.outputs).map(([name, { format = 'csv', header = true }]) => ({
      name,
      format: job.defaults.format ?? format,
      header,
      columns:
        planned.find((output) => output.name === name && !isUnknown(output.rows))?.schema ?? null,
    })),
    functions: job.functions.map(
      ({ sqlName, parameters }) => `${sqlName}(${parameters.join(', ')})`,
    ),
  };
}
