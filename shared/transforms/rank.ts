import { column, type Direction, type Shape, table, type Table } from './table';
import type { Merged, NameOf } from './columns';

/** Orders an output by these columns first. The other columns, ascending, break ties. */
export function sort<S extends Shape>(
  source: Table<S>,
  by: Partial<Record<keyof S & string, Direction>>,
): Table<S> {
  const order = Object.entries(by) as [string, Direction][];
  for (const [name] of order) column(source, name);
  return { columns: source.columns, recipe: { ...source.recipe, order } };
}

/** Adds `rank`: 1 for the largest value. Ties share a rank and leave a gap; nulls have none. */
export function rank<S extends Shape>(
  source: Table<S>,
  by: keyof S & string,
): Table<Merged<S, { rank: 'integer' }>> {
  const value = column(source, by);
  return table([...Object.entries(source.columns), ['rank', 'integer']], {
    sources: [source],
    select: (d, from) =>
      `SELECT *, CASE WHEN ${value.sql(d)} IS NOT NULL THEN CAST(rank() OVER ` +
      `(ORDER BY ${value.sql(d)} DESC NULLS LAST) AS BIGINT) END AS ${d.id('rank')} FROM ${from}`,
    order: [['rank', 'asc']],
  });
}

/** The rows with the largest values, largest first. Ties for the last place all stay. */
export function top<S extends Shape>(
  source: Table<S>,
  by: keyof S & string,
  places: number,
): Table<S> {
  if (!Number.isSafeInteger(places) || places < 1) {
    throw new RangeError(`Cannot keep the top ${places}: give a whole number from 1.`);
  }
  const value = column(source, by);
  const limit = Math.min(places, 2 ** 31 - 1);
  return {
    columns: source.columns,
    recipe: {
      sources: [source, source],
      // A threshold, not a window: nothing has to be sorted, or brought to one machine.
      select: (d, rows, again) =>
        `SELECT * FROM ${rows} WHERE ${value.sql(d)} >= (SELECT min(v) FROM ` +
        `(SELECT ${value.sql(d)} AS v FROM ${again} ORDER BY v DESC NULLS LAST LIMIT ${limit}))`,
      filters: true,
      order: [[by, 'desc']],
    },
  };
}

/**
 * The commonest names with their counts, as `top` gives them, from rows that each count a name.
 * Spellings that differ only in case count together, under the most frequent one.
 */
export function commonest<S extends Shape>(
  counts: Table<S>,
  { name, count, places }: { name: NameOf<S, 'text'>; count: NameOf<S, 'integer'>; places: number },
): Table<{ name: 'text'; count: 'integer' }> {
  const [spelling, weight] = [column(counts, name), column(counts, count)];
  const columns: [string, 'text' | 'integer'][] = [
    ['name', 'text'],
    ['count', 'integer'],
  ];
  const totals = table(columns, {
    sources: [counts],
    select: (d, from) =>
      `SELECT ${d.lower(spelling.sql(d))} AS name, CAST(sum(${weight.sql(d)}) AS BIGINT) AS count ` +
      `FROM ${from} WHERE ${spelling.sql(d)} IS NOT NULL GROUP BY 1`,
  });
  return table(columns, {
    sources: [top(totals, 'count', places), counts],
    select: (d, winners, from) =>
      `SELECT name, count FROM (SELECT c.name, w.count, row_number() OVER ` +
      `(PARTITION BY w.name ORDER BY sum(c.n) DESC, c.name) AS place FROM ${winners} w JOIN ` +
      `(SELECT ${spelling.sql(d)} AS name, ${weight.sql(d)} AS n FROM ${from}) c ` +
      `ON w.name = ${d.lower('c.name')} GROUP BY w.name, w.count, c.name) WHERE place = 1`,
    order: [['count', 'desc']],
  });
}
