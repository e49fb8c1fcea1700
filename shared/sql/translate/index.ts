/**
 * A SQL step as Spark SQL, written from DuckDB's own plan of it. Only what is on the allowed list is
 * written, each in a form that gives DuckDB's answer. For anything else these throw Unsupported.
 */
import { AGGREGATE_ALIASES, AGGREGATES, FRAME_ENDS, orderSql, WINDOWS } from './aggregates';
import { type BoundOperator, refuse, required } from './bound-plan';
import { CASTS } from './functions/casts';
import { ALIASES, FUNCTIONS, OPERATORS } from './expressions';
import { JOINS } from './joins';
import { RELATIONS, Translator } from './relations';

export { parsePlan, Unsupported } from './bound-plan';
export { constantsIn } from './constants';

/** Every entry of the allowed list. */
export function allowedList(): string[] {
  const tables = [
    RELATIONS,
    OPERATORS,
    CASTS,
    FUNCTIONS,
    ALIASES,
    AGGREGATES,
    AGGREGATE_ALIASES,
    WINDOWS,
    FRAME_ENDS,
  ];
  const joins = [...Object.keys(JOINS), 'MARK', 'SINGLE'].map((kind) => `${kind} JOIN`);
  return [...tables.flatMap(Object.keys), ...joins, 'GROUPING SETS', 'DISTINCT ON'];
}

/** The plan's constants must have been folded. `uses` are the entries of the allowed list that it has. */
export function translate(
  plan: BoundOperator,
  isOrdered: boolean,
): { sql: string; uses: string[] } {
  const translator = new Translator();
  const { from, columns, order } = translator.rows(plan);
  const { definitions, used } = translator.query;
  const list = columns.map((name, at) => `${name} AS c${at}`).join(', ');
  const sorted = isOrdered ? ` ORDER BY ${required(order)}` : '';
  const named = definitions.length > 0 ? `WITH ${definitions.join(',\n')}\n` : '';
  return { sql: `${named}SELECT ${list} FROM ${from}${sorted}`, uses: [...used] };
}

/** What follows ORDER BY to give the plan's order to other rows, whose `width` columns are `c0`, `c1` and so on. */
export function orderOfResult(plan: BoundOperator, width: number): string {
  let node = plan;
  // Above the sort are only the CTEs, the limit, and a projection that drops the sort's own columns.
  while (node.type !== 'LOGICAL_ORDER_BY') node = required(node.children?.at(-1));
  return orderSql(node.orders ?? [], ({ index = width }) =>
    index < width ? `c${index}` : refuse('an ORDER BY on something other than its own columns'),
  );
}
