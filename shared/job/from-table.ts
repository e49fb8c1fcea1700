import { messageOf } from '../core/errors';
import { isUnknown } from '../plan/sql-step';
import type { ColumnType } from '../schema/schema';
import type { Column } from './columns';
import type { Input, Job } from './job';
import { planJob } from './plan-job';
import { resolveSettings } from './settings';
import { layoutOf, rulesOf } from './tables';

type Declared<Types> = { [Name in keyof Types]: Column<Types[Name] & ColumnType> };

/**
 * Declares an input that reads another job's table, with all of its columns. A job whose inputs are all tables
 * runs after each commit that changes them, once it is deployed.
 *
 * @example
 * ```ts
 * // `ordersJob` declares a table named `current`.
 * export const revenue = defineJob({
 *   name: 'revenue',
 *   description: 'Revenue by region',
 *   inputs: { orders: fromTable(ordersJob, 'current') },
 *   outputs: {
 *     totals: { query: ({ orders }) => orders.aggregate(['region'], (r) => ({ total: sum(r.amount) })) },
 *   },
 * });
 * ```
 */
export function fromTable<Tables, Name extends keyof Tables & string>(
  job: Job<unknown, unknown, Tables>,
  name: Name,
): Input<Declared<Tables[Name]>> {
  const table = (job as Partial<Job> | undefined)?.tables?.[name];
  if (table === undefined) {
    const names = Object.keys((job as Partial<Job> | undefined)?.tables ?? {}).join(', ') || 'none';
    throw new TypeError(
      `fromTable takes a job and the name of one of its tables, but "${name}" is none. It has: ${names}.`,
    );
  }
  const source = { job: job.name, table: name, ...(table.renamed && { renamed: table.renamed }) };
  // Not enumerable, so that it stays out of the job's hash and of stored documents.
  Object.defineProperty(source, 'writer', { value: job });
  try {
    const output = planJob(job, resolveSettings(job), { rewrites: false }).outputs.find(
      (each) => each.name === name,
    );
    if (output === undefined || isUnknown(output.rows))
      throw new TypeError('Its SQL step needs .returns({ … }).');
    const columns = layoutOf(rulesOf(table), output.schema).schema.map(
      ({ name: column, ...type }) => [column, type],
    );
    return { source, columns: Object.fromEntries(columns) as Declared<Tables[Name]> };
  } catch (cause) {
    throw new TypeError(
      `fromTable cannot work out the columns of ${job.name}.${name} from that job and its defaults. ${messageOf(cause)}`,
      { cause },
    );
  }
}

/** The job that writes an input's table. Undefined unless the input was declared with `fromTable`. */
export function writerOf(source: NonNullable<Input['source']> & { writer?: Job }): Job | undefined {
  return source.writer;
}
