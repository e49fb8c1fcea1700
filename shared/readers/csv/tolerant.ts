/** The tolerant reader: takes a CSV file record by record, and writes its cells for the engine. */
import type { Warning } from '../../core/errors';
import { counted } from '../../core/names';
import type { CellFile } from './cell-file';
import { chunksOf } from '../files';
import { Footer } from './footer';
import { unclosedQuote } from './head';
import type { Positions } from '../header';
import { lineSpan } from './layout';
import { MAX_COLUMNS, MAX_RECORD_BYTES, recordTooLong, tooManyColumns } from '../limits';
import type { CsvSource } from '../prepare';
import { RepeatedHeaders } from './repeated-headers';
import { Scanner } from './scanner';
import { RowValidator } from './row-validator';

/** For how many runs of notes a warning gives the lines. */
const LISTED_NOTES = 10;

export interface Rewritten {
  /** Rows written, those with a fault among them. */
  rows: number;
  /** For each used column, the decimal marks that it holds anywhere. */
  marks: Uint8Array;
  /** With sensitive columns, how many more cells than the header most rows have. Otherwise 0. */
  usualExtra: number;
  warnings: Warning[];
}

/** Appends the rows of a file, under its number, in constant memory. */
export async function rewrite(
  source: CsvSource,
  file: number,
  out: CellFile,
  signal?: AbortSignal,
): Promise<Rewritten> {
  const readWith = (usualExtra: number): Promise<Rewritten> =>
    readAll(source, new Reader(source, file, out, usualExtra), signal);
  const { size } = out;
  const first = await readWith(0);
  if (first.usualExtra === 0) return first;
  // Only the whole file shows how wide most rows are: its first rows may be the damaged ones.
  out.truncate(size);
  return readWith(first.usualExtra);
}

async function readAll(
  source: CsvSource,
  reader: Reader,
  signal?: AbortSignal,
): Promise<Rewritten> {
  let pending = Buffer.allocUnsafe(1);
  let length = 0;
  for await (const chunk of chunksOf(source.path, signal, source.layout.start.offset)) {
    if (pending.length <= length + chunk.length) {
      pending = Buffer.concat(
        [pending],
        length + chunk.length + Math.min(chunk.length, 65_536) + 1,
      );
    }
    length += chunk.copy(pending, length);
    const taken = reader.take(pending, length, false);
    length = pending.copy(pending, 0, taken, length);
  }
  reader.take(pending, length, true);
  return reader.finish();
}

class Reader {
  private readonly row: Scanner;
  private readonly validator: RowValidator;
  private readonly headers: RepeatedHeaders;
  private readonly footer: Footer<{ size: number; rows: number }>;
  private readonly marks: Uint8Array;
  private readonly repeats = { count: 0, first: 0 };
  private readonly notes = { count: 0, spans: [] as string[] };
  private firstUsed: number;
  private line: number;
  private rows = 0;

  constructor(
    private readonly source: CsvSource,
    private readonly file: number,
    private readonly out: CellFile,
    usualExtra: number,
  ) {
    const { sourceFile, layout } = source;
    this.row = new Scanner(layout.delimiter);
    this.validator = new RowValidator(source, usualExtra);
    this.headers = new RepeatedHeaders(sourceFile, layout);
    this.footer = new Footer(
      () => ({ size: out.size, rows: this.rows }),
      sourceFile.sheet !== undefined,
    );
    this.marks = new Uint8Array(layout.positions.length);
    this.line = layout.start.line;
    this.firstUsed = firstOf(layout.positions);
  }

  /** Reads the whole records in the first `end` bytes, and returns where the rest starts. */
  take(bytes: Buffer, end: number, isLast: boolean): number {
    const { row } = this;
    const { name: file, sheet } = this.source.sourceFile;
    bytes[end] = 10;
    let at = 0;
    while (at < end) {
      const scan = row.scan(bytes, at, end, isLast);
      const isTooLong = (scan === 'record' ? row.next - 2 : end - 1) - at > MAX_RECORD_BYTES;
      if (scan === 'unclosed' || (scan === 'open' && isTooLong)) {
        throw unclosedQuote(file, this.line + row.breaks, scan);
      }
      if (isTooLong) throw recordTooLong(file, this.line);
      if (scan !== 'record') break;
      this.record();
      this.line += sheet === undefined ? row.breaks + 1 : 1;
      at = row.next;
    }
    return at;
  }

  finish(): Rewritten {
    const { name: file } = this.source.sourceFile;
    const { repeats, notes } = this;
    const warnings: Warning[] = [];
    if (repeats.count > 0) {
      warnings.push({
        code: 'HEADER_REPEATED',
        message: `${file}: skipped ${counted(repeats.count, 'repeated header')}, from line ${repeats.first}.`,
      });
    }
    this.dropNotes();
    if (notes.count > 0) {
      const unlisted = notes.count - notes.spans.length;
      const spans = [...notes.spans, ...(unlisted > 0 ? [counted(unlisted, 'more place')] : [])];
      warnings.push({
        code: 'FOOTER_SKIPPED',
        message: `${file}: skipped ${spans.join(', ')}, as notes below the table.`,
      });
    }
    const usualExtra = this.validator.widths.usualExtra();
    return { rows: this.rows, marks: this.marks, usualExtra, warnings };
  }

  private record(): void {
    const { row, validator, footer, line } = this;
    const filled = row.filled();
    if (filled === 0) {
      footer.blank();
      return;
    }
    if (filled > MAX_COLUMNS)
      throw tooManyColumns(`Line ${line} of ${this.source.sourceFile.name}`);
    const header = this.headers.match(row, this.firstUsed);
    if (header) {
      validator.use(header);
      this.firstUsed = firstOf(header.positions);
      if (this.repeats.count++ === 0) this.repeats.first = line;
      // Files that were joined bring their notes and titles along.
      this.dropNotes();
      return;
    }
    footer.record(row, filled, validator.width, line);

    const fault = validator.fault(row, filled);
    if (fault === undefined)
      this.out.writeRow(this.file, line, row, validator.positions, this.marks);
    else this.out.writeFault(this.file, line, fault, validator.positions.length);
    this.rows++;
  }

  /** Takes back the last rows written, if they turn out to have been notes. */
  private dropNotes(): void {
    const notes = this.footer.end();
    if (notes === undefined) return;
    this.out.truncate(notes.mark.size);
    this.rows = notes.mark.rows;
    if (this.notes.count++ < LISTED_NOTES) this.notes.spans.push(lineSpan(notes.first, notes.last));
  }
}

function firstOf(positions: Positions): number {
  return positions.find((position) => position >= 0) ?? 0;
}
