/** The logical description of a Delta table: its mode, keys and columns. Its storage is in shared/tables. */
import type { Schema } from './schema';

export const TABLE_MODES = ['append', 'merge', 'history', 'snapshot'] as const;
export type TableMode = (typeof TABLE_MODES)[number];

/** The column that names each row's batch. */
export const BATCH_COLUMN = '_batch';

/** The columns that a `history` table adds. */
export const VALIDITY = ['valid_from', 'valid_to'] as const;

/** How a table is built from its batches' rows. After its first commit, only the columns' names can change. */
export interface TableRules {
  mode: TableMode;
  key: readonly string[];
  order?: string;
  deleted?: string;
  /** Each batch is a full export. In a history this implies `onlyChanges`, which is then not set. */
  complete?: true;
  onlyChanges?: true;
  partitionBy: readonly string[];
}

/** What a job asks to be done to the columns that its table has stored. */
export interface ColumnChanges {
  /** Each new name, by the old name. */
  renamed: Readonly<Record<string, string>>;
  dropped: readonly string[];
}

export interface TableLayout extends TableRules {
  /** Every column, in order. */
  schema: Schema;
}

/** The values of a data file's partition columns, as text. The file itself does not contain these columns. */
export type Partition = Record<string, string | null>;

/** What one commit did to a table's rows. A row counts as changed if its key is in the table before and after. */
export interface RowChanges {
  added: number;
  changed: number;
  removed: number;
}

const partsOf = (name: string): string[] => name.match(/\d+|\D/gu) ?? [];

/** Compares batch names, reading digits as numbers: `day-9` comes before `day-10`. */
export function compareBatches(a: string, b: string): number {
  const [left, right] = [partsOf(a), partsOf(b)];
  for (const [at, part] of left.entries()) {
    const other = right[at];
    if (other === undefined) return 1;
    const areNumbers = /^\d/.test(part) && /^\d/.test(other);
    const order = areNumbers
      ? Math.sign(Number(BigInt(part) - BigInt(other)))
      : compareText(part, other);
    if (order !== 0) return order;
  }
  return left.length < right.length ? -1 : compareText(a, b);
}

/** Compares text by Unicode code point, as the engines and Parquet do. */
export function compareText(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}
