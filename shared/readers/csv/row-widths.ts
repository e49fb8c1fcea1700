/**
 * How many more cells than their header most of a file's rows have, empty ones included. A row that
 * differs from most has gained or lost a separator, so its cells have shifted. Each of `counts` gives,
 * for a part of the file, the rows that have each number of extra cells.
 */
export function usualExtraOf(counts: Map<number, number>[]): number {
  const sorted = counts.flatMap((part) => [...part]).sort(([a], [b]) => a - b);
  const total = sorted.reduce((sum, [, rows]) => sum + rows, 0);
  const nth = (index: number): number => {
    let left = index;
    return sorted.find(([, rows]) => (left -= rows) < 0)?.[0] ?? 0;
  };
  // The median, which is what most rows have if most agree. The header breaks a tie.
  const [lower, upper] = [nth(Math.floor((total - 1) / 2)), nth(Math.floor(total / 2))];
  return Math.max(lower, Math.min(0, upper));
}
