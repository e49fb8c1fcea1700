/** Finds and downloads a job's sources: the tables that it reads as inputs. */
import { join } from 'node:path';
import type { Warning } from '../../core/errors';
import { mapParallel } from '../../core/parallel';
import type { PartitionFile } from '../../engines/table-engine';
import { type Job, sourcesOf } from '../../job/job';
import { schemaOfInput } from '../../job/plan-job';
import type { ManifestSource } from '../../schema/documents';
import { type Schema, typeName } from '../../schema/schema';
import type { Partition } from '../../schema/tables';
import type { ObjectStore } from '../../storage/object-store';
import type { DataFile } from '../../tables/delta/actions';
import { readSnapshot } from '../../tables/delta/log';
import { layoutOf, rebuildAdvice } from '../../tables/delta/metadata';
import { rowsIn } from '../../tables/delta/stats';
import { requireSameColumns } from '../../tables/column-changes';
import { explainReadError, TableFolder } from '../../tables/folder';
import { readChangedIn } from '../../tables/ledger';
import { type KeyUse, keyUsesOf } from '../../tables/pseudonym-keys';
import { type TableLocation, withTableStore } from './location';

export const PARALLEL_FILES = 32;

/** One of a table's data files. `stats` is its statistics, as the table's log has them. */
export interface StoredFile extends Pick<DataFile, 'stats'> {
  key: string;
  bytes: number;
  partition: Partition;
}

export function storedFile(folder: TableFolder, file: DataFile): StoredFile {
  const { size: bytes, partitionValues: partition, stats } = file;
  return { key: folder.keyOf(file), bytes, partition, stats };
}

/** The file in the form that `tables/delta/stats.ts` reads. */
export function asDataFile({ key, bytes, partition, stats }: StoredFile): DataFile {
  return { path: key, size: bytes, partitionValues: partition, modificationTime: 0, stats };
}

/** One version of a table that a job reads. */
export interface Source extends ManifestSource {
  files: StoredFile[];
  keyUses: KeyUse[];
}

export interface Sources {
  found: Source[];
  /** The inputs whose tables have no commit yet. */
  missing: string[];
  warnings: Warning[];
  /** A string that changes whenever a row changes in any of the tables. */
  state: string;
}

export async function readSources(job: Job, place: TableLocation | undefined): Promise<Sources> {
  const wanted = sourcesOf(job);
  if (wanted.length === 0 || place === undefined)
    return { found: [], ...awaiting(wanted), state: '' };
  const read = await withTableStore(place, (tableStore) =>
    mapParallel(wanted, wanted.length, async (source) => {
      const folder = new TableFolder(tableStore, source.job, source.table);
      const snapshot = await readSnapshot(folder, place.versions?.[folder.title]);
      if (snapshot === undefined) return [];
      requireSameColumns(folder, snapshot, job.inputs[source.input]);
      const { schema, metadata } = layoutOf(folder, snapshot);
      requireColumns(folder, schema, schemaOfInput(job.inputs[source.input] ?? { columns: {} }));
      const stored = [...snapshot.files.values()];
      const files = stored.map((file) => storedFile(folder, file));
      const keyUses = keyUsesOf(metadata);
      const found = { ...source, version: snapshot.version, rows: rowsIn(stored), files, keyUses };
      return [{ found, state: `${metadata.id}@${await readChangedIn(folder, snapshot)}` }];
    }),
  );
  return {
    found: read.flat().map(({ found }) => found),
    ...awaiting(wanted.filter((_, at) => read[at]?.length === 0)),
    state: read
      .flat()
      .map(({ state }) => state)
      .join(),
  };
}

function awaiting(sources: ReturnType<typeof sourcesOf>): Pick<Sources, 'missing' | 'warnings'> {
  return {
    missing: sources.map(({ input }) => input),
    warnings: sources.map(({ job, table }) => ({
      code: 'NO_COMMIT_YET',
      message: `The table ${job}.${table} has no commit yet. It needs a batch of ${job}. In a bucket, this one then runs by itself.`,
    })),
  };
}

/**
 * Throws if a column's stored type differs from its declared type. A column that the table does not have yet is
 * allowed. It reads as null, as it will in the older rows once the column is added.
 */
function requireColumns(folder: TableFolder, stored: Schema, declared: Schema): void {
  for (const field of declared) {
    const found = stored.find(({ name }) => name === field.name);
    if (found === undefined || typeName(found) === typeName(field)) continue;
    throw folder.refusal(
      'TABLE_SCHEMA_CHANGED',
      `has "${field.name}" as ${typeName(found)}, and its job now gives ${typeName(field)}. ${rebuildAdvice(folder)}`,
    );
  }
}

/** Downloads all the files of each source table, and returns them by input name. */
export async function fetchSources(
  sources: readonly Source[],
  store: ObjectStore,
  downloads: string,
  signal?: AbortSignal,
): Promise<Record<string, PartitionFile[]>> {
  const fetched: Record<string, PartitionFile[]> = {};
  for (const [nth, { input, job, table, files }] of sources.entries()) {
    fetched[input] = await mapParallel(files, PARALLEL_FILES, async (file, at) => {
      const { path } = await store
        .download(file, join(downloads, `table-${nth}-${at}`), signal)
        .catch(async (error: unknown) => {
          throw await explainReadError(error, store, file.key, `${job}.${table}`);
        });
      return { path, partition: file.partition };
    });
  }
  return fetched;
}

/** The sources as the manifest lists them. One that has no `rowsRead` was read whole. */
export function withoutFiles(sources: readonly Source[]): ManifestSource[] {
  return sources.map(({ input, job, table, version, rows, rowsRead = rows }) => ({
    input,
    job,
    table,
    version,
    rows,
    rowsRead,
  }));
}
