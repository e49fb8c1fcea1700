/** Sums the figures (numbers) in all of a table's columns, used or not, so that totals can be recognised. */
import { type Figure, figureIn } from '../values/cell-shape';
import { type RowSummary, SumsMissing } from './summaries';

const [ZERO, POINT, HYPHEN, COMMA] = [48, 46, 45, 44];

/** 1 for each ASCII character that `figureIn` does not allow. */
export const NOT_IN_FIGURES = new Uint8Array(128).fill(1);
for (const byte of Buffer.from("0123456789-+()%$.,'eE \t\n\v\f\r")) NOT_IN_FIGURES[byte] = 0;

/**
 * How a row's figures compare with the sums of the rows above it.
 * - `all`: every figure equals its column's sum.
 * - `some`: at least half do, as when the other columns hold averages.
 * - `large`: a figure is large enough to be a total, as when some rows are missing or suppressed.
 */
export type Match = 'all' | 'some' | 'large' | 'none';

/** A bit for each of the first 32 columns, set if the row has a figure there. */
export function columnsWithFigures(figures: (Figure | undefined)[]): number {
  return figures.slice(0, 32).reduce((bits, figure, at) => (figure ? bits | (1 << at) : bits), 0);
}

/** Sums each column under both decimal marks. Also sums the absolute values, which bound the rounding error. */
export class Sums {
  rows = 0;
  private readonly cells: Float64Array;
  private unsummed = 0;

  constructor(private readonly width: number) {
    this.cells = new Float64Array(4 * width);
  }

  clear(): void {
    this.rows = this.unsummed = 0;
    this.cells.fill(0);
  }

  /** `values` has two numbers for each column: one for each decimal mark. */
  add(values: Float64Array): void {
    const { cells } = this;
    for (let at = 0; at < values.length; at++) {
      const value = values[at] as number;
      cells[2 * at] = (cells[2 * at] as number) + value;
      cells[2 * at + 1] = (cells[2 * at + 1] as number) + Math.abs(value);
    }
    this.rows++;
  }

  addSummary({ rows, sums, unsummed }: RowSummary): void {
    this.unsummed |= unsummed;
    for (const [at, sum] of sums.entries()) this.cells[at] = (this.cells[at] as number) + sum;
    this.rows += rows;
  }

  match(figures: (Figure | undefined)[]): Match {
    if ((columnsWithFigures(figures) & this.unsummed) !== 0) throw new SumsMissing();
    const gaps = figures.slice(0, this.width).flatMap((figure, column) => {
      // Zeros add up by chance.
      if (figure === undefined || figure.values[0] === 0) return [];
      const inUnits = ([0, 1] as const).map((mark) => {
        const [sum = 0, size = 0] = this.cells.subarray(4 * column + 2 * mark);
        const gap = Math.abs(sum - figure.values[mark]) - size * 1e-12;
        return Number.isNaN(gap) || size === 0 ? Infinity : gap / figure.units[mark];
      });
      return [Math.min(...inUnits)];
    });
    const equal = gaps.filter((gap) => gap <= 0.5).length;
    if (equal > 0 && equal === gaps.length) return 'all';
    if (equal > 0 && 2 * equal >= gaps.length) return 'some';
    const least = this.rows > 2 ? 0.5 : 0.9;
    const isLarge = figures.slice(0, this.width).some((figure, column) =>
      ([0, 1] as const).some((mark) => {
        const sum = Math.abs(this.cells[4 * column + 2 * mark] ?? 0);
        const value = Math.abs(figure?.values[mark] ?? 0);
        return (
          sum > 0 &&
          value >= least * sum &&
          figure?.units[mark] === Math.min(...(figure?.units ?? []))
        );
      }),
    );
    return this.rows > 1 && isLarge ? 'large' : 'none';
  }
}

/**
 * Writes a cell's two values (one for each decimal mark) to `to[at]` and `to[at + 1]`, or zeros if it is no number.
 * For speed, plain numbers, words, dates and times are never decoded into strings.
 */
export function readFigure(
  bytes: Buffer,
  start: number,
  end: number,
  to: Float64Array,
  at: number,
): void {
  to[at] = to[at + 1] = 0;
  const sign = bytes[start] === HYPHEN ? -1 : 1;
  let whole = 0;
  let hasDigits = false;
  // The divisor for the digits, for each decimal mark. It is 0 before the mark, and NaN if the mark occurs twice.
  let underPoint = 0;
  let underComma = 0;
  for (let next = sign < 0 ? start + 1 : start; next < end; next++) {
    const byte = bytes[next] as number;
    const mayBeMark = hasDigits || underPoint + underComma === 0;
    if (byte >= ZERO && byte < ZERO + 10) {
      whole = 10 * whole + byte - ZERO;
      underPoint *= 10;
      underComma *= 10;
      hasDigits = true;
    } else if (byte === POINT && mayBeMark) underPoint = underPoint === 0 ? 1 : NaN;
    else if (byte === COMMA && mayBeMark) underComma = underComma === 0 ? 1 : NaN;
    else {
      const isWord = byte < 128 && NOT_IN_FIGURES[byte] === 1;
      const isDay = next < end - 2 && byte === HYPHEN && whole > 0;
      const figure = isWord || isDay ? undefined : figureIn(bytes.toString('utf8', start, end));
      if (figure) to.set(figure.values, at);
      return;
    }
  }
  to[at] = (sign * whole) / (underPoint === 0 ? 1 : underPoint);
  to[at + 1] = (sign * whole) / (underComma === 0 ? 1 : underComma);
}
