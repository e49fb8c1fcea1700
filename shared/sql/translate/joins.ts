/**
 * Joins, and the subqueries that DuckDB has made joins of. A MARK join adds a column that says whether a
 * row has a match, as IN, EXISTS and ANY do. A SINGLE join is a left join that allows one match. In a
 * DELIM_JOIN, the right side reads the distinct values of the left's that a subquery refers to.
 */
import { type BoundOperator, refuse, required } from './bound-plan';
import { COMPARISONS } from './expressions';
import type { QueryBuilder, Rows } from './query-builder';
import { failure } from './values';

/** DuckDB has already turned a right join round. */
export const JOINS: Record<string, string | undefined> = {
  INNER: 'JOIN',
  LEFT: 'LEFT JOIN',
  FULL: 'FULL JOIN',
  SEMI: 'SEMI JOIN',
  ANTI: 'ANTI JOIN',
};

const SAME = 'COMPARE_NOT_DISTINCT_FROM';

interface Pair {
  left: string;
  right: string;
  comparison: string;
}

const compared = ({ left, right, comparison }: Pair): string =>
  required(COMPARISONS[comparison])(left, right);

const on = (pairs: Pair[]): string => pairs.map(compared).join(' AND ') || 'true';

const groupBy = (keys: string[]): string => (keys.length > 0 ? ` GROUP BY ${keys.join(', ')}` : '');

/** Whether a MARK join's column is never null. */
export const isExists = ({ conditions = [] }: BoundOperator): boolean =>
  conditions.every(({ comparison }) => comparison === SAME);

/** `wanted` is the value of a MARK join's column in the only rows that will be kept, if there is one. */
export function join(
  query: QueryBuilder,
  node: BoundOperator,
  [left, given]: [Rows, Rows],
  wanted?: boolean,
): Rows {
  const both = [...left.columns, ...given.columns];
  if (node.type === 'LOGICAL_CROSS_PRODUCT')
    return { from: `(${left.from} CROSS JOIN ${given.from})`, columns: both };
  const [pairs, from] = query.extend(given, ({ column }) =>
    (node.conditions ?? []).map((each) => ({
      left: query.sql(each.left, left),
      right: column(each.right),
      comparison: each.comparison,
    })),
  );
  const right = { from, columns: given.columns };
  const kind = required(node.join_type);
  query.used.add(`${kind} JOIN`);
  if (!node.condition && kind === 'SINGLE') return single(query, left, right, pairs);
  if (!node.condition && kind === 'MARK') {
    if (wanted === undefined) return mark(query, left, right, pairs);
    const how = wanted ? 'SEMI' : 'ANTI';
    return {
      from: `(${left.from} ${how} JOIN ${from} ON ${on(pairs)})`,
      columns: [...left.columns, String(wanted)],
    };
  }
  const how = JOINS[kind] ?? refuse('a subquery of this form');
  const condition = node.condition ? query.sql(node.condition, { columns: both }) : on(pairs);
  return {
    from: `(${left.from} ${how} ${from} ON ${condition})`,
    columns: kind === 'SEMI' || kind === 'ANTI' ? left.columns : both,
  };
}

/** Left-joins a row for each of the right's keys, and gives the columns of its `measures`. */
function withGroups(
  query: QueryBuilder,
  from: string,
  right: Rows,
  keys: Pair[],
  measures: string[],
): Rows {
  const names = keys.map((pair) => pair.right);
  const groups = query.select([...measures, ...names], right.from, groupBy(names));
  const matched = keys.map((pair, at) => ({
    ...pair,
    right: required(groups.columns[measures.length + at]),
  }));
  return {
    from: `(${from} LEFT JOIN ${groups.from} ON ${on(matched)})`,
    columns: groups.columns.slice(0, measures.length),
  };
}

function single(query: QueryBuilder, left: Rows, right: Rows, pairs: Pair[]): Rows {
  if (pairs.some(({ comparison }) => comparison !== SAME)) refuse('a subquery of this form');
  const several = failure('a subquery that stands for a value gives more than one row');
  const measures = right.columns.map(
    (name) => `CASE WHEN count(*) > 1 THEN ${several} ELSE max(${name}) END`,
  );
  const { from, columns } = withGroups(query, left.from, right, pairs, measures);
  return { from, columns: [...left.columns, ...columns] };
}

/** Spark's own IN gives false for null where it is not a filter, so the three values are worked out here. */
function mark(query: QueryBuilder, left: Rows, rows: Rows, pairs: Pair[]): Rows {
  const keys = pairs.filter(({ comparison }) => comparison === SAME);
  const [test, ...others] = pairs.filter(({ comparison }) => comparison !== SAME);
  if (others.length > 0) refuse('IN with several columns, other than as a condition of a WHERE');
  const marked = (from: string, sql: string): Rows => {
    const name = query.name('matched');
    return { from: `(SELECT *, ${sql} AS ${name} FROM ${from})`, columns: [...left.columns, name] };
  };
  if (test === undefined) {
    const { from, columns } = withGroups(query, left.from, rows, keys, ['count(*)']);
    return marked(from, `coalesce(${columns[0]} > 0, false)`);
  }

  const isIn = test.comparison === 'COMPARE_EQUAL';
  const right = isIn ? query.share(rows) : rows;
  const ends = isIn ? [] : [`min(${test.right})`, `max(${test.right})`];
  const groups = withGroups(query, left.from, right, keys, [
    'count(*)',
    `count(${test.right})`,
    ...ends,
  ]);
  const [all, known, ...extremes] = groups.columns;
  const matches = isIn ? withGroups(query, groups.from, right, pairs, ['count(*)']) : undefined;
  const isMatched = matches
    ? `${matches.columns[0]} > 0`
    : extremes.map((end) => compared({ ...test, right: end })).join(' OR ');
  const isUnknown = `${all} > 0 AND (${test.left} IS NULL OR ${known} < ${all})`;
  return marked(
    (matches ?? groups).from,
    `CASE WHEN ${isMatched} THEN true WHEN ${isUnknown} THEN NULL ELSE false END`,
  );
}
