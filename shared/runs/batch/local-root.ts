/** Runs a job with `from` patterns on a local folder, which stands for the root of a bucket. */
import { join, relative, resolve, sep } from 'node:path';
import { BucketlineError } from '../../core/errors';
import { counted, quoted } from '../../core/names';
import { type FilePatterns, patternsOf } from '../../job/file-patterns';
import type { Job } from '../../job/job';
import { prefixOf } from '../../job/pattern';
import { compareBatches } from '../../schema/tables';
import { FolderStore, statOf } from '../../storage/folder-store';
import { inputPrefix, partKey } from '../keys';
import { type NearMiss, nearMissOf, surveyFiles } from './find-matches';
import type { LocalBatch } from './local-batch';
import { listJobBatch } from './matched-batch';
import { batchOfKey } from './membership';

/** The folder to take as the bucket's root. Undefined if the job has no patterns, or if it is given files. */
export function rootOf(job: Job, [path, ...others]: string[]): string | undefined {
  if (path === undefined || others.length > 0 || !patternsOf(job)) return undefined;
  return statOf(path)?.isDirectory() ? path : undefined;
}

/** Finds the batches in a folder, in order. Throws if there are none, or if `batch` is given and is not among them. */
export async function surveyRoot(
  job: Job,
  root: string,
  { out, tables, batch }: { out?: string; tables?: string; batch?: string } = {},
): Promise<{ batches: string[]; nearMisses: NearMiss[] }> {
  const [store, patterns] = [new FolderStore(root), patternsOf(job) as FilePatterns];
  const survey = await surveyFiles(store, patterns, { wholeFolder: true });
  const uploads = await store.list(inputPrefix(job.name, ''), { recursive: true });
  const own = uploads.objects
    .flatMap(({ key }) => batchOfKey(job, key) ?? [])
    .filter((name) => patterns.capturesOf(name) !== undefined);
  const batches = [...new Set([...survey.batches.keys(), ...own])].sort(compareBatches);
  const nearMisses = survey.nearMisses.map((key) => nearMissOf(patterns, key));
  if (out !== undefined)
    refuseMatchedResults(patterns, root, join(out, batches[0] ?? ''), Object.keys(job.outputs));
  if (tables !== undefined)
    refuseMatchedResults(patterns, root, join(tables, job.name), Object.keys(job.tables ?? {}));
  if (batch === undefined ? batches.length > 0 : batches.includes(batch))
    return { batches, nearMisses };

  const inputs = patterns.inputs.filter(({ isShared }) => !isShared);
  const wanted = inputs.map(({ from }) => from);
  // A key with a folder more or less than the pattern has is no near miss, but it shows what the pattern should be.
  const start = inputs[0] && prefixOf(inputs[0].pattern);
  const example =
    nearMisses[0] ??
    (start ? (await store.list(start, { recursive: true, limit: 1 })).objects[0] : undefined);
  throw new BucketlineError(
    'NO_SUCH_BATCH',
    batches.length > 0
      ? `${root} has no batch ${quoted(batch ?? '')}. It has ${counted(batches.length, 'batch', 'batches')}, such as ${quoted(batches[0] ?? '')}.`
      : `No file in ${root} matches ${[...new Set(wanted)].join(' or ') || `${inputPrefix(job.name, '')}**`}. ` +
          (example ? `${quoted(example.key)} does not. ` : '') +
          "Give the folder that stands for the bucket's root.",
  );
}

/** Lists one batch of the folder. Its name may be left out if the folder has only one. */
export async function listBatchInRoot(job: Job, root: string, name?: string): Promise<LocalBatch> {
  const batches = name === undefined ? (await surveyRoot(job, root)).batches : [name];
  const [first = ''] = batches;
  if (batches.length > 1) {
    throw new BucketlineError(
      'NO_BATCH_NAME',
      `${root} holds ${counted(batches.length, 'batch', 'batches')} of ${job.name}, such as ${quoted(first)}. Name one, with --batch.`,
    );
  }
  const batch = await listJobBatch(job, new FolderStore(root), first);
  const paths = [...batch.files, ...(batch.sharedFiles ?? [])].map(({ key }) => resolve(root, key));
  return { ...batch, inPlace: true, paths };
}

/** `names` are those of the outputs or tables, each of which has a folder in `out`. */
function refuseMatchedResults(
  patterns: FilePatterns,
  root: string,
  out: string,
  names: string[],
): void {
  const prefix = `${relative(root, out).replaceAll(sep, '/')}/`;
  const keys = names.flatMap((name) =>
    ['csv', 'parquet', 'xlsx', 'json', 'jsonl'].map((format) => partKey(prefix, name, 0, format)),
  );
  const [match] = keys.flatMap((key) => patterns.match(key));
  if (match === undefined) return;
  throw new BucketlineError(
    'INVALID_OUTPUT_FOLDER',
    `${match.from} would match the results in ${out}. Choose another folder for the results.`,
  );
}
