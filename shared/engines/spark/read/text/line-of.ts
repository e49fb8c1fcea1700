/** The aggregate that gives the first or the last line on which a condition holds. */
export function lineOf(pick: 'min' | 'max', condition: string): string {
  return `${pick}(CASE WHEN ${condition} THEN line END)`;
}

/** The last line that is surely a row. One record of the kind `plain` stands for all of a block's plain lines. */
export const LAST_ROW = lineOf('max', `kind IN ('row', 'plain')`);
