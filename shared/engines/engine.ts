/**
 * This folder has the engines that run a job's plan: DuckDB in `duckdb/`, and Spark in `spark/`. Neither knows
 * about buckets. This file declares the interface that both implement: a `Task` goes in, and an `Outcome` comes
 * out.
 */
import type { Diagnostic, Warning } from '../core/errors';
import type { Job } from '../job/job';
import type { Settings } from '../job/settings';
import type { Partitioned } from '../readers/hive';
import type { MeasuredInput } from '../schema/figures';
import type { Breach, ChartData, FileAccount, OutputResult, Reject } from '../schema/results';
import type { PseudonymKeys } from '../secrets/pseudonym-keys';
import type { PartitionFile } from './table-engine';

/** Where a file came from. */
export interface Origin {
  /** The file's path within the batch, as messages and rejects show it. */
  name: string;
  batch?: string;
  /** When the file was uploaded, in milliseconds since 1970. */
  modifiedAt?: number;
}

/** One file of one input. */
export interface InputFile extends Origin, Partitioned {
  /** The name of the input that the file belongs to. */
  input: string;
  /** Where the engine reads the file from. The engine never changes the file. */
  path: string;
  bytes: number;
}

/** One run of a job over one batch. */
export interface Task {
  job: Job;
  settings: Settings;
  /** At least one file for every input that is not a table, in a fixed order. */
  files: InputFile[];
  /** The batch's name, which is recorded with its rows in a table. */
  batch?: string;
  /** The data files of each input that is a table, by the input's name. */
  tables?: Record<string, PartitionFile[]>;
  /** The keys of the job's pseudonyms, if it has any. */
  keys?: PseudonymKeys;
  /** An empty folder for spill, copies and results. The caller removes it. */
  scratch: string;
  /** Stops the work; the run then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called with a short description of each step. */
  onProgress?: (step: string) => void;
}

/** What the engine found while it read and checked the batch. A failed run reports this too. */
export interface Findings {
  files: FileAccount[];
  /** The first 10,000 rejects, ordered by file and line. */
  rejects: Reject[];
  warnings: Warning[];
  breaches?: Breach[];
  /** The figures of each input that is read from files. Absent for a batch that has no name. */
  figures?: Record<string, MeasuredInput>;
}

export type Outcome = Findings &
  ({ ok: true; outputs: OutputResult[]; chart?: ChartData } | { ok: false; error: Diagnostic });

/**
 * Reads, checks and transforms a batch. Bad input gives an outcome with `ok: false`. A thrown error means a
 * transient fault. The codes `OUT_OF_DISK` and `OUT_OF_MEMORY` mean that the batch is too large for the machine.
 */
export interface Engine {
  readonly name: 'duckdb' | 'spark';
  run(task: Task): Promise<Outcome>;
}
