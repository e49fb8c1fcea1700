/** Seeded queries over two small inputs, made of every transform. */
import { decimal, integer, text } from '../../shared/job/columns';
import * as t from '../../shared/transforms';
import { chooser } from '../engines/spark/random';

export const inputs = {
  a: { columns: { k: integer(), name: text(), x: decimal(), n: integer() } },
  b: { columns: { k: integer(), tag: text(), y: decimal() } },
};

export function randomFiles(seed: number) {
  const r = chooser(seed, 500);
  const cells = {
    integer: () => r.pick('', '1', '2', '3', '4'),
    text: () => r.pick('', 'p', 'P', 'q', 'r'),
    decimal: () => r.pick('', '0.1', '-2.5', '7', '1234567.89'),
  };
  const files = Object.entries(inputs).map(([name, { columns }]) => {
    const rows = r.times(12, () => Object.values(columns).map(({ type }) => cells[type]()));
    return [
      `${name}.csv`,
      [Object.keys(columns), ...rows].map((row) => `${row.join()}\n`).join(''),
    ];
  });
  return Object.fromEntries(files);
}

/** Later queries are often made from earlier ones, so that they share their work. */
export function randomQueries(seed: number, tables: t.Table[], count: number): t.Table[] {
  const r = chooser(seed, 500);
  const made = [...tables];
  let names = 0;
  const fresh = () => `c${names++}`;
  const all = (table) => Object.keys(table.columns);
  const any = (table) => r.pick(...all(table));
  const some = (table) => [...new Set(r.times(1 + r.below(3), () => any(table)))];
  const earlier = () => (r.below(3) === 0 ? r.pick(...made) : made.at(-1)!);

  const number = (table, row) => {
    const numbers = all(table).filter((name) => /integer|decimal/.test(table.columns[name]));
    return numbers.length > 0 ? row[r.pick(...numbers)] : t.constant('integer', 1);
  };
  const condition = (table, row) =>
    r.pick(
      () => number(table, row).gt(r.pick(0, 1, 2.5)),
      () => number(table, row).lte(number(table, row)),
      () => row[any(table)].isNull(),
      () => row[any(table)].isNotNull(),
      () => condition(table, row).or(condition(table, row).not()),
    )();
  const value = (table, row) =>
    r.pick(
      () => number(table, row).plus(number(table, row)),
      () => number(table, row).dividedBy(3).round(1),
      () => condition(table, row),
      () => row[any(table)],
      () =>
        r
          .pick(
            t.countDistinct,
            t.max,
          )(row[any(table)])
          .over({ by: [row[any(table)]] }),
      () => t.lag(row[any(table)]).over({ order: [row[any(table)].desc()] }),
      () => t.choose('integer', [[condition(table, row), 1]], 2),
    )();
  const joined = (join, left) => {
    const right = r.pick(...made);
    const key = any(left);
    const partners = all(right).filter((name) => right.columns[name] === left.columns[key]);
    if (partners.length === 0) return left;
    const partner = r.pick(...partners);
    const renamed = Object.fromEntries(
      all(right).map((name) => [name, name === partner ? key : fresh()]),
    );
    return join(left, t.rename(right, renamed), { on: key, ignoreCase: r.below(2) === 0 });
  };
  const filtered = (table) => t.filter(table, (row) => condition(table, row));

  const steps = [
    filtered,
    filtered,
    filtered,
    (table) => t.select(table, some(table)),
    (table) => t.derive(table, (row) => ({ [r.pick(fresh(), any(table))]: value(table, row) })),
    (table) => t.rename(table, { [any(table)]: fresh() }),
    (table) =>
      t.aggregate(table, some(table).slice(r.below(2)), (row) => ({
        [fresh()]: r.pick(t.sum, t.average, t.min, t.max, t.count)(number(table, row)),
        [fresh()]: t.count(),
      })),
    (table) => joined(t.join, table),
    (table) => joined(t.leftJoin, table),
    (table) =>
      joined((a, b, by) => a.join(b, { ...by, how: r.pick('full', 'semi', 'anti') }), table),
    (table) =>
      joined(
        (a, b, by) => a.leftJoin(b, { ...by, where: (x, y) => number(a, x).lte(number(b, y)) }),
        table,
      ),
    (table) => table.select(some(table)).distinct(),
    (table) => table.latest({ by: some(table), order: { [any(table)]: 'desc' } }),
    (table) => table.limit(5),
    (table) => table.derive((row) => ({ word: row[any(table)].toText() })).explode('word', '.'),
    (table) => table.expect({ unique: some(table), severity: 'warn' }),
    (table) => t.stack(table, filtered(table)),
    (table) => t.sort(table, { [any(table)]: r.pick('asc', 'desc') }),
    (table) => t.top(table, any(table), 2),
    (table) => ('rank' in table.columns ? table : t.rank(table, any(table))),
    (table) => t.lookup(table, all(table)),
  ];
  return r.times(count, () => {
    made.push(r.pick(...made));
    for (let left = 1 + r.below(4); left > 0; left--) made.push(r.pick(...steps)(earlier()));
    return made.at(-1)!;
  });
}
