/**
 * `tables/delta/` reads and writes Delta Lake's transaction log: commits, checkpoints, metadata and statistics.
 * A commit is one conditional write, so it needs no other service.
 */
import { mapParallel } from '../../core/parallel';
import { ConflictError, type StoredObject } from '../../storage/object-store';
import { PARALLEL_REQUESTS, type TableFolder } from '../folder';
import { type Action, parseActions } from './actions';
import { Snapshot } from './snapshot';

export const LOG = '_delta_log/';
const LAST_CHECKPOINT = `${LOG}_last_checkpoint`;
const WRITE_ATTEMPTS = 4;

const stem = (version: number): string => LOG + String(version).padStart(20, '0');

export interface LogEntry extends StoredObject {
  version: number;
}

export interface LogListing {
  /** Every file of the log, of any kind, oldest first. */
  entries: LogEntry[];
  commits: LogEntry[];
  /** The complete checkpoints: those with no part missing. */
  checkpoints: { version: number; files: LogEntry[] }[];
}

/** Lists the log's files, starting at the version `from`. */
export async function listLog({ tableStore, root }: TableFolder, from = 0): Promise<LogListing> {
  const { objects } = await tableStore.store.list(root + LOG, { startAfter: root + stem(from) });
  const entries = objects.flatMap((object) => {
    const digits = /\/(\d{20})\.[^/]+$/.exec(object.key)?.[1];
    return digits === undefined ? [] : { ...object, version: Number(digits) };
  });
  const groups = new Map<string, { version: number; files: LogEntry[]; parts: number }>();
  for (const entry of entries) {
    const form = /\.checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet$/.exec(entry.key);
    if (form === null) continue;
    const id = `${entry.version}/${form[1]}`;
    const group = groups.get(id) ?? {
      version: entry.version,
      files: [],
      parts: Number(form[1] ?? 1),
    };
    groups.set(id, { ...group, files: [...group.files, entry] });
  }
  return {
    entries,
    commits: entries.filter(({ key }) => /\/\d{20}\.json$/.test(key)),
    checkpoints: [...groups.values()].filter(({ files, parts }) => files.length === parts),
  };
}

/** Reads the table's newest version, or the given `version`. Undefined if the table has no commit. */
export async function readSnapshot(
  folder: TableFolder,
  version?: number,
): Promise<Snapshot | undefined> {
  const hint = version === undefined ? await lastCheckpoint(folder) : 0;
  let listing = await listLog(folder, hint);
  if (hint > 0 && listing.checkpoints.length === 0) listing = await listLog(folder);
  const newest = listing.commits.at(-1)?.version;
  if (newest === undefined) return undefined;
  return replay(folder, listing, version ?? newest);
}

export async function replay(
  folder: TableFolder,
  listing: LogListing,
  version: number,
): Promise<Snapshot> {
  const checkpoint = listing.checkpoints.findLast((each) => each.version <= version);
  const base = checkpoint?.version ?? -1;
  const commits = listing.commits.filter((each) => each.version > base && each.version <= version);
  if (commits.length < version - base) {
    const [oldest, newest] = [oldestVersion(listing), listing.commits.at(-1)?.version ?? 0];
    throw version < oldest || version > newest
      ? folder.refusal(
          'NO_SUCH_VERSION',
          `has no version ${version}. It has ${oldest} to ${newest}.`,
        )
      : folder.refusal(
          'DAMAGED_TABLE',
          `lacks a file of its log before version ${version}. Put that back, or rebuild the table.`,
        );
  }
  const [start, rest] = await Promise.all([
    checkpoint ? readCheckpoint(folder, checkpoint.files, 'others') : [],
    readCommits(folder, commits),
  ]);
  return new Snapshot(version, base, [...start, ...rest.flat()]);
}

/** The first version that can still be read. */
export function oldestVersion({ commits, checkpoints }: LogListing): number {
  return commits[0]?.version === 0 ? 0 : (checkpoints[0]?.version ?? 0);
}

export function readCommits(
  { tableStore }: TableFolder,
  commits: readonly LogEntry[],
): Promise<Action[][]> {
  return mapParallel(commits, PARALLEL_REQUESTS, async ({ key }) => {
    const stored = await tableStore.store.read(key);
    if (stored === undefined) throw new ConflictError(key);
    return parseActions(stored.body.toString().split('\n'));
  });
}

async function readCheckpoint(
  { tableStore }: TableFolder,
  files: LogEntry[],
  part: 'removals' | 'others',
): Promise<Action[]> {
  const { store, engine, signal } = tableStore;
  const local = await mapParallel(files, PARALLEL_REQUESTS, async (file) =>
    store.download(file, await engine.tempPath(), signal),
  );
  return parseActions(
    await engine.readCheckpoint(
      local.map(({ path }) => path),
      part,
    ),
  );
}

/** The version in `_last_checkpoint`, or 0. It is only a hint of where to start listing. */
async function lastCheckpoint(folder: TableFolder): Promise<number> {
  const stored = await folder.tableStore.store.read(folder.root + LAST_CHECKPOINT);
  return Number(/"version":\s*(\d+)/.exec(stored?.body.toString() ?? '')?.[1] ?? 0);
}

/**
 * Returns false if another writer has already committed this version. `fence.signal` is read again before each
 * attempt.
 */
export async function writeCommit(
  { tableStore, root }: TableFolder,
  version: number,
  actions: Action[],
  fence: { readonly signal?: AbortSignal } = {},
): Promise<boolean> {
  const [key, body] = [
    `${root}${stem(version)}.json`,
    actions.map((action) => `${JSON.stringify(action)}\n`).join(''),
  ];
  for (let attempt = 1; ; attempt += 1) {
    const { signal } = fence;
    signal?.throwIfAborted();
    try {
      await tableStore.store.write(key, body, { ifMatch: null, signal });
      return true;
    } catch (error) {
      // The write may have succeeded with its response lost. Each commit has a unique id, so compare the contents.
      const stored = await tableStore.store.read(key);
      if (stored !== undefined) return stored.body.toString() === body;
      if (attempt === WRITE_ATTEMPTS) throw error;
      await tableStore.clock.sleep(25 * 2 ** attempt);
    }
  }
}

/**
 * The checkpoint keeps the `remove` actions from the time `since` on, because other writers' VACUUM needs them. A busy
 * table has many thousands, and nothing else needs them. So those of the last checkpoint are read only here.
 */
export async function writeCheckpoint(
  folder: TableFolder,
  snapshot: Snapshot,
  since: number,
): Promise<void> {
  const { tableStore, root } = folder;
  const { store, engine, signal } = tableStore;
  const { version, checkpoint } = snapshot;
  const listed = checkpoint < 0 ? [] : (await listLog(folder, checkpoint)).checkpoints;
  const last = listed.find((each) => each.version === checkpoint);
  const removals = last ? await readCheckpoint(folder, last.files, 'removals') : [];
  const lines = new Snapshot(version, checkpoint, [...removals, ...snapshot.actions()])
    .actions(since)
    .map((action) => JSON.stringify(action));
  const path = await engine.writeCheckpoint(lines);
  await store.upload(`${root}${stem(version)}.checkpoint.parquet`, path, { ifMatch: null, signal });
  await store.write(root + LAST_CHECKPOINT, JSON.stringify({ version, size: lines.length }), {
    signal,
  });
}
