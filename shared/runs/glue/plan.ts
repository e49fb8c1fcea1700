/** The two files by which a function and its Glue run talk: `plan.json` and `result.json`. */
import type { Warning } from '../../core/errors';
import type { Outcome } from '../../engines/engine';
import { bindForSpark } from '../../engines/spark/support';
import type { TableFile } from '../../engines/spark/views';
import type { PartitionFile } from '../../engines/table-engine';
import type { Captures } from '../../job/pattern';
import type { LargeObjects } from '../../storage/object-store';
import type { SparkMerge } from '../../tables/merges';
import type { BatchFile, DataFile } from '../batch/batch';
import { objectsOf } from '../batch/fetch-files';
import type { Layers } from '../batch/read-settings';
import type { ErasedList } from '../erase/erased-list';
import { SETTINGS_FILE } from '../keys';
import type { SparkContext } from './handover';

/** What Glue is to run. It is made from the batch's listing alone, so it holds no cell. */
export interface GluePlan {
  formatVersion: 2;
  batch: string;
  captures?: Captures;
  /** The URI of the folder that the run writes to. */
  workUri: string;
  /** The URI of a key of the stack's bucket is this, followed by the key. */
  bucketUri: string;
  files: DataFile[];
  /** The URI of each stored object that holds one of `files`, by its key. */
  uris: Record<string, string>;
  /** The batch's job.json and instructions. Glue reads them, and applies them over `layers` as the function did. */
  settingsFiles: BatchFile[];
  layers: Layers;
  tables: Record<string, TableFile[]>;
  /** The fingerprint of each pseudonym key that the function read, by its secret. Glue reads the keys itself. */
  keyFingerprints: Record<string, string>;
  erased?: ErasedList;
}

/** By the name of the table. Each `path` is a URI. */
export type SparkMerges = Record<string, SparkMerge<PartitionFile>>;

export interface GlueResult {
  /** The `parts` of its outputs are URIs. */
  outcome: Outcome;
  /** The files that were read, and the warnings about those that were not. */
  files: DataFile[];
  warnings: Warning[];
  merges?: SparkMerges;
}

/** Throws if Spark cannot run the job, so that no run is paid for. */
export async function planForGlue(
  { job, request, layers }: SparkContext,
  objects: LargeObjects,
  workUri: string,
): Promise<GluePlan> {
  const { batch, data, sources } = request;
  await bindForSpark(request.job, request.settings);
  const tables = sources.map(({ input, files }): [string, TableFile[]] => [
    input,
    files.map(({ key, bytes, partition }) => ({ path: objects.uriOf(key), bytes, partition })),
  ]);
  return {
    formatVersion: 2,
    batch: batch.name,
    captures: batch.captures,
    workUri,
    bucketUri: objects.uriOf(''),
    files: data,
    uris: Object.fromEntries(
      objectsOf(data).map(({ key, bucket }) => [key, objects.uriOf(key, bucket)]),
    ),
    settingsFiles: batch.files.filter(
      ({ path }) => path === SETTINGS_FILE || path === job.instructions?.file,
    ),
    layers,
    erased: request.erased,
    tables: Object.fromEntries(tables),
    keyFingerprints: Object.fromEntries(
      Object.entries(request.keys ?? {}).map(([secret, key]) => [secret, key.fingerprint]),
    ),
  };
}
