/** What a table is, apart from how it is stored. */
import type { Schema } from './schema';

export const TABLE_MODES = ['append', 'merge', 'history', 'snapshot'] as const;
export type TableMode = (typeof TABLE_MODES)[number];

/** The column that names each row's batch. */
export const BATCH_COLUMN = '_batch';

/** The columns that a `history` table adds. */
export const VALIDITY = ['valid_from', 'valid_to'] as const;

/** How a table follows from its batches' rows. None of this can change once it has a commit. */
export interface TableRules {
  mode: TableMode;
  key: readonly string[];
  order?: string;
  deleted?: string;
  partitionBy: readonly string[];
}

export interface TableLayout extends TableRules {
  /** Every column, in order. */
  schema: Schema;
}

/** The values of a file's partition columns, as text. The file itself does not have them. */
export type Partition = Record<string, string | null>;

/** What one commit did to a table's rows. A row is changed if its key stays. */
export interface RowChanges {
  added: number;
  changed: number;
  removed: number;
}

const partsOf = (name: string): string[] => name.match(/\d+|\D/gu) ?? [];

/** By name, with runs of digits compared as numbers: `day-9` comes before `day-10`. */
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

/** By code point, as the engines and Parquet compare. */
export function compareText(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}
