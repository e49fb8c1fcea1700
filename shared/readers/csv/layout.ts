/**
 * This folder holds the rules for CSV: it finds the header, and judges the records that the kernel (the WebAssembly
 * inner loop) cannot accept by itself, such as notes, repeated headers and bad rows.
 * This file declares what is known of a file once its header has been found.
 */
import type { Positions } from '../header';
import type { Position } from './head';

export interface Layout {
  delimiter: string;
  /** The header's cells, without empty ones at the end. Null where the file has none. */
  header: string[] | null;
  /** The header's rows as written. Set if it has several rows, a ruler under it, or no cell for the row names. */
  headerRows?: string[][];
  headerLine: number | null;
  /** For a file with no header, the name that the job gives each cell. */
  order?: string[];
  /** How many cells a row has. */
  width: number;
  /** How many empty cells end the header. */
  unnamed: number;
  /** The median number of cells in the first rows. */
  usualCells: number;
  /** Whether the rows are wider than the header, and nothing proves that their cells are under the right headings. */
  mayBeShifted?: boolean;
  /** A sensitive column that the header lacks, and that a row wider than the header may hold. */
  unplacedSensitive?: string;
  positions: Positions;
  /** Where the rows start. */
  start: Position;
  /** Whether some cell has shown that a backslash escapes a quote. */
  hasEscapes?: boolean;
  /** Whether the first column holds sentences in normal rows. If so, a sentence alone on a line is not a note. */
  startsWithProse?: boolean;
  /** Whether table-end/survey.ts has already searched the file for a second table. */
  isSurveyed?: boolean;
}
