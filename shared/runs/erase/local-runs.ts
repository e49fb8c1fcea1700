/**
 * A local run can read files and write results anywhere. It leaves a record of both in the folder of tables, so that
 * `erase` can find the results, and can run the batch again.
 */
import { hash } from 'node:crypto';
import { mkdirSync, realpathSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { FolderStore } from '../../storage/folder-store';
import { systemCode } from '../../storage/object-store';
import { serialise } from '../status';

const RUNS_FOLDER = '_runs/';

/** The options of `runJob` that say what a run read and wrote. */
export interface LocalRun {
  out: string;
  destination?: string;
  inputs?: string[];
  batch?: string;
}

/** Each folder of results has one record for each job. The caller holds that folder's lock. */
export async function recordLocalRun(
  job: string,
  options: LocalRun & { tables?: string },
): Promise<void> {
  const { tables, batch } = options;
  if (tables === undefined) return;
  try {
    mkdirSync(tables, { recursive: true });
    // The paths are relative, so that the folders can be moved or mounted elsewhere together.
    const paths = mapPaths(options, (path) => relative(realpathSync(tables), path) || '.');
    const key = `${RUNS_FOLDER}${job}/${hash('sha256', paths.out).slice(0, 32)}.json`;
    const record = { formatVersion: 1, job, batch, ...paths };
    await new FolderStore(tables).write(key, serialise(record));
  } catch (error) {
    // A job that only reads the tables may have no right to write there. If it is no folder, the run reports that.
    if (!['EACCES', 'EPERM', 'EROFS', 'EEXIST', 'ENOTDIR'].includes(systemCode(error) ?? ''))
      throw error;
  }
}

/** The recorded runs of all jobs, with full paths. */
export async function readLocalRuns(tables: string): Promise<(LocalRun & { job: string })[]> {
  const store = new FolderStore(tables);
  const runs = [];
  for (const { key } of (await store.list(RUNS_FOLDER, { recursive: true })).objects) {
    const run = JSON.parse(String((await store.read(key))?.body)) as LocalRun & { job: string };
    runs.push({ ...run, ...mapPaths(run, (path) => resolve(realpathSync(tables), path)) });
  }
  return runs;
}

function mapPaths({ out, destination, inputs }: LocalRun, map: (path: string) => string): LocalRun {
  return { out: map(out), destination: destination && map(destination), inputs: inputs?.map(map) };
}
