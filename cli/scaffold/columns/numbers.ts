/** Tells amounts, whole numbers and measurements apart, from the values that the reader gave. */
import { duckdb as d } from '../../../shared/sql/dialects/duckdb';
import { isMeasure, isMoney, mayBeMoney } from './clues';
import { doubts } from './doubts';
import type { NamedColumn } from './names';
import type { Typing } from './propose';

const SCALES = [0, 2, 4, 6, 8];
/** Digits to spare, for the larger amounts of later files. */
const ROOM = 3;

/** For a column of doubles: the first of `SCALES` that holds every value, and the largest size. */
export function extentSql(name: string): string {
  const value = d.id(name);
  const branches = SCALES.map(
    (scale) => `WHEN bool_and(${value} = round(${value}, ${scale})) THEN ${scale}`,
  );
  return `CASE ${branches.join(' ')} END, max(abs(${value}))`;
}

/** The places that a cell is written with. Three digits may be thousands, and count for none. */
function writtenPlaces(cell: string): number {
  const places = /[.,](\d+)\D*$/.exec(cell)?.[1]?.length ?? 0;
  return places === 3 ? 0 : places;
}

export function kindOfNumber(
  { name, stored = '', numbers = [], percent, doubt }: NamedColumn & Typing,
  [scale, largest]: (string | null)[],
): Typing {
  const written = numbers.map(writtenPlaces);
  const storedScale = Number(/^DECIMAL\(\d+,(\d+)/.exec(stored)?.[1] ?? 0);
  const isWhole =
    scale === '0' && written.every((places) => places === 0) && !/^(?:FLOAT|DOUBLE)/.test(stored);
  const hasCents = stored !== 'DOUBLE' && written.every((places) => places === 2);
  const isAmount =
    numbers.some((cell) => /\p{Sc}|^\(.*\)$/u.test(cell)) ||
    isMoney(name) ||
    (!isWhole && (mayBeMoney(name) || (hasCents && !isMeasure(name))));

  if (percent) return { type: 'decimal', percent };
  if (!isAmount && storedScale === 0) return { type: isWhole ? 'integer' : 'decimal', doubt };
  if (scale === null && storedScale === 0) return { type: 'decimal', doubt: doubts.inexact };
  const places = Math.max(2, storedScale, Number(scale));
  const digits = Math.floor(Math.log10(Math.max(1, Number(largest)))) + 1;
  return { type: 'numeric', precision: digits + ROOM + places <= 18 ? 18 : 38, scale: places };
}
