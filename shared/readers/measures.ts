/** The running totals from which an input's figures are worked out. */

/**
 * The number of rows, and then three totals for each used column: its nulls, its numbers other than zero, and the sum
 * of the natural logarithms of those numbers without their signs. For a timestamp column, the last two are its
 * values and the sum of their minutes since midnight. Where rows are sampled, the totals are estimates.
 */
export type Measures = number[];

export function sumMeasures(parts: (Measures | undefined)[]): Measures {
  const total: Measures = [];
  for (const part of parts) part?.forEach((value, at) => (total[at] = (total[at] ?? 0) + value));
  return total;
}
