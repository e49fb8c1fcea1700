/** What an engine reports of the files that it read and wrote. */
import type { DataType } from './schema';

/** The formats of an output's files. Each is also the files' extension. */
export const OUTPUT_FORMATS = ['csv', 'parquet', 'xlsx', 'jsonl', 'json'] as const;

export type Format = (typeof OUTPUT_FORMATS)[number];

/** A query's result, every cell as text. */
export type TextRows = (string | null)[][];

/** How a file was read. */
export interface ReadAs {
  container: 'csv' | 'parquet' | 'xlsx' | 'json' | 'xml' | 'fixed-width';
  gzip: boolean;
  /** Present only for a file that was compressed with Zstandard. */
  zstd?: true;
  /** `tolerant`: checked record by record. Only older manifests say `direct`. */
  reader: 'direct' | 'tolerant';
  encoding?: string;
  delimiter?: string;
  decimal?: '.' | ',';
  /** The line of the header, or null where there is none. */
  headerLine?: number | null;
  sheet?: string;
  /** The path to the rows, in a file of nested records. */
  rows?: string;
  /** How many objects on that path have no child on it, and so are part of no row. */
  parentsWithoutRows?: number;
}

/** What became of one file's rows. `rowsRead` includes `rowsRejected` and `erased`. */
export interface FileAccount {
  input: string;
  name: string;
  readAs: ReadAs;
  rowsRead: number;
  rowsRejected: number;
  /** The rows that were left out because `bucketline erase` has erased their person. Absent if there are none. */
  erased?: number;
  /** The number of lines in the file, or rows in the sheet. Each line is either left out, or part of a row read. */
  lines?: number;
  linesLeftOut?: LinesLeftOut;
  /** The columns that a setting read from another header than the job gives. Absent if there are none. */
  standIns?: StandIn[];
}

/** The header that stood in for a column's usual one. */
export interface StandIn {
  column: string;
  /** Absent if the column was chosen by position, and its header is blank or may be a sensitive cell. */
  header?: string;
  /** Counted from 1. Present if the column was chosen by position. */
  position?: number;
}

/** How many lines of a file were not read as rows, for each reason that applies. */
export interface LinesLeftOut {
  /** Everything above the header. */
  title?: number;
  /** The header, any line of dashes under it, and repeats of the header where files were concatenated. */
  header?: number;
  blank?: number;
  notes?: number;
  totals?: number;
  secondTable?: number;
  /** Lines below the one that the `lastRow` setting gives. */
  belowLastRow?: number;
}

/** One row that was set aside: a line of `_rejects.csv`. */
export interface Reject {
  file: string;
  line: number;
  column: string | null;
  code: string;
  value: string | null;
  /** The description of the job's check that the row failed, if it has one. */
  description?: string;
}

/** A finished output, not yet published. */
export interface OutputResult {
  name: string;
  format: Format;
  columns: ({ name: string } & DataType)[];
  /** The delimiter of a CSV output, unless it is a comma. */
  delimiter?: string;
  /** The columns that name its folders, and are left out of its files. */
  partitionBy?: string[];
  rows: number;
  /** The part files in order, each to be published as `part-<n>.<format>`. At least one, unless partitioned. */
  parts: string[];
  /** For a partitioned output: the folder of each part, such as `month=2026-12/`. */
  folders?: string[];
  /**
   * How many text cells and headers got a leading apostrophe, so that a spreadsheet does not run them as
   * formulas.
   */
  escapedCells: number;
  /** The first 20 rows, as text. */
  preview: (string | null)[][];
}

/** The rows that break an expectation. */
export interface Breach {
  table: string;
  /** The words that follow "expects" in a message, such as `"id" to be unique`. */
  expected: string;
  /** The expectation's description, if it has one. */
  description?: string;
  severity: 'warn' | 'fail';
  count: number;
  /** Empty if the rows come from an input with sensitive columns. */
  columns: OutputResult['columns'];
  /** The first few rows, as text. */
  rows: TextRows;
}

/** The bars of the chart that the job declares, largest first. */
export interface ChartData {
  title: string;
  bars: { label: string; value: number }[];
}
