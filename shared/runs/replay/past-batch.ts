/**
 * `runs/replay/` gives a past batch back to an engine: its files, its settings and the versions of the tables that it
 * read. It writes nothing but scratch files. This file declares a past batch, which `in-folder.ts` and `in-bucket.ts`
 * find, and which `replay.ts` fetches.
 */
import type { Warning } from '../../core/errors';
import type { Job } from '../../job/job';
import type { Manifest, Status } from '../../schema/documents';
import type { ObjectStore } from '../../storage/object-store';
import type { Batch } from '../batch/batch';
import type { Layers } from '../batch/read-settings';
import { MANIFEST_FILE, STATUS_FILE } from '../keys';
import type { Machine } from '../machine';
import { parseDocument } from '../status';
import type { TableLocation } from '../tables/location';

/** A batch that has run, or has tried to. */
export interface PastBatch {
  /** The job as its file now declares it. */
  job: Job;
  name: string;
  /** The batch's output folder. The keys in its manifest are keys of this store. */
  results: { store: ObjectStore; prefix: string };
  /** Absent if no run of the batch has succeeded. */
  manifest?: Manifest;
  status?: Status;
  /** Absent in a folder that has no `--tables`. */
  tables?: TableLocation;
  machine: Machine;
  /** Lists the batch as its manifest names it or, with `isCurrent`, as it is now. */
  list(isCurrent: boolean): Promise<PastListing>;
}

export interface PastListing {
  batch: Batch;
  layers: Omit<Layers, 'flags'>;
  /** What has happened to the batch's files since it ran. */
  notes: Warning[];
  /** True if the files are the versions that the manifest names, so `notes` already has every change. */
  isPinned: boolean;
}

/** Reads the manifest and the status in an output folder. Those of another job do not count. */
export async function readRecords(
  job: Job,
  { store, prefix }: PastBatch['results'],
): Promise<Pick<PastBatch, 'manifest' | 'status'>> {
  const [first, second] = await Promise.all([
    store.read(prefix + MANIFEST_FILE),
    store.read(prefix + STATUS_FILE),
  ]);
  const manifest = parseDocument(first?.body, 'outputs') as Manifest | undefined;
  const status = parseDocument(second?.body, 'files') as Status | undefined;
  return {
    manifest: manifest?.job === job.name ? manifest : undefined,
    status: (status?.job ?? job.name) === job.name ? status : undefined,
  };
}

/** The stored objects that a run read, with their versions, by key. For a zip member, that is its archive. */
export function versionsRead(
  files: readonly { key: string; archive?: string; version: string }[],
): Map<string, string> {
  return new Map(files.map(({ key, archive, version }) => [archive ?? key, version]));
}

/** A view of a store that throws at every write, so that a replay cannot change anything by mistake. */
export function readOnly<Store extends ObjectStore>(store: Store): Store {
  const refuse = (): Promise<never> =>
    Promise.reject(new RangeError('A replay of a past batch must not write to its store.'));
  const writes = {
    write: refuse,
    upload: refuse,
    copy: refuse,
    delete: refuse,
    deleteVersion: refuse,
  };
  return Object.assign(Object.create(store) as Store, writes);
}
