/** What `shared/tables/` needs a query engine to do with a table's Parquet files. All paths are local. */
import type { Field, Schema } from '../schema/schema';
import { compareText, type Partition, type RowChanges, type TableLayout } from '../schema/tables';

export interface PartitionFile {
  path: string;
  partition: Partition;
}

/** A lower and an upper bound for a column's values, written as they would be in a CSV output. */
export interface Range {
  min: string;
  max: string;
}

export interface FileStats {
  rows: number;
  bytes: number;
  /** An entry for each column whose type has bounds (see `hasBounds`). A column that is all null has no range. */
  columns: Record<string, { nulls: number; range?: Range }>;
}

/** Groups of files. A group is fetched only if it may contain one of the keys that are being merged. */
export interface CandidateFiles {
  /** For each group, the range of the first key column, if it is known. */
  ranges: (Range | undefined)[];
  fetch(group: number): Promise<PartitionFile[]>;
}

/** Replaces a batch's `earlier` rows with its `incoming` rows, in a `merge` or a `history` table. */
export interface MergeRequest {
  batch: string;
  incoming: PartitionFile[];
  /** Left empty for a `complete` table, which does not need them. */
  earlier: PartitionFile[];
  /** The table's data files and tombstone files. Each group has one file. */
  current: CandidateFiles;
  /** The rows that each of the other batches loaded. Each group is a batch, named in `batches`. */
  others: CandidateFiles & { batches: { name: string; orderRange?: Range }[] };
}

export interface MergeResult {
  /** The groups of `current` that the files in `written` replace. */
  replaced: number[];
  /** A tombstone file holds rows that later merges need, but the table does not show, such as deletions. */
  written: (PartitionFile & { tombstones: boolean })[];
  changes: RowChanges;
}

/** What to do to each stored row of a table. */
export interface RowTransform {
  /** A DuckDB condition on the stored columns. The rows for which it is true are removed. */
  without?: string;
  /** Set if the columns change. `sources` gives the stored column that each column of `layout` is made from. */
  columns?: { layout: TableLayout; sources: ReadonlyMap<string, string> };
}

export interface TableEngine {
  /** Returns an unused path for a temporary file. */
  tempPath(): Promise<string>;
  /** Deletes a temporary file of this engine. Any other file is left alone. */
  discard(path: string): Promise<void>;
  /** Reads only the file's footer. */
  describe(path: string, schema: Schema): Promise<FileStats>;
  /** Rewrites the rows into as few files as possible, leaving out those of the batch `without`. */
  rewrite(layout: TableLayout, files: PartitionFile[], without?: string): Promise<PartitionFile[]>;
  /** Writes the rows of these files, transformed. Returns undefined if that would change none of them. */
  transform(
    layout: TableLayout,
    files: PartitionFile[],
    transform: RowTransform,
  ): Promise<PartitionFile[] | undefined>;
  /**
   * Writes a history's rows and tombstones again, without the versions that repeat the one before. `batches` names
   * their batches, first to last.
   */
  removeRepeats(
    layout: TableLayout,
    files: PartitionFile[],
    batches: string[],
  ): Promise<MergeResult['written']>;
  merge(layout: TableLayout, request: MergeRequest): Promise<MergeResult>;
  /** Returns each action of a Delta checkpoint as a line of JSON. `part` chooses the `remove` actions, or all others. */
  readCheckpoint(paths: string[], part?: 'removals' | 'others'): Promise<string[]>;
  /** Writes a checkpoint of these actions, and returns its path. */
  writeCheckpoint(lines: string[]): Promise<string>;
}

/** Whether all Delta readers agree on the meaning of this type's minimum and maximum. */
export function hasBounds({ type }: Field): boolean {
  return type === 'integer' || type === 'text' || type === 'date' || type === 'timestamp';
}

/** Compares two bounds of this column. */
export function compareBounds({ type }: Field, a: string, b: string): number {
  return type === 'integer' ? Number(BigInt(a) - BigInt(b)) : compareText(a, b);
}

/** The smallest range that contains all of these ranges. */
export function spanOf(field: Field, ranges: Range[]): Range | undefined {
  const compare = (a: string, b: string): number => compareBounds(field, a, b);
  const [min] = ranges.map((range) => range.min).sort(compare);
  const max = ranges
    .map((range) => range.max)
    .sort(compare)
    .at(-1);
  return min === undefined || max === undefined ? undefined : { min, max };
}
