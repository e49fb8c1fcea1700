/**
 * Commits a run's rows to its job's tables. This comes before the outputs are published. The manifest confirms
 * both.
 */
import { writeFile } from 'node:fs/promises';
import { isBucketlineError, toDiagnostic } from '../../core/errors';
import { partitionValues } from '../../engines/partitions';
import type { PartitionFile } from '../../engines/table-engine';
import { requireComplete } from '../../job/complete';
import { type Job, readsOnlyTables, type TableOutput } from '../../job/job';
import { keepsOtherColumns } from '../../job/other-columns';
import { layoutOf, rulesOf } from '../../job/tables';
import type { Loading, ManifestTable } from '../../schema/documents';
import type { OutputResult } from '../../schema/results';
import { type BatchRun, type Committed, loadBatch, undoBatch } from '../../tables/batches';
import { listTables } from '../../tables/catalog';
import { DEFAULT_RETENTION_DAYS } from '../../tables/delta/metadata';
import type { TableDefinition } from '../../tables/evolve';
import { type TableStore, TableFolder } from '../../tables/folder';
import { type Part, stageRows } from '../../tables/batch-rows';
import { type MergeOptions, MergeTooLargeError, type SparkMerge } from '../../tables/merges';
import { maintainTable } from '../../tables/upkeep';
import type { ReadyRequest, RefusedRequest } from '../batch/run-request';
import type { Result } from '../compute';
import { keyUsesFor } from '../pseudonym-keys';
import type { PartUploader } from '../publish/publish';
import { type TableLocation, withTableStore } from './location';

export interface Loaded {
  /** The run's result with its commits added, or a failure if a table refused the rows. */
  result: Result;
  committed: Committed[];
}

/** How a deployment with Spark merges. `fromSpark` has the merges that Spark did, by the name of the table. */
export interface Merging extends Pick<MergeOptions, 'hasRoomFor'> {
  fromSpark?: Record<string, SparkMerge<PartitionFile>>;
}

/** Without an `uploader`, the parts are local files. Throws a MergeTooLargeError if a merge must go to Spark. */
export async function loadTables(
  place: TableLocation,
  request: ReadyRequest | RefusedRequest,
  result: Result & { ok: true },
  { uploader, merging, ...about }: BatchRun & { uploader?: PartUploader; merging?: Merging },
): Promise<Loaded> {
  const { job, retraction } = request;
  try {
    if (request.kind === 'ready')
      for (const table of result.tables)
        requireComplete(job, request.settings, table, result.files);
    const committed = await withTableStore(place, async (tableStore) => {
      const staged = [];
      for (const output of result.tables) {
        const folder = new TableFolder(tableStore, job.name, output.name);
        const keyUses = request.kind === 'ready' ? keyUsesFor(request, output.name) : [];
        const definition = { ...definitionOf(job, output), keyUses };
        const parts = partsOf(tableStore, filesOfOutput(output), uploader);
        const done = merging?.fromSpark?.[output.name];
        const fromSpark = done && { ...done, written: partsOf(tableStore, done.written, uploader) };
        staged.push({
          folder,
          definition,
          own: await stageRows(folder, definition.layout, parts),
          merging: { ...merging, fromSpark },
        });
      }
      return loadBatch({ ...about, retraction }, staged);
    });
    const commits = committed.map(({ folder, state, changes }, at): ManifestTable => {
      const { mode } = state.layout;
      return {
        name: folder.name,
        mode,
        rows: result.tables[at]?.rows ?? 0,
        version: state.snapshot.version,
        ...changes,
      };
    });
    return { result: { ...result, run: about.run, commits }, committed };
  } catch (error) {
    if (!isBucketlineError(error) && !(error instanceof MergeTooLargeError)) throw error;
    await undoLoading(place, job.name, about, about.fence);
    if (!isBucketlineError(error)) throw error;
    const { inputs, files, rejects, warnings, breaches } = result;
    const failure = { ok: false, error: toDiagnostic(error) } as const;
    return { result: { ...failure, inputs, files, rejects, warnings, breaches }, committed: [] };
  }
}

export function definitionOf(job: Job, { name, columns }: OutputResult): TableDefinition {
  const table = job.tables?.[name] as TableOutput;
  return {
    layout: layoutOf(rulesOf(table), columns),
    retentionDays: table.retentionDays ?? DEFAULT_RETENTION_DAYS,
    renamed: table.renamed,
    dropped: table.dropped,
    hasOneBatch: readsOnlyTables(job),
    mayLackColumns: keepsOtherColumns(job),
  };
}

export function filesOfOutput(output: OutputResult): PartitionFile[] {
  const { rows, parts, folders, partitionBy = [] } = output;
  return (rows > 0 ? parts : []).map((path, at) => {
    const values = partitionValues(folders?.[at]?.split('/').slice(0, -1) ?? []);
    const partition = Object.fromEntries(
      partitionBy.map((name, nth) => [name, values[nth] ?? null]),
    );
    return { path, partition };
  });
}

function partsOf<File extends PartitionFile>(
  { store, engine, signal }: TableStore,
  files: File[],
  uploader?: PartUploader,
): (File & Part)[] {
  return files.map((file) => ({
    ...file,
    async place(key: string) {
      const { path } = file;
      if (uploader?.footerOf === undefined) {
        await store.upload(key, path, { signal });
        return { path };
      }
      const footer = await engine.tempPath();
      await writeFile(footer, await uploader.footerOf(path));
      return { footer, bytes: (await uploader.place(path, key, { signal })).bytes };
    },
  }));
}

/** Undoes the table commits of a run that never wrote its manifest. */
export async function undoLoading(
  place: TableLocation,
  job: string,
  { run, batch }: Loading,
  fence?: BatchRun['fence'],
): Promise<void> {
  // Ignore the signal: it aborts before the deadline in order to leave time for this undo.
  await withTableStore({ ...place, signal: undefined }, async (tableStore) => {
    for (const folder of await listTables(tableStore, job)) {
      await undoBatch({ run, batch, fence }, [folder]).catch((error: unknown) => {
        // Do not rethrow: a table that refuses every commit would block the batch forever.
        if (!isBucketlineError(error)) throw error;
      });
    }
  });
}

/** Runs each table's upkeep. If that fails, the upkeep after a later commit does the missed work. */
export async function maintainTables(
  place: TableLocation,
  committed: readonly Committed[],
): Promise<void> {
  for (const { folder, state } of committed) {
    await withTableStore(place, (tableStore) =>
      maintainTable(new TableFolder(tableStore, folder.job, folder.name), state),
    );
  }
}
