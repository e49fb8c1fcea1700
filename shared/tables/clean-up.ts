/**
 * Removes what no retained version needs. The oldest of those is the last checkpoint from before the
 * retention period. A file that is newer than that period stays, since a running writer may be about to name it.
 */
import { mapParallel } from '../core/parallel';
import type { Action } from './delta/actions';
import { listLog, LOG, oldestVersion, readCommits, replay } from './delta/log';
import { PARALLEL_REQUESTS, PRIVATE, type TableFolder } from './folder';
import { APP_ID, ledgerPath } from './ledger';
import { withLock } from './lock';
import { BATCHES } from './own-rows';
import { retainedSince, type TableState } from './state';

export async function cleanUp(folder: TableFolder, state: TableState): Promise<void> {
  const { lake, root } = folder;
  const { store, clock, signal } = lake;
  const since = retainedSince(state, clock.now());
  // Between commits, since a folder's copy of an old file is dated as that is. And before the log is
  // listed, so that the log names each of them that a commit has added.
  const { objects } = await withLock(lake, folder.job, () => store.list(root, { recursive: true }));
  const log = await listLog(folder);
  const lastOld = log.commits.findLast(({ modifiedAt }) => modifiedAt < since)?.version ?? -1;
  const oldest =
    log.checkpoints.findLast(({ version }) => version <= lastOld)?.version ?? oldestVersion(log);

  const later = await readCommits(
    folder,
    log.commits.filter(({ version }) => version > oldest),
  );
  const actions = [...(await replay(folder, log, oldest)).actions(), ...later.flat()];
  const needed = new Set(
    [...actions.flatMap(namedBy), ...state.ledger.tombstones].map((file) => folder.keyOf(file)),
  );
  const owners = new Set(
    [...state.ledger.batches.values()].flatMap(({ own, before }) => [
      own?.id,
      before?.entry.own?.id,
    ]),
  );

  // In order, so that whatever is left of the log has no gap.
  for (const { key } of log.entries.filter(({ version }) => version < oldest))
    await store.delete(key, { signal });
  const unneeded = objects.filter(({ key, modifiedAt }) => {
    const path = key.slice(root.length);
    if (modifiedAt >= since || needed.has(key) || path.startsWith(LOG)) return false;
    if (path.startsWith(BATCHES)) return !owners.has(path.slice(BATCHES.length).split('/', 1)[0]);
    return path.startsWith(PRIVATE) || /^(?:[^_.]|[^/]*=).*\.parquet$/.test(path);
  });
  await mapParallel(unneeded, PARALLEL_REQUESTS, ({ key }) => store.delete(key, { signal }));
}

function namedBy({ add, txn }: Action): { path: string }[] {
  return add ? [add] : txn?.appId === APP_ID ? [{ path: ledgerPath(txn) }] : [];
}
