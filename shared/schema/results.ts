/** What an engine reports of the files that it read and wrote. */
import type { ColumnType } from './schema';

export type Format = 'csv' | 'parquet';

/** A query's result, every cell as text. */
export type TextRows = (string | null)[][];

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
