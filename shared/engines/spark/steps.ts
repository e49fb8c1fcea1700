/** What a script and a result hold. infra/spark/driver.py is the other side of these types. */
import type { Warning } from '../../core/errors';
import type { Bindings } from '../../plan/sql-step';
import type { Convention } from '../../readers/values/conventions';
import type { ReadAs } from '../../schema/results';

/** Holds where an earlier answer has a row or, given a column, a row in which that is true. */
export interface Condition {
  answer: string;
  column?: string;
}

/** Holds where the step of this name may take its shortcut. */
export function shortcutOf(step: string): Condition {
  return { answer: `${step}_shortcut` };
}

export type Action =
  /** Copies a file, so that Spark finds it under a name that it can read. */
  | { do: 'copy'; from: string; to: string }
  /** Makes the view `name` of these files and, of several, `<name>_files` with each one's `path` and number `f`. */
  | {
      do: 'read';
      name: string;
      format: 'text' | 'parquet';
      schema: string;
      options: Record<string, string>;
      files: { f: number; uri: string }[];
    }
  | { do: 'view'; name: string; sql: string; cache?: boolean }
  /** Computes the rows into Parquet files, and makes a view of those. */
  | { do: 'store'; name: string; sql: string; uri: string }
  /** Puts the rows, which must be few, into the result. */
  | { do: 'ask'; name: string; sql: string }
  /** Writes part files, in the order of the rows. Text with no rows is one file holding `empty`. */
  | {
      do: 'write';
      name: string;
      sql: string;
      uri: string;
      format: 'text' | 'parquet';
      empty: string;
      /** A column of numbers. The parts of each are listed apart, as `<name>_<number>`. */
      partitionBy?: string;
    }
  | { do: 'steps'; steps: SparkStep[] }
  /** Follows steps that do not need each other, several at a time. */
  | { do: 'together'; steps: SparkStep[] }
  /** Ends the whole script. */
  | { do: 'stop' };

export type SparkStep = Action & { when?: Condition; unless?: Condition };

/** Follows each list in its own order, and the lists at the same time. */
export function together(lists: SparkStep[][]): SparkStep {
  return { do: 'together', steps: lists.map((steps) => ({ do: 'steps', steps })) };
}

/** What was learnt from the head of one file. Its place in the script's list is its number, `f`. */
export interface PlannedFile {
  input: string;
  name: string;
  readAs: Omit<ReadAs, 'reader' | 'decimal'>;
  /** The line of its first row. */
  firstLine: number;
  /** For each used column, how it is read. */
  conventions: (Convention | null)[];
  /** For each used column, whether that is only a guess, which the whole column must bear out. */
  guessed: boolean[];
  /** Whether its plain lines are counted apart. */
  isScanned?: boolean;
}

/** All that the driver needs to run a job over one batch, and that its result is read with. */
export interface SparkScript {
  formatVersion: 1;
  job: string;
  batch?: string;
  workUri: string;
  /** The size of the batch once unpacked, roughly. */
  bytes?: number;
  config: Record<string, string>;
  steps: SparkStep[];
  files: PlannedFile[];
  /** By input, the optional columns that none of its files has. */
  absent: Record<string, string[]>;
  /** What DuckDB found of the SQL steps, so that the job can be planned again without it. */
  bindings?: Bindings;
  warnings: Warning[];
}

/** A table's column names, and its cells as text. */
export interface Answer {
  columns: string[];
  rows: (string | null)[][];
}

export interface SparkResult {
  formatVersion: 1;
  answers: Record<string, Answer | undefined>;
  parts: Record<string, string[] | undefined>;
  /** Why the steps ended early: Spark's name for the error, and the file that it could not decode or what the script itself raised. */
  failure?: { condition: string; file?: number; raised?: string };
}
