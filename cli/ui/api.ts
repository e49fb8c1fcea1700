/** The JSON that the console's server sends to its page. This file has only types, so that both sides can import it. */
import type { Reject } from '../../shared/schema/results';
import type { DestinationStatus } from '../../shared/schema/destinations';
import type { Warning } from '../../shared/core/errors';
import type { ComparedFigure } from '../../shared/core/facts';
import type { Status } from '../../shared/schema/documents';

export type State = Status['state'];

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
  /** The error, or what the batch waits for. */
  detail?: string;
  figures?: Figures;
  /** Set for a failed batch that is only held as unusual. */
  isHeld?: true;
  /** If the run found the batch unusual, the first of its warnings about that. */
  unusual?: string;
}

export type Filter = State | 'unusual';

export interface Tally {
  counts: Record<Filter | 'all', number>;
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

/** Every finished batch, oldest first, as parallel arrays. The figures of a failed batch are null. */
export interface History {
  batches: string[];
  times: number[];
  rows: (number | null)[];
  rejects: (number | null)[];
  milliseconds: (number | null)[];
  /** The description of each unusual batch, keyed by its index in the arrays. */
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
  /** Whether the error is one that choosing a header can fix. */
  canFixHeader: boolean;
  files: { name: string; bytes?: number }[];
  hasMoreFiles: boolean;
  /** The outputs of the last successful run. */
  outputs: { name: string; rows: number; parts: Part[]; moreParts: number }[];
  /** The ETag of each of these files that the batch has. */
  versions: Partial<Record<'settings' | 'status' | 'manifest' | 'report' | 'rejects', string>>;
}

/** A part file of an output. `path` is relative to the batch's output folder. */
export interface Part {
  path: string;
  bytes: number;
}

export type Rejects = Page<Reject & { reason: string }>;
