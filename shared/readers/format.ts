/** What a file format must provide. formats.ts lists the formats, and docs/architecture.md shows how to add one. */
import type { Warning } from '../core/errors';
import type { ReadAs } from '../schema/results';
import type { ByteEncoding } from './encoding/charset';
import type { EncodingEvidence } from './encoding/windows-1252';
import type { ByteSource } from './files';
import type { Encoding, TextFile } from './segments/segment';
import type { KeysFound } from './json/layout';
import type { SourceFile } from './source-file';

export interface Format {
  /** Whether a file that starts with these bytes is in this format. The file's name is not considered. */
  recognises(head: Buffer): boolean;
  /** Estimates a file's size before it is downloaded. Returns undefined if the name does not suggest this format. */
  estimateSize(name: string, bytes: number): SizeEstimate | undefined;
  /** Finds the file's tables and their headers without a job's columns, for `bucketline new`. */
  describe(file: UnpackedFile): Promise<Description>;
  /** Finds the table that has the job's columns, and makes it ready to be read. */
  open(file: UnpackedFile): Promise<Source>;
}

export interface SizeEstimate {
  /** The approximate size of the file's rows as CSV. */
  csvBytes: number;
  /** Whether a run writes a copy of that size to the scratch disk. */
  isCopied: boolean;
}

/** An uploaded file, with any gzip or Zstandard compression removed. */
export interface UnpackedFile extends ByteSource {
  sourceFile: SourceFile;
  /** A path in the scratch folder. A format names its copies by adding a suffix, as in `${path}.csv`. */
  path: string;
  /** The compression that was removed. */
  packing: Pick<ReadAs, 'gzip' | 'zstd'>;
  signal?: AbortSignal;
}

/** What `bucketline new` can learn of a file. */
export type Description =
  /** One table, with its header among the first lines. `jsonPath` is set for a text file that may be JSON. */
  | { kind: 'lines'; readHead(): Promise<TableHead>; jsonPath?: string }
  /** A workbook, with such a table in each sheet. */
  | { kind: 'sheets'; sheets: SheetDescription[] }
  /** Nested elements, which have been converted to the JSON at `jsonPath`. */
  | { kind: 'xml'; jsonPath: string }
  /** One table that states its columns and their types. */
  | { kind: 'typed'; source: ParquetSource };

/** The first lines of a table, as delimited text in UTF-8. */
export interface TableHead {
  sourceFile: SourceFile;
  head: Buffer;
  /** Whether `head` holds the whole table. */
  isWhole: boolean;
}

export interface SheetDescription {
  name: string;
  hidden: boolean;
  /** `idColumns` has the positions, from 0, of the columns whose numbers are shown as ids. */
  readHead(): Promise<TableHead & { idColumns: ReadonlySet<number> }>;
  /** Counts the rows from `firstRow` on, and may stop once there are more than `most`. */
  countRows(firstRow: number, most?: number): Promise<number>;
}

/** A file that is ready to be read. */
interface Prepared {
  sourceFile: SourceFile;
  /** A path in the scratch folder. DuckDB would treat a `*` or a `[` in the user's own path as a glob pattern. */
  path: string;
  readAs: Omit<ReadAs, 'reader'>;
  warnings: Warning[];
}

/** Delimited text or JSON. So far, only the head (the first bytes of the file) has been examined. */
export interface CsvSource extends Prepared {
  kind: 'csv';
  layout: TextFile['layout'];
  json?: TextFile['json'];
  /** Set once the file has been found to have totals, or lines below its table. */
  leftOut?: TextFile['leftOut'];
  /** For a JSON file: the result of searching it for the columns' keys, including which keys are missing. */
  keys?: KeysFound;
  /** For a JSON file: the top-level keys of its first records. */
  firstKeys?: string[];
  /** Whether `path` is a copy on the scratch disk, which is deleted after it is read. */
  isCopy: boolean;
  /** Undefined until some byte shows whether the file is UTF-8 or Windows-1252. */
  encoding?: Encoding;
  /** Whether the encoding is guessed, since no setting and no byte-order mark gives it. */
  isGuessed?: boolean;
  headLook?: ByteEncoding;
  /** How many rows of a sheet were written as blank lines, because the workbook marks them as totals or notes. */
  blanked?: { totals: number; notes: number };
  /** Set only for a Parquet file that an engine exported as CSV. True for each used column not stored as text. */
  isTyped?: boolean[];
  /** Set if the file is read from memory, and `path` does not exist. `index` is its place among the input's files. */
  small?: { uploaded: string; index: number };
  /** The content of a small file. If it is not set, it is loaded again when the file is read. */
  content?: Buffer;
  /** Set if `path` is not on this machine: the file's size, and the signs of an encoding above its first row. */
  remote?: { bytes: number; headSigns: EncodingEvidence };
}

export interface ParquetSource extends Prepared {
  kind: 'parquet';
}

export type Source = CsvSource | ParquetSource;
