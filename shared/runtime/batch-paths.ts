/**
 * Records where the files and the results of each batch in a folder of tables are, so that `bucketline trace` can get
 * from a table's row to its file. A bucket needs no such record, because its keys follow from the batch's name.
 */
import { hash } from 'node:crypto';
import { mkdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { BucketlineError } from '../core/errors';

/** The arguments of the batch's last successful run. */
export interface BatchPaths {
  inputs: string[];
  out: string;
}

/** The batch's name is hashed, because it may be too long for a file's name. */
function recordPath(tables: string, job: string, batch: string): string {
  return join(tables, '_paths', job, `${hash('sha256', batch).slice(0, 32)}.json`);
}

/** The paths are relative to the tables' folder, so that a whole project can be moved. */
export function recordPaths(
  tables: string,
  { job, batch }: { job: string; batch: string },
  { inputs = [], out }: { inputs?: string[]; out: string },
): void {
  const path = recordPath(tables, job, batch);
  const stored = (each: string): string => relative(realpathSync(tables), resolve(each));
  const record = { batch, inputs: inputs.map(stored), out: stored(out) };
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, JSON.stringify({ formatVersion: 1, ...record }));
  } catch {
    // The run has been committed, so it must not fail now. A trace names the batches that have no record.
  }
}

export function readPaths(tables: string, job: string, batch: string): BatchPaths {
  try {
    const text = readFileSync(recordPath(tables, job, batch), 'utf8');
    const { inputs, out } = JSON.parse(text) as BatchPaths;
    const found = (each: string): string =>
      relative('.', resolve(realpathSync(tables), each)) || '.';
    return { inputs: inputs.map(found), out: found(out) };
  } catch (cause) {
    throw new BucketlineError(
      'NO_SUCH_BATCH',
      `${tables} has no record of where its files are. Run that batch again.`,
      { cause },
    );
  }
}
