/** The JSON that the console's server sends to its page. This file has only types, so that both sides can import it. */
import type { Reject } from '../../shared/schema/results';
import type { DestinationStatus } from '../../shared/schema/destinations';
import type { Warning } from '../../shared/core/errors';
import type { ComparedFigure } from '../../shared/core/facts';
import type { Status } from '../../shared/schema/documents';

/** A status calls a held batch `failed`, and a retracted one `waiting`. The console tells them apart. */
export type State = Status['state'] | 'held' | 'retracted';

/** The body of every error response. */
export interface Problem {
  code: string;
  message: string;
}

export interface TableName {
  job: string;
  table: string;
}

export interface JobInfo {
  name: string;
  description: string;
  /** The tables that the job writes, and the tables that it reads. */
  writes: string[];
  reads: TableName[];
  /** False for a job that reads only tables. */
  takesFiles: boolean;
  /** The names of the inputs that come from files, if the job's definition is known. */
  inputs?: string[];
  /** The job's `from` patterns, as URLs in S3 if they apply to a source bucket. */
  patterns?: string[];
  /** The copies of its tables in databases that are not up to date. */
  behind: DestinationStatus[];
}

/** The row counts and the duration of a successful run. A failed run stores no counts. */
export interface Figures {
  rows: number;
  rejects: number;
  written: number;
  milliseconds: number;
}

export interface BatchRow {
  batch: string;
  state: State;
  updatedAt: number;
  /** The error, what the batch waits for, or the rows that a join left out. */
  detail?: string;
  figures?: Figures;
  /** If the run found the batch unusual, the first of its warnings about that. */
  unusual?: string;
  /** When the run ended whose results are live. A batch that has failed since then has this too. */
  succeededAt?: number;
}

export type Filter = State | 'unusual';

export interface Tally {
  counts: Record<Filter | 'all', number>;
  /** When a run last succeeded, in any batch that is not retracted. */
  succeededAt?: number;
  /** Present until every batch has been read once. `total` is 0 while the batches are being listed. */
  loading?: { read: number; total: number };
  /** Why the figures may be out of date. */
  problem?: Problem;
}

export interface Overview {
  bucket: string;
  jobs: (JobInfo & Tally & { latest: BatchRow[]; failures: BatchRow[] })[];
}

export interface Page<Row> {
  rows: Row[];
  /** The index of the first of `rows` among all `total` rows, starting at 0. */
  offset: number;
  total: number;
  pageSize: number;
}

/** What lies in the folders of a job's patterns, and has not been read. */
export interface UnreadFiles {
  /** The first of the files that no pattern matches, each with the reason. */
  nearMisses: { key: string; reason: string }[];
  moreNearMisses: number;
  /** How many batches have files and no status. */
  batchesNotRun: number;
}

export interface JobView extends Tally {
  job: JobInfo;
  batches: Page<BatchRow>;
  /** Changes whenever the job's history does. */
  revision: number;
}

/** Every finished batch, oldest first, as parallel arrays. The figures of a failed or held batch are null. */
export interface History {
  batches: string[];
  times: number[];
  rows: (number | null)[];
  rejects: (number | null)[];
  milliseconds: (number | null)[];
  /** The description of each unusual or held batch, keyed by its index in the arrays. */
  unusual: Record<number, string>;
}

export interface HeldView {
  /** Identifies the files that are held. Accepting the batch sends it back. */
  files: string;
  reasons: Warning[];
  figures: ComparedFigure[];
}

export interface BatchView {
  job: JobInfo;
  /** Undefined until a run has seen the batch. */
  row?: BatchRow;
  /** `isHalfPublished` means that the run stopped while it was replacing the outputs. */
  error?: Problem & { retryable: boolean; isHalfPublished: boolean };
  held?: HeldView;
  warnings: Warning[];
  waitsForReady: boolean;
  /** Whether the batch holds a file that no run has seen yet. */
  isQueued: boolean;
  /** If so, when the latest such file was written. */
  queuedAt?: number;
  /** Whether its rows are out of the tables, or are about to be taken out. A new run would put them back. */
  isRetracted: boolean;
  /** When the last successful run ended, unless it was retracted. */
  succeededAt?: number;
  /** How many rows that run gave to each table, even if it was retracted. */
  tables: { name: string; rows: number }[];
  /** Set if the folder is named after an input, and so is no batch: the batch that reads its files. */
  owner?: string;
  /** Whether the error is one that choosing a header can fix. */
  canFixHeader: boolean;
  files: FileRow[];
  hasMoreFiles: boolean;
  /** The outputs of the last successful run. */
  outputs: { name: string; rows: number; parts: Part[]; moreParts: number }[];
  /** The ETag of each of these files that the batch has. */
  versions: Partial<Record<'settings' | 'status' | 'manifest' | 'report' | 'rejects', string>>;
}

export interface FileRow {
  /** Its path in the batch's folder, or its key if a pattern matched it. */
  name: string;
  /** The ETag. */
  version: string;
  bytes?: number;
  /** True for a file in a source bucket. */
  isReadOnly: boolean;
}

/** What would become of a dropped file. */
export interface PlannedFile {
  /** The name to upload it under. Absent if it has a `problem`, or is a hidden file in a dropped folder. */
  name?: string;
  problem?: string;
  isHidden?: true;
  /** Set for a file that says how to read the others, such as `job.json`. */
  goesFirst?: true;
  /** Set for a file of a shared input, which other batches read too. */
  isShared?: true;
  /** The batch's files that the job would read beside this one, and that it may be a correction of. */
  mayReplace?: string[];
}

export interface UploadPlan {
  /** In the order of the request's paths. */
  files: PlannedFile[];
  isRetracted: boolean;
}

/** A part file of an output. `path` is relative to the batch's output folder. */
export interface Part {
  path: string;
  bytes: number;
}

export type Rejects = Page<Reject & { reason: string }>;
