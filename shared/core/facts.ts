/** What an error or a warning is about, as plain JSON. Code reads these facts, and never a message. */
import { cutShort } from './names';

/**
 * Text that may hold a cell. A header counts too, because the first line of a file may be a row.
 * It is an object, so that it cannot be passed where a plain string is expected.
 */
export interface CellText {
  text: string;
}

/** Wraps a cell or a header as a fact, shortened to the length that a message would quote. */
export function cellText(text: string): CellText {
  return { text: cutShort(text) };
}

/** A setting that may fix the problem. */
export interface Fix {
  /** A key of the input's settings, such as `decimal` or `columns.amount`, or else `maxRejectRatio`. */
  setting: string;
  /** The values to choose from, if they are known. */
  values?: (string | number | boolean | CellText)[];
}

/** A column that a file must have, and lacks. */
export interface MissingColumn {
  /** The column's name in the job. */
  column: string;
  /** The header that was looked for: the column's name, or the one that a setting gives. */
  expectedHeader: string;
  /** The file's header that is most like the expected one. */
  nearest?: CellText;
}

/** A figure of a batch, beside what is usual for its job. */
export interface ComparedFigure {
  input: string;
  column?: string;
  /**
   * The input's accepted rows, a column's share of nulls from 0 to 1, the typical size of a column's numbers, or the
   * mean time of day of its timestamps, in minutes since midnight.
   */
  measure: 'rows' | 'nulls' | 'size' | 'time';
  value: number;
  usual: number;
  isUnusual: boolean;
}

/** The facts that hold no cell, and so may be logged. */
export interface PlainFacts {
  input?: string;
  /** The file's path within the batch. For a member of a zip archive, it is `<archive>/<member>`. */
  file?: string;
  line?: number;
  /** The column's name in the job. */
  column?: string;
  /** The header that was looked for: the column's name, or the one that a setting gives. */
  expectedHeader?: string;
  /** For each of the input's columns, the headers by which it is looked for, or the position that a setting gives it. */
  columnHeaders?: Record<string, (string | number)[]>;
  /** Whether the input, or another that may read the same file, has a sensitive or a pseudonym column. */
  hasSensitiveColumns?: boolean;
  /** The file is JSON, so its headers are keys. */
  isJson?: true;
  counts?: { read: number; rejected: number };
  /** A column's place in its file, counted from 1. */
  position?: number;
  /** The batch that this one repeats, or was compared with. */
  otherBatch?: string;
  /** Which part of a column's dates is ambiguous. */
  ambiguousPart?: 'day' | 'year';
  /** The place in the job's source, such as `orders.ts:12`. */
  site?: string;
  /** The message offers a `--set` flag of `bucketline new`. */
  offersFlag?: true;
}

/** The facts that may hold a cell. */
export interface CellFacts {
  /** What is wrong, and any next step that needs no access to the job or its settings. */
  explanation?: CellText;
  sheet?: CellText;
  /** The headers that matched the column, but cannot be used for it. */
  matches?: CellText[];
  /** The file's header that is most like the expected one. */
  nearest?: CellText;
  /** Every column that the file lacks. The facts `column`, `expectedHeader` and `nearest` repeat the first of them. */
  missingColumns?: MissingColumn[];
  /** The file's unused headers. They are never listed for an input with sensitive columns. */
  candidates?: CellText[];
  fixes?: Fix[];
  /** A header that is new. It is never given for an input with sensitive columns. */
  header?: CellText;
  /** A typical size equals a cell if all the cells are the same. It is never that of a sensitive column. */
  figures?: ComparedFigure[];
}

export type Facts = PlainFacts & CellFacts;
