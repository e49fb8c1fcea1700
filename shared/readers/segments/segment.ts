/** The messages between the main thread and the threads that read segments. All of them can be cloned. */
import type { Layout } from '../csv/layout';
import type { ByteEncoding } from '../encoding/charset';
import type { EncodingEvidence } from '../encoding/windows-1252';
import type { JsonLayout } from '../json/layout';
import type { KernelColumn } from '../kernel/columns';
import type { HeldGroup } from '../parquet/shared-part';
import type { Measures } from '../measures';
import type { SourceFile } from '../source-file';
import type { LeftOut } from '../table-end/left-out';
import type { RowSummary } from '../table-end/summaries';
import type { Convention, Evidence } from '../values/conventions';

/** The encodings that the kernel reads directly. Any other encoding is converted to UTF-8 first. */
export type Encoding = 'utf-8' | 'windows-1252';

export interface TextFile {
  sourceFile: SourceFile;
  path: string;
  /** The file's size, not counting any lines below its table. */
  bytes: number;
  layout: Layout;
  leftOut?: LeftOut;
  /** If this is set, it is read instead of `path`, and the rows are kept in memory too. */
  content?: Uint8Array;
  /** Whether an engine wrote the file. If so, every record is a row, even if blank or long, and counts as one line. */
  isExport: boolean;
  /** Set for a JSON file. Its `layout` then says only where the records start and which columns they have. */
  json?: JsonLayout;
}

/** Facts that only the whole file can decide. They are assumed while a segment is read, and checked afterwards. */
export interface Assumptions {
  /** If undefined, the encoding of each block is detected from its own bytes. */
  encoding?: Encoding;
  /** The decimal mark or date order of each used column. */
  conventions: (Convention | undefined)[];
  /** With sensitive columns, how many more cells than the header most rows have. Otherwise 0. */
  usualExtra: number;
}

/** A position between two records, with all the state that is needed to read the next record. */
export interface Checkpoint {
  offset: number;
  /** The columns according to the most recent header. */
  columns: Pick<Layout, 'positions' | 'width'>;
  /** The kernel's `Progress`, without the line number. */
  history: number[];
  /** Whether the position is within a run of short rows that is too long to be notes. */
  isPastNotes: boolean;
}

/** No blank lines, and no rows yet. */
const NO_HISTORY = [0, -1, -1, 0];

/** The checkpoint before a file's first record, and its line. */
export function startOf({ start, positions, width }: TextFile['layout']): SegmentTask['known'] {
  return { ...start, columns: { positions, width }, history: NO_HISTORY, isPastNotes: false };
}

export interface SegmentTask {
  file: TextFile;
  columns: KernelColumn[];
  /** The columns to write if the segment is aggregated. That needs at least `leastRows` rows per key, on average. */
  aggregate?: { columns: KernelColumn[]; leastRows: number };
  assumed: Assumptions;
  /** The segment starts at the first checkpoint at or after `from`, and ends at the first at or after `until`. */
  from: number;
  until: number;
  /** A known checkpoint and its line. If it is before `from`, the segment's start has to be guessed. */
  known: Checkpoint & { line: number };
  /** How many rejects to list. */
  toList: number;
  /** Whether to collect the segment's non-ASCII words, which may reveal another encoding. */
  isSampled?: boolean;
  /** Whether to summarise the ordinary rows, for a search for totals that is still to come. */
  isSummarised?: boolean;
  /** The columns that the summaries need not add up. */
  unsummed?: RowSummary['unsummed'];
  /** The Parquet file to write. */
  target: string;
  blockBytes: number;
}

/** The result of reading one segment. Line numbers count from 0 at the segment's start. */
export interface Segment {
  start: Checkpoint;
  end: Checkpoint;
  /** The result depends on the file's bytes up to this offset. It may be past `end`, because whole blocks are read. */
  loadedUntil: number;
  lines: number;
  assumed: Assumptions;
  rowsRead: number;
  rowsRejected: number;
  /** `column` is the index of a used column, or -1 if the row as a whole is at fault. */
  rejects: { line: number; column: number; code: string; value: string | null }[];
  /** The rows of erased people, and how many of those `rowsRejected` counts too. The engine sets it. */
  erased?: { rows: number; rejected: number };
  /** If `rows` is 0, no file was written. If `held` is set, it has the rows instead of a file. */
  written: { path: string; rows: number; bytes: number; isAggregated: boolean; held?: HeldGroup[] };
  // `evidence` and `mayCompose` have one entry for each used column.
  evidence: Evidence[];
  mayCompose: boolean[];
  measures: Measures;
  looks: Set<ByteEncoding>;
  /** Signs of another encoding, in the bytes that were read as Windows-1252. */
  signs: EncodingEvidence;
  /** With sensitive columns, how many rows have each number of extra cells. */
  extraCells: Map<number, number>;
  skipped: Skipped;
  summaries: RowSummary[];
}

/** A record has shown that the whole file must be read again, in another way. */
export interface Restart {
  /** What the record contained: a possible second header, or the file's first backslash escape. */
  restartFor: 'header' | 'escape';
}

/** Undefined where the segment's start was guessed, and the guess may have been wrong. */
export type SegmentResult = Segment | Restart | undefined;

export function isRestart(result: object | undefined): result is Restart {
  return result !== undefined && 'restartFor' in result;
}

/** The lines of a segment that are not rows. */
export interface Skipped {
  blank: number;
  headers: { count: number; first: number; lines: number };
  /** Runs of notes: their number, the first and last line of the first few runs, and the total number of lines. */
  notes: { count: number; spans: [number, number][]; lines: number };
}

export function nothingSkipped(): Skipped {
  return {
    blank: 0,
    headers: { count: 0, first: 0, lines: 0 },
    notes: { count: 0, spans: [], lines: 0 },
  };
}

/** The most runs of notes whose line numbers a warning lists. */
export const LISTED_NOTES = 10;
