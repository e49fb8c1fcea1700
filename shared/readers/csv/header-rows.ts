/** A header of several rows, in which a heading may span the columns to its right. */
import type { Names } from '../header';

export interface Heading {
  /** What stands over the column, from the top down. */
  full: string;
  /** The lowest of those. */
  lower: string;
}

export function joinHeaderRows(rows: string[][]): Heading[] {
  const width = Math.max(...rows.map(({ length }) => length));
  let left: string[] = [];
  return Array.from({ length: width }, (_, at) => {
    const own = rows.map((row) => row[at] ?? '');
    // A blank belongs to the heading on its left, unless something above it starts anew.
    const first = own.findIndex((cell) => cell !== '');
    left = own.map((cell, row) => (row < first ? (left[row] ?? '') : cell));
    const parts = left.filter((cell, row) => cell !== '' && cell !== left[row - 1]);
    return { full: parts.join(' '), lower: parts.at(-1) ?? '' };
  });
}

/** The names by which such columns fit: in full, by the lowest, or by the top one, as over a row of units. */
export function namesInRows(rows: string[][]): Names {
  const [top = []] = rows;
  if (rows.length === 1) return [top];
  const headings = joinHeaderRows(rows);
  return [headings.map(({ full }) => full), headings.map(({ lower }) => lower), top];
}
