/** Filters, and the joins below them that DuckDB has made of their subqueries. */
import {
  type BoundExpression,
  type BoundOperator,
  expressionsIn,
  refuse,
  required,
} from './bound-plan';
import { isExists, join } from './joins';
import type { QueryBuilder, Rows } from './query-builder';

/** Spark would compute it twice, perhaps with other last digits, and the two would then not be equal. */
export const READ_TWICE = 'a sum, average or deviation of doubles that is read twice';

/** Gives the distinct values that a subquery refers to in the query around it. */
export type Outer = (() => Rows) | undefined;

/** The walk of a plan that this is part of. */
interface Walk {
  query: QueryBuilder;
  admit(node: BoundOperator): void;
  rows(node: BoundOperator, outer: Outer): Rows;
}

/**
 * A WHERE stands above the joins that its subqueries became. Its conditions are put below those that
 * they do not need, or a subquery would be worked out for the cross product of the query's tables.
 */
export function filtered(
  walk: Walk,
  top: BoundOperator,
  conditions: BoundExpression[],
  outer: Outer,
): Rows {
  const { query } = walk;
  const spine: BoundOperator[] = [];
  let base = top;
  for (; isOnSpine(base); base = required(base.children?.[0])) spine.unshift(base);
  const before = query.roughResults;
  let rows = walk.rows(base, outer);
  let pending = conditions.flatMap(conjuncts);
  let keySource: Rows | undefined;
  for (const node of spine) {
    walk.admit(node);
    const width = rows.columns.length;
    if (node.type !== 'LOGICAL_CROSS_PRODUCT') {
      rows = query.where(
        rows,
        pending.filter((each) => isWithin(each, width)),
      );
      pending = pending.filter((each) => !isWithin(each, width));
    }
    let inner = outer;
    if (node.type === 'LOGICAL_DELIM_JOIN') {
      const keys = required(node.duplicate_eliminated_columns);
      if (query.roughResults > before && keys.some((key) => key.return_type?.id === 'DOUBLE'))
        refuse(READ_TWICE);
      // Values to spare do no harm. Taking them from the first rows keeps the query from doubling with each subquery.
      if (!keys.every((key) => isWithin(key, keySource?.columns.length ?? -1)) || !keySource)
        keySource = rows = query.share(rows);
      const source = keySource;
      inner = () => {
        const [values, from] = query.extend(source, ({ column }) => keys.map((key) => column(key)));
        return query.select(values, from, ` GROUP BY ${values.join(', ')}`);
      };
    }
    const right = walk.rows(required(node.children?.[1]), inner);
    rows = join(query, node, [rows, right], wantedMark(node, pending, width));
  }
  return query.where(rows, pending);
}

/** A join that keeps its left side's columns first and unchanged, so that their filters can go below it. */
export function isOnSpine({ type, join_type: kind }: BoundOperator): boolean {
  if (type === 'LOGICAL_DELIM_JOIN') return kind !== 'RIGHT' && kind !== 'FULL';
  return type === 'LOGICAL_CROSS_PRODUCT' || kind === 'MARK';
}

function conjuncts(node: BoundExpression): BoundExpression[] {
  if (
    node.type === 'OPERATOR_CAST' &&
    node.child?.return_type?.id === 'BOOLEAN' &&
    node.return_type?.id === 'BOOLEAN'
  )
    return conjuncts(node.child);
  return node.type === 'CONJUNCTION_AND' ? (node.children ?? []).flatMap(conjuncts) : [node];
}

function isWithin(node: BoundExpression, width: number): boolean {
  return [...expressionsIn(node)].every(
    ({ type, index = 0 }) => type !== 'BOUND_REF' || index < width,
  );
}

/** Where a filter keeps only rows with a match, or only those without, a semi or an anti join will do. */
function wantedMark(
  node: BoundOperator,
  conditions: BoundExpression[],
  at: number,
): boolean | undefined {
  if (node.join_type !== 'MARK') return undefined;
  const isMark = (each?: BoundExpression): boolean =>
    each !== undefined &&
    conjuncts(each).length === 1 &&
    conjuncts(each).every(({ type, index }) => type === 'BOUND_REF' && index === at);
  if (conditions.some(isMark)) return true;
  const isNegated = conditions.some(
    ({ type, children }) => type === 'OPERATOR_NOT' && isMark(children?.[0]),
  );
  return isNegated && isExists(node) ? false : undefined;
}
