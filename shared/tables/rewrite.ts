/**
 * Rewrites all the rows that are stored for a table, in one commit: its data files, its tombstones and each batch's
 * own rows. No file changes in place, so a crash leaves the table as it was, and earlier versions keep their rows.
 */
import { isBucketlineError, OperationalError } from '../core/errors';
import { mapParallel } from '../core/parallel';
import type { PartitionFile, RowTransform } from '../engines/table-engine';
import { compareBatches, type TableLayout, VALIDITY } from '../schema/tables';
import { filesOf, type Part, stageRows } from './batch-rows';
import type { DataFile, Metadata } from './delta/actions';
import { Snapshot } from './delta/snapshot';
import type { TableFolder } from './folder';
import type { BatchRows, Entry } from './ledger';
import { withLock } from './lock';
import { currentFiles, merged, TOMBSTONES } from './merges';
import { makeWritable } from './migrate';
import {
  MAX_COMMIT_ATTEMPTS,
  prepareCommit,
  type PreparedCommit,
  readState,
  type TableState,
  tryCommit,
} from './state';

/** How many batches are on the scratch disk at once. */
const PARALLEL_BATCHES = 4;

/** Give either `without` or `columns`. */
export interface Rewrite extends RowTransform {
  /** The name of the commit in the table's history, such as `DELETE`. */
  operation: string;
  /** The table's new metadata. Give it together with `columns`. */
  metadata?: Metadata;
}

/** A table's data files and tombstone files. */
interface Contents {
  files: DataFile[];
  tombstones: DataFile[];
}

/** Gives the rewrite for the table as it now is, or undefined to leave the table alone. */
type Plan = (state: TableState) => Rewrite | undefined;

type Fence = { readonly signal?: AbortSignal };

/**
 * Takes the lock, and commits the rewrite that `plan` gives for the table as it then is. Returns the new state, or
 * undefined if the table has no commit, `plan` gives nothing, or no stored row changes.
 */
export function rewriteTable(folder: TableFolder, plan: Plan): Promise<TableState | undefined> {
  return withLock(folder.tableStore, folder.job, () => commitRewrite(folder, plan));
}

/** Like `rewriteTable`, for a caller that holds the lock. */
export async function commitRewrite(
  folder: TableFolder,
  plan: Plan,
  fence?: Fence,
): Promise<TableState | undefined> {
  for (let attempt = 1; attempt <= MAX_COMMIT_ATTEMPTS; attempt += 1) {
    const commit = await prepareRewrite(folder, plan);
    if (commit === undefined || (await tryCommit(folder, commit, fence))) return commit?.result;
  }
  throw new OperationalError(`Other writers keep committing to ${folder.title} first.`);
}

/** Like `commitRewrite`, but prepares all tables first, so that none changes if the rows of one cannot be rewritten. */
export async function commitRewrites(
  tables: { folder: TableFolder; plan: Plan }[],
  fence?: Fence,
): Promise<void> {
  const commits = await mapParallel(tables, 1, ({ folder, plan }) => prepareRewrite(folder, plan));
  for (const [at, { folder, plan }] of tables.entries()) {
    const commit = commits[at];
    if (commit && !(await tryCommit(folder, commit, fence)))
      await commitRewrite(folder, plan, fence);
  }
}

async function prepareRewrite(
  folder: TableFolder,
  plan: Plan,
): Promise<PreparedCommit | undefined> {
  const state = await readState(folder);
  const rewrite = state && plan(state);
  if (state === undefined || rewrite === undefined) return undefined;
  await makeWritable(folder, state);
  const { snapshot, layout, ledger } = state;
  const { operation, columns, metadata = state.metadata } = rewrite;

  const batches = new Map(
    await mapParallel([...ledger.batches], PARALLEL_BATCHES, async ([name, entry]) => {
      return [name, await rewriteEntry(folder, layout, entry, rewrite)] as const;
    }),
  );
  const { files, tombstones } =
    rewrite.without !== undefined && layout.key.length > 0
      ? await mergeAgain(folder, state, batches)
      : await rewriteContents(folder, state, rewrite);

  const [before, after] = [new Set(snapshot.files.values()), new Set(files)];
  const added = files.filter((file) => !before.has(file));
  const removed = [...before].filter((file) => !after.has(file));
  const changesRows = columns !== undefined || removed.length + added.length > 0;
  if (!changesRows && [...batches].every(([name, entry]) => entry === ledger.batches.get(name)))
    return undefined;

  const changedIn = changesRows ? snapshot.version + 1 : ledger.changedIn;
  const next = {
    snapshot,
    metadata,
    layout: columns?.layout ?? layout,
    // Leave out the ledger's base, whose ranges of keys may quote the rows that have been removed.
    ledger: { batches, tombstones, changedIn, cleaning: ledger.cleaning },
  };
  return prepareCommit(folder, next, { added, removed }, { operation });
}

/** Has the engine transform these files. Returns undefined if none of their rows changes. */
async function transformed(
  folder: TableFolder,
  layout: TableLayout,
  files: DataFile[],
  transform: RowTransform,
): Promise<PartitionFile[] | undefined> {
  try {
    return await folder.tableStore.engine.transform(layout, await folder.fetch(files), transform);
  } catch (error) {
    if (!isBucketlineError(error) || error.code !== 'TABLE_SCHEMA_CHANGED') throw error;
    throw folder.refusal(error.code, `was left as it is. ${error.message}`);
  } finally {
    await folder.forget(files);
  }
}

/** Rewrites a batch's rows, and those that an undo would restore. Returns the same entry if none of them changes. */
async function rewriteEntry(
  folder: TableFolder,
  layout: TableLayout,
  entry: Entry,
  transform: RowTransform,
): Promise<Entry> {
  const { own, before } = entry;
  const rows = own && (await rewriteBatchRows(folder, layout, own, transform));
  const earlier = before && (await rewriteEntry(folder, layout, before.entry, transform));
  if (rows === own && (!before || earlier === before.entry)) return entry;
  return { ...entry, own: rows, before: before && earlier && { ...before, entry: earlier } };
}

async function rewriteBatchRows(
  folder: TableFolder,
  layout: TableLayout,
  own: BatchRows,
  { without, columns }: RowTransform,
): Promise<BatchRows> {
  const { store, signal } = folder.tableStore;
  const files = await filesOf(folder, own);
  if (files.length === 0) return own;
  const written = await transformed(folder, batchLayoutOf(layout), files, {
    without,
    columns: columns && { ...columns, layout: batchLayoutOf(columns.layout) },
  });
  if (written === undefined) return own;
  const parts = written.map(({ path, partition }): Part => ({
    partition,
    async place(key) {
      await store.upload(key, path, { signal });
      return { path };
    },
  }));
  const rows = await stageRows(folder, columns?.layout ?? layout, parts);
  await folder.forget(await filesOf(folder, rows));
  return rows;
}

/** A batch's own rows lack the columns that a history adds. */
function batchLayoutOf(layout: TableLayout): TableLayout {
  const added: readonly string[] = layout.mode === 'history' ? VALIDITY : [];
  return { ...layout, schema: layout.schema.filter(({ name }) => !added.includes(name)) };
}

/** Rewrites one file at a time where it can, so that the table need not fit on the scratch disk. */
async function rewriteContents(
  folder: TableFolder,
  state: TableState,
  transform: RowTransform,
): Promise<Contents> {
  const { snapshot, layout, ledger } = state;
  const { schema } = transform.columns?.layout ?? layout;
  const keepsOnlyChanges = layout.mode === 'history' && (layout.onlyChanges ?? layout.complete);
  if (keepsOnlyChanges && schema.length < layout.schema.length)
    return joinEqualVersions(folder, state, transform);

  const rewriteAll = async (stored: Iterable<DataFile>, into?: string): Promise<DataFile[]> => {
    const result: DataFile[] = [];
    for (const file of stored) {
      const written = await transformed(folder, layout, [file], transform);
      const saved = written ? await folder.save(written, schema, into) : [file];
      await folder.forget(saved);
      result.push(...saved);
    }
    return result;
  };
  return {
    files: await rewriteAll(snapshot.files.values()),
    tombstones: await rewriteAll(ledger.tombstones, TOMBSTONES),
  };
}

/** In a history that keeps only changes, two versions that differed only in a dropped column become one. */
async function joinEqualVersions(
  folder: TableFolder,
  state: TableState,
  transform: RowTransform,
): Promise<Contents> {
  const layout = transform.columns?.layout ?? state.layout;
  const rows = (await transformed(folder, state.layout, currentFiles(state), transform)) ?? [];
  const batches = [...state.ledger.batches.keys()].sort(compareBatches);
  const written = await folder.tableStore.engine.removeRepeats(layout, rows, batches);
  const only = (kind: boolean) => written.filter(({ tombstones }) => tombstones === kind);
  return {
    files: await folder.save(only(false), layout.schema),
    tombstones: await folder.save(only(true), layout.schema, TOMBSTONES),
  };
}

/**
 * In a table with a key, removing a row can let another batch's row win, or move the end of a version. So each batch
 * that has lost rows is merged again, as a correction would be.
 */
async function mergeAgain(
  folder: TableFolder,
  state: TableState,
  rewritten: ReadonlyMap<string, Entry>,
): Promise<Contents> {
  const batches = new Map(state.ledger.batches);
  let [files, tombstones] = [[...state.snapshot.files.values()], state.ledger.tombstones];
  for (const [name, entry] of rewritten) {
    if (entry.own === batches.get(name)?.own) continue;
    const snapshot = new Snapshot(state.snapshot.version, -1, []);
    for (const file of files) snapshot.files.set(file.path, file);
    const ledger = { ...state.ledger, batches, tombstones };
    const effect = await merged(folder, { ...state, snapshot, ledger }, name, entry.own);
    files = [...files.filter((file) => !effect.removed.includes(file)), ...effect.added];
    tombstones = effect.tombstones ?? tombstones;
    await folder.forget(effect.removed);
    batches.set(name, entry);
  }
  return { files, tombstones };
}
