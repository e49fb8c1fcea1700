/** Compares the outputs that a replay wrote on the scratch disk with the batch's published ones. */
import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Warning } from '../../core/errors';
import { quoted } from '../../core/names';
import { mapParallel } from '../../core/parallel';
import { describeDifference, type Side } from '../../engines/duckdb/describe-difference';
import { type OutputFiles, readOutput } from '../../engines/duckdb/read-output';
import { Session } from '../../engines/duckdb/session';
import type { Task } from '../../engines/engine';
import { partitionValues } from '../../engines/partitions';
import type { PartitionFile } from '../../engines/table-engine';
import type { ResultDifference } from '../../schema/differences';
import type { ManifestOutput, ManifestPart } from '../../schema/documents';
import type { OutputResult } from '../../schema/results';
import { namesOf, typeName } from '../../schema/schema';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { escapedSql } from '../../sql/output';
import { ConflictError } from '../../storage/object-store';
import { hasChecksum } from '../batch/checksum';
import { isInPlace, type Published } from '../publish/published';

const PARALLEL_PARTS = 8;

export interface OutputOptions extends Pick<Task, 'job' | 'scratch' | 'signal' | 'onProgress'> {
  batch: string;
  hidesBefore: boolean;
}

/** `notes` names each published output that cannot be read, and so has no result. */
export async function compareOutputs(
  published: Published,
  fresh: OutputResult[],
  options: OutputOptions,
): Promise<{ results: ResultDifference[]; notes: Warning[] }> {
  const stored = published.manifest?.outputs ?? [];
  const [results, notes]: [ResultDifference[], Warning[]] = [[], []];
  for (const name of new Set([...fresh, ...stored].map((output) => output.name))) {
    options.onProgress?.(`Comparing ${name}`);
    const before = stored.find((output) => output.name === name);
    const after = fresh.find((output) => output.name === name);
    const result = { ...unchanged(name, options.batch, before), rowsAfter: after?.rows };
    const hasSameBytes = before && after && (await isIdentical(before, after, options.signal));
    if (hasSameBytes && before.files.every((part) => isInPlace(published, part))) {
      results.push(result);
      continue;
    }
    const scratch = await mkdtemp(join(options.scratch, 'compare-'));
    const own = { ...options, scratch };
    const fetched = await mapParallel(before?.files ?? [], PARALLEL_PARTS, (part, at) =>
      fetchPart(published, part, join(scratch, String(at)), options.signal),
    );
    const lost = before?.files.find((_, at) => fetched[at] === undefined);
    if (lost) {
      const message = `${quoted(lost.key)} was changed or removed after it was published, so the output ${name} was not compared. A rerun writes it again.`;
      notes.push({ code: 'OUTPUT_GONE', message });
    } else if (hasSameBytes) results.push(result);
    else {
      const sides = {
        before: before && withFiles(before, fetched as string[], foldersOf(before)),
        after: after && withFiles(after, after.parts, after.folders),
      };
      results.push({ ...result, ...(await compareFiles(name, sides, own)) });
    }
    await rm(scratch, { recursive: true });
  }
  return { results, notes };
}

/** The result for an output that stays as it is published. */
export function unchanged(name: string, batch: string, output?: ManifestOutput): ResultDifference {
  const rows = output?.rows;
  return { name, batch, rowsBefore: rows, rowsAfter: rows, key: [], remarks: [] };
}

/** The folder of each part of a partitioned output, such as `month=2026-12/`. */
function foldersOf({ files, partitionBy = [] }: ManifestOutput): string[] {
  return files.map(({ key }) =>
    [...key.split('/').slice(-1 - partitionBy.length, -1), ''].join('/'),
  );
}

/** Whether the new parts have the same bytes in the same folders, which spares reading the published ones. */
async function isIdentical(
  before: ManifestOutput,
  after: OutputResult,
  signal?: AbortSignal,
): Promise<boolean> {
  const formOf = (output: ManifestOutput | OutputResult, folders: string[]): string => {
    const { format, columns, partitionBy = [] } = output;
    return JSON.stringify([format, namesOf(columns), columns.map(typeName), partitionBy, folders]);
  };
  const folders = after.parts.map((_, at) => after.folders?.[at] ?? '');
  if (formOf(before, foldersOf(before)) !== formOf(after, folders)) return false;
  for (const [at, { checksum }] of before.files.entries())
    if (!(await hasChecksum(after.parts[at] ?? '', checksum, signal))) return false;
  return true;
}

/** Downloads a published part. Undefined if it is gone, or no longer has the bytes that the manifest records. */
async function fetchPart(
  { store, etags }: Published,
  { key, bytes, checksum, etag }: ManifestPart,
  spare: string,
  signal?: AbortSignal,
): Promise<string | undefined> {
  const current = etags.get(key);
  if (current === undefined) return undefined;
  try {
    // A folder of results that was copied has other ETags, so the checksum decides.
    const [listed] = current === etag ? [] : (await store.list(key, { limit: 1 })).objects;
    if (listed && listed.bytes !== bytes) return undefined;
    const { path } = await store.download({ key, bytes, etag: current }, spare, signal);
    return current === etag || (await hasChecksum(path, checksum, signal)) ? path : undefined;
  } catch (error) {
    if (error instanceof ConflictError) return undefined;
    throw error;
  }
}

type Files = OutputFiles & Pick<OutputResult, 'escapedCells'>;

function withFiles(
  output: ManifestOutput | OutputResult,
  paths: string[],
  folders: string[] = [],
): Files {
  const files = paths.map((path, at): PartitionFile => {
    const values = partitionValues(folders[at]?.split('/').slice(0, -1) ?? []);
    const pairs = (output.partitionBy ?? []).map(
      (name, nth) => [name, values[nth] ?? null] as const,
    );
    return { path, partition: Object.fromEntries(pairs) };
  });
  return { ...output, files };
}

async function compareFiles(
  name: string,
  { before, after }: Partial<Record<'before' | 'after', Files>>,
  { job, scratch, signal, hidesBefore }: OutputOptions,
): Promise<Pick<ResultDifference, 'rows' | 'remarks'>> {
  const session = new Session(scratch, signal);
  try {
    const was = before && { ...before, ...(await readOutput(session, before, '_before', scratch)) };
    const is = after && { ...after, ...(await readOutput(session, after, '_after', scratch)) };
    const rows = await describeDifference(session, {
      before: was && sideOf('_before', was, is),
      after: is && sideOf('_after', is, was),
      key: [],
      hidesBefore,
    });
    // An output with `sorted: false` may have another order in every run.
    const output = job.outputs[name] ?? {};
    const isSorted = !('sorted' in output && output.sorted === false);
    return { rows, remarks: was && is ? remarksOn(was, is, isSorted && !rows) : [] };
  } finally {
    await session.close();
  }
}

/**
 * A CSV file cannot tell empty text from null, and has an apostrophe before a formula. A side in another format is
 * given the same form, so that a change of format alone changes no row.
 */
function sideOf(table: string, own: Files, other?: Files): Side {
  const { columns: schema } = own;
  if (other?.format !== 'csv' || own.format === 'csv') return { schema, from: table };
  const cells = schema.map(({ name, type }) => {
    if (type !== 'text') return d.id(name);
    const isEscaped = other.escapedCells > 0 && !other.partitionBy?.includes(name);
    return `nullif(${isEscaped ? escapedSql(d, d.id(name)) : d.id(name)}, '') AS ${d.id(name)}`;
  });
  return { schema, from: `(SELECT ${cells.join(', ')} FROM ${table})` };
}

type ReadFiles = Files & { hasHeader?: boolean };

/** Describes what differs in the files, apart from their rows. `checksOrder` is for files that have the same rows. */
function remarksOn(before: ReadFiles, after: ReadFiles, checksOrder: boolean): string[] {
  const sharedNames = (own: Files, other: Files): string =>
    namesOf(own.columns)
      .filter((name) => namesOf(other.columns).includes(name))
      .map(quoted)
      .join(', ');
  const traits: Record<string, (own: ReadFiles, other: ReadFiles) => string | undefined> = {
    format: ({ format }) => format,
    delimiter: ({ format, delimiter = ',' }) => (format === 'csv' ? quoted(delimiter) : undefined),
    'option header': ({ hasHeader }) => hasHeader?.toString(),
    partitioning: ({ partitionBy = [] }) => partitionBy.map(quoted).join(', ') || 'none',
    'order of the columns': sharedNames,
  };
  const remarks = Object.entries(traits).flatMap(([what, traitOf]) => {
    const [was, is] = [traitOf(before, after), traitOf(after, before)];
    return was && is && was !== is ? `The ${what} changes from ${was} to ${is}.` : [];
  });
  // Parquet files and workbooks may differ in their bytes for other reasons, such as another version of the engine.
  const isText = !['parquet', 'xlsx'].includes(after.format);
  const isReordered =
    checksOrder && isText && remarks.length === 0 && before.files.length === after.files.length;
  return isReordered ? ['The rows are the same, but their order changes.'] : remarks;
}
