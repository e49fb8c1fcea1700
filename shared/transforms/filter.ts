import { quoted } from '../core/names';
import type { Dialect } from '../sql/dialect';
import { type Expr, lift, type Value } from './expr';
import { column, type Row, rowOf, type Shape, type Table } from './table';
import { CANDIDATES, didYouMean, inputsOf } from './advice';

/** The rows where the condition is true. */
export function filter<S extends Shape>(
  source: Table<S>,
  condition: (row: Row<S>) => Expr<'boolean'>,
): Table<S> {
  const holds = condition(rowOf(source));
  return keepWhere(source, (d) => holds.sql(d));
}

/** The rows whose column holds one of these values. A value that matches none gets a warning. */
export function filterBy<S extends Shape, Name extends keyof S & string>(
  source: Table<S>,
  name: Name,
  values: readonly Value<S[Name]>[],
  { ignoreCase = false }: { ignoreCase?: boolean } = {},
): Table<S> {
  const { type } = column(source, name);
  if (values.length === 0) return keepWhere(source, () => 'false');
  const wanted = values.map((value) => (typeof value === 'string' ? value.trim() : value));
  const fold = (d: Dialect, sql: string): string =>
    ignoreCase && type === 'text' ? d.lower(sql) : sql;
  const keys = (d: Dialect): string[] => wanted.map((value) => fold(d, lift(value, type).sql(d)));
  const kept = keepWhere(source, (d) => `${fold(d, d.id(name))} IN (${keys(d).join(', ')})`);

  kept.recipe.checks = (d, from) => {
    const present = `SELECT DISTINCT ${d.id(name)} AS v FROM ${from} WHERE ${d.id(name)} IS NOT NULL`;
    const asked = keys(d).map((key, index) => `SELECT ${index} AS i, ${key} AS k`);
    return [
      {
        sql: `SELECT i FROM (${asked.join(' UNION ALL ')}) a ANTI JOIN (${present}) p ON a.k = ${fold(d, 'p.v')} ORDER BY i`,
        candidates: type === 'text' ? `${present} ORDER BY v LIMIT ${CANDIDATES}` : undefined,
        explain: (rows, candidates) =>
          rows.map(([index]) => {
            const value = String(wanted[Number(index)]);
            const guess = didYouMean(value, candidates);
            const advice = guess === undefined ? '' : ` Did you mean ${quoted(guess)}?`;
            return {
              code: 'UNMATCHED_VALUE',
              message: `No row of ${inputsOf(source)} has the ${name} ${quoted(value)}.${advice}`,
            };
          }),
      },
    ];
  };
  return kept;
}

function keepWhere<S extends Shape>(source: Table<S>, where: (d: Dialect) => string): Table<S> {
  return {
    columns: source.columns,
    recipe: {
      sources: [source],
      select: (d, from) => `SELECT * FROM ${from} WHERE ${where(d)}`,
      filters: true,
      order: source.recipe.order,
    },
  };
}
