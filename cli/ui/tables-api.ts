/** What the console's server and its page exchange about tables and queries. */
import type { DestinationStatus } from '../../shared/schema/destinations';
import type { TextRows } from '../../shared/schema/results';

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
}
