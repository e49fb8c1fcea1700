/** Reads a CSV file's records in order. The kernel reads the ordinary rows, and this file judges all other records. */
import { isAscii } from 'node:buffer';
import { holdsSensitive, usedColumns } from '../../job/columns';
import { firstInFile, folderCells, IN_FOLDER } from '../header';
import type { Kernel, Summarising } from '../kernel/kernel';
import { Charset, Progress } from '../kernel/protocol';
import {
  MAX_COLUMNS,
  MAX_FITTING_ROWS_LEFT_OUT,
  MAX_PARQUET_ROW_BYTES,
  MAX_RECORD_BYTES,
  recordTooLong,
  tooManyColumns,
} from '../limits';
import {
  type Assumptions,
  type Checkpoint,
  LISTED_NOTES,
  nothingSkipped,
  type Restart,
  type TextFile,
} from '../segments/segment';
import { looksLikeHeader, movesHeadings, mayBeSparseRow } from '../table-end/row-or-header';
import { ambiguousEnd } from '../table-end/warnings';
import { SpecialRecords } from '../xlsx/special-records';
import { Footer, isAfterBlank } from './footer';
import { RepeatedHeaders } from './repeated-headers';
import { RowValidator } from './row-validator';
import { quotesOf } from './quoting';
import { Scanner } from './scanner';
import { unclosedQuote } from './stray-quotes';

/**
 * A longer block skips the kernel's fast path, because the kernel's index takes many times the block's size. Only a
 * huge row from a Parquet file makes such a block.
 */
const MAX_INDEXED_BLOCK_BYTES = 4 * MAX_RECORD_BYTES;

/** Thrown when the whole file must be read again. read-segment.ts catches it, and returns a `Restart`. */
export class RestartNeeded extends Error {
  constructor(readonly restartFor: Restart['restartFor']) {
    super();
  }
}

export class RecordReader {
  readonly skipped = nothingSkipped();
  readonly validator: RowValidator;
  private readonly row: Scanner;
  private readonly headers: RepeatedHeaders;
  private readonly footer: Footer;
  private readonly longest: number;
  /** For each used column, the value that a partition folder gives, if any. */
  private readonly constants: (string | undefined)[];
  /** Rows that are held back, because they may still turn out to be notes. */
  private held: { row: Parameters<Kernel['addRow']>; lines: number; mayBeRow: boolean }[] = [];

  /** `firstLine` is the file's line number at `start`, for messages. All other line numbers count from 0 at `start`. */
  constructor(
    private readonly kernel: Kernel,
    private readonly file: TextFile,
    private readonly assumed: Assumptions,
    start: Checkpoint,
    private readonly firstLine: number,
    private readonly summarising?: Summarising,
  ) {
    const { sourceFile, layout, isExport } = file;
    const { quote, escape } = quotesOf(file);
    this.row = new Scanner(layout.delimiter, { quote, escape }, layout.hasEscapes);
    this.validator = new RowValidator(file, assumed.usualExtra);
    this.headers = RepeatedHeaders.of(sourceFile, layout);
    this.footer = new Footer(sourceFile.sheet !== undefined, layout, start.isPastNotes);
    this.longest = isExport ? MAX_PARQUET_ROW_BYTES : MAX_RECORD_BYTES;
    const isSensitive = !isExport && holdsSensitive(sourceFile.declared.columns);
    kernel.calls.setDialect(layout.delimiter.charCodeAt(0), this.longest, isExport, isSensitive);
    kernel.calls.setQuoting(escape === '"', escape === '\\' || layout.hasEscapes === true);
    kernel.calls.setQuote(quote !== false, quote === undefined);
    kernel.setNames(this.headers.names);
    kernel.setConstants((this.constants = folderCells(sourceFile)));
    kernel.progress.set([0, ...start.history]);
    this.use(start.columns);
  }

  /** Whether some records are held back. Later records will show whether they are rows or notes. */
  get holdsRows(): boolean {
    return this.footer.mayDropNotes;
  }

  get line(): number {
    return this.firstLine + (this.kernel.progress[Progress.Line] ?? 0);
  }

  checkpoint(offset: number): Checkpoint {
    const { positions, width } = this.validator;
    return {
      offset,
      columns: { positions, width },
      history: [...this.kernel.progress.subarray(1)],
      isPastNotes: this.footer.isInNotes,
    };
  }

  /**
   * Reads the block's complete records that start before `until`, and goes further while possible notes are held.
   * Returns the offset of the first record that was not read.
   */
  take(length: number, until: number, isLast: boolean, charset: Charset): number {
    const { kernel, row, file } = this;
    const { name, sheet } = file.sourceFile;
    const usesKernel = length <= MAX_INDEXED_BLOCK_BYTES;
    const special = sheet === undefined ? undefined : new SpecialRecords();
    if (usesKernel) kernel.calls.markBlock(length, file.layout.delimiter.charCodeAt(0), charset);
    for (let at = usesKernel ? kernel.calls.readRecords(0, 0) : 0; ;) {
      const plainUntil = Math.min(until, length, special?.next(kernel.endedBlock(), at) ?? length);
      if (usesKernel && !this.footer.isInNotes) at = this.takePlain(at, plainUntil);
      if (at >= length || (at >= until && !this.holdsRows)) return at;

      // A quote that is still open past the size limit must give the same error, wherever the file ends.
      const scan = row.scan(
        kernel.endedBlock(),
        at,
        length,
        isLast && length - 2 - at <= this.longest,
      );
      const isTooLong = (scan === 'record' ? row.next - 2 : length - 1) - at > this.longest;
      if (scan === 'unclosed' || (scan === 'open' && isTooLong))
        throw unclosedQuote(file.sourceFile, this.line + row.breaks, scan);
      if (isTooLong) throw recordTooLong(name, this.line, this.longest);
      if (scan !== 'record') return at;

      const record = row.bytes.subarray(at, row.next);
      at = row.next;
      if (charset === Charset.Windows1252 && !isAscii(record)) row.decodeWindows1252();
      const lines = 1 + (sheet !== undefined || file.isExport ? 0 : row.breaks);
      this.readRecord(lines);
      kernel.progress[Progress.Line] = this.line - this.firstLine + lines;
    }
  }

  /** Leaves out the records that were held as notes, unless most of them look like valid rows. */
  endTable(): void {
    const span = this.footer.end(this.kernel.progress);
    if (span === undefined) return;
    const { held, file, skipped } = this;
    const rows = held.filter(({ mayBeRow }) => mayBeRow).length;
    if (rows <= MAX_FITTING_ROWS_LEFT_OUT || 2 * rows <= held.length) {
      for (const { lines } of held.splice(0)) skipped.notes.lines += lines;
      if (skipped.notes.count++ < LISTED_NOTES) skipped.notes.spans.push(span);
    } else if (file.sourceFile.settings.lastRow !== undefined) this.addHeldRows();
    else {
      const line = this.firstLine + span[0];
      throw ambiguousEnd(file.sourceFile, line - 1, line, 'the first of some notes');
    }
  }

  private addHeldRows(): void {
    for (const { row } of this.held.splice(0)) this.kernel.addRow(...row);
  }

  private takePlain(from: number, until: number): number {
    const { calls } = this.kernel;
    const [before, blankBefore] = [calls.rowsAdded(), calls.blankLines()];
    const stopped = calls.readRecords(from, until);
    const tooWide = calls.takeWideRows();
    this.validator.countPlain(calls.rowsAdded() - before - tooWide, tooWide);
    this.skipped.blank += calls.blankLines() - blankBefore;
    return stopped;
  }

  /** Handles the record that was just scanned. `lines` is the number of lines that it spans. */
  private readRecord(lines: number): void {
    const { kernel, row, validator, footer, file } = this;
    const { progress } = kernel;
    const line = this.line - this.firstLine;
    const cells = (): string[] =>
      validator.positions.map((cell, at) =>
        cell === IN_FOLDER ? (this.constants[at] ?? '') : row.cell(cell),
      );
    if (file.isExport) {
      kernel.addRow(line, cells());
      return;
    }
    if (row.needsEscapes && !file.layout.hasEscapes) throw new RestartNeeded('escape');
    const filled = row.filled();
    if (filled === 0) {
      footer.blank(progress);
      this.skipped.blank += lines;
      return;
    }
    if (filled > MAX_COLUMNS) throw tooManyColumns(file.sourceFile.name, this.line);
    const header = this.headers.match(row, validator.firstUsed);
    if (header) {
      validator.requireSensitiveIn(row);
      // In concatenated files, each header may have notes and titles just above it.
      this.endTable();
      this.use(header);
      if (this.skipped.headers.count++ === 0) this.skipped.headers.first = line;
      this.skipped.headers.lines += lines;
      return;
    }
    if (!file.layout.isSurveyed) {
      const isSetOff = footer.isInNotes || isAfterBlank(progress);
      const isSought = isSetOff || this.headers.mayBeName(row, validator.firstUsed);
      if (isSought && (looksLikeHeader(file, row, isSetOff) || movesHeadings(file, row)))
        throw new RestartNeeded('header');
    }
    validator.requireSoundFile(row, filled, this.line);
    footer.record(row, filled, validator.width, line, progress);
    const fault = validator.fault(row, filled, progress);
    const mayBeRow = footer.mayDropNotes && fault === undefined && mayBeSparseRow(file, row);
    this.held.push({ row: [line, fault ?? cells()], lines, mayBeRow });
    if (!footer.mayDropNotes) this.addHeldRows();
  }

  /** Sets the column positions and the width for the records that follow. */
  private use(columns: Checkpoint['columns']): void {
    const { kernel, validator, file, assumed } = this;
    validator.use(columns);
    this.row.width = columns.width;
    // The survey splits every record by the first header, so rows under a different header are left to the survey.
    const isAsFirst =
      columns.width === file.layout.width &&
      validator.firstUsed === firstInFile(file.layout.positions);
    kernel.summarise(isAsFirst ? this.summarising : undefined);
    for (const [at, { reads }] of kernel.columns.entries()) {
      const convention = assumed.conventions[reads];
      kernel.calls.setColumn(
        at,
        columns.positions[reads] ?? -1,
        convention === ',' || convention === 'mdy',
      );
    }
    const { fewest, most, padded, tooWide } = validator.plainWidths();
    const required = usedColumns(file.sourceFile.declared.columns).filter(
      ([, { optional }], at) => !optional && columns.positions[at] !== IN_FOLDER,
    );
    // One cell that matches a heading may start a second table. But a heading with no Latin letters matches every cell
    // that has none, so more matching cells are then required.
    const names = this.headers.names.has('')
      ? Math.max(required.length, Math.min(2, file.layout.width))
      : 1;
    kernel.calls.setWidths(
      columns.width,
      fewest,
      most,
      padded,
      validator.firstUsed,
      names,
      validator.mayHideSeparator,
    );
    kernel.calls.setTooWide(tooWide);
  }
}
