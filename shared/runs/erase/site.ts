/** What erasing needs of the place where jobs keep their results: a folder, or a bucket. `cli/erase/` has one of each. */
import type { Job } from '../../job/job';
import type { DestinationStatus } from '../../schema/destinations';
import type { Manifest, Status } from '../../schema/documents';
import type { Secrets } from '../../secrets/secrets';
import type { ObjectStore } from '../../storage/object-store';
import { MANIFEST_FILE, STATUS_FILE } from '../keys';
import type { PastBatch } from '../replay/past-batch';
import { parseDocument } from '../status';
import type { TableLocation } from '../tables/location';

/** The keys of a store that start with a prefix, or only some of them. */
export interface Area {
  store: ObjectStore;
  prefix: string;
  includes?: (key: string) => boolean;
  /** A key as a person would look for it: a path, or an `s3://` address. */
  locate: (key: string) => string;
}

export interface Records {
  manifest?: Manifest;
  status?: Status;
}

/** The output folder of one batch. */
export interface BatchFolder extends Area {
  job: string;
  batch: string;
  /** Where the batch's files are delivered, and where the notes of fixed keys are, if there are any. */
  delivery: Omit<Area, 'prefix'> & { notes?: { store: ObjectStore; prefix: string } };
  /** Runs `work` while no run can start, as far as the place allows. Writes must still be conditional. */
  hold<T>(work: () => Promise<T>): Promise<T>;
  /** The batch, to read its input files. Undefined if it is not known where they are. */
  open(job: Job): Promise<PastBatch | undefined>;
  /** An input file's key as a person would look for it. */
  locateInput: (key: string) => string;
  /** The files that the manifest names, and that a run could not read again as they were. */
  lostInputs(records: Records & { manifest: Manifest }, job?: Job): Promise<string[]>;
  /** Runs the batch again, and waits for the run to end. Returns false if it could not be started. */
  rerun(records: Records, job?: Job): Promise<boolean>;
}

export interface Site {
  /** For reading, and for files that no run changes. */
  tables: TableLocation;
  locateInTables: Area['locate'];
  secrets: Secrets;
  /** Runs `work` with the right to change tables. */
  withTables<T>(work: (tables: TableLocation) => Promise<T>): Promise<T>;
  /** The names of the jobs that have results here. */
  jobNames(): Promise<string[]>;
  batchesOf(job: string): Promise<BatchFolder[]>;
  /** Everywhere that the job's runs write, apart from its tables and its delivered files. */
  outputAreas(job: string): Promise<Area[]>;
  /** Where runs on Spark keep their unfinished files. Absent in a folder. */
  workArea?(job: string): Area;
  /** Where the job's files are uploaded. Absent in a folder. */
  inputArea?(job: string): Area;
  /** Waits until every run of the job that is now under way has ended. */
  awaitRuns(job: string): Promise<void>;
  /** Brings the job's destinations up to date, if it can, and returns their statuses. */
  sync(job: string, declared?: Job): Promise<DestinationStatus[]>;
}

/** Reads a batch's manifest and status, whichever job wrote them. */
export async function recordsOf({
  store,
  prefix,
}: Pick<Area, 'store' | 'prefix'>): Promise<Records> {
  const [manifest, status] = await Promise.all(
    [MANIFEST_FILE, STATUS_FILE].map((name) => store.read(prefix + name)),
  );
  return {
    manifest: parseDocument(manifest?.body, 'outputs') as Manifest | undefined,
    status: parseDocument(status?.body, 'files') as Status | undefined,
  };
}
