/** A table's upkeep after a commit: checkpoints, removing old files, and compaction. None of it changes a row. */
import type { TableRules } from '../schema/tables';
import { cleanUp } from './clean-up';
import type { DataFile } from './delta/actions';
import { writeCheckpoint } from './delta/log';
import { rowsIn } from './delta/stats';
import type { TableFolder } from './folder';
import { ifUnlocked } from './lock';
import { TOMBSTONES } from './merges';
import { makeWritable } from './migrate';
import {
  type FileChanges,
  prepareCommit,
  readState,
  retainedSince,
  type TableState,
  tryCommit,
} from './state';

const COMMITS_PER_CHECKPOINT = 10;

/** Compact a partition once it has this many small files of similar size. */
const MIN_FILES_TO_COMPACT = 10;

/** A file counts as small if it is below both of these limits. */
const SMALL = { rows: 100_000, bytes: 16 * 2 ** 20 };

/**
 * A merge has already written most rows twice, so its files of this many rows are compacted only once: when
 * together they are no longer small. The newest are left out, because the next batches are likely to change them.
 */
const MERGED = { rows: 1_000, newestFiles: 5 };

/** One compaction reads at most this many bytes. The compaction after the next commit continues the work. */
const MAX_COMPACTION_BYTES = 2 ** 29;

/** Runs after each commit. If another writer has the lock, compaction is left to that writer. */
export async function maintainTable(folder: TableFolder, committed: TableState): Promise<void> {
  await checkpointIfDue(folder, committed);
  if (committed.ledger.cleaning.version === committed.snapshot.version)
    await cleanUp(folder, committed);
  if (!isFragmented(committed)) return;
  const compacted = await ifUnlocked(folder.tableStore, folder.job, () => commitCompaction(folder));
  if (compacted) await checkpointIfDue(folder, compacted);
}

async function commitCompaction(folder: TableFolder): Promise<TableState | undefined> {
  const state = await readState(folder);
  if (state === undefined || !isFragmented(state)) return undefined;
  await makeWritable(folder, state);
  const { tombstones, ...files } = await compact(folder, state);
  const next = { ...state, ledger: { ...state.ledger, tombstones } };
  const commit = await prepareCommit(folder, next, files, { operation: 'OPTIMIZE' });
  return (await tryCommit(folder, commit)) ? commit.result : undefined;
}

/** The writer of every tenth version writes a checkpoint. If a checkpoint was missed, a later writer writes one. */
async function checkpointIfDue(folder: TableFolder, state: TableState): Promise<void> {
  const { version, checkpoint } = state.snapshot;
  const isTenth = version > 0 && version % COMMITS_PER_CHECKPOINT === 0;
  if (!isTenth && version - checkpoint < 2 * COMMITS_PER_CHECKPOINT) return;
  await writeCheckpoint(
    folder,
    state.snapshot,
    retainedSince(state, folder.tableStore.clock.now()),
  );
}

function isFragmented({ snapshot, layout, ledger }: TableState): boolean {
  return [snapshot.files.values(), ledger.tombstones].some(
    (files) => groupsToCompact(files, layout).length > 0,
  );
}

async function compact(
  folder: TableFolder,
  { snapshot, layout, ledger }: TableState,
): Promise<FileChanges & { tombstones: DataFile[] }> {
  const join = async (files: Iterable<DataFile>, into?: string): Promise<FileChanges> => {
    const { added, removed }: FileChanges = { added: [], removed: [] };
    let budget = MAX_COMPACTION_BYTES;
    for (const group of groupsToCompact(files, layout)) {
      const taken = group.filter(({ size }) => (budget -= size) >= 0);
      if (taken.length < 2) break;
      const joined = await folder.tableStore.engine.rewrite(layout, await folder.fetch(taken));
      added.push(...(await folder.save(joined, layout.schema, into)));
      removed.push(...taken);
    }
    return { added, removed };
  };
  const deleted = await join(ledger.tombstones, TOMBSTONES);
  const tombstones = [
    ...ledger.tombstones.filter((file) => !deleted.removed.includes(file)),
    ...deleted.added,
  ];
  return { ...(await join(snapshot.files.values())), tombstones };
}

/** Only files of similar size are compacted together, so that each row is rewritten only a few times in total. */
function groupsToCompact(files: Iterable<DataFile>, { key }: TableRules): DataFile[][] {
  const groups = new Map<string, DataFile[]>();
  for (const file of files) {
    const rows = rowsIn([file]);
    if (rows >= SMALL.rows || file.size >= SMALL.bytes) continue;
    const id = JSON.stringify([Object.entries(file.partitionValues).sort(), String(rows).length]);
    if (!groups.get(id)?.push(file)) groups.set(id, [file]);
  }
  return [...groups.values()]
    .map((group) => {
      if (key.length === 0 || rowsIn(group.slice(0, 1)) < MERGED.rows) return group;
      const older = group
        .sort((a, b) => a.modificationTime - b.modificationTime)
        .slice(0, -MERGED.newestFiles);
      return rowsIn(older) >= SMALL.rows ? older : [];
    })
    .filter(({ length }) => length >= MIN_FILES_TO_COMPACT);
}
