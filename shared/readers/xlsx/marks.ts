/** Helpers for cell references, merged cells, and the formulas that mark a row of totals. */

/** Columns count from 0, and rows from 1. */
export interface Range {
  top: number;
  left: number;
  bottom: number;
  right: number;
}

/** Returns a reference's column index: 0 for `A7`, 27 for `AB7`. */
export function columnOf(reference: string): number {
  let column = 0;
  for (let at = 0; reference.charCodeAt(at) >= 65; at++) {
    column = column * 26 + (reference.charCodeAt(at) & 31);
  }
  return column - 1;
}

/** Parses a reference such as `B2:C9`. */
export function rangeOf(reference = ''): Range | undefined {
  const [, left, top, right, bottom] =
    /^([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})$/i.exec(reference.replaceAll('$', '')) ?? [];
  if (left === undefined || right === undefined) return undefined;
  return { top: Number(top), left: columnOf(left), bottom: Number(bottom), right: columnOf(right) };
}

/** Whether a cell's formula is the sum of cells above it, as AutoSum writes. */
export function sumsAbove(formula: string, column: number, row: number): boolean {
  const range = rangeOf(/^\+?(?:SUM\(|SUBTOTAL\((?:10)?9,)([^()]*)\)$/i.exec(formula.trim())?.[1]);
  return (
    range?.left === column &&
    range.right === column &&
    range.top < range.bottom &&
    range.bottom < row
  );
}

/** Copies the value of a merged range's first cell to its other cells, one row at a time. */
export class MergedCells {
  private readonly waiting: Range[];
  private active: (Range & { value: string })[] = [];

  /** Only columns with a heading are filled, because a heading may be merged over the same columns as its cells. */
  constructor(
    ranges: Range[],
    private readonly isHeaded: (column: number) => boolean,
    private readonly width: number,
    /** Called with each row before it is filled, and with the merged ranges whose value is stored in that row. */
    private readonly check?: (row: number, cells: string[], ranges: Range[]) => void,
  ) {
    this.waiting = ranges.toSorted((a, b) => b.top - a.top);
  }

  /** The first row after `row` for which `fill` must be called. */
  nextRow(row: number): number {
    const next = this.waiting.at(-1);
    // The check of a later merge depends on every row above it.
    if ((next && this.check) || this.active.some(({ bottom }) => bottom > row)) return row + 1;
    return next?.top ?? Infinity;
  }

  /**
   * Fills a row's merged cells. Call it only for rows with a value of their own: a row that is covered only by merged
   * cells is the lower part of the row above.
   */
  fill(row: number, cells: string[]): void {
    const values = cells.filter((cell) => cell !== '').length;
    this.active = this.active.filter(({ bottom }) => bottom >= row);
    const starting: Range[] = [];
    for (let next = this.waiting.at(-1); next && next.top <= row; next = this.waiting.at(-1)) {
      this.waiting.pop();
      const value = next.top === row ? (cells[next.left] ?? '') : '';
      // A note or a section's title is often merged across the table.
      const isBanner = values === 1 && next.right > next.left;
      if (value !== '') starting.push(next);
      if (value !== '' && !isBanner) this.active.push({ ...next, value });
    }
    this.check?.(row, cells, starting);
    for (const { left, right, value } of this.active) {
      for (let column = left; column <= Math.min(right, this.width - 1); column++) {
        if (!this.isHeaded(column)) continue;
        while (cells.length < column) cells.push('');
        cells[column] = value;
      }
    }
  }
}
