import { fromWindows1252 } from '../encoding/windows-1252';
import { MAX_COLUMNS, MAX_RECORD_BYTES } from '../limits';
import { BACKSLASH, followsOddBackslashes, type Quotes, type Quoting, unescaped } from './quoting';

const [CTRL_A, TAB, LF, CR, SPACE, QUOTE, COLON] = [1, 9, 10, 13, 32, 34, 58];

const NO_BYTES = Buffer.alloc(0);
const plainTables: Uint8Array[] = [];

/** For each byte, 1 if it does not end an unquoted cell. Each file takes several scanners, so they share the tables. */
function plainBytes(delimiter: number): Uint8Array {
  return (plainTables[delimiter] ??= Uint8Array.from({ length: 256 }, (_, byte) =>
    Number(byte !== delimiter && byte !== LF && byte !== CR),
  ));
}

/**
 * The result of a scan.
 * - `record`: a complete record was read.
 * - `more`: the bytes end inside the record.
 * - `open`: the bytes end inside a quoted cell.
 * - `unclosed`: a quote is never closed.
 */
export type Scan = 'record' | 'more' | 'open' | 'unclosed';

/**
 * Finds the cells of one CSV record in UTF-8 bytes, without copying or decoding them. This class implements the full
 * CSV grammar. The kernel implements only the unambiguous part.
 */
export class Scanner {
  bytes: Buffer = NO_BYTES;
  /** Where each cell's content starts and ends, not counting any enclosing quotes. */
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  readonly quoted: number[] = [];
  /** The number of cells. Beyond `MAX_COLUMNS`, empty cells are not counted. */
  cells = 0;
  /** Where the next record starts. */
  next = 0;
  /** The number of line breaks inside the record's cells. After `open` or `unclosed`, only those before the quote. */
  breaks = 0;
  /** Whether a quote closed in the middle of a cell, after enclosing a separator, as in `"a,b"c`. */
  strayQuote = false;

  /** Whether a backslash was read as escaping a quote, although the `escape` setting is not set. */
  needsEscapes = false;
  /** How many cells a record should have, or 0 if unknown. It helps to choose between quoting styles. */
  width = 0;

  private from = 0;
  private quoting: Quoting | 'none' = 'doubled';
  /** Where the record's first and last quoted cells start. */
  private firstQuoted = -1;
  private lastQuoted = -1;
  /** Whether a backslash stood before a quote within a quoted cell. */
  private metBackslash = false;
  private readonly delimiter: number;
  private readonly plain: Uint8Array;

  /** Without `escape`, the style is detected for each record. `hasEscapes` says that other records used `\"`. */
  constructor(
    delimiter: string,
    private readonly quotes: Quotes = {},
    private readonly hasEscapes = false,
  ) {
    this.delimiter = delimiter.charCodeAt(0);
    this.plain = plainBytes(this.delimiter);
  }

  /** Reads the record at `from`. `bytes[end]` must be a line feed, which stops the inner loops (see `withSentinel`). */
  scan(bytes: Buffer, from: number, end: number, isLast: boolean): Scan {
    const { quote, escape } = this.quotes;
    this.needsEscapes = false;
    if (quote === false) return this.scanAs('none', bytes, from, end, isLast);
    const scan = this.scanWithQuotes(bytes, from, end, isLast);
    // Most programs that write these separators never quote a cell.
    const seldomQuotes = this.delimiter === TAB || this.delimiter === CTRL_A;
    if (!seldomQuotes || quote !== undefined || escape !== undefined) return scan;
    const isTooLong = (scan === 'record' ? this.next - 2 : end - 1) - from > MAX_RECORD_BYTES;
    if (scan !== 'unclosed' && !isTooLong) return scan;

    const isText = this.isQuoteText(end, isLast);
    if (isText !== true) return isText === 'cut' && !isTooLong ? 'more' : scan;
    this.needsEscapes = false;
    return this.scanAs('none', bytes, from, end, isLast);
  }

  /** Scans the current record again, decoded from Windows-1252. Its offsets then no longer refer to the file. */
  decodeWindows1252(): void {
    const record = this.bytes.subarray(this.from, this.next);
    const marks = /^(?:\xef\xbb\xbf)*/.exec(record.toString('latin1'))?.[0].length;
    const decoded = fromWindows1252(record.subarray(marks));
    this.scan(withSentinel(decoded), 0, decoded.length, true);
  }

  /**
   * Whether a quote that is never closed is ordinary text. It is text if no earlier cell is quoted, and its line and
   * the next line are both complete rows. Returns `cut` if more bytes are needed to tell.
   */
  private isQuoteText(end: number, isLast: boolean): boolean | 'cut' {
    const { bytes, from, firstQuoted } = this;
    if (firstQuoted < 0 || firstQuoted !== this.lastQuoted) return false;
    const own = this.lineAt(from);
    let start = own.end;
    while (start < end && (bytes[start] === LF || bytes[start] === CR)) start++;
    const next = this.lineAt(start);
    if (next.end >= end && !isLast) return 'cut';
    if (own.cells < Math.max(2, this.width)) return false;
    if (start < end) return next.cells === own.cells;
    // A file that stops within a quoted last cell has more likely been cut off.
    return own.end < end || this.lineAt(firstQuoted).cells > 1;
  }

  /** Where the line ends, and how many cells it has from `from` onwards if quotes are treated as text. */
  private lineAt(from: number): { end: number; cells: number } {
    let [end, cells] = [this.endOfPlain(from), 1];
    for (; this.bytes[end] === this.delimiter; cells++) end = this.endOfPlain(end + 1);
    return { end, cells };
  }

  private scanWithQuotes(bytes: Buffer, from: number, end: number, isLast: boolean): Scan {
    const { escape } = this.quotes;
    const usual = escape === '\\' || this.hasEscapes ? 'backslash' : 'doubled';
    this.metBackslash = false;
    const scan = this.scanAs(usual, bytes, from, end, isLast);
    if (!(this.metBackslash as boolean) || escape !== undefined) return scan;

    // Prefer the style that gives the right number of cells, and then the style that leaves no stray quote.
    let [best, bestScore]: [Quoting, number] = [usual, -1];
    for (const quoting of new Set<Quoting>([usual, 'doubled', 'backslash', 'mixed'])) {
      const other = this.scanAs(quoting, bytes, from, end, isLast);
      if ((other === 'more' || other === 'open') && end - from <= MAX_RECORD_BYTES) return 'more';
      if (other !== 'record') continue;
      const [fits, isSound] = [this.width === 0 || this.cells === this.width, this.isSound()];
      if (!isSound && quoting !== usual && quoting !== 'doubled') continue;
      const score = 2 * Number(fits) + Number(isSound);
      if (score > bestScore) [best, bestScore] = [quoting, score];
      if (fits && isSound) break;
    }
    this.needsEscapes = best !== 'doubled';
    return this.scanAs(best, bytes, from, end, isLast);
  }

  /** Whether the record has no stray quotes: every quote either encloses a cell or is inside a quoted cell. */
  private isSound(): boolean {
    for (let cell = 0; cell < Math.min(this.cells, MAX_COLUMNS); cell++) {
      const isBare = this.quoted[cell] === 0;
      if (isBare && this.bytes.subarray(this.starts[cell], this.ends[cell]).includes(QUOTE))
        return false;
    }
    return true;
  }

  private scanAs(
    quoting: Quoting | 'none',
    bytes: Buffer,
    from: number,
    end: number,
    isLast: boolean,
  ): Scan {
    const { delimiter, starts, ends, quoted } = this;
    this.quoting = quoting;
    this.bytes = bytes;
    this.breaks = 0;
    this.strayQuote = false;
    this.from = from;
    this.firstQuoted = this.lastQuoted = -1;
    let at = from;
    while (bytes[at] === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf) at += 3;

    for (let cells = 0; ; at++) {
      const cell = cells < MAX_COLUMNS ? cells : MAX_COLUMNS;
      const first = bytes[at];
      const isFull = cells > MAX_COLUMNS;
      const opens =
        first === QUOTE || (first === SPACE && first !== delimiter && bytes[at + 1] === QUOTE);
      if (opens && quoting !== 'none') {
        if (this.firstQuoted < 0) this.firstQuoted = at;
        this.lastQuoted = at;
        at = this.scanQuoted(cell, at, end);
        if (at === -1) return isLast ? 'unclosed' : 'open';
        if (at === -2) return 'unclosed';
      } else {
        starts[cell] = at;
        at = this.endOfPlain(at);
        ends[cell] = at;
        quoted[cell] = 0;
      }
      if (cells < MAX_COLUMNS || (!isFull && !this.isEmpty(cell))) cells++;
      if (bytes[at] === delimiter) continue;

      if (!isLast && at + (bytes[at] === CR ? 1 : 0) >= end) return 'more';
      this.cells = cells;
      this.next = Math.min(end, at + (bytes[at] === CR && bytes[at + 1] === LF ? 2 : 1));
      return 'record';
    }
  }

  /** The offset of the next separator or line end. */
  private endOfPlain(from: number): number {
    const { bytes, plain } = this;
    let at = from;
    while (plain[bytes[at] as number] === 1) at++;
    return at;
  }

  /** Returns where the cell ends; -1 if the bytes end first; -2 if the quote was never closed. */
  private scanQuoted(cell: number, from: number, end: number): number {
    const { bytes, delimiter } = this;
    const start = from + (bytes[from] === QUOTE ? 1 : 2);
    let breaks = 0;
    for (let at = start; at < end; at++) {
      const byte = bytes[at] as number;
      if (byte > QUOTE) continue;
      if (byte === CR || (byte === LF && bytes[at - 1] !== CR)) breaks++;
      if (byte !== QUOTE) continue;
      if (bytes[at - 1] === BACKSLASH && this.isEscaped(at)) continue;

      const close = at++;
      while (bytes[at] === SPACE && delimiter !== SPACE) at++;
      if (bytes[at] === QUOTE) continue;
      while (this.plain[bytes[at] as number] === 1 && (bytes[at] === TAB || bytes[at] === SPACE))
        at++;
      const closed = this.plain[bytes[at] as number] === 0;
      // The quote that seemed to close this cell most likely opens a cell in a later row.
      if (!closed && breaks > 0) return -2;
      if (!closed) {
        this.strayQuote ||= bytes.subarray(start, close).includes(delimiter);
        at = this.endOfPlain(at);
      }
      this.starts[cell] = closed ? start : from;
      this.ends[cell] = closed ? close : at;
      this.quoted[cell] = closed ? 1 : 0;
      this.breaks += breaks;
      return at;
    }
    return -1;
  }

  /** Whether the backslash before this quote escapes it. */
  private isEscaped(quote: number): boolean {
    const { bytes, quoting } = this;
    this.metBackslash = true;
    if (quoting === 'doubled') return false;
    if (quoting === 'mixed' && this.plain[bytes[quote + 1] as number] === 0) return false;
    return followsOddBackslashes(bytes, quote);
  }

  /** Whether the cell is absent, or holds nothing but white space. */
  isEmpty(cell: number): boolean {
    const { bytes } = this;
    for (let at = this.starts[cell] as number; at < (this.ends[cell] as number); at++) {
      const byte = bytes[at] as number;
      if (byte >= 0x80) return this.text(cell) === '';
      if (byte !== SPACE && byte !== TAB && byte !== LF && byte !== CR) return false;
    }
    return true;
  }

  /** Whether the cell is ASCII, with no white space and no colon. Such a cell is not a note. */
  isOneWord(cell: number): boolean {
    for (let at = this.starts[cell] as number; at < (this.ends[cell] as number); at++) {
      const byte = this.bytes[at] as number;
      if (byte <= SPACE || byte === COLON || byte >= 0x80) return false;
    }
    return true;
  }

  startsWithSpace(cell: number): boolean {
    return this.quoted[cell] === 0 && this.bytes[this.starts[cell] as number] === SPACE;
  }

  /** Whether a space stands between the cell's separator and its text, or its opening quote. */
  followsSpace(cell: number): boolean {
    return this.bytes[(this.starts[cell] as number) - (this.quoted[cell] ? 2 : 0)] === SPACE;
  }

  /** The number of cells up to the last that is not empty. */
  filled(): number {
    if (this.cells > MAX_COLUMNS) return this.cells;
    let cells = this.cells;
    while (cells > 0 && this.isEmpty(cells - 1)) cells--;
    return cells;
  }

  /** The first cell that is not empty, or the last. */
  firstFilled(): number {
    let cell = 0;
    while (cell < this.cells - 1 && this.isEmpty(cell)) cell++;
    return cell;
  }

  /** The cell's text, untrimmed. Empty if the record has no such cell. */
  cell(cell: number): string {
    if (cell < 0 || cell >= this.cells) return '';
    return this.content(cell);
  }

  text(cell: number): string {
    return this.content(cell).trim();
  }

  private content(cell: number): string {
    const raw = this.bytes.toString('utf8', this.starts[cell], this.ends[cell]);
    return this.quoted[cell] && this.quoting !== 'none' ? unescaped(raw, this.quoting) : raw;
  }

  /** The record as it was written, with its line end. */
  raw(): string {
    return this.bytes.toString('utf8', this.from, this.next);
  }

  texts(): string[] {
    return Array.from({ length: this.cells }, (_, cell) => this.text(cell));
  }
}

/** A copy of the bytes with the line feed after them that `scan` needs. */
export function withSentinel(bytes: Buffer): Buffer {
  return Buffer.concat([bytes, Buffer.of(LF)]);
}
