import type { Warning } from '../core/errors';
import type { ColumnType } from '../job/columns';
import type { Format, Job } from '../job/job';
import type { Settings } from '../job/settings';

/** One file of one input. */
export interface InputFile {
  /** The name of the input that it belongs to. */
  input: string;
  /** Its path within the batch, as messages and rejects show it. */
  name: string;
  /** Where the engine finds its bytes. It is only ever read. */
  path: string;
  bytes: number;
}

/** One run of a job over one batch. */
export interface Task {
  job: Job;
  settings: Settings;
  /** At least one for every input, in a fixed order. */
  files: InputFile[];
  /** An empty folder for spill, copies and results. The caller removes it. */
  scratch: string;
  /** Stops the work; the run then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Told what the engine turns to next, in a few words. */
  onProgress?: (step: string) => void;
}

/** How a file was read. */
export interface ReadAs {
  container: 'csv' | 'parquet' | 'xlsx';
  gzip: boolean;
  /** `direct`: by the engine alone. `tolerant`: checked record by record first. */
  reader: 'direct' | 'tolerant';
  encoding?: string;
  delimiter?: string;
  decimal?: '.' | ',';
  /** The line of the header, or null where there is none. */
  headerLine?: number | null;
  sheet?: string;
}

/** What became of one file's rows. `rowsRead` includes `rowsRejected`. */
export interface FileAccount {
  input: string;
  name: string;
  readAs: ReadAs;
  rowsRead: number;
  rowsRejected: number;
}

/** One row that was set aside: a line of `_rejects.csv`. */
export interface Reject {
  file: string;
  line: number;
  column: string | null;
  code: string;
  value: string | null;
}

/** What was learnt while reading, which a failed run reports too. */
export interface Findings {
  files: FileAccount[];
  /** The first 10,000, by file and line. */
  rejects: Reject[];
  warnings: Warning[];
}

/** A finished output, not yet published. */
export interface OutputResult {
  name: string;
  format: Format;
  columns: { name: string; type: ColumnType }[];
  rows: number;
  /** The part files in order, each to be published as `part-<n>.<format>`. At least one. */
  parts: string[];
  /** Text cells and headers that were given an apostrophe so that no spreadsheet runs them. */
  escapedCells: number;
  /** The first 20 rows, as text. */
  preview: (string | null)[][];
}

/** The bars of the chart that the job declares, largest first. */
export interface ChartData {
  title: string;
  bars: { label: string; value: number }[];
}

export type Outcome = Findings &
  (
    | { ok: true; outputs: OutputResult[]; chart?: ChartData }
    | { ok: false; error: { code: string; message: string } }
  );

/**
 * Reads, checks and transforms a batch. Bad input is an outcome with `ok: false`; anything thrown
 * is a passing fault. `OUT_OF_DISK` and `OUT_OF_MEMORY` say that the batch outgrew the machine.
 */
export interface Engine {
  readonly name: 'duckdb' | 'spark';
  run(task: Task): Promise<Outcome>;
}
