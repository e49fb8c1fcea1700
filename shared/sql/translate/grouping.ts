/** The operators that look at several rows at once: GROUP BY, windows and DISTINCT. */
import { aggregateSql, orderSql, type Source, windowSql } from './aggregates';
import { type BoundExpression, type BoundOperator, refuse, required } from './bound-plan';
import type { QueryBuilder, Rows } from './query-builder';

/** Each grouping set is a query of its own. Spark's GROUPING SETS has no grand total for no rows. */
export function aggregate(query: QueryBuilder, node: BoundOperator, rows: Rows): Rows {
  const { groups = [], expressions = [], grouping_functions: groupings = [] } = node;
  // DuckDB takes the one row of a subquery with `first`, in an aggregate that has no GROUPING.
  const isOwn = typeof node.groupings_index === 'string';
  const measure = (each: BoundExpression, source: Source): string =>
    isOwn && each.name === 'first'
      ? `max(${source.column(required(each.children?.[0]))})`
      : aggregateSql(each, source);
  const [[keys, measures], extended] = query.extend(rows, (source): [string[], string[]] => [
    groups.map((each) => source.column(each)),
    expressions.map((each) => measure(each, source)),
  ]);
  const sets = node.grouping_sets?.length ? node.grouping_sets : [groups.map((_, at) => at)];
  const from = sets.length > 1 ? query.share({ from: extended, columns: [] }).from : extended;
  if (sets.length > 1) query.used.add('GROUPING SETS');
  const selects = sets.map((set) => {
    const bits = groupings.map(
      (asked) => `${asked.reduce((total, at) => total * 2 + Number(!set.includes(at)), 0)}L`,
    );
    // Only an aggregate function makes a query with no keys give exactly one row.
    const values = [
      ...keys.map((key, at) => (set.includes(at) ? key : 'NULL')),
      ...measures,
      ...bits,
    ];
    const by = set.length > 0 ? ` GROUP BY ${set.map((at) => keys[at]).join(', ')}` : '';
    const { from: selected, columns } = query.select(
      measures.length > 0 ? values : [...values, 'count(*)'],
      from,
      by,
    );
    return { from: selected, columns: columns.slice(0, values.length) };
  });
  const first = required(selects[0]);
  if (selects.length === 1) return first;
  return {
    from: `(${selects.map((each) => each.from).join(' UNION ALL ')})`,
    columns: first.columns,
  };
}

export function window(query: QueryBuilder, { expressions = [] }: BoundOperator, rows: Rows): Rows {
  const [calls, from] = query.extend(rows, (source) =>
    expressions.map((each) => windowSql(each, source)),
  );
  const names = expressions.map(({ alias }) => query.name(alias));
  const list = calls.map((sql, at) => `${sql} AS ${names[at]}`).join(', ');
  return { from: `(SELECT *, ${list} FROM ${from})`, columns: [...rows.columns, ...names] };
}

export function distinct(query: QueryBuilder, node: BoundOperator, rows: Rows): Rows {
  const [[keys, order], from] = query.extend(rows, ({ column }): [string[], string] => [
    (node.distinct_targets ?? []).map((each) => column(each)),
    orderSql(node.order_by?.orders ?? [], column),
  ]);
  if (rows.columns.every((name) => keys.includes(name)))
    return query.select(rows.columns, from, ` GROUP BY ${keys.join(', ')}`);
  if (order === '') refuse('DISTINCT with no ORDER BY to say which row is kept');
  query.used.add('DISTINCT ON');
  const place = query.name('place');
  const placed = `SELECT *, row_number() OVER (PARTITION BY ${keys.join(', ')} ORDER BY ${order}) AS ${place} FROM ${from}`;
  return { from: `(SELECT * FROM (${placed}) WHERE ${place} = 1)`, columns: rows.columns };
}
