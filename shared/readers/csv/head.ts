/** Splits the first lines of a file, in each way that is possible while its separator is unknown. */
import { MAX_COLUMNS, MAX_RECORD_BYTES, recordTooLong, tooManyColumns } from '../limits';
import type { SourceFile } from '../source-file';
import { isFootnote } from './notes';
import { isConverted, quotesOf } from './quoting';
import { type Scan, Scanner, withSentinel } from './scanner';
import { ambiguousQuote, swallowsRows, unclosedQuote } from './stray-quotes';

/** How many non-blank lines are searched for the header. */
const TITLE_LINES = 100;
const SAMPLE_ROWS = 200;

/** The separators that are detected automatically. The last is Ctrl-A, which Hive and Athena write by default. */
export const DELIMITERS = [',', ';', '\t', '|', '\x01'];

/** The byte and the line at which a record starts. */
export interface Position {
  offset: number;
  line: number;
}

/** One line, split into cells by one possible separator. */
export interface SplitLine extends Position {
  delimiter: string;
  cells: string[];
  filled: number;
  /** The line as written, without its line ending. */
  written: string;
  next: Position;
}

/** The first bytes of a file. Each line is parsed once for each separator that the file may use. */
export class Head {
  /** What `lines` has yielded so far. */
  readonly seen: SplitLine[][] = [];
  private readonly bytes: Buffer;
  private readonly end: number;
  private readonly hint: RegExpExecArray | null;
  private readonly scanners: Record<string, Scanner | undefined> = {};

  constructor(
    readonly sourceFile: SourceFile,
    head: Buffer,
    private readonly isWhole: boolean,
  ) {
    this.bytes = withSentinel(head);
    this.end = head.length;
    this.hint = /^\ufeff?"?sep=([\t -!#-~])"?[,;\t]*(?:\r\n?|\n)/i.exec(
      head.toString('utf8', 0, 256),
    );
  }

  /** Yields each non-blank line, as each separator splits it. The split with the most cells comes first. */
  *lines(): Generator<SplitLine[]> {
    const { name, settings } = this.sourceFile;
    const given = isConverted(this.sourceFile) ? ',' : (settings.delimiter ?? this.hint?.[1]);
    let at = { offset: Buffer.byteLength(this.hint?.[0] ?? ''), line: this.hint ? 2 : 1 };
    while (this.seen.length < TITLE_LINES && at.offset < this.end) {
      const splits = (given === undefined ? DELIMITERS : [given])
        .flatMap((delimiter) => this.split(delimiter, at) ?? [])
        .sort((a, b) => b.cells.length - a.cells.length);
      const [best] = splits;
      if (best === undefined) {
        if (this.seen.length > 0) return;
        const { scan } = this.scan(given ?? ',', at.offset);
        if (scan === 'open' || scan === 'unclosed')
          throw unclosedQuote(this.sourceFile, at.line, scan);
        throw recordTooLong(name, at.line);
      }
      if (best.filled > MAX_COLUMNS) throw tooManyColumns(name, at.line);
      at = best.next;
      if (best.filled === 0) continue;
      this.seen.push(splits);
      yield splits;
    }
  }

  /** The non-blank lines above a line, each with the split that has the most cells. */
  linesAbove({ line }: Position): SplitLine[] {
    return this.seen.flatMap(([best]) => (best && best.line < line ? best : []));
  }

  /** The next non-blank line, read with the same separator. */
  lineAfter({ delimiter, next }: Pick<SplitLine, 'delimiter' | 'next'>): SplitLine | undefined {
    let line = this.split(delimiter, next);
    while (line?.filled === 0 && line.next.offset < this.end)
      line = this.split(delimiter, line.next);
    return line;
  }

  rowsFrom(delimiter: string, offset: number, most = SAMPLE_ROWS): string[][] {
    return Array.from(this.records(delimiter, offset, most), (row) => row.texts());
  }

  /** Throws if a stray quote made lines into a header or a title, when they may really be rows of `width` cells. */
  requireNoStrayQuote(
    lines: SplitLine[],
    { delimiter, header, width }: { delimiter: string; header: string[] | null; width: number },
  ): void {
    const { quote } = quotesOf(this);
    for (const { offset, line, written } of lines) {
      const { scan, row } = this.scan(delimiter, offset);
      if (scan === 'record' && quote === undefined && swallowsRows(row, delimiter, width))
        throw ambiguousQuote(this.sourceFile, line);
      const mayBeRow = header === null && written.split(delimiter).length >= width;
      if (mayBeRow && (scan === 'open' || scan === 'unclosed'))
        throw unclosedQuote(this.sourceFile, line, scan);
    }
  }

  /** What the first rows from this offset show. `usualCells` is their median number of cells, or 0 if there are none. */
  sampleRows(
    delimiter: string,
    offset: number,
  ): { usualCells: number; hasEscapes: boolean; startsWithProse: boolean } {
    const counts: number[] = [];
    let [hasEscapes, startsWithProse] = [false, false];
    for (const row of this.records(delimiter, offset, SAMPLE_ROWS)) {
      const filled = row.filled();
      // A sheet stores no empty cells at the end of a row.
      if (filled > 0) counts.push(this.sourceFile.sheet === undefined ? row.cells : filled);
      hasEscapes ||= row.needsEscapes;
      startsWithProse ||= filled > 1 && isSentenceAmongCells(row, filled);
    }
    const usualCells = counts.sort((a, b) => a - b)[(counts.length - 1) >> 1] ?? 0;
    return { usualCells, hasEscapes, startsWithProse };
  }

  private *records(delimiter: string, offset: number, most: number): Generator<Scanner> {
    for (let [at, count] = [offset, 0]; count < most && at < this.end; count++) {
      const { scan, row } = this.scan(delimiter, at);
      if (scan !== 'record') return;
      yield row;
      at = row.next;
    }
  }

  private split(delimiter: string, at: Position): SplitLine | undefined {
    const { scan, row } = this.scan(delimiter, at.offset);
    if (scan !== 'record' || row.next - at.offset > MAX_RECORD_BYTES) return undefined;
    const breaks = this.sourceFile.sheet === undefined ? row.breaks : 0;
    const next = { offset: row.next, line: at.line + breaks + 1 };
    const written = row.raw().replace(/\r?\n?$/, '');
    return { delimiter, cells: row.texts(), filled: row.filled(), written, ...at, next };
  }

  private scan(delimiter: string, offset: number): { scan: Scan; row: Scanner } {
    const row = (this.scanners[delimiter] ??= new Scanner(delimiter, quotesOf(this)));
    return { scan: row.scan(this.bytes, offset, this.end, this.isWhole), row };
  }
}

/** Whether the first filled cell reads like a note, even though the row has data in a later cell. */
function isSentenceAmongCells(row: Scanner, filled: number): boolean {
  const first = row.firstFilled();
  return (
    first < filled - 1 &&
    !row.startsWithSpace(filled - 1) &&
    !row.isOneWord(first) &&
    isFootnote(row.text(first))
  );
}
