/** The figures by which a batch is compared with the other batches of its job. They hold no cell. */
import type { Warning } from '../core/errors';

export interface ColumnFigures {
  /** The share of the rows that have no value, from 0 to 1. */
  nulls: number;
  /** The geometric mean of the numbers, without their signs and without zeros. Absent if there are too few. */
  size?: number;
  isInteger?: true;
  /** The mean time of day of the timestamps, in whole minutes since midnight UTC. Absent if there are too few. */
  time?: number;
}

/** What is kept of one input of a batch. */
export interface InputFigures {
  /** The accepted rows. */
  rows: number;
  columns: Record<string, ColumnFigures>;
  /** A hash of the files' sizes and bytes. It does not depend on their names. */
  content: string;
  /** A short hash of each header, separated by spaces. */
  headers: string;
}

/** A header that the job does not declare. */
export interface UndeclaredHeader {
  hash: string;
  file: string;
  /** Counted from 1. */
  position: number;
  /** Absent for an input with sensitive columns, because a line that was taken for a header may be a row. */
  text?: string;
  isJson?: true;
  /** Whether the input has `otherColumns: 'keep'`. */
  isKept?: boolean;
}

/** What an engine reports of one input. */
export interface MeasuredInput extends InputFigures {
  undeclared: UndeclaredHeader[];
}

/** Those of a run's warnings that say how its batch is unlike the others. */
export function unusualWarnings(warnings: Warning[] = []): Warning[] {
  return warnings.filter(({ code }) => code === 'UNUSUAL_BATCH' || code === 'NEW_COLUMN');
}
