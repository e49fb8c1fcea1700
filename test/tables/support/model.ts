/** What each mode means, said as plainly as it can be. It shares no code with the product. */
export type Row = Record<string, unknown>;

export interface Rules {
  mode: string;
  key?: readonly string[];
  order?: string;
  deleted?: string;
}

const byName = new Intl.Collator('en', { numeric: true }).compare;

/** The table that these batches make, if they are loaded once and in order. */
export function modelOf({ mode, key = [], order, deleted }: Rules, batches: Map<string, Row[]>) {
  const loads = [...batches]
    .sort(([a], [b]) => byName(a, b))
    .map(([_batch, rows]) => rows.map((row): Row => ({ ...row, _batch })));
  if (mode === 'append') return loads.flat();
  if (mode === 'snapshot') return loads.at(-1) ?? [];

  const versions = new Map<string, Row[]>();
  for (const row of loads.flat()) {
    const id = JSON.stringify(key.map((name) => row[name]));
    const others = (versions.get(id) ?? []).filter((each) => order && each[order] !== row[order]);
    versions.set(
      id,
      [...others, row].sort((a, b) => (a[order] < b[order] ? -1 : 1)),
    );
  }
  if (mode === 'merge') {
    return [...versions.values()].map((rows) => rows.at(-1)).filter((row) => row[deleted] !== true);
  }
  return [...versions.values()].flatMap((rows) =>
    rows.map((row, at) => ({
      ...row,
      valid_from: row[order],
      valid_to: rows[at + 1]?.[order] ?? null,
    })),
  );
}

/** Rows as text that is equal for equal rows, whatever their order and that of their columns. */
export function canonical(rows: Row[]) {
  return rows
    .map((row) => JSON.stringify(Object.entries(row).sort(([a], [b]) => (a < b ? -1 : 1))))
    .sort();
}
