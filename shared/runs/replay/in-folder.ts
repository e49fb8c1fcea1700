/** Finds past batches on the local disk, from the arguments of `run`. */
import type { Job } from '../../job/job';
import { FolderStore } from '../../storage/folder-store';
import { join } from 'node:path';
import { listLocalBatch } from '../batch/local-batch';
import { listBatchInRoot, rootOf, surveyRoot } from '../batch/local-root';
import { thisMachine } from '../machine';
import type { TableLocation } from '../tables/location';
import { type PastBatch, readOnly, readRecords } from './past-batch';

export interface FolderChoice {
  /** The paths that `run` was given. */
  inputs: string[];
  /** The folder of the results. With `from` patterns, each batch has a folder of its own in it. */
  out: string;
  batch?: string;
  tables?: TableLocation;
}

/**
 * The batches that `run` would run with these arguments, in order. A folder keeps no earlier versions of a file, so
 * each batch has the files that are there now.
 */
export async function batchesInFolder(job: Job, choice: FolderChoice): Promise<PastBatch[]> {
  const { inputs, out, batch: chosen, tables } = choice;
  const root = rootOf(job, inputs);
  const found = root === undefined ? undefined : await surveyRoot(job, root, { batch: chosen });
  const names = chosen === undefined ? (found?.batches ?? [undefined]) : [chosen];
  const batches: PastBatch[] = [];
  for (const given of names) {
    const folder = root === undefined ? out : join(out, given ?? '');
    const results = { store: readOnly(new FolderStore(folder)), prefix: '' };
    const records = await readRecords(job, results);
    const name = given ?? records.manifest?.batch ?? '';
    const list: PastBatch['list'] = async () => {
      const batch =
        root === undefined
          ? { ...(await listLocalBatch(job, inputs)), name }
          : await listBatchInRoot(job, root, name);
      return { batch, layers: {}, notes: [], isPinned: false };
    };
    batches.push({ job, name, results, ...records, tables, machine: thisMachine, list });
  }
  return batches;
}
