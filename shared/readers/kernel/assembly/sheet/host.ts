/** The functions that the sheet scanner imports. `xlsx/scanner.ts` implements them. */

/** Writes a cell at `to` as CSV, by the full rules. `type` is one letter. Returns the address after the cell. */
export declare function spellCell(
  row: i32,
  column: i32,
  type: u32,
  style: i32,
  start: usize,
  end: usize,
  to: usize,
): usize;

/** Tells the host of a formula that may be the sum of the cells above it. */
export declare function noteFormula(row: i32, column: i32, start: usize, end: usize): void;
