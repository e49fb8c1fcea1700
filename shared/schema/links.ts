/** The JSON documents for `bucketline link`: the form that describes a job's inputs, and a sender's receipt. */
import type { Warning } from '../core/errors';
import type { ColumnType } from './schema';

/** A column, as the sender of a file must write it. */
export interface FormColumn {
  header: string;
  /** `unused` is a column that only fills a position in a file with no header. */
  type: ColumnType | 'unused';
  /** No cell may be empty: the column is a key, or a check or an expectation refuses an empty cell. */
  key?: boolean;
  /** An expectation refuses an empty cell in some rows. */
  isSometimesRequired?: true;
  /** The descriptions of the column's checks. */
  rules?: string[];
  /** The file may lack this column. */
  optional?: boolean;
  min?: number;
  max?: number;
  /** The most digits after the point. */
  scale?: number;
  /** The column's position, counted from 1, if a setting gives one. */
  position?: number;
  /** The date pattern, if a setting gives one. */
  format?: string;
}

export interface FormInput extends Notation {
  name: string;
  /** Where the file is stored, for an input that has a `from` pattern. */
  key?: string;
  /** `table` means columns under a header row. */
  layout: 'table' | 'headerless' | 'fixed-width' | 'lines';
  columns: FormColumn[];
  /** The keys that must not repeat, and the descriptions of the expectations that read this input alone. */
  rules?: string[];
  /** Receipts show no cells of this input. */
  hidesCells?: true;
  /** A file with no rows is accepted. */
  allowEmpty?: boolean;
}

/** The parts of a file's format that settings have fixed, and that are therefore not detected. */
interface Notation {
  delimiter?: string;
  decimal?: '.' | ',';
  dateOrder?: 'dmy' | 'mdy';
  sheet?: string | number;
  widths?: number[];
}

/** What a batch should hold, as the deployed job sees it under the batch's settings. */
export interface Form {
  description: string;
  inputs: FormInput[];
  /** Warnings for the person who makes the link. A warning with an `input` applies only to a link for that input. */
  warnings: (Warning & { input?: string })[];
}

/** `_link-<id>.json`: a job's answer to `bucketline link`. */
export type FormAnswer = { formatVersion: 1 } & (
  { form: Form } | { error: { code: string; message: string } }
);

export interface RejectedRow {
  /** The row's file, if the upload is a zip archive. */
  member?: string;
  line: number;
  /** The column's header, or the headers of a key's columns. */
  column: string | null;
  code: string;
  value: string | null;
  /** What is wrong, if the code alone does not say. */
  description?: string;
}

/** `_receipt-<input>.json`: what became of the file that a link sent. Whoever has the link can read it. */
export interface Receipt {
  formatVersion: 1;
  /**
   * The upload that this receipt describes. `uploadedAt`, in seconds since 1970, tells apart two uploads of the
   * same bytes. It comes from an S3 listing, and may differ a little from the time that HEAD gives.
   */
  upload: { etag: string; uploadedAt: number };
  /**
   * - `waiting`: the batch needs another input.
   * - `unreleased`: the batch needs `_READY`.
   * - `queued`: the batch was handed over to Spark.
   * - `refused`: this file must be corrected.
   * - `blocked`: the run failed for another reason, or this file's own check could not be finished.
   * - `retracted`: the file's rows were taken out of the tables.
   */
  state: 'waiting' | 'unreleased' | 'queued' | 'accepted' | 'refused' | 'blocked' | 'retracted';
  /** Why the file was refused or blocked, unless the cause may be another file. Only a refused file has a message. */
  error?: { code: string; message?: string };
  /**
   * This upload was accepted, and its rows are still in the results, although a later run waits or has failed for
   * another reason. The counts, the rejects and the notes are those of the run that accepted it.
   */
  isInUse?: true;
  /** Present only for a file that was accepted. */
  rowsAccepted?: number;
  /** The good rows of a file that has passed its own check, but is not accepted yet. */
  rowsChecked?: number;
  /** The rows of the last accepted file, which are still in the results. Absent once this file is accepted. */
  earlierRows?: number;
  /** Identifies all that the file's own check depended on, so that later events need not repeat the check. */
  checkId?: string;
  /** The rows that were rejected, or that break a rule which fails the run. */
  rowsRejected: number;
  /** More rows may have been rejected than `rowsRejected` says. */
  isLowerBound?: true;
  /** The first rejected rows. */
  rejects: RejectedRow[];
  /** Warnings about the file, such as lines that were skipped. */
  notes: string[];
}
