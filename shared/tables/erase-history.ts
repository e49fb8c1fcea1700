/**
 * Deletes everything of a table that its newest version does not need: earlier data files, stored batches and ledgers,
 * and the log, whose statistics and partition values quote cells.
 *
 * A run stores its files before it takes the lock, so an unused file may be about to be committed. The caller must
 * therefore call `surveyTable`, wait for the runs that are under way, and only then call the other two functions.
 */
import { OperationalError } from '../core/errors';
import { mapParallel } from '../core/parallel';
import { batchRowsIdOf } from './batch-rows';
import { listLog, LOG, writeCheckpoint } from './delta/log';
import { PARALLEL_REQUESTS, PRIVATE, type TableFolder } from './folder';
import { batchRowsIdsIn, type Entry, ledgerKeys } from './ledger';
import { withLock } from './lock';
import { makeWritable } from './migrate';
import { MAX_COMMIT_ATTEMPTS, prepareCommit, readState, type TableState, tryCommit } from './state';

export interface TableSurvey {
  keys: string[];
  /** The runs that had loaded the table's batches. */
  runs: Set<string>;
}

export async function surveyTable(folder: TableFolder): Promise<TableSurvey> {
  const { store } = folder.tableStore;
  const { ledger } = (await readState(folder)) ?? {};
  const keys = [];
  for (const prefix of [folder.root, folder.privateRoot])
    for (const { key } of (await store.list(prefix, { recursive: true })).objects) keys.push(key);
  return { keys, runs: new Set([...(ledger?.batches.values() ?? [])].map(({ run }) => run)) };
}

/**
 * Commits a version that changes no row, and gives it a checkpoint, so that a reader needs nothing older. The commit
 * before it cannot serve, because its `remove` actions have the partition values of the files that it removed. The new
 * ledger forgets the rows that were kept to undo the surveyed runs. Undefined for a table that has no commit.
 */
export function startNewHistory(
  folder: TableFolder,
  { runs }: TableSurvey,
): Promise<TableState | undefined> {
  const withoutUndo = (entry: Entry): Entry =>
    entry.before && runs.has(entry.run) ? { ...entry, before: null } : entry;
  return withLock(folder.tableStore, folder.job, async () => {
    for (let attempt = 1; attempt <= MAX_COMMIT_ATTEMPTS; attempt += 1) {
      const state = await readState(folder);
      if (state === undefined) return undefined;
      const { tombstones, changedIn, cleaning } = state.ledger;
      const batches = new Map(
        [...state.ledger.batches].map(([name, each]) => [name, withoutUndo(each)]),
      );
      const next = { ...state, ledger: { batches, tombstones, changedIn, cleaning } };
      await makeWritable(folder, next);
      const commit = await prepareCommit(
        folder,
        next,
        { added: [], removed: [] },
        { operation: 'ERASE' },
      );
      if (!(await tryCommit(folder, commit))) continue;
      await writeCheckpoint(folder, commit.result.snapshot, Infinity);
      return commit.result;
    }
    throw new OperationalError(`Other writers keep committing to ${folder.title} first.`);
  });
}

/** `first` is what `startNewHistory` returned. */
export async function deleteHistory(
  folder: TableFolder,
  { keys }: TableSurvey,
  first: TableState | undefined,
): Promise<void> {
  const { root, privateRoot } = folder;
  const { store, signal } = folder.tableStore;
  const remove = (some: string[]): Promise<unknown> =>
    mapParallel(some, PARALLEL_REQUESTS, (key) => store.delete(key, { signal }));
  if (first === undefined) {
    // Deleting a table's folder, as for a rebuild, leaves its stored batches behind.
    if (keys.every((key) => key.startsWith(privateRoot))) await remove(keys);
    return;
  }

  const { snapshot, ledger, metadata } = first;
  // The oldest entries go first, so that an interruption leaves no gap in the log.
  for (const { key, version } of (await listLog(folder)).entries)
    if (version < snapshot.version) await store.delete(key, { signal });
  const neededRows = batchRowsIdsIn(ledger);
  const needed = new Set([
    ...[...snapshot.files.values(), ...ledger.tombstones].map((file) => folder.keyOf(file)),
    ...ledgerKeys(folder, { metaData: metadata }),
  ]);
  const isUnneeded = (key: string): boolean => {
    if (needed.has(key)) return false;
    if (key.startsWith(privateRoot))
      return !neededRows.has(batchRowsIdOf(PRIVATE + key.slice(privateRoot.length)) ?? '');
    const path = key.slice(root.length);
    return !path.startsWith(LOG) && (path.startsWith(PRIVATE) || path.endsWith('.parquet'));
  };
  await remove(keys.filter(isUnneeded));
}
