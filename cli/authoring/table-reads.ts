/** What `explain` says of a job that reads tables: which results are computed incrementally, and what is fetched. */
import { type Job, sourcesOf } from '../../shared/job/job';
import { scansOf } from '../../shared/plan/lineage';
import type { PlanOutput } from '../../shared/plan/plan';
import type { RowFilter } from '../../shared/plan/rewrites/wanted-rows';
import { type Reads, type Scan, scanOfPartials } from '../../shared/runs/incremental/plan-reads';
import { hasSkippableBounds } from '../../shared/runs/incremental/skip-files';
import { namesOf, type Schema } from '../../shared/schema/schema';

export function howComputed(
  job: Job,
  { name, rows }: PlanOutput,
  { splits }: Reads,
  engine: 'duckdb' | 'spark',
): string[] {
  if (engine === 'spark') return ['Computed whole: Spark keeps no partial results.'];
  const inputs = [...new Set(scansOf(rows).map(({ input }) => input))];
  const tables = inputs.filter((input) => job.inputs[input]?.source);
  if (tables.length === 0) return ['Computed whole: it reads no table.'];

  const obstacleOf = (table: string): string | undefined => {
    const split = splits.get(table);
    if (split?.outputs.has(name)) return split.outputs.get(name);
    return `${table} is joined to another table's files, so all of it is read`;
  };
  const followed = tables.filter((table) => obstacleOf(table) === undefined);
  if (followed.length === 0) return [`Computed whole: ${obstacleOf(tables[0] ?? '') ?? ''}.`];
  const joined = [...new Set(followed.flatMap((table) => splits.get(table)?.joined ?? []))];
  return [
    `Computed incrementally: its aggregate can be merged, so a run reads only the new files of ${followed.join(' and ')}.`,
    ...(joined.length > 0
      ? [`After a change to ${joined.join(' or ')}, it reads them all again.`]
      : []),
  ];
}

/** The words to put after a check that reads a table which has partial results. */
export function howChecked(check: number, { splits }: Reads): string {
  const own = [...splits.values()].filter(({ checks }) => checks.has(check));
  const obstacle = own.map(({ checks }) => checks.get(check)).find(Boolean);
  if (obstacle) return ` (every run reads the table's rows for this: ${obstacle})`;
  return own.length > 0 ? ' (checked incrementally)' : '';
}

export function whatIsRead(job: Job, { splits, scans }: Reads): string[] {
  return sourcesOf(job).flatMap(({ input }) => {
    const [split, scan] = [splits.get(input), scans.get(input)];
    const lines = [
      ...(split?.partials.length
        ? [`new files: ${details(scanOfPartials(job, input, split))}`]
        : []),
      ...(scan ? [`in every run: ${details(scan)}`] : []),
    ];
    return lines.length > 0 ? lines.map((line) => `${input}, ${line}`) : [`${input}: nothing`];
  });
}

function details({ schema, filter }: Scan): string {
  const columns = [...new Set(skippedBy(filter, schema) ?? [])];
  const skipping = columns.length > 0 ? `; files can be skipped by ${columns.join(', ')}` : '';
  return `the ${schema.length === 1 ? 'column' : 'columns'} ${namesOf(schema).join(', ')}${skipping}`;
}

/** The columns by which the filter can rule a file out. Undefined if it can rule none out. */
function skippedBy(filter: RowFilter, schema: Schema): string[] | undefined {
  if ('column' in filter) {
    const field = schema.find(({ name }) => name === filter.column);
    return field && hasSkippableBounds(field) ? [field.name] : undefined;
  }
  const parts = ('all' in filter ? filter.all : filter.any).map((each) => skippedBy(each, schema));
  const columns = parts.flatMap((part) => part ?? []);
  return columns.length === 0 || ('any' in filter && parts.includes(undefined))
    ? undefined
    : columns;
}
