/** What `bucketline diff` finds: how a rerun with the job as it now is would change the published results. */
import type { Diagnostic, Warning } from '../core/errors';
import type { Reject } from './results';
import type { Schema } from './schema';
import type { RowChanges } from './tables';

/** A column that differs. A type is absent if the column is not there on that side. */
export interface ColumnDifference {
  name: string;
  typeBefore?: string;
  typeAfter?: string;
  /** The number of rows in which its value changes. Without a key, at least this many do. */
  rows: number;
}

/** A row that would go, or one that would come. A changed row is one of each. */
export interface ExampleRow {
  side: 'before' | 'after';
  cells: (string | null)[];
}

/** How two sets of rows differ. Without a key, no row counts as changed: it is removed, and another is added. */
export interface RowDifference extends RowChanges {
  columns: ColumnDifference[];
  /** True if columns were added or removed, and the rows are the same in all the others. */
  isOnlyColumns: boolean;
  /** The sum of each numeric column, as text. A side is null if it has no such column, or no value in it. */
  sums: { column: string; before: string | null; after: string | null }[];
  /** The key and the columns that differ come first. */
  examples: { columns: Schema; rows: ExampleRow[]; hasHiddenCells: boolean };
}

/** The comparison of one output of one batch, or of one whole table. */
export interface ResultDifference {
  name: string;
  /** Null for a table. */
  batch: string | null;
  /** The number of rows. It is absent on a side that does not have this output or table. */
  rowsBefore?: number;
  rowsAfter?: number;
  key: readonly string[];
  /** What differs apart from the rows, such as an output's format, each as a sentence. */
  remarks: string[];
  /** Absent if the rows are the same. */
  rows?: RowDifference;
}

/** How the run of one batch would end. */
export interface BatchDifference {
  batch: string;
  /** Set if the run would fail, and so would leave the batch's results as they are. */
  error?: Diagnostic;
  /** True if there is an `error`, and the batch does not already fail. */
  isNewFailure?: boolean;
  /** True if the batch, or one of its outputs, could not be compared. `notes` says why. */
  isIncomplete: boolean;
  /** The numbers of rejected rows, and the first of the rows that the published run accepted. */
  rejects?: { before: number; after: number; newly: number; examples: Reject[] };
  /** What has changed or gone since the batch ran. */
  notes: Warning[];
  /** The run's warnings, of kinds that the published run did not have. */
  newWarnings: Warning[];
}

export interface JobDifference {
  job: string;
  batches: BatchDifference[];
  /** The outputs of each batch in turn, and then the tables. */
  results: ResultDifference[];
  notes: Warning[];
}

export function differs({ rows, remarks, rowsBefore, rowsAfter }: ResultDifference): boolean {
  return rows !== undefined || remarks.length > 0 || rowsBefore !== rowsAfter;
}

/** Whether a rerun would change anything, would end in another way, or could not be foreseen in full. */
export function hasDifferences({ batches, results }: JobDifference): boolean {
  return (
    results.some(differs) ||
    batches.some(
      ({ isNewFailure, isIncomplete, rejects }) => isIncomplete || (isNewFailure ?? rejects),
    )
  );
}
