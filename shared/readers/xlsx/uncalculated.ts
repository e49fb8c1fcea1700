/**
 * Detects formulas that were never calculated. Libraries that write formulas store 0 or nothing as the result, and
 * leave the calculation to a spreadsheet program.
 */
import { MAX_COLUMNS } from '../limits';
import type { Range } from './marks';

/** Written in place of a missing result. No column accepts it as a value, so the row is rejected. */
export const UNCALCULATED = '#UNCALCULATED';

/** The Excel version that XlsxWriter claims. In manual calculation mode, XlsxWriter does not set `fullCalcOnLoad`. */
const XLSXWRITER_CALC_ID = '124519';

/** Whether a workbook's `calcPr` element says that no spreadsheet has calculated it. */
export function awaitsCalculation({
  fullCalcOnLoad = '',
  calcId,
  calcOnSave,
}: Record<string, string | undefined>): boolean {
  return (
    /^(?:1|true)$/.test(fullCalcOnLoad) || (calcId === XLSXWRITER_CALC_ID && calcOnSave === '0')
  );
}

/**
 * Whether a formula's stored value is a placeholder, and not a result. `value` is undefined if the cell has no `v`
 * element. `awaits` is the result of `awaitsCalculation` for the workbook.
 */
export function isPlaceholder(type: string, value: string | undefined, awaits: boolean): boolean {
  if (value === undefined) return true;
  // An empty text can be a real result, as in `IF(A1 > 0, A1, "")`.
  if (type === 'str' || type === 'inlineStr') return awaits && value === '';
  const stored = value.trim();
  return stored === '' || (awaits && type === 'n' && stored === '0');
}

/** Tracks array formulas. Each gives the results of a range of cells, but is stored only in the range's first cell. */
export class ArrayFormulas {
  /** For each column, the last row that a formula reaches. */
  private readonly bottoms = new Map<number, number>();

  add({ left, right, bottom }: Range): void {
    for (let column = left; column <= Math.min(right, MAX_COLUMNS - 1); column++) {
      this.bottoms.set(column, bottom);
    }
  }

  get isEmpty(): boolean {
    return this.bottoms.size === 0;
  }

  covers(column: number, row: number): boolean {
    return (this.bottoms.get(column) ?? 0) >= row;
  }

  /** The columns of this row that a formula reaches. */
  columnsIn(row: number): Iterable<number> {
    for (const [column, bottom] of this.bottoms) if (bottom < row) this.bottoms.delete(column);
    return this.bottoms.keys();
  }
}
