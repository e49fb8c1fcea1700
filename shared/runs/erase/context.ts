/** What the steps of one erasure share, and the report that they fill in. */
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { randomUUID } from 'node:crypto';
import { quoted } from '../../core/names';
import type { Session } from '../../engines/duckdb/session';
import type { Job } from '../../job/job';
import type { ObjectStore, Wanted } from '../../storage/object-store';
import type { ErasedList } from './erased-list';
import { type Flow, type Flows, keeping, UNKNOWN_FLOW } from './flow';
import type { Person } from './person';
import type { Site } from './site';

export interface ErasureReport {
  /** The tables whose history was deleted. `removed` counts the person's rows in their stored batches. */
  tables: { job: string; table: string; removed: number; version: number }[];
  /** The batches whose results were changed: by running them again, or by removing rows from their files. */
  batches: { job: string; batch: string; how: 'rerun' | 'edited'; removed?: number }[];
  /** The senders' files that still hold the person. */
  inputs: { job: string; batch: string; file: string; rows: number }[];
  /** What could not be checked, and may need a person's judgement. */
  warnings: string[];
  /** Where the person's rows are, or may still be. The erasure is complete only if this is empty. */
  remaining: string[];
}

export interface ErasureContext {
  site: Site;
  person: Person;
  /** A list that has only this person, and the time from which the job's own list has had them. */
  list: ErasedList;
  since: string;
  report: ErasureReport;
  session: Session;
  scratch: string;
  signal?: AbortSignal;
  onProgress: (step: string) => void;
}

/** A job that the person's rows may have reached. */
export interface AffectedJob {
  name: string;
  /** Absent if the job's file was not given. */
  declared?: Job;
  /** True for the job that reads the person from files, and false for one that reads them from tables. */
  isOrigin: boolean;
  flows?: Flows;
  /** The columns that may be taken to identify people in a result that `flows` does not have. */
  likelyColumns: string[];
}

/** How the person reaches a stored result that has these columns. They may be those of an earlier job file. */
export function flowTo(job: AffectedJob, result: string, stored: string[]): Flow | undefined {
  const present = (names: string[]): string[] => names.filter((name) => stored.includes(name));
  const likely = present(job.likelyColumns);
  const flow = job.flows?.has(result) ? job.flows.get(result) : UNKNOWN_FLOW;
  if (flow === undefined)
    return likely.length > 0 && job.isOrigin ? { columns: likely } : undefined;
  const renames = renamesFor(job.declared, result);
  const planned = flow.columns.flatMap((name) => storedNames(name, stored, renames));
  if (planned.length > 0) return { ...flow, columns: planned };
  // An earlier job file may have kept the column under the input's own name. If the present one changes the column's
  // values, rows that match are still removed, but others may be the person's too.
  const wasCopied = job.isOrigin && likely.length > 0 && flow === UNKNOWN_FLOW;
  return wasCopied ? { columns: likely } : keeping(flow, likely);
}

type Rename = [from: string, to: string];

/** An output has no `renamed`, so its earlier names are taken from the tables that its job writes and reads. */
function renamesFor(job: Job | undefined, result: string): Rename[] {
  const { tables = {}, inputs = {} } = job ?? {};
  const declaring = Object.hasOwn(tables, result)
    ? [tables[result]]
    : [...Object.values(tables), ...Object.values(inputs).map(({ source }) => source)];
  return declaring.flatMap((each) => Object.entries(each?.renamed ?? {}));
}

/** A table keeps a column's old name until its next batch, and an output until its own batch runs again. */
function storedNames(name: string, stored: string[], renames: Rename[]): string[] {
  if (stored.includes(name)) return [name];
  const others = renames.filter(([, to]) => to !== name);
  return renames.flatMap(([from, to]) => (to === name ? storedNames(from, stored, others) : []));
}

export const batchTitle = ({ job, batch }: { job: string; batch: string }): string =>
  batch === '' ? job : `the batch ${quoted(batch)} of ${job}`;

/** The first few names, and how many more there are. */
export function listed(names: readonly string[], most = 10): string {
  const more = names.length > most ? ` and ${names.length - most} more` : '';
  return names.slice(0, most).join(', ') + more;
}

/** Downloads an object, and lends its path and an unused one. Both are removed afterwards. */
export async function withDownload<T>(
  { scratch, signal }: ErasureContext,
  store: ObjectStore,
  object: Wanted,
  use: (path: string, spare: string) => Promise<T>,
): Promise<T> {
  const stem = join(scratch, randomUUID());
  try {
    return await use((await store.download(object, stem, signal)).path, `${stem}.new`);
  } finally {
    for (const suffix of ['', '.new', '.new.xml']) await rm(stem + suffix, { force: true });
  }
}
