/** Hides the lines that are not part of a file's table from the reader, with no copy of the file. */

/** The bytes of a file that are not part of its table. */
export interface LeftOut {
  /** For each total, in order: the offset where it starts, and the offset where the next record starts. */
  totals: Float64Array;
  /** Where the lines below the table start, if there are any. */
  end?: number;
}

const [LF, CR] = [10, 13];

/**
 * Overwrites the totals in a block that was read from `offset` with separators. They are then read as blank lines, and
 * every row keeps its line number.
 */
export function blankTotals(
  block: Buffer,
  offset: number,
  { totals }: LeftOut,
  { delimiter, isSheet }: { delimiter: string; isSheet: boolean },
): void {
  const separator = delimiter.charCodeAt(0);
  for (let nth = firstTotalAfter(totals, offset); nth < totals.length; nth += 2) {
    const [start, end] = [(totals[nth] as number) - offset, (totals[nth + 1] as number) - offset];
    if (start >= block.length) return;
    for (let at = Math.max(0, start); at < Math.min(end, block.length); at++) {
      // In a sheet, a line break inside a cell does not start a new line, so only the record's final break is kept.
      const isKept = isSheet ? at === end - 1 : block[at] === LF || block[at] === CR;
      if (!isKept) block[at] = separator;
    }
  }
}

/** Whether anything is left out of the bytes from `start` to `end`, or the table ends with them. */
export function leavesOutOf(
  { totals, end: tableEnd = Infinity }: LeftOut,
  start: number,
  end: number,
): boolean {
  return tableEnd <= end || (totals[firstTotalAfter(totals, start)] ?? Infinity) < end;
}

/** The index in `totals` of the start of the first total that ends after `offset`. */
function firstTotalAfter(totals: Float64Array, offset: number): number {
  let [low, high] = [0, totals.length / 2];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((totals[2 * middle + 1] as number) > offset) high = middle;
    else low = middle + 1;
  }
  return 2 * low;
}
