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
}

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
