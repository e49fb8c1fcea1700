/** The layout of the bucket: the names and keys of input, output, table and work files. */
import { createHash } from 'node:crypto';
import { type Job, sourcesOf } from '../job/job';

/** Files that a user may put in a batch's input folder, beside its data. */
export const SETTINGS_FILE = 'job.json';
export const READY_FILE = '_READY';
export const RERUN_FILE = '_RERUN';
export const RETRACT_FILE = '_RETRACT';

/** Files whose content does not matter: uploading one is the signal. */
export const MARKERS = [READY_FILE, RERUN_FILE, RETRACT_FILE];

/** Files that a run writes in a batch's output folder, beside the outputs. */
export const STATUS_FILE = '_status.json';
export const MANIFEST_FILE = '_manifest.json';
export const REJECTS_FILE = '_rejects.csv';
export const REPORT_FILE = '_report.html';

/** In a batch's output folder: says which files a person has accepted, after the batch was held as unusual. */
export const ACCEPTED_FILE = '_accepted.json';

/** The figures of a job's recent batches. It has the job's name, because local jobs may share a folder. */
export function historyName(job: string): string {
  return `_history-${job}.json`;
}

/** In each output's folder, written after its parts. */
export const SUCCESS_FILE = '_SUCCESS';

export const INPUT_ROOT = 'input/';

/** Where a batch's files are uploaded. The batch `''` is the job's own folder. */
export function inputPrefix(job: string, batch: string): string {
  return `${INPUT_ROOT}${job}/${batch === '' ? '' : `${batch}/`}`;
}

/** An event for this key makes the job look at the batch. The object need not exist. */
export function batchEventKey(job: string, batch: string): string {
  return inputPrefix(job, batch) + SETTINGS_FILE;
}

/** In a batch's input folder, but never stored: an event for it makes the job look at the batch, unless it has succeeded. */
export const REMINDER_FILE = '_REMINDER';

/**
 * An event for this key triggers a follower: a job that reads only tables. A follower has one batch, and no
 * uploads.
 */
export function followerKey(job: string): string {
  return batchEventKey(job, '');
}

/** Where a batch's results appear. */
export function outputPrefix(job: string, batch: string): string {
  return `output/${job}/${batch === '' ? '' : `${batch}/`}`;
}

export const TABLES_ROOT = 'tables/';

/** The prefix of all of a job's tables or, if `table` is given, of that table. */
export function tablePrefix(job: string, table?: string): string {
  return `${TABLES_ROOT}${job}/${table === undefined ? '' : `${table}/`}`;
}

/**
 * The key of a job's list of erased people. It is outside the job's own folder, so that deleting that folder to
 * rebuild the tables does not bring anyone back. `root` is empty in a local folder of tables.
 */
export function erasedListKey(job: string, root = TABLES_ROOT): string {
  return `${root}_erased/${job}.json`;
}

/** In a bucket, this empty file says that the job has a list of erased people, even to a role that cannot read it. */
export function erasedMarkerKey(job: string): string {
  return `${outputPrefix(job, '')}_erased-${job}`;
}

/** The folders of the tables that a job reads. */
export function sourcePrefixes(job: Job): string[] {
  return [...new Set(sourcesOf(job).map((source) => tablePrefix(source.job, source.table)))];
}

/** The `_delta_log/` folders of the tables that a job reads. New commits appear there. */
export function sourceLogs(job: Job): string[] {
  return sourcePrefixes(job).map((prefix) => `${prefix}_delta_log/`);
}

/** Holds work in progress. Writing here triggers no function. */
export const WORK_ROOT = 'work/';

/**
 * Holds one ticket for each open hand-over: an object that is named by the hand-over's id, and contains the batch's
 * name.
 */
export function ticketPrefix(job: string): string {
  return `${WORK_ROOT}${job}/tickets/`;
}

/** Holds one object for each event that the sweeper must deliver again. The object contains the event's key. */
export function deferredPrefix(job: string): string {
  return `${WORK_ROOT}${job}/deferred/`;
}

/** Holds one folder for each hand-over, named by its id. Spark may write nowhere else. */
export function runsPrefix(job: string): string {
  return `${WORK_ROOT}${job}/runs/`;
}

/** The key of a link's web page. It expires with the rest of `work/`, after the longest lifetime of a link. */
export function linkPageKey(job: string, id: string): string {
  return `${WORK_ROOT}${job}/links/${id}.html`;
}

/**
 * The key of a request that asks a job what a batch should hold. The object contains the batch's name. Runs ignore
 * it.
 */
export function formRequestKey(job: string, id: string): string {
  return `${inputPrefix(job, '')}_LINK-${id}`;
}

/** The key of the job's answer to the request at `formRequestKey`. */
export function formKey(job: string, id: string): string {
  return `${outputPrefix(job, '')}_link-${id}.json`;
}

/** Every file that a link sends for an input gets this name, so that each upload replaces the previous one. */
export function uploadName(input: string): string {
  return `${input}.upload`;
}

/** Marks the output folder of a batch that a link was made for, if its job has `from` patterns. */
export const LINKED_FILE = '_linked';

/** The name of an input's receipt, which is stored beside the status. */
export function receiptName(input: string): string {
  return `_receipt-${input}.json`;
}

/** The key of a part. `index` counts from 0 within the output, or within the partition's folder. */
export function partKey(
  prefix: string,
  output: string,
  index: number,
  format: string,
  folder = '',
): string {
  return `${prefix}${output}/${folder}part-${String(index).padStart(5, '0')}.${format}`;
}

export function successKey(prefix: string, output: string): string {
  return `${prefix}${output}/${SUCCESS_FILE}`;
}

/** The key of a part's backup, which is kept while the part is replaced in a store without versioning. */
export function backupKey(prefix: string, part: { key: string; version: string }): string {
  const id = createHash('sha256').update(`${part.key}\n${part.version}`).digest('hex');
  return `${prefix}_backup-${id}`;
}

export function isBackupKey(prefix: string, key: string): boolean {
  return key.startsWith(prefix) && /^_backup-[\da-f]{64}$/.test(key.slice(prefix.length));
}

/** If a key is a part or the `_SUCCESS` file of an output, returns that output's name. */
export function outputOfKey(prefix: string, key: string): string | undefined {
  if (!key.startsWith(prefix)) return undefined;
  return /^([\w-]+)\/(?:(?:\w+=[^/\\]+\/)*part-\d+\.(?:csv|parquet|xlsx|jsonl?)|_SUCCESS)$/.exec(
    key.slice(prefix.length),
  )?.[1];
}
