/** Turns a sheet's XML into CSV, with one record for each row of the sheet, empty ones included. */
import { HEAD_BYTES } from '../csv/find-layout';
import { quoteCell } from '../csv/quoting';
import { MAX_COLUMNS, MAX_RECORD_BYTES, recordTooLong, tooManyColumns } from '../limits';
import { damagedArchive } from '../zip/directory';
import type { Archive } from './archive';
import { type Format, spellIsoDate, spellNumber } from './formats';
import { columnOf, type MergedCells, type Range, rangeOf, sumsAbove } from './marks';
import type { FastPath, Xml, XmlReader } from './parse-part';
import type { CellRules, Scanner } from './scanner';
import { RichText, unescaped } from './strings';
import { ArrayFormulas, isPlaceholder, UNCALCULATED } from './uncalculated';

const LAST_ROW = 1_048_576;

interface Cell {
  type: string;
  style: number;
  value?: string;
  formula?: string;
}

export interface Sheet {
  name: string;
  part: string;
  hidden: boolean;
}

/** An open workbook, with the data that is needed to read the cells of any sheet. */
export interface Book {
  file: string;
  archive: Archive;
  sheets: Sheet[];
  /** Holds the shared strings, and reads the usual rows quickly. */
  scanner: Scanner;
  formats: Format[];
  from1904: boolean;
  /** Whether the workbook was saved without being calculated, so that formula results may be placeholders. */
  isUncalculated: boolean;
  /** The decimal mark to write, so that number cells agree with numbers that were typed as text. */
  mark: string;
}

/** The changes to make on the second pass over a sheet, based on what the first pass found. */
export interface Edits {
  merged: MergedCells;
  /** The rows to write as blank lines, each with the reason. */
  omitted: Map<number, 'totals' | 'notes'>;
}

/** What is known of the sheet's table. */
export interface SheetOptions {
  /** The row after the table's header. */
  firstRow?: number;
  /** The columns that are read as text. */
  textColumns?: Set<number>;
  edits?: Edits;
  /** Passes the rows to `write` one at a time, and so does not use the scanner. */
  rowByRow?: boolean;
}

/** The first `rows` rows of a sheet as CSV, and the columns in which they have a number with the format of an id. */
export async function readHead(
  book: Book,
  { part }: Sheet,
  rows: number,
): Promise<{ head: Buffer; idColumns: Set<number> }> {
  let csv = '';
  const write = (row: string | Buffer): boolean =>
    (csv += row.toString()).length < HEAD_BYTES && --rows > 0;
  const reader = new SheetReader(book, write, { rowByRow: true });
  await book.archive.read(part, reader);
  return { head: Buffer.from(csv), idColumns: reader.idColumns };
}

/** Counts the rows that hold a value, from `firstRow` on. Stops soon after the count passes `most`. */
export async function countRows(
  book: Book,
  { part }: Sheet,
  firstRow: number,
  most = Infinity,
): Promise<number> {
  const reader: SheetReader = new SheetReader(book, () => reader.rows <= most, { firstRow });
  await book.archive.read(part, reader);
  return reader.rows;
}

/** Quotes every cell except an error such as `#DIV/0!`. That is how the CSV reader later tells an error from text. */
export class SheetReader implements XmlReader {
  isDone = false;
  readonly fastPath?: FastPath;
  readonly merged: Range[] = [];
  /** The rows with a formula that sums the cells above it. */
  readonly summingRows = new Set<number>();
  /** The last row that has two or more values, and so is not a note. */
  lastFullRow = 0;
  /** The last row that has any value. */
  lastFilledRow = 0;
  /** How many rows were written as blank lines, for each reason. */
  readonly blanked = { totals: 0, notes: 0 };
  /** How many rows of the table hold a value. */
  rows = 0;
  /** For each column, the first row of the table in which a formula has no result. */
  readonly uncalculated = new Map<number, number>();
  /** The columns in which a number has the format of an id. */
  readonly idColumns = new Set<number>();
  private readonly arrays = new ArrayFormulas();
  private readonly inline = new RichText();
  private cells: string[] = [];
  private cell: Cell = { type: 'n', style: 0 };
  private inside?: 'value' | 'formula';
  private inData = false;
  private column = -1;
  private row = 0;
  private rowLength = 0;
  /** The most cells that a row has had. Shorter rows are padded to this. */
  private width = 0;
  /** The rows still to omit, with the next one last. */
  private readonly toOmit: number[];

  private readonly rules: CellRules = {
    spell: (row, column, cell) => {
      [this.row, this.column, this.cell] = [row, column, cell];
      return this.spell();
    },
    noteFormula: (row, column, formula) => {
      if (sumsAbove(formula, column, row)) this.summingRows.add(row);
    },
  };

  /** `write` is called with the CSV of one or more rows, and returns false to stop reading. */
  constructor(
    private readonly book: Book,
    private readonly write: (csv: string | Buffer) => boolean,
    private readonly options: SheetOptions = {},
  ) {
    this.toOmit = [...(options.edits?.omitted.keys() ?? [])].sort((a, b) => b - a);
    if (options.rowByRow) return;
    this.fastPath = {
      parent: 'worksheet/sheetData',
      element: 'row',
      read: (xml) => this.scan(xml),
    };
  }

  open(
    name: string,
    { r: reference, t: type, s: style, ref }: Record<string, string | undefined>,
  ): void {
    if (name === 'sheetData') this.inData = true;
    const range = name === 'mergeCell' ? rangeOf(ref) : undefined;
    if (range) this.merged.push(range);
    if (!this.inData) return;
    if (name === 'c') {
      this.column = this.after(
        this.column,
        reference === undefined ? undefined : columnOf(reference),
      );
      this.cell = { type: type ?? 'n', style: Number(style ?? 0) };
    } else if (name === 'v') [this.inside, this.cell.value] = ['value', ''];
    else if (name === 'f') {
      [this.inside, this.cell.formula] = ['formula', ''];
      const results = type === 'array' || type === 'dataTable' ? rangeOf(ref) : undefined;
      if (results && this.book.isUncalculated) this.arrays.add(results);
    } else if (name === 'row') {
      this.row = this.after(this.row, reference === undefined ? undefined : Number(reference));
      [this.column, this.rowLength, this.cells] = [-1, 0, []];
    } else this.inline.open(name);
  }

  text(text: string): void {
    if (this.inside === undefined) this.inline.text(text);
    else if (this.inside === 'formula') this.cell.formula = text;
    else {
      const { value = '' } = this.cell;
      if (value.length <= 8 * MAX_RECORD_BYTES) this.cell.value = value + text;
    }
  }

  close(name: string): void {
    if (!this.inData) return;
    if (name === 'v' || name === 'f') this.inside = undefined;
    else if (name === 'c') this.endCell();
    else if (name === 'row') this.endRow();
    else if (name === 'sheetData') this.inData = false;
    else this.inline.close(name);
  }

  /** Has the scanner read the rows that come next, for as long as they are usual. */
  private scan(xml: Xml): number {
    const untilRow = this.nextRowToParse();
    let { at } = xml;
    while (untilRow > this.row + 1 && !this.isDone) {
      const { row, column, rows, lastFilledRow, lastFullRow, width } = this;
      const place = { row, column, rows, lastFilledRow, lastFullRow, width };
      const read = this.book.scanner.readRows({ ...xml, at }, place, untilRow, this.rules);
      Object.assign(this, read.place);
      if (read.at === at) break;
      at = read.at;
      this.isDone = !this.write(read.csv);
    }
    return at;
  }

  /** The first row from here on that needs a rule which the scanner lacks, whatever its XML is like. */
  private nextRowToParse(): number {
    const { row, toOmit } = this;
    const { firstRow = 1, edits } = this.options;
    const isBetweenRows = this.inData && this.inside === undefined && this.inline.isIdle;
    if (!isBetweenRows || row + 1 < firstRow || !this.arrays.isEmpty) return row + 1;
    while ((toOmit.at(-1) ?? Infinity) <= row) toOmit.pop();
    return Math.min(LAST_ROW, toOmit.at(-1) ?? Infinity, edits?.merged.nextRow(row) ?? Infinity);
  }

  /** Returns the next row or column number. The XML may omit the number, but the number must always increase. */
  private after(previous: number, given = previous + 1): number {
    if (Number.isInteger(given) && given > previous && given <= LAST_ROW) return given;
    throw damagedArchive(this.book.file);
  }

  private endCell(): void {
    const { formula } = this.cell;
    if (formula) this.rules.noteFormula(this.row, this.column, formula);
    const csv = this.spell();
    if (csv === '') return;
    const { file } = this.book;
    if (this.column >= MAX_COLUMNS) throw tooManyColumns(file, this.row);
    if ((this.rowLength += csv.length) > MAX_RECORD_BYTES) throw recordTooLong(file, this.row);
    while (this.cells.length < this.column) this.cells.push('');
    this.cells.push(csv);
  }

  private get isInTable(): boolean {
    return this.row >= (this.options.firstRow ?? 1);
  }

  private spell(): string {
    const { book, column } = this;
    const { type, style, value, formula } = this.cell;
    const inline = this.inline.take();
    const isResult = formula !== undefined || this.arrays.covers(column, this.row);
    if (isResult && inline === '' && isPlaceholder(type, value, book.isUncalculated))
      return UNCALCULATED;
    if (type === 'inlineStr' || type === 'str') return quoteCell(inline || unescaped(value ?? ''));
    const stored = value?.trim() ?? '';
    if (stored === '') return quoteCell(inline);
    if (type === 'e') return `#${stored.replace(/[^\w/!?]/g, '')}`;
    if (type === 'b') return quoteCell(stored === '0' || stored === 'false' ? 'FALSE' : 'TRUE');
    const format = book.formats[style] ?? 'plain';
    if (type === 'd') return quoteCell(spellIsoDate(stored, format));
    if (type !== 's') {
      const isId = typeof format !== 'string' && this.isInTable;
      if (isId) this.idColumns.add(column);
      const isText = isId && this.options.textColumns?.has(column) === true;
      return quoteCell(spellNumber(stored, format, book, isText));
    }
    const shared = book.scanner.stringAt(Number(stored));
    if (shared === undefined) throw damagedArchive(book.file);
    return shared;
  }

  private endRow(): void {
    const { cells, row } = this;
    const { edits } = this.options;
    if (cells.length === 0 || this.isDone) return;
    const reason = edits?.omitted.get(row);
    if (reason !== undefined) {
      this.blanked[reason]++;
      this.writeRow('');
      return;
    }
    // Some programs store nothing at all for the other cells of an array formula.
    for (const column of this.arrays.columnsIn(row)) {
      while (cells.length <= column) cells.push('');
      if (cells[column] === '') cells[column] = UNCALCULATED;
    }
    if (this.isInTable) {
      this.rows++;
      for (const [column, cell] of cells.entries()) {
        if (cell === UNCALCULATED && !this.uncalculated.has(column))
          this.uncalculated.set(column, row);
      }
    }
    if (cells.findIndex((cell) => cell !== '') < cells.length - 1) this.lastFullRow = row;
    edits?.merged.fill(row, cells);
    this.width = Math.max(this.width, cells.length);
    this.writeRow(`${cells.join()}${','.repeat(this.width - cells.length)}`);
  }

  private writeRow(record: string): void {
    const gap = '\n'.repeat(this.row - this.lastFilledRow - 1);
    this.lastFilledRow = this.row;
    this.isDone = !this.write(`${gap}${record}\n`);
  }
}
