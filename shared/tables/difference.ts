/**
 * Finds the data files in which two versions of a table differ. The rows of all other files are in both versions,
 * so only these files have to be compared. `engines/duckdb/tables/difference.ts` compares their rows.
 */
import type { Action, BatchCommit, DataFile } from './delta/actions';
import { listLog, readCommits } from './delta/log';
import type { Snapshot } from './delta/snapshot';
import type { TableFolder } from './folder';
import type { FileChanges } from './state';

/** For versions that are further apart than this, the commits between them are not read. */
const MAX_COMMITS_TO_READ = 10;

export interface FileDifference extends FileChanges {
  /** Set if this commit is the only one between the versions that changed rows. */
  onlyCommit?: BatchCommit;
}

/** Both snapshots must be of the same table, and `from` must not be the later one. */
export async function changedFiles(
  folder: TableFolder,
  from: Snapshot,
  to: Snapshot,
): Promise<FileDifference> {
  const distance = to.version - from.version;
  if (distance === 0 || distance > MAX_COMMITS_TO_READ) return filesBetween(from, to);
  const listed = (await listLog(folder, from.version + 1)).commits.slice(0, distance);
  if (listed.at(-1)?.version !== to.version) return filesBetween(from, to);

  // Compaction replaces files but changes no row, so leave it out where that is possible.
  const commits = await readCommits(folder, listed);
  const [commit, ...others] = commits.filter(changesRows);
  if (commit === undefined) return { added: [], removed: [] };
  if (others.length > 0) return filesBetween(from, to);
  const before = commits
    .slice(0, commits.indexOf(commit))
    .reduce((snapshot, actions) => snapshot.next(actions), from);
  const onlyCommit = commit.find(({ commitInfo }) => commitInfo)?.commitInfo?.bucketline;
  return { ...filesBetween(before, before.next(commit)), onlyCommit };
}

function changesRows(commit: Action[]): boolean {
  return commit.some(({ add, remove }) => (add ?? remove)?.dataChange);
}

/** The data files that only one of two versions has. */
export function filesBetween(from: Snapshot, to: Snapshot): FileChanges {
  const onlyIn = (one: Snapshot, other: Snapshot): DataFile[] =>
    [...one.files].flatMap(([path, file]) => (other.files.has(path) ? [] : file));
  return { added: onlyIn(to, from), removed: onlyIn(from, to) };
}
