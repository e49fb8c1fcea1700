/**
 * `tables/` maintains Delta tables whose rows depend only on their batches, so any batch can be corrected or
 * retracted. This file loads a batch into a job's tables, retracts a batch, or undoes a load. The caller holds the
 * batch's lease.
 */
import { isBucketlineError, OperationalError } from '../core/errors';
import { mapParallel } from '../core/parallel';
import type { RowChanges } from '../schema/tables';
import { planColumnChanges } from './column-changes';
import type { BatchCommit } from './delta/actions';
import { evolved, type TableDefinition } from './evolve';
import type { TableFolder } from './folder';
import type { Entry, BatchRows } from './ledger';
import { withLock } from './lock';
import { type MergeOptions, reverted } from './merges';
import { makeWritable } from './migrate';
import { effectOf, requireExportsInOrder } from './modes';
import type { Rewrite } from './rewrite';
import {
  DAY_MS,
  MAX_COMMIT_ATTEMPTS,
  prepareCommit,
  type PreparedCommit,
  readState,
  retainedSince,
  type TableState,
  tryCommit,
} from './state';

const OPERATIONS = { append: 'WRITE', snapshot: 'WRITE', merge: 'MERGE', history: 'MERGE' };

export interface BatchRun {
  batch: string;
  /** The id of this run. */
  run: string;
  /** Identifies the batch's `_RETRACT` file, if it has one. */
  retraction?: string;
  /** Each commit is sent with the fence's signal, which aborts when the run loses its right to write. */
  fence?: { readonly signal?: AbortSignal };
}

export interface Committed {
  folder: TableFolder;
  state: TableState;
  changes: RowChanges;
}

/** Returns the table with its definition up to date and the batch's new ledger entry, or undefined to skip the table. */
type Decide = (
  state: TableState | undefined,
) => { state: TableState; entry?: Entry; merging?: MergeOptions } | undefined;

export function loadBatch(
  { run, retraction, ...about }: BatchRun,
  tables: {
    folder: TableFolder;
    definition: TableDefinition;
    own: BatchRows;
    merging?: MergeOptions;
  }[],
): Promise<Committed[]> {
  return changeAll(
    { ...about, action: 'load' },
    tables.map(({ folder, definition, own, merging }) => [
      folder,
      (stored) => {
        const state = evolved(folder, stored, definition);
        requireExportsInOrder(folder, state, about.batch, own);
        const last = state.ledger.batches.get(about.batch);
        const before = last && {
          at: folder.tableStore.clock.now(),
          entry: { ...last, before: undefined },
        };
        return { state, entry: { run, own, retraction, before }, merging };
      },
    ]),
    (states) => changeColumns(tables, states, about.fence),
  );
}

/**
 * Renames, drops and widens stored columns, in a commit of its own for each table. No table changes if one of them
 * refuses the job's definition. Returns whether any had columns to change.
 */
async function changeColumns(
  tables: { folder: TableFolder; definition: TableDefinition }[],
  states: (TableState | undefined)[],
  fence: BatchRun['fence'],
): Promise<boolean> {
  const plans = tables.map(({ folder, definition }) => {
    const plan = (state: TableState): Rewrite | undefined => {
      const columns = planColumnChanges(folder, state, definition);
      // This throws for whatever else differs.
      evolved(folder, { ...state, ...columns }, definition);
      return columns && { operation: 'CHANGE COLUMNS', columns, metadata: columns.metadata };
    };
    return { folder, plan };
  });
  const due = plans.filter(({ plan }, at) => states[at] && plan(states[at]));
  if (due.length === 0) return false;
  const { commitRewrites } = await import('./rewrite.js');
  await commitRewrites(due, fence);
  return true;
}

export function retractBatch(
  { run, retraction, ...about }: BatchRun,
  folders: TableFolder[],
): Promise<Committed[]> {
  const decide: Decide = (state) =>
    state && awaitsRetraction(state, about.batch, retraction)
      ? { state, entry: { run, retraction } }
      : undefined;
  return changeAll(
    { ...about, action: 'retract' },
    folders.map((folder) => [folder, decide]),
  );
}

/**
 * Whether a table has rows of the batch that were loaded before this `_RETRACT` file. Without `retraction`, whether
 * the table has any rows of the batch.
 */
export function awaitsRetraction(
  { ledger }: TableState,
  batch: string,
  retraction?: string,
): boolean {
  const entry = ledger.batches.get(batch);
  return entry?.own !== undefined && (retraction === undefined || entry.retraction !== retraction);
}

/** Restores the rows that the batch had before this run, in each table that the run committed to. */
export function undoBatch(
  { run, ...about }: BatchRun,
  folders: TableFolder[],
): Promise<Committed[]> {
  const decide: Decide = (state) => {
    const entry = state?.ledger.batches.get(about.batch);
    if (state === undefined || entry?.run !== run || entry.before === null) return undefined;
    return { state, entry: entry.before?.entry };
  };
  return changeAll(
    { ...about, action: 'undo' },
    folders.map((folder) => [folder, decide]),
  );
}

type About = Pick<BatchRun, 'batch' | 'fence'> & Pick<BatchCommit, 'action'>;
type Prepared = PreparedCommit & { changes: RowChanges };

/**
 * Prepares the commits of all tables before making the first, so that no table changes if one refuses the rows.
 * `changeFirst` runs under the same lock, and returns whether it has committed anything.
 */
async function changeAll(
  about: About,
  tables: [TableFolder, Decide][],
  changeFirst?: (states: (TableState | undefined)[]) => Promise<boolean>,
): Promise<Committed[]> {
  const first = tables[0]?.[0];
  if (first === undefined) return [];
  const readAll = () => mapParallel(tables, 1, ([folder]) => readState(folder));
  return withLock(first.tableStore, first.job, async () => {
    let states = await readAll();
    if (await changeFirst?.(states)) states = await readAll();
    const prepared: (Prepared | undefined)[] = [];
    for (const [at, table] of tables.entries())
      prepared.push(await prepare(about, ...table, states[at]));

    const committed: Committed[] = [];
    for (const [at, [folder, decide]] of tables.entries()) {
      let commit = prepared[at];
      for (let races = 1; commit && !(await tryCommit(folder, commit, about.fence)); races += 1) {
        if (races === MAX_COMMIT_ATTEMPTS)
          throw new OperationalError(`Other writers keep committing to ${folder.title} first.`);
        commit = await prepare(about, folder, decide, await readState(folder));
      }
      if (commit) committed.push({ folder, state: commit.result, changes: commit.changes });
    }
    return committed;
  });
}

/**
 * Prepares one table's commit. Another writer may commit meanwhile, and remove files that only the previous version
 * needed. So a missing file means damage only if the table's version has not changed. Otherwise, try again.
 */
async function prepare(
  about: About,
  folder: TableFolder,
  decide: Decide,
  stored: TableState | undefined,
): Promise<Prepared | undefined> {
  for (let state = stored; ;) {
    const decided = decide(state);
    try {
      return decided && (await prepareOn(about, folder, decided));
    } catch (error) {
      if (!isBucketlineError(error) || error.code !== 'DAMAGED_TABLE') throw error;
      const version = state?.snapshot.version;
      state = await readState(folder);
      if (state?.snapshot.version === version) throw error;
    }
  }
}

async function prepareOn(
  { batch, action }: About,
  folder: TableFolder,
  { state, entry, merging }: NonNullable<ReturnType<Decide>>,
): Promise<Prepared> {
  await makeWritable(folder, state);
  const revert =
    action === 'undo' ? await reverted(folder, state, state.ledger.batches.get(batch)) : undefined;
  const {
    changes,
    isFromSpark,
    tombstones = state.ledger.tombstones,
    ...files
  } = revert ?? (await effectOf(folder, state, batch, entry?.own, merging));

  const [now, version] = [folder.tableStore.clock.now(), state.snapshot.version + 1];
  const since = retainedSince(state, now);
  const batches = new Map(state.ledger.batches);
  batches.forEach((each, name) => {
    if (each.before && each.before.at < since) batches.set(name, { ...each, before: null });
  });
  if (entry)
    batches.set(batch, isFromSpark ? { ...entry, fromSpark: { version, changes } } : entry);
  else batches.delete(batch);
  const hasChanged = changes.added + changes.changed + changes.removed > 0;
  const changedIn = hasChanged ? version : state.ledger.changedIn;
  const cleaning =
    now - state.ledger.cleaning.at < DAY_MS ? state.ledger.cleaning : { version, at: now };
  const next = { ...state, ledger: { ...state.ledger, batches, tombstones, changedIn, cleaning } };
  const operation = entry?.own ? OPERATIONS[state.layout.mode] : 'DELETE';
  return {
    ...(await prepareCommit(folder, next, files, {
      operation,
      bucketline: { batch, action, ...changes },
    })),
    changes,
  };
}
