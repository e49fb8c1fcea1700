/** The aggregate that gives the first or the last line on which a condition holds. */
export function lineOf(pick: 'min' | 'max', condition: string): string {
  return `${pick}(CASE WHEN ${condition} THEN line END)`;
}
