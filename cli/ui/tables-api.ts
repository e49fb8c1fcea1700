/** What the console's server and its page exchange about tables, queries and traces. */
import type { Warning } from '../../shared/core/errors';
import type { DestinationStatus } from '../../shared/schema/destinations';
import type { Reject, TextRows } from '../../shared/schema/results';

export interface TableView {
  /** The table's name, as it is written in SQL. */
  title: string;
  rules: string;
  version: number;
  rows: number;
  batches: number;
  bytes: number;
  columns: { name: string; type: string; isKey: boolean }[];
  /** The newest first. */
  commits: { version: number; time: string; action: string; batch?: string; changes?: string }[];
  destinations?: DestinationStatus[];
}

export interface Answer {
  columns: string[];
  rows: TextRows;
  /** Whether the result was truncated. */
  isCut: boolean;
  /** The table that the rows come from, and for each row a condition that chooses the table's rows behind it. */
  origin?: { job: string; table: string; conditions: string[] };
  /** Why there is no `origin`, for a result that has rows of data. */
  obstacle?: string;
}

type Cells = Record<string, string | null>;

/** The first rows of each list of a trace. Its fields are those of `bucketline trace --json`, with a few added. */
export interface TraceView {
  exact: boolean;
  /** `where` is the condition that chooses only this row, and any that are equal to it. */
  chosen: { cells: Cells; where: string }[];
  rows: {
    job: string;
    input: string;
    batch: string;
    file: string | null;
    line: number | null;
    cells: Cells;
  }[];
  rejected: (Reject & { job: string; batch: string; reason: string })[];
  /** How many rejected rows had the same key. */
  rejectedCount: number;
  counts: {
    chosen: number;
    inputs: { job: string; input: string; rows: number }[];
    otherRejected: number;
  };
  warnings: Warning[];
}

export interface TraceProgress {
  /** Absent before the trace has started, and after it has ended. */
  step?: string;
}
