/** Checks that a record's cells are under the right headers, and gives the reject code if they may not be. */
import { isUtf8 } from 'node:buffer';
import { holdsSensitive, usedColumns } from '../../job/columns';
import type { InputSettings } from '../../job/input-settings';
import { isProse } from './footer';
import { firstInFile, type Positions } from '../header';
import { MAX_COLUMNS } from '../limits';
import { Progress, type Verdict } from '../kernel/protocol';
import type { Checkpoint, TextFile } from '../segments/segment';
import { isNumberCell, mayBeOfType } from '../values/cell-shape';
import { quotesOf } from './quoting';
import type { Scanner } from './scanner';
import { sensitiveNotInHeader, shortHeader, unplacedSensitive } from './short-header';
import { ambiguousQuote, swallowsRows } from './stray-quotes';

type Fault = keyof typeof Verdict | undefined;

const [QUOTE, HASH] = [34, 35];

/**
 * Detects a row that uses `;` or a tab in a two-column, comma-separated file. `van;31,5` has two cells with either
 * separator. With more columns, the wrong number of cells reveals such a row.
 */
const OTHER_SEPARATOR = /^[^;\t"]*[;\t]-?\d+,\d+\s*$|^-?\d+,\d+[;\t][^;\t"]*$/;

export class RowValidator {
  positions: Positions = [];
  width = 0;
  firstUsed = 0;
  /** Maps a number of extra cells, beyond the header's, to a count of rows. Kept only with sensitive columns. */
  readonly extraCells = new Map<number, number>();
  readonly mayHideSeparator: boolean;
  private fewestCells = 0;
  private readonly sensitive: boolean;
  private readonly isSheet: boolean;
  private readonly isText: boolean[];
  private readonly quote: InputSettings['quote'];

  /** With sensitive columns, every row must have exactly `usualExtra` cells more than its header. */
  constructor(
    private readonly source: TextFile,
    private readonly usualExtra: number,
  ) {
    const { declared, sheet } = source.sourceFile;
    this.sensitive = holdsSensitive(declared.columns);
    this.isSheet = sheet !== undefined;
    this.isText = usedColumns(declared.columns).map(([, { type }]) => type === 'text');
    this.mayHideSeparator = source.layout.width === 2 && source.layout.delimiter === ',';
    this.quote = quotesOf(source).quote;
    const { unplacedSensitive: unplaced, unnamed } = source.layout;
    if (unplaced !== undefined && usualExtra > unnamed)
      throw sensitiveNotInHeader(source.sourceFile, unplaced);
  }

  /** Throws if this record shows that other rows are being misread too. `line` is the record's line in the file. */
  requireSoundFile(row: Scanner, filled: number, line: number): void {
    const { sourceFile, layout } = this.source;
    const { width } = this;
    const mostCells = Math.max(width, layout.usualCells);
    if (
      this.quote === undefined &&
      swallowsRows(row, layout.delimiter, width, mostCells, this.mayBeAccepted)
    )
      throw ambiguousQuote(sourceFile, line);
    if (filled <= width) return;
    // The sheet's other rows may have shifted too. They may look narrower only because their last cell is empty.
    if (this.isSheet && layout.unplacedSensitive !== undefined)
      throw sensitiveNotInHeader(sourceFile, layout.unplacedSensitive);
    if (layout.mayBeShifted && row.cells === layout.usualCells && !isProse(row, filled))
      throw shortHeader(sourceFile, line);
  }

  /** Throws if a repeated header lacks a sensitive column, and rows wider than that header would be accepted. */
  requireSensitiveIn(header: Scanner): void {
    if (this.usualExtra <= header.cells - header.filled()) return;
    const { sourceFile, layout } = this.source;
    const cells = header.texts();
    if (layout.headerRows?.some((row) => row.every((cell, at) => cell === cells[at]))) return;
    const unplaced = unplacedSensitive(sourceFile, cells);
    if (unplaced !== undefined) throw sensitiveNotInHeader(sourceFile, unplaced);
  }

  /** Sets the column positions and the width for the records that follow. */
  use({ positions, width }: Checkpoint['columns']): void {
    this.positions = positions;
    this.width = width;
    this.fewestCells = Math.max(...positions) + 1;
    this.firstUsed = firstInFile(positions);
  }

  /**
   * The numbers of cells that the kernel may accept by itself. A row may have `fewest` to `most` cells, if the cells
   * beyond the header are empty. In a row of exactly `padded` cells, they need not be empty. The kernel may reject a
   * row of exactly `tooWide` cells, as `shiftFault` would. Either of those two may be 0.
   */
  plainWidths(): { fewest: number; most: number; padded: number; tooWide: number } {
    const { width, usualExtra } = this;
    if (this.sensitive) {
      const most = width + usualExtra;
      const mayReject =
        usualExtra >= 0 && most < MAX_COLUMNS && !this.isSheet && !this.source.layout.mayBeShifted;
      return { fewest: Math.max(width, most), most, padded: 0, tooWide: mayReject ? most + 1 : 0 };
    }
    const most = Math.min(MAX_COLUMNS, Math.max(width, this.source.layout.usualCells));
    return {
      fewest: this.fewestCells,
      most,
      padded: this.isSheet ? 0 : this.paddedCells(),
      tooWide: 0,
    };
  }

  /** Counts the rows that the kernel accepted by itself, and those that it rejected for having one cell too many. */
  countPlain(rows: number, tooWide: number): void {
    if (!this.sensitive) return;
    this.count(this.usualExtra, rows);
    this.count(this.usualExtra + 1, tooWide);
  }

  /** The reject code for the record as a whole, or undefined if its structure is fine. */
  fault(row: Scanner, filled: number, progress: Int32Array): Fault {
    const lastCells = progress[Progress.LastCells] ?? 0;
    if (this.isSheet) return this.faultInSheet(row, filled);
    const widthFault = this.sensitive
      ? this.shiftFault(row, filled)
      : this.widthFault(row, filled, lastCells);
    if (row.strayQuote) return 'STRAY_QUOTE';
    if (widthFault !== undefined) return widthFault;
    progress[Progress.LastCells] = row.cells;
    if (this.mayHideSeparator && OTHER_SEPARATOR.test(row.raw())) return 'TOO_FEW_CELLS';
    if (this.anyUsed(row, (cell) => !isUtf8(cell))) return 'BAD_ENCODING';
    if (this.sensitive && row.breaks > 0 && this.anyUsed(row, (cell) => this.holdsARow(cell))) {
      return 'STRAY_QUOTE';
    }
    return undefined;
  }

  /** False if a number or date column holds a word. */
  private readonly mayBeAccepted = (cells: string[]): boolean => {
    const { declared, settings } = this.source.sourceFile;
    return usedColumns(declared.columns).every(([, { type }], at) => {
      const cell = cells[this.positions[at] ?? -1]?.trim() ?? '';
      return type === 'boolean' || /\d/.test(cell) || mayBeOfType(type, cell, settings.nulls);
    });
  };

  private widthFault(row: Scanner, filled: number, lastCells: number): Fault {
    if (row.cells > this.width && this.hasTooMany(row, filled, lastCells)) return 'TOO_MANY_CELLS';
    return row.cells < this.fewestCells ? 'TOO_FEW_CELLS' : undefined;
  }

  /** A strict width check, because a shift could move a sensitive value into a used column. */
  private shiftFault(row: Scanner, filled: number): Fault {
    const extra = row.cells - this.width;
    // Lines that look like notes are not counted, because they may outnumber the rows of a small table.
    if (extra >= 0 || !isProse(row, filled)) this.count(extra, 1);
    if (extra < 0) return 'TOO_FEW_CELLS';
    if (filled > this.width || extra > this.usualExtra) return 'TOO_MANY_CELLS';
    if (extra < this.usualExtra) return 'TOO_FEW_CELLS';
    return this.quote !== false && splitsQuotedCell(row) ? 'STRAY_QUOTE' : undefined;
  }

  /**
   * In a sheet, a remark beside the table shifts no cells. Only error values, such as `#N/A`, start with an unquoted
   * `#` in the sheet's CSV copy.
   */
  private faultInSheet(row: Scanner, filled: number): Fault {
    const keepsAll = this.source.sourceFile.declared.otherColumns !== undefined;
    if (
      filled > this.width &&
      (this.sensitive || keepsAll || this.source.layout.usualCells > this.width)
    ) {
      return 'TOO_MANY_CELLS';
    }
    const isError = (cell: number, at: number): boolean =>
      this.isText[at] === true &&
      cell < filled &&
      row.quoted[cell] === 0 &&
      row.bytes[row.starts[cell] as number] === HASH;
    return this.positions.some(isError) ? 'CELL_ERROR' : undefined;
  }

  private count(extra: number, rows: number): void {
    if (rows > 0) this.extraCells.set(extra, (this.extraCells.get(extra) ?? 0) + rows);
  }

  /** The width to which a spreadsheet padded the header and every row, to reach a column with no heading. Else 0. */
  private paddedCells(): number {
    const { width, unnamed, usualCells } = this.source.layout;
    return width === this.width && usualCells === width + unnamed ? usualCells : 0;
  }

  private hasTooMany(row: Scanner, filled: number, lastCells: number): boolean {
    if (filled > this.width) return row.cells !== this.paddedCells();
    if (row.cells <= lastCells || row.cells <= this.source.layout.usualCells) return false;
    // The extra cells are empty. They may be harmless trailing separators. Or an unquoted value such as
    // `12 High St, Flat 2` may have split, and pushed an empty last cell out of the row.
    // A split matters only as far as the cell after the last used column.
    let splits = 0;
    for (let cell = 1; cell < Math.min(filled, this.fewestCells + 1); cell++) {
      if (row.startsWithSpace(cell) && !isNumberCell(row.text(cell))) splits++;
    }
    return splits > 0 && splits <= row.cells - this.width;
  }

  /** Whether the cell has swallowed a whole row, sensitive cells included. Two stray quotes in a column cause this. */
  private holdsARow(cell: Buffer): boolean {
    const text = cell.toString('latin1');
    return /[\r\n]/.test(text) && text.split(this.source.layout.delimiter).length >= this.width;
  }

  private anyUsed({ bytes, starts, ends }: Scanner, test: (cell: Buffer) => boolean): boolean {
    return this.positions.some(
      (cell) => cell >= 0 && test(bytes.subarray(starts[cell], ends[cell])),
    );
  }
}

/**
 * Detects a record such as `visa"Smith, Ann"`. One separator is missing, and the quoted comma acts as a separator, so
 * the number of cells looks right.
 */
function splitsQuotedCell({ bytes, starts, ends, quoted, cells }: Scanner): boolean {
  let halves = 0;
  for (let cell = 0; cell < cells; cell++) {
    if (quoted[cell] === 1) continue;
    let quotes = 0;
    for (let at = starts[cell] as number; at < (ends[cell] as number); at++) {
      if (bytes[at] === QUOTE) quotes++;
    }
    halves += quotes % 2;
  }
  return halves > 1;
}
