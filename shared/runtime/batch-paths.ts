/**
 * A local run can read files and write results anywhere, so it records both in the folder of tables. `trace` gets from
 * a table's row to its file that way, and `erase` finds the results. A bucket's keys follow from the batch's name.
 */
import { hash } from 'node:crypto';
import { mkdirSync, readFileSync, realpathSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { BucketlineError } from '../core/errors';
import { FolderStore } from '../storage/folder-store';
import { systemCode } from '../storage/object-store';

/** The options of `runJob` that say what a run read and wrote. */
export interface RunPaths {
  job: string;
  batch?: string;
  inputs?: string[];
  out: string;
  destination?: string;
}

/**
 * A record is kept for the last run into each `out`, even if it failed, and for the run that last loaded each `batch`.
 * Neither implies the other: batches can share a folder, and one batch can be run into several.
 */
type Index = 'out' | 'batch';

const folderOf = (index: Index): string => `_paths/${index}/`;

/** The name is hashed, because it may be too long for a file's name. */
function keyOf(index: Index, job: string, name = ''): string {
  return `${folderOf(index)}${job}/${hash('sha256', name).slice(0, 32)}.json`;
}

export async function recordPaths(tables: string, index: Index, run: RunPaths): Promise<void> {
  try {
    mkdirSync(tables, { recursive: true });
    // The paths are relative, so that the folders can be moved or mounted elsewhere together.
    const record = mapPaths(run, (path) => relative(realpathSync(tables), path) || '.');
    const text = JSON.stringify({ formatVersion: 1, ...record });
    await new FolderStore(tables).write(keyOf(index, run.job, record[index]), text);
  } catch (error) {
    // A job that only reads the tables may have no right to write there. If it is no folder, the run reports that.
    if (!['EACCES', 'EPERM', 'EROFS', 'EEXIST', 'ENOTDIR'].includes(systemCode(error) ?? ''))
      throw error;
  }
}

/** The paths of the run that last loaded a batch into the tables. */
export function readPaths(tables: string, job: string, batch: string): RunPaths {
  try {
    return readRecord(tables, keyOf('batch', job, batch));
  } catch (cause) {
    throw new BucketlineError(
      'NO_SUCH_BATCH',
      `${tables} has no record of where its files are. Run that batch again.`,
      { cause },
    );
  }
}

/** The paths of the last run of each job into each folder of results. */
export async function listPaths(tables: string): Promise<RunPaths[]> {
  const { objects } = await new FolderStore(tables).list(folderOf('out'), { recursive: true });
  return objects.map(({ key }) => readRecord(tables, key));
}

function readRecord(tables: string, key: string): RunPaths {
  const record = JSON.parse(readFileSync(join(tables, key), 'utf8')) as RunPaths;
  return mapPaths(record, (path) => relative('.', resolve(realpathSync(tables), path)) || '.');
}

function mapPaths(run: RunPaths, map: (path: string) => string): RunPaths {
  const { job, batch, inputs, out, destination } = run;
  return {
    ...{ job, batch, inputs: inputs?.map(map), out: map(out) },
    destination: destination && map(destination),
  };
}
