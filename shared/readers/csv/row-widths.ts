/**
 * Counts a file's rows by their extra cells: how many more they have than their header, empty ones
 * included. A row that differs from most has gained or lost a separator, so its cells have shifted.
 */
export class RowWidths {
  private readonly rows = new Map<number, number>();

  add(extra: number): void {
    this.rows.set(extra, (this.rows.get(extra) ?? 0) + 1);
  }

  /** The median, which is what most rows have if most agree. The header breaks a tie. */
  usualExtra(): number {
    const sorted = [...this.rows].sort(([a], [b]) => a - b);
    const total = sorted.reduce((sum, [, rows]) => sum + rows, 0);
    const nth = (index: number): number => {
      let left = index;
      return sorted.find(([, rows]) => (left -= rows) < 0)?.[0] ?? 0;
    };
    const [lower, upper] = [nth(Math.floor((total - 1) / 2)), nth(Math.floor(total / 2))];
    return Math.max(lower, Math.min(0, upper));
  }
}
