import { defineJob } from '../../shared/job/job';
import { batchesInFolder } from '../../shared/runs/replay/in-folder';
import { trace } from '../../shared/runs/trace/trace';
import { folderWith } from '../support/run';

/** A job with one output, `result`. */
export const jobOf = (inputs, query, more = {}) =>
  defineJob({ name: 'traced', description: '', inputs, outputs: { result: { query } }, ...more });

/** Traces the output `result` over files given by name and content. */
export async function traceFiles(job, files, where, options = {}) {
  const batches = await batchesInFolder(job, { inputs: [folderWith(files)], out: folderWith() });
  const open = () => Promise.reject(new Error('The job reads no table.'));
  return trace({ job, name: 'result', where, batches, open, limit: 1000, ...options });
}

/** Such as `orders.csv:2 orders.csv:5`. */
export const placesOf = (rows) =>
  rows
    .map(({ batch, file, line }) => `${batch && `${batch}/`}${file}:${line}`)
    .sort()
    .join(' ');
