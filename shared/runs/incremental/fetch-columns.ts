/** Fetches some columns of a table's files. The local copy has the file's layout, with holes for the other columns. */
import { open } from 'node:fs/promises';
import { createGate, mapParallel } from '../../core/parallel';
import { type Session, StatementError } from '../../engines/duckdb/session';
import { columnChunks } from '../../engines/duckdb/tables/column-chunks';
import { ConflictError, type LargeObjects, type ObjectStore } from '../../storage/object-store';
import { explainReadError } from '../../tables/folder';
import type { StoredFile } from '../tables/sources';

const KIB = 1024;

/** A smaller file takes one request whole, which is faster than the two or more that its columns would take. */
const MIN_BYTES_FOR_RANGES = 256 * KIB;

/** The first request takes this much of the file's end, which nearly always holds the whole footer. */
const TAIL_BYTES = 32 * KIB;

/** Two ranges with less than this between them are fetched as one. */
const MIN_GAP_BYTES = 32 * KIB;

const MAX_RANGE_BYTES = 4096 * KIB;
const PARALLEL_RANGES = 16;
const MAGIC = Buffer.from('PAR1');
const TRAILER_BYTES = 8;

type Range = [start: number, end: number];
type ReadRange = (range: Range) => Promise<Uint8Array>;

export class ColumnFetcher {
  /** Shared by all files, to limit the connections and the memory. */
  private readonly gate = createGate(PARALLEL_RANGES);

  constructor(
    /** A store that cannot read ranges is a folder, whose files are read in place. */
    private readonly store: ObjectStore & Partial<Pick<LargeObjects, 'readRange'>>,
    private readonly session: Session,
    private readonly signal?: AbortSignal,
  ) {}

  /** Whether files are copied to the scratch disk. */
  get copiesFiles(): boolean {
    return this.store.readRange !== undefined;
  }

  /**
   * Makes these columns of a file readable, or all of them if `columns` is undefined. Returns the local path, which
   * is `path` unless the store has the file on disk. `title` names the table in errors.
   */
  async fetch(
    file: StoredFile,
    columns: readonly string[] | undefined,
    path: string,
    title: string,
  ): Promise<string> {
    const { store, signal } = this;
    const wanted = { key: file.key, bytes: file.bytes };
    try {
      const readRange = store.readRange?.bind(store);
      if (readRange && columns && file.bytes >= MIN_BYTES_FOR_RANGES) {
        const read: ReadRange = ([start, end]) => readRange(wanted, start, end);
        if (await this.fetchRanges(file.bytes, read, columns, path)) return path;
      }
      return (await store.download(wanted, path, signal)).path;
    } catch (error) {
      throw await explainReadError(error, store, file.key, title);
    }
  }

  /** Returns false if the file is gone or damaged. The download of the whole file then leads to the usual error. */
  private async fetchRanges(
    bytes: number,
    read: ReadRange,
    columns: readonly string[],
    path: string,
  ): Promise<boolean> {
    const copy = await open(path, 'w');
    const fill = (range: Range): Promise<Uint8Array> =>
      this.gate(async () => {
        this.signal?.throwIfAborted();
        const data = await read(range);
        for (let at = 0; at < data.length;)
          at += (await copy.write(data, at, data.length - at, range[0] + at)).bytesWritten;
        return data;
      });
    try {
      await copy.write(MAGIC);
      let tailStart = bytes - TAIL_BYTES;
      const tail = Buffer.from(await fill([tailStart, bytes]));
      if (tail.length < TAIL_BYTES || !tail.subarray(-MAGIC.length).equals(MAGIC)) return false;
      const footerStart = bytes - TRAILER_BYTES - tail.readUInt32LE(TAIL_BYTES - TRAILER_BYTES);
      if (footerStart < MAGIC.length) return false;
      if (footerStart < tailStart) await fill([footerStart, tailStart]);
      tailStart = Math.min(tailStart, footerStart);

      // DuckDB ignores the case of a column's name.
      const used = new Set(columns.map((name) => name.toLowerCase()));
      const holes = (await columnChunks(this.session, path))
        .filter(({ column }) => !used.has(column.toLowerCase()))
        .map(({ start, end }): Range => [start, end]);
      await mapParallel(rangesBetween(holes, tailStart), PARALLEL_RANGES, fill);
      return true;
    } catch (error) {
      if (error instanceof StatementError || error instanceof ConflictError) return false;
      throw error;
    } finally {
      await copy.close();
    }
  }
}

/**
 * The ranges that cover everything before `limit` except the holes. That includes what lies outside the column
 * chunks, such as the Bloom filters, which DuckDB reads to skip row groups.
 */
function rangesBetween(holes: Range[], limit: number): Range[] {
  const ranges: Range[] = [];
  let from = MAGIC.length;
  for (const [start, end] of [...holes.toSorted(([a], [b]) => a - b), [limit, limit] as Range]) {
    const [to, last] = [Math.min(start, limit), ranges.at(-1)];
    if (to > from && last && from - last[1] < MIN_GAP_BYTES) last[1] = to;
    else if (to > from) ranges.push([from, to]);
    from = Math.max(from, end);
  }
  return ranges.flatMap(([start, end]) =>
    Array.from({ length: Math.ceil((end - start) / MAX_RANGE_BYTES) }, (_, at): Range => {
      const first = start + at * MAX_RANGE_BYTES;
      return [first, Math.min(end, first + MAX_RANGE_BYTES)];
    }),
  );
}
