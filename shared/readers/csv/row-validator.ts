/** Judges whether a record's cells can be trusted to stand under their headers. */
import { isUtf8 } from 'node:buffer';
import { holdsSensitive, usedColumns } from '../../job/columns';
import { isProse } from './footer';
import type { Positions } from '../header';
import type { Layout } from './layout';
import { numberPattern } from '../../sql/parse/numbers';
import type { CsvSource } from '../prepare';
import { RowWidths } from './row-widths';
import type { Scanner } from './scanner';

type Columns = Pick<Layout, 'positions' | 'width'>;

const NUMBER = [numberPattern('.', true), numberPattern(',', true)];
const [QUOTE, HASH] = [34, 35];

/** `van;31,5` has two cells under either separator. With more columns, the count gives it away. */
const OTHER_SEPARATOR = /^[^;\t"]*[;\t]-?\d+,\d+\s*$|^-?\d+,\d+[;\t][^;\t"]*$/;

export function mayHideOtherSeparator({ layout, survey }: CsvSource): boolean {
  return layout.width === 2 && layout.delimiter === ',' && (survey.semicolons || survey.tabs);
}

/** Where the second half of a cell would stand, if its split changed any cell that is used. */
export function cellsAfterSplit({ positions, width }: Columns): number[] {
  const last = Math.min(Math.max(...positions) + 1, width - 1);
  return Array.from({ length: last }, (_, at) => at + 1);
}

export class RowValidator {
  positions: Positions = [];
  width = 0;
  /** Counted only for a text file with sensitive columns. */
  readonly widths = new RowWidths();
  private fewestCells = 0;
  private mayFollowSplit: number[] = [];
  /** The cells of the last row that was beyond doubt, empty ones at its end included. */
  private lastCells = 0;
  private usual?: number;
  private readonly sensitive: boolean;
  private readonly isSheet: boolean;
  private readonly isText: boolean[];
  private readonly checksSeparator: boolean;

  /** With sensitive columns, every row must have exactly `usualExtra` cells more than its header. */
  constructor(
    private readonly source: CsvSource,
    private readonly usualExtra: number,
  ) {
    const { declared, sheet } = source.sourceFile;
    this.sensitive = holdsSensitive(declared.columns);
    this.isSheet = sheet !== undefined;
    this.isText = usedColumns(declared.columns).map(([, { type }]) => type === 'text');
    this.checksSeparator = !this.isSheet && mayHideOtherSeparator(source);
    this.use(source.layout);
  }

  /** The columns from here on. */
  use({ positions, width }: Columns): void {
    this.positions = positions;
    this.width = width;
    this.mayFollowSplit = cellsAfterSplit({ positions, width });
    this.fewestCells = Math.max(...positions) + 1;
  }

  /** The code that rejects the record as a whole, if any does. */
  fault(row: Scanner, filled: number): string | undefined {
    if (this.isSheet) return this.faultInSheet(row, filled);
    const misfit = this.sensitive ? this.shiftFault(row, filled) : this.widthFault(row, filled);
    if (row.strayQuote) return 'STRAY_QUOTE';
    if (misfit !== undefined) return misfit;
    this.lastCells = row.cells;
    if (this.checksSeparator && OTHER_SEPARATOR.test(row.raw())) return 'TOO_FEW_CELLS';
    if (!this.source.survey.utf8 && this.anyUsed(row, (cell) => !isUtf8(cell))) {
      return 'BAD_ENCODING';
    }
    if (this.sensitive && row.breaks > 0 && this.anyUsed(row, (cell) => this.holdsARow(cell))) {
      return 'STRAY_QUOTE';
    }
    return undefined;
  }

  private widthFault(row: Scanner, filled: number): string | undefined {
    if (row.cells > this.width && this.hasTooMany(row, filled)) return 'TOO_MANY_CELLS';
    return row.cells < this.fewestCells ? 'TOO_FEW_CELLS' : undefined;
  }

  /** No doubt is allowed, since a sensitive cell may have moved into a column that is used. */
  private shiftFault(row: Scanner, filled: number): string | undefined {
    const extra = row.cells - this.width;
    // The notes below a small table may outnumber its rows.
    if (extra >= 0 || !isProse(row, filled)) this.widths.add(extra);
    if (extra < 0) return 'TOO_FEW_CELLS';
    if (filled > this.width || extra > this.usualExtra) return 'TOO_MANY_CELLS';
    if (extra < this.usualExtra) return 'TOO_FEW_CELLS';
    return this.source.survey.quotes && splitsQuotedCell(row) ? 'STRAY_QUOTE' : undefined;
  }

  /** A remark beside the table shifts nothing. A workbook's errors alone are written unquoted. */
  private faultInSheet(row: Scanner, filled: number): string | undefined {
    if (filled > this.width && (this.sensitive || this.usualCells() > this.width)) {
      return 'TOO_MANY_CELLS';
    }
    const isError = (cell: number, at: number): boolean =>
      this.isText[at] === true &&
      cell < filled &&
      row.quoted[cell] === 0 &&
      row.bytes[row.starts[cell] as number] === HASH;
    return this.positions.some(isError) ? 'CELL_ERROR' : undefined;
  }

  private hasTooMany(row: Scanner, filled: number): boolean {
    if (filled > this.width) {
      // A spreadsheet pads the header and every row out to a column that has no heading.
      const { width, unnamed } = this.source.layout;
      const isPadded = row.cells === width + unnamed && row.cells === this.usualCells();
      return width !== this.width || !isPadded;
    }
    if (row.cells <= this.lastCells || row.cells <= this.usualCells()) return false;
    // Separators at the end, or `12 High St, Flat 2` pushing an empty last cell out of the row?
    const splits = this.mayFollowSplit.filter(
      (cell) =>
        cell < filled &&
        row.startsWithSpace(cell) &&
        !NUMBER.some((each) => each.test(row.text(cell))),
    ).length;
    return splits > 0 && splits <= row.cells - this.width;
  }

  /** How many cells at least half of the first rows have. */
  private usualCells(): number {
    if (this.usual !== undefined) return this.usual;
    const counts = this.source.layout
      .sample()
      .filter((cells) => cells.some(Boolean))
      .map((cells) => (this.isSheet ? cells.findLastIndex(Boolean) + 1 : cells.length))
      .sort((a, b) => a - b);
    return (this.usual = counts[(counts.length - 1) >> 1] ?? this.width);
  }

  /** Two stray quotes in one column enclose a row's worth of cells, the sensitive ones included. */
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

/** In `visa"Smith, Ann"` a separator is lost and a quoted one laid bare, so the count is right. */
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
