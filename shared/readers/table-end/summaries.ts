/** The kernel's summaries of ordinary rows, which let the survey skip those rows. See kernel/assembly/summaries/. */

/** Consecutive rows, none of which can be a total, a header, a title or a note. The row above them cannot either. */
export interface RowSummary {
  /** The offsets in the file of the first row and of the last row. */
  from: number;
  last: number;
  /** How many lines the rows above the last row take. */
  lines: number;
  rows: number;
  /** The sums of the rows' figures, laid out as in `Sums`. */
  sums: Float64Array;
  /** A bit for each of the first 32 columns, set if that column was not added up. */
  unsummed: number;
}

/** A row that may be a total has a figure in a column that the summaries did not add up. */
export class SumsMissing extends Error {}

/** How many columns the survey adds up. */
export function summedColumns({
  width,
  usualCells,
}: {
  width: number;
  usualCells: number;
}): number {
  return Math.max(width, usualCells);
}
