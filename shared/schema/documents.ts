/** The JSON documents that describe a batch: its status, its manifest, and the summary of a run. */
import type { Breach, ChartData, FileAccount, OutputResult, ReadAs, Reject } from './results';
import type { Diagnostic, Warning } from '../core/errors';
import type { DestinationStatus } from './destinations';
import type { Format } from './results';
import type { RowChanges, TableMode } from './tables';

/** `_status.json`: what is happening to a batch now. */
export interface Status {
  formatVersion: 1;
  state: 'waiting' | 'running' | 'succeeded' | 'failed';
  /** The inputs that a waiting batch lacks. */
  missing: string[];
  error: Diagnostic | null;
  updatedAt: string;
  /**
   * Every file of the batch that this status covers, so that an uploader can tell whether it covers their
   * upload. `version` is the ETag, without quotes.
   */
  files: { key: string; version: string }[];
  job?: string;
  /** The warnings of a waiting or failed batch. The warnings of a successful run are in its manifest. */
  warnings?: Warning[];
  /** The batch has every input, and waits only for a new enough `_READY`. */
  waitingForReady?: true;
  /** The batch is held as unusual. Its state is `failed`, its error is `BATCH_HELD`, and `warnings` says why. */
  held?: Hold;
  /** The input did not cause the failure, and Lambda tries again if it has attempts left. */
  retryable?: true;
  /**
   * The only invocation that may write the batch's outputs, and until when; or the invocation whose run was
   * interrupted. The holder sends no write after `writesUntil`, and no write at all if `writesUntil` is absent.
   */
  lease?: { requestId: string; expiresAt: string; writesUntil?: string; retried?: true };
  /** A run has begun to replace the outputs, and has neither finished nor been rolled back. */
  publishing?: true;
  /**
   * Set with `publishing`: the run that is committing to tables. Its commits count only if it writes its
   * manifest.
   */
  loading?: Loading;
  /** The batch's rows are in none of the job's tables, and it waits for a new file. */
  retracted?: true;
  /** A file has been deleted. The batch runs at this time, unless another file is deleted first. */
  quietAt?: string;
  /** Present only when the `recomputeOnDelete` setting is off. */
  recomputeOnDelete?: false;
  /** Present when a running batch has been handed over to Spark. */
  spark?: Handover;
  /** The fingerprint of a batch that failed on bad input, so that the same input is not tried again. */
  fingerprint?: string;
  /** The `_RERUN` object that requested the failed run. */
  rerun?: string;
  /** For a job that reads only tables: the state of the tables that the failed run read. */
  sourceState?: string;
  /** Keys that runs of this batch wrote, and that the manifest might not list. A later run removes them. */
  written?: string[];
  /** Unique for every write, so that a writer who got no reply can tell whether its write succeeded. */
  writeId?: string;
}

/** What a person lets through by accepting a held batch. */
export interface Hold {
  batch: string;
  /** A hash of the batch's files, and of the settings that say how to read them. */
  files: string;
}

export interface Loading {
  run: string;
  batch: string;
}

/** The progress of a batch on Spark. It is stored because a Spark run lasts longer than one Lambda invocation. */
export interface Handover {
  /** Names the hand-over's ticket and work folder. Glue is asked to run each id at most once. */
  id: string;
  /** `starting` means that Glue may have been asked to start the run, but no answer has been recorded. */
  state: 'queued' | 'starting' | 'started';
  /** Why the function does not run the batch itself. */
  reason: string;
  /** Glue's id for the run. */
  runId?: string;
  /** When these inputs were handed over. */
  since: string;
  /** A queued batch is not started before this time. */
  notBefore?: string;
  /** When the batch fails, if Spark has not finished. */
  expiresAt: string;
  /** A hash of the work to do, and of when each input was uploaded. */
  fingerprint: string;
  rerun?: string;
  /** The number of attempts to start the run or, once it has started, to publish it. */
  attempts: number;
  /** The tables that the run reads. */
  sources?: ManifestSource[];
  sourceState?: string;
  /** The keys that those tables' pseudonyms were made with, by the name of the input. */
  keyUses?: Record<string, { column?: string; secret: string; fingerprint: string }[]>;
  /** How many earlier runs on these inputs were wasted, because a table changed after Spark had merged into it. */
  staleMerges?: number;
}

export interface ManifestInput extends Pick<
  FileAccount,
  'erased' | 'lines' | 'linesLeftOut' | 'standIns'
> {
  name: string;
  key: string;
  /** For a member of a zip archive: the archive's key. `key` starts with it, and `version` is the archive's. */
  archive?: string;
  version: string;
  bytes: number;
  readAs: ReadAs;
  rowsRead: number;
  rowsRejected: number;
}

/** The version of a table that a run read. */
export interface ManifestSource {
  input: string;
  job: string;
  table: string;
  version: number;
  rows: number;
  /** The rows in the files that the run read. The other files were skipped, or their results were cached. */
  rowsRead?: number;
}

/** A run's commit to a table. */
export interface ManifestTable extends RowChanges {
  name: string;
  mode: TableMode;
  /** The number of rows that this batch gave to the table. */
  rows: number;
  version: number;
  /** For a table that has `copyTo`: how far each destination had got when the run ended. */
  destinations?: DestinationStatus[];
}

export interface ManifestOutput {
  name: string;
  format: Format;
  columns: OutputResult['columns'];
  delimiter?: string;
  partitionBy?: string[];
  rows: number;
  escapedCells: number;
  files: ManifestPart[];
}

export interface ManifestPart {
  key: string;
  bytes: number;
  /** `sha256:<hex>`, or `crc32:<hex>` for a part over 5 GiB that Spark wrote. */
  checksum: string;
  /** The S3 version id, or the ETag in a bucket without versioning. */
  version: string;
  etag?: string;
  /** For an output with `to`: the key that this file is delivered to. */
  to?: string;
}

/** The settings that a run was given, on top of the job's defaults. Each is present only if it was given. */
export interface GivenSettings {
  deployment?: unknown;
  /** The content of the batch's `job.json`. */
  file?: unknown;
  /** What was set for a local run, as with `--set`. */
  flags?: unknown;
  /** The content of the job's own instructions file. */
  instructions?: unknown;
}

/** How much of the last successful run's results is left after a run that did not succeed. */
export type EarlierResults = 'none' | 'whole' | 'incomplete';

/** `_manifest.json`: the last successful run of a batch. */
export interface Manifest {
  formatVersion: 1;
  job: string;
  batch: string;
  engine: 'duckdb' | 'spark';
  fingerprint: string;
  params: Record<string, unknown>;
  /** Absent from a manifest that an earlier release wrote. */
  settings?: GivenSettings;
  /** The columns that the run read as `sensitive()` or `pseudonym()`, each as `<input>.<column>`. Absent if there are none. */
  sensitiveColumns?: string[];
  inputs: ManifestInput[];
  /** For a job that reads tables: the versions that the run read. */
  sources?: ManifestSource[];
  sourceState?: string;
  outputs: ManifestOutput[];
  /** For a job that has tables: the run's commits. `run` is the id that those commits record. */
  tables?: ManifestTable[];
  run?: string;
  /** Present until the files are delivered. `remove` has the keys of this batch's earlier files that must go. */
  undelivered?: { remove: string[] };
  /** The time of the last erasure that this run knew of. It left out that person, and all who were erased before. */
  erasedAsOf?: string;
  /** The batch's rows were taken out of the tables after this run. */
  retracted?: true;
  warnings: Warning[];
  /** Milliseconds for each phase, and `total`. */
  timings: Record<string, number>;
  /** The report and rejects of this run. A later run that fails replaces them. */
  attachments?: { key: string; etag: string }[];
  /** The `_RERUN` object that requested this run. */
  rerun?: string;
}

/** The full result of a run, whether or not it succeeded. `runJob` returns it, and `status.state` has the outcome. */
export interface RunSummary {
  job: string;
  description: string;
  batch: string;
  status: Status;
  inputs: ManifestInput[];
  outputs: Omit<OutputResult, 'parts' | 'folders'>[];
  warnings: Warning[];
  /** For a job that has tables: each commit, with the batch's first rows. */
  tables?: (ManifestTable & Pick<OutputResult, 'columns' | 'preview'>)[];
  rejects: Reject[];
  /** Present only if rows broke an expectation. */
  breaches?: Breach[];
  chart?: ChartData;
  /** Present only if the run succeeded. */
  manifest?: Manifest;
}
