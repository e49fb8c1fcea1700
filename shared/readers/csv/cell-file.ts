import { closeSync, ftruncateSync, openSync, writeSync } from 'node:fs';
import type { Column } from '../../job/columns';
import { isNumeric } from '../values/conventions';
import { MAX_RECORD_BYTES, MIB } from '../limits';
import type { Scanner } from './scanner';

/** Rare in cells, so that few of them need quotes. */
export const CELL_DELIMITER = '|';
const [LF, QUOTE, BAR] = [10, 34, 124];

/** Bits for what a cell was seen to hold. */
export const [HAS_POINT, HAS_COMMA, HAS_COMMAS] = [1, 2, 4];
const [HAS_MINUS, HAS_OTHER, NEEDS_QUOTES, IS_EMPTY] = [8, 16, 32, 64];
const KINDS = new Uint8Array(256).fill(HAS_OTHER).fill(0, 48, 58);
KINDS[46] = HAS_POINT;
KINDS[44] = HAS_COMMA;
KINDS[45] = HAS_MINUS;
KINDS[QUOTE] = KINDS[BAR] = HAS_OTHER | NEEDS_QUOTES;

/** Every byte of a record may be a quote that has to be doubled. */
export const MAX_CELL_LINE = 2 * MAX_RECORD_BYTES + MIB / 16;

/** DuckDB takes the first line break that it meets, even one in quotes, for the file's kind. */
const FIRST_LINE = Buffer.from('header\n');

const MAX_SUSPECT_BYTES = 2 * MIB;

/**
 * A regular CSV file that the tolerant reader writes for the engine. After a line to be skipped, each
 * row holds the number of its file, its line there, a reject code or nothing, and the cells used.
 */
export class CellFile {
  /** Whether any row came from a record of several lines. */
  hasLineBreaks = false;
  private readonly file: number;
  private buffer = Buffer.allocUnsafe(MIB / 4);
  private used = FIRST_LINE.copy(this.buffer);
  private flushed = 0;
  /** For each column, what makes a cell of it likely to be rejected. */
  private readonly suspicious: Uint8Array;
  private suspects?: { offset: number; row: string }[] = [];
  private suspectBytes = 0;

  constructor(
    readonly path: string,
    columns: Column[],
  ) {
    this.file = openSync(path, 'w');
    this.suspicious = Uint8Array.from(columns, suspiciousIn);
  }

  get size(): number {
    return this.flushed + this.used;
  }

  /** Copies the cells at these positions, and notes in `marks` which marks each held. */
  writeRow(file: number, line: number, row: Scanner, positions: number[], marks: Uint8Array): void {
    const { bytes, starts, ends, quoted, cells } = row;
    if (row.breaks > 0) this.hasLineBreaks = true;
    let needed = 48;
    for (const cell of positions) {
      const isThere = cell >= 0 && cell < cells;
      needed += isThere ? 2 * ((ends[cell] as number) - (starts[cell] as number)) + 3 : 1;
    }
    const from = this.begin(file, line, needed);
    const { buffer: out, suspicious } = this;
    let { used } = this;
    let suspicion = 0;
    for (let column = 0; column < positions.length; column++) {
      const cell = positions[column] as number;
      const isThere = cell >= 0 && cell < cells;
      const start = isThere ? (starts[cell] as number) : 0;
      const end = isThere ? (ends[cell] as number) : 0;
      const inQuotes = end > start && quoted[cell] === 1;
      out[used++] = BAR;
      if (inQuotes) out[used++] = QUOTE;
      let seen = end > start ? 0 : IS_EMPTY;
      for (let at = start; at < end; at++) {
        const byte = bytes[at] as number;
        const kind = KINDS[byte] as number;
        seen |= kind | ((seen & kind & HAS_COMMA) << 1);
        out[used++] = byte;
      }
      if (inQuotes) out[used++] = QUOTE;
      else if (seen & NEEDS_QUOTES)
        used = quote(bytes.subarray(start, end), out, used - end + start);
      marks[column] = (marks[column] as number) | seen;
      suspicion |= seen & (suspicious[column] as number);
    }
    out[used++] = LF;
    this.used = used;
    if (suspicion !== 0) this.suspect(from);
  }

  /** A row that is rejected whole, with none of its cells. */
  writeFault(file: number, line: number, code: string, columns: number): void {
    const from = this.begin(file, line, 48 + code.length + columns);
    const out = this.buffer;
    for (let at = 0; at < code.length; at++) out[this.used++] = code.charCodeAt(at);
    for (let column = 0; column < columns; column++) out[this.used++] = BAR;
    out[this.used++] = LF;
    this.suspect(from);
  }

  /**
   * A file of the same form with just the rows that look bad, unless there are a great many. Where
   * it holds as many rejects as there are, the whole need not be searched for them.
   */
  suspectRows(): Buffer | undefined {
    const rows = this.suspects?.map(({ row }) => row).join('');
    return rows ? Buffer.concat([FIRST_LINE, Buffer.from(rows, 'latin1')]) : undefined;
  }

  /** Takes back everything written since the file had this size. */
  truncate(size: number): void {
    if (size < this.flushed) ftruncateSync(this.file, (this.flushed = size));
    this.used = size - this.flushed;
    while ((this.suspects?.at(-1)?.offset ?? -1) >= size) this.suspects?.pop();
  }

  flush(): void {
    for (let done = 0; done < this.used;) {
      done += writeSync(this.file, this.buffer, done, this.used - done, this.flushed + done);
    }
    this.flushed += this.used;
    this.used = 0;
  }

  close(): void {
    closeSync(this.file);
  }

  private suspect(from: number): void {
    if (this.suspects === undefined) return;
    const row = this.buffer.toString('latin1', from, this.used);
    const rows = this.suspects.push({ offset: this.flushed + from, row });
    this.suspectBytes += row.length;
    const areCommon = rows > 1000 && 10 * this.suspectBytes > this.size;
    if (areCommon || this.suspectBytes > MAX_SUSPECT_BYTES) this.suspects = undefined;
  }

  /** Makes room for a row, writes its first two cells, and returns where it starts. */
  private begin(file: number, line: number, bytes: number): number {
    if (this.used + bytes > this.buffer.length) {
      this.flush();
      if (bytes > this.buffer.length) this.buffer = Buffer.allocUnsafe(bytes);
    }
    const from = this.used;
    this.writeNumber(file);
    this.writeNumber(line);
    return from;
  }

  private writeNumber(value: number): void {
    const { buffer: out, used } = this;
    let digits = 1;
    for (let bound = 10; value >= bound; bound *= 10) digits++;
    for (let at = used + digits - 1, rest = value; at >= used; at--) {
      // Whole-number division is several times quicker, where the value allows it.
      const next = rest < 2 ** 31 ? ((rest | 0) / 10) | 0 : Math.floor(rest / 10);
      out[at] = 48 + rest - next * 10;
      rest = next;
    }
    out[used + digits] = BAR;
    this.used = used + digits + 1;
  }
}

function suspiciousIn(column: Column): number {
  const empty = column.key ? IS_EMPTY : 0;
  if (!isNumeric(column)) return empty;
  const negative = (column.min ?? -1) >= 0 ? HAS_MINUS : 0;
  return empty | negative | HAS_OTHER | (column.type === 'integer' ? HAS_POINT | HAS_COMMA : 0);
}

/** Writes the cell in quotes from `start`, and returns where it ends. */
function quote(cell: Buffer, out: Buffer, start: number): number {
  let used = start;
  out[used++] = QUOTE;
  for (const byte of cell) {
    out[used++] = byte;
    if (byte === QUOTE) out[used++] = QUOTE;
  }
  out[used++] = QUOTE;
  return used;
}
