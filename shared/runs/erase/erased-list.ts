/**
 * A job's list of erased people, which every run reads. It holds a keyed hash of each value, and never the value.
 * This is the only file of the folder that a deployed run loads.
 */
import type { S3ServiceException } from '@aws-sdk/client-s3';
import { BucketlineError } from '../../core/errors';
import { type Column, type ErasedValues, usedColumns } from '../../job/columns';
import type { Job } from '../../job/job';
import type { PseudonymKeys } from '../../secrets/pseudonym-keys';
import { ConflictError, type ObjectStore } from '../../storage/object-store';
import { erasedListKey, erasedMarkerKey } from '../keys';
import type { TableLocation } from '../tables/location';

export interface Erasure {
  input: string;
  column: string;
  /** The hash of the value as the job's queries would see it, which for a `pseudonym()` column is its pseudonym. */
  hash: string;
  matchCase?: true;
  /** For a `pseudonym()` column: the fingerprint of the key that the pseudonym was made with. */
  pseudonymKey?: string;
  /** When the person was erased. Each erasure is later than the one before it. */
  at: string;
}

export interface ErasedList {
  formatVersion: 1;
  /** The random key of the hashes. */
  key: string;
  erased: Erasure[];
}

type Place = Pick<TableLocation, 'store' | 'prefix'>;

/** A role that was written by hand may not allow reading the list. That matters only once there is one. */
async function readStored({ store, prefix }: Place, job: string): ReturnType<ObjectStore['read']> {
  try {
    return await store.read(erasedListKey(job, prefix));
  } catch (error) {
    const isDenied = (error as Partial<S3ServiceException>).$metadata?.httpStatusCode === 403;
    if (!isDenied || (await store.read(erasedMarkerKey(job)))) throw error;
    return undefined;
  }
}

/** Undefined if the job has erased nobody. */
export async function readErasedList(place: Place, job: string): Promise<ErasedList | undefined> {
  const key = erasedListKey(job, place.prefix);
  const stored = await readStored(place, job);
  return stored && parseErasedList(key, stored.body);
}

export function parseErasedList(key: string, body: Buffer): ErasedList {
  try {
    const list = JSON.parse(body.toString()) as ErasedList;
    const isValid = ({ hash, at }: Erasure): boolean =>
      /^[\da-f]{64}$/.test(hash) && Date.parse(at) > 0;
    const version: unknown = list.formatVersion;
    if (version === 1 && list.key.length > 0 && list.erased.every(isValid)) return list;
  } catch {
    // The error below reports invalid JSON too.
  }
  throw new BucketlineError(
    'ERASED_LIST_UNUSABLE',
    `${key} lists the people who were erased, and cannot be read. Restore it from a backup or from the bucket's old versions. Without it, a run would bring those people back.`,
  );
}

/** The time of the list's last erasure. */
export function asOf({ erased }: ErasedList): string {
  return erased.reduce((last, { at }) => (at > last ? at : last), '');
}

/** The job with columns that leave out the erased people. Throws if the job can no longer recognise one of them. */
export function withErased(job: Job, list: ErasedList | undefined, keys?: PseudonymKeys): Job {
  if (list === undefined) return job;
  const inputs = { ...job.inputs };
  const byColumn = new Map<string, ErasedValues>();
  for (const erasure of list.erased) {
    const { input, column: name, hash, matchCase } = erasure;
    const column = erasedColumn(job, erasure, keys);
    const id = JSON.stringify([input, name]);
    const erased = byColumn.get(id) ?? { key: list.key, anyCase: [], exactCase: [] };
    byColumn.set(id, erased);
    (matchCase ? erased.exactCase : erased.anyCase).push(hash);
    const columns = { ...inputs[input]?.columns, [name]: { ...column, erased } };
    inputs[input] = { ...inputs[input], columns };
  }
  return { ...job, inputs };
}

function erasedColumn(job: Job, erasure: Erasure, keys: PseudonymKeys = {}): Column {
  const { input, column: name, pseudonymKey } = erasure;
  const { columns = {}, source } = job.inputs[input] ?? {};
  const [, column] = usedColumns(source ? {} : columns).find(([each]) => each === name) ?? [];
  const refusal = (problem: string): BucketlineError =>
    new BucketlineError(
      'ERASED_LIST_UNUSABLE',
      `People were erased from ${job.name} by the column ${input}.${name}, ${problem} The list is ${erasedListKey(job.name, '')} in the folder of tables.`,
    );
  if (column?.type !== 'text' && column?.type !== 'integer') {
    throw refusal(
      'which the job no longer reads from files as text or an integer. A run would bring them back. Declare the column again. If you renamed it or its input, change the names in the list too.',
    );
  }
  if ((column.secret && keys[column.secret]?.fingerprint) !== pseudonymKey) {
    throw refusal(
      'and its values are no longer made with the same pseudonym key. A run would bring them back. Restore the key, or erase each of those people again and remove their older entries from the list.',
    );
  }
  return column;
}

/**
 * Throws if someone was erased after the run read the list. A run calls this once its status says that it is
 * running. So either the run stops here, or `erase` sees that status and waits for the run to end.
 */
export async function requireSameErasedList(request: {
  job: Job;
  erased?: ErasedList;
  tableLocation?: Place;
}): Promise<void> {
  const { job, erased, tableLocation: place } = request;
  if (place === undefined) return;
  const key = erasedListKey(job.name, place.prefix);
  const stored = await readStored(place, job.name);
  const text = stored?.body.toString() ?? '';
  if (stored === undefined || (erased && isSameList(text, erased))) return;
  const error = new ConflictError(key);
  error.message = `Someone was erased from ${job.name} during this run, so nothing was published. Run it again.`;
  throw error;
}

function isSameList(text: string, list: ErasedList): boolean {
  try {
    return JSON.stringify(JSON.parse(text)) === JSON.stringify(list);
  } catch {
    return false;
  }
}
