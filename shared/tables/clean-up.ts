/**
 * Removes the files that no retained version needs, like Delta's VACUUM. The oldest retained version is the last
 * checkpoint from before the retention period. A file written within that period is kept, because a running writer
 * may be about to commit it.
 */
import { mapParallel } from '../core/parallel';
import { listLog, LOG, oldestVersion, readCommits, replay } from './delta/log';
import { isFormat1 } from './delta/metadata';
import { PARALLEL_REQUESTS, PRIVATE, type TableFolder } from './folder';
import { format1LedgerKey, ledgerKeys, batchRowsIdsIn } from './ledger';
import { withLock } from './lock';
import { batchRowsIdOf } from './batch-rows';
import { retainedSince, type TableState } from './state';

export async function cleanUp(folder: TableFolder, state: TableState): Promise<void> {
  const { tableStore, root, privateRoot } = folder;
  const { store, clock, signal } = tableStore;
  const since = retainedSince(state, clock.now());
  // List under the lock: in a local folder, a copy that a commit is about to add keeps the old date of its
  // original. List the files before the log, so that the log names every listed file that a commit has added.
  const objects = await withLock(tableStore, folder.job, async () => [
    ...(await store.list(root, { recursive: true })).objects,
    ...(await store.list(privateRoot, { recursive: true })).objects,
  ]);
  const log = await listLog(folder);
  const lastOld = log.commits.findLast(({ modifiedAt }) => modifiedAt < since)?.version ?? -1;
  const oldest =
    log.checkpoints.findLast(({ version }) => version <= lastOld)?.version ?? oldestVersion(log);

  const later = await readCommits(
    folder,
    log.commits.filter(({ version }) => version > oldest),
  );
  const first = await replay(folder, log, oldest);
  const needed = new Set([
    ...[...first.actions(), ...later.flat()].flatMap((action) => [
      action.add && folder.keyOf(action.add),
      ...ledgerKeys(folder, action),
      // The last `txn` action of format 1 stays in every later checkpoint, but only counts while the table is in
      // format 1.
      isFormat1(first) && format1LedgerKey(folder, action),
    ]),
    ...state.ledger.tombstones.map((file) => folder.keyOf(file)),
  ]);
  const neededRows = batchRowsIdsIn(state.ledger);

  // Delete the oldest entries first, so that an interruption leaves no gap in the log.
  for (const { key } of log.entries.filter(({ version }) => version < oldest))
    await store.delete(key, { signal });
  const unneeded = objects.filter(({ key, modifiedAt }) => {
    if (modifiedAt >= since || needed.has(key)) return false;
    if (key.startsWith(privateRoot))
      return !neededRows.has(batchRowsIdOf(PRIVATE + key.slice(privateRoot.length)) ?? '');
    // The `PRIVATE` files inside the table's folder are left over from format 1.
    const path = key.slice(root.length);
    if (path.startsWith(LOG)) return false;
    return path.startsWith(PRIVATE) || /^(?:[^_.]|[^/]*=).*\.parquet$/.test(path);
  });
  await mapParallel(unneeded, PARALLEL_REQUESTS, ({ key }) => store.delete(key, { signal }));
}
