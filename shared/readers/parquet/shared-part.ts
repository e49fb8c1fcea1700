/** Puts the rows of many small files into one Parquet file, because each file costs time to write, open and delete. */
import type { KernelColumn } from '../kernel/columns';
import { Kind } from '../kernel/protocol';
import { MIB } from '../limits';
import { type Chunk, ParquetWriter } from './writer';

/** The two extra columns of a shared part: the index of each row's file, and the line that its LINE counts from. */
export const PLACE_COLUMNS = ['file_number', 'file_line'];

/** A row group is written once it has DuckDB's own number of rows, or this many bytes. */
const FULL_GROUP = { rows: 122_880, bytes: 8 * MIB };

/** A row group in memory, with no dictionaries. A worker thread's buffers arrive as plain `Uint8Array`s. */
export interface HeldGroup {
  rows: number;
  chunks: { data: Uint8Array; presence?: Uint8Array }[];
}

/** Stands in for a `ParquetWriter`, and keeps a segment's rows in memory until the segment is known to be right. */
export class GroupHolder {
  rows = 0;
  bytes = 0;
  readonly groups: HeldGroup[] = [];

  writeGroup(rows: number, chunks: Chunk[]): void {
    const copies = chunks.map(({ data, presence }) => ({
      data: Buffer.from(data),
      presence: presence && Buffer.from(presence),
    }));
    this.groups.push({ rows, chunks: copies });
    this.rows += rows;
    for (const { data } of chunks) this.bytes += data.length;
  }
}

export class SharedPart {
  private readonly writer: ParquetWriter;
  private waiting: (HeldGroup & { place: number[] })[] = [];
  private size = { rows: 0, bytes: 0 };

  constructor(
    private readonly path: string,
    columns: KernelColumn[],
  ) {
    const places = PLACE_COLUMNS.map((name) => ({
      name,
      kind: Kind.Line,
      reads: -1,
      isStored: true,
    }));
    this.writer = new ParquetWriter(path, [
      ...columns.filter(({ isStored }) => isStored),
      ...places,
    ]);
  }

  add({ rows, chunks }: HeldGroup, file: number, firstLine: number): void {
    this.waiting.push({ rows, chunks, place: [file, firstLine] });
    this.size.rows += rows;
    for (const { data } of chunks) this.size.bytes += data.length;
    if (this.size.rows >= FULL_GROUP.rows || this.size.bytes >= FULL_GROUP.bytes) this.flush();
  }

  /** If no row was added, no file is written. */
  finish(): { path: string; rows: number; bytes: number } {
    const { path, writer } = this;
    this.flush();
    writer.finish();
    return { path, rows: writer.rows, bytes: writer.bytes };
  }

  close(): void {
    this.writer.close();
  }

  private flush(): void {
    const { waiting, size } = this;
    const [first] = waiting;
    if (first === undefined) return;
    const joined = first.chunks.map((_, column) => {
      const pieces = waiting.map(({ rows, chunks }) => ({
        rows,
        ...(chunks[column] as HeldGroup['chunks'][number]),
      }));
      const hasNulls = pieces.some(({ presence }) => presence);
      return {
        data: Buffer.concat(pieces.map(({ data }) => data)),
        presence: hasNulls ? joinBits(pieces, size.rows) : undefined,
      };
    });
    const places = PLACE_COLUMNS.map((_, column) => {
      const values = new Int32Array(size.rows);
      let start = 0;
      for (const { rows, place } of waiting)
        values.fill(place[column] as number, start, (start += rows));
      return { data: Buffer.from(values.buffer) };
    });
    this.writer.writeGroup(size.rows, [...joined, ...places]);
    this.waiting = [];
    this.size = { rows: 0, bytes: 0 };
  }
}

/** Joins the pieces' bits end to end. A piece with no `presence` has a value in every row. */
function joinBits(pieces: { rows: number; presence?: Uint8Array }[], total: number): Buffer {
  const bits = Buffer.alloc(Math.ceil(total / 8), 0xff);
  let start = 0;
  for (const { rows, presence } of pieces) {
    for (let row = 0; presence && row < rows; row++) {
      if (((presence[row >> 3] as number) >> (row & 7)) & 1) continue;
      const at = start + row;
      bits[at >> 3] = (bits[at >> 3] as number) & ~(1 << (at & 7));
    }
    start += rows;
  }
  return bits;
}
