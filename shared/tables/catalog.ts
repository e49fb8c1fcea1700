/** What there is to tell of the tables in a bucket or a folder. */
import type { CommitInfo } from './delta/actions';
import { listLog, oldestVersion, readCommits } from './delta/log';
import { type Lake, TableFolder } from './folder';

/** Every table's folder, or those of one job. One may have no commit yet. */
export async function listTables(lake: Lake, job?: string): Promise<TableFolder[]> {
  const namesIn = async (prefix: string): Promise<string[]> =>
    (await lake.store.list(prefix)).folders.map((folder) => folder.slice(prefix.length, -1)).sort();
  const jobs = job === undefined ? await namesIn(lake.prefix) : [job];
  const tables = await Promise.all(
    jobs.map(async (each) =>
      (await namesIn(`${lake.prefix}${each}/`)).map((name) => new TableFolder(lake, each, name)),
    ),
  );
  return tables.flat();
}

/** The newest of the commits whose versions can still be read, oldest first. */
export async function listCommits(
  folder: TableFolder,
  most: number,
): Promise<(CommitInfo & { version: number })[]> {
  const log = await listLog(folder);
  const commits = log.commits.filter(({ version }) => version >= oldestVersion(log)).slice(-most);
  const actions = await readCommits(folder, commits);
  return commits.map(({ version, modifiedAt }, at) => ({
    timestamp: modifiedAt,
    ...actions[at]?.find(({ commitInfo }) => commitInfo)?.commitInfo,
    version,
  }));
}
