/**
 * This folder makes the cost of a job that reads tables follow their changes. This file decides what a run reads of
 * each table. `read-tables.ts` fetches that, and `follow-table.ts` keeps the partial results in `cache.ts`.
 */
import type { Job } from '../../job/job';
import { planJob, schemaOfInput } from '../../job/plan-job';
import { type Plan, relationsOf } from '../../plan/plan';
import { NEW_FILES, type Split, splitByFile } from '../../plan/rewrites/split-by-file';
import { type RowFilter, wantedRows } from '../../plan/rewrites/wanted-rows';
import type { Schema } from '../../schema/schema';
import { planOfPartials } from '../../sql/partials-by-file';
import type { ReadyRequest } from '../batch/run-request';
import { filesWith } from './skip-files';

/** An input under this size is cheap to join to, even if the table that follows it is smaller still. */
const SMALL_INPUT_BYTES = 16 * 2 ** 20;

/** What a plan uses of a table. */
export interface Scan {
  schema: Schema;
  filter: RowFilter;
}

export interface Reads {
  /** What is left of the plan, once the partial results are cut out. */
  plan: Plan;
  /** For each table that the job reads: its partial results, if any, and the obstacles to more. Largest first. */
  splits: Map<string, Split>;
  /** The tables whose rows the plan needs in any case, either for itself or to join to another table's files. */
  scans: Map<string, Scan>;
}

export interface ReadOptions {
  /** The stored bytes of each input, where they are known. */
  sizes?: ReadonlyMap<string, number>;
  /** If false, every result is computed whole. */
  isIncremental?: boolean;
}

export function planReads(
  job: Job,
  written: Plan,
  { sizes, isIncremental = true }: ReadOptions = {},
): Reads {
  const sizeOf = (input: string): number => sizes?.get(input) ?? 0;
  const isTable = (input: string): boolean => job.inputs[input]?.source !== undefined;
  // Where the sizes do not decide, the left side of a join is taken to be the larger.
  const inputs = [...new Set(scansIn(written).map(({ input }) => input))];
  const tables = inputs.filter(isTable).sort((a, b) => sizeOf(b) - sizeOf(a));
  const knowsCode = (job.codeDigest ?? process.env.BUCKETLINE_CODE_HASH) !== undefined;

  let plan = written;
  const splits = new Map<string, Split>();
  const hasPartials = (input: string): boolean => Boolean(splits.get(input)?.partials.length);
  for (const table of isIncremental ? tables : []) {
    // A table that is joined to another table's files is read whole for that, so a cache would save nothing.
    if ([...splits.values()].some(({ joined }) => joined.includes(table))) continue;
    const refuseJoin = (input: string): string | undefined => {
      if (hasPartials(input) || sizeOf(input) > Math.max(sizeOf(table), SMALL_INPUT_BYTES))
        return `it joins ${table} to ${input}, which is larger`;
      if (!isTable(input) && inputs.indexOf(input) < inputs.indexOf(table))
        return `it looks up the rows of ${input} in ${table}, and those come with each batch`;
      return undefined;
    };
    const split = splitByFile(plan, table, { refuseJoin, knowsCode });
    splits.set(table, split);
    plan = split.plan;
  }

  const partials = planOfPartials([...splits.values()].flatMap((split) => split.partials));
  const everything = { checks: plan.checks, outputs: [...plan.outputs, ...partials.outputs] };
  const scans = tables.flatMap((table): [string, Scan][] => {
    const scan = scanOf(job, everything, table, table);
    return scan.schema.length > 0 ? [[table, scan]] : [];
  });
  return { plan, splits, scans: new Map(scans) };
}

/** What a table's partial results use of each of its files. */
export function scanOfPartials(job: Job, table: string, { partials }: Split): Scan {
  return scanOf(job, planOfPartials(partials), table, NEW_FILES);
}

/** The names of the columns that a plan reads from an input. */
export function columnsRead(plan: Plan, input: string): string[] {
  const scans = scansIn(plan).filter((scan) => scan.input === input);
  return [...new Set(scans.flatMap(({ schema }) => schema.map(({ name }) => name)))];
}

function scanOf(job: Job, plan: Plan, table: string, input: string): Scan {
  const names = columnsRead(plan, input);
  const declared = schemaOfInput(job.inputs[table] ?? { columns: {} });
  return {
    schema: declared.filter(({ name }) => names.includes(name)),
    filter: wantedRows(plan, input),
  };
}

function scansIn(plan: Plan): { input: string; schema: Schema }[] {
  return relationsOf(plan).filter((node) => node.kind === 'scan');
}

export function inputSizes({ data, sources }: ReadyRequest): Map<string, number> {
  const sizes = new Map<string, number>();
  const stored = sources.flatMap(({ input, files }) =>
    files.map(({ bytes }) => ({ input, bytes })),
  );
  for (const { input, bytes } of [...data, ...stored])
    sizes.set(input, (sizes.get(input) ?? 0) + bytes);
  return sizes;
}

/** Estimates the bytes of a file that hold these columns, as if all the table's columns were of one size. */
export function bytesOf(
  file: { bytes: number },
  { schema }: Scan,
  job: Job,
  table: string,
): number {
  const all = Object.keys(job.inputs[table]?.columns ?? {}).length;
  return Math.ceil((file.bytes * schema.length) / all);
}

/**
 * The parts of tables that a run must hold at once, for sizing it. The files behind partial results do not count:
 * they are read a few at a time, and a run that is cut short leaves the next one less to do. If they counted, a
 * large table would go to Spark after every commit, because Spark fills no cache.
 */
export function tableBytesToHold(request: ReadyRequest): { bytes: number }[] {
  const { job, settings, sources, batch } = request;
  if (sources.length === 0) return [];
  const plan = planJob(job, settings, { batch: batch.name });
  const { scans } = planReads(job, plan, { sizes: inputSizes(request) });
  return sources.flatMap(({ input, files }) => {
    const scan = scans.get(input);
    if (scan === undefined) return [];
    return filesWith(scan.filter, files, scan.schema).map((file) => ({
      bytes: bytesOf(file, scan, job, input),
    }));
  });
}
