/**
 * DuckDB's plan of a query before it is optimised, as `json_serialize_plan` gives it. Every name in it
 * is resolved to a position, every value has a type, and every implicit cast is written out.
 */

export interface BoundType {
  id: string;
  type_info?: { width?: number; scale?: number; alias?: string; collation?: string } | null;
}

export interface BoundOrder {
  type: string;
  null_order: string;
  expression: BoundExpression;
}

export interface BoundExpression {
  expression_class: string;
  type: string;
  alias?: string;
  return_type?: BoundType;
  index?: number;
  value?: { type: BoundType; is_null: boolean; value?: unknown };
  /** Not DuckDB's own: the text of an expression that has been found to be constant. */
  folded?: string | null;
  name?: string;
  children?: BoundExpression[];
  child?: BoundExpression;
  try_cast?: boolean;
  left?: BoundExpression;
  right?: BoundExpression;
  case_checks?: { when_expr: BoundExpression; then_expr: BoundExpression }[];
  else_expr?: BoundExpression;
  input?: BoundExpression;
  lower?: BoundExpression;
  upper?: BoundExpression;
  function_data?: { separator?: string };
  aggregate_type?: string;
  filter?: BoundExpression | null;
  order_bys?: { orders: BoundOrder[] } | null;
  partitions?: BoundExpression[];
  orders?: BoundOrder[];
  arg_orders?: BoundOrder[];
  filters?: BoundExpression | null;
  ignore_nulls?: boolean;
  distinct?: boolean;
  exclude_clause?: string;
  start?: string;
  end?: string;
  start_expr?: BoundExpression | null;
  end_expr?: BoundExpression | null;
  offset_expr?: BoundExpression | null;
  default_expr?: BoundExpression | null;
}

export interface BoundCondition {
  left: BoundExpression;
  right: BoundExpression;
  comparison: string;
}

export interface BoundOperator {
  type: string;
  children?: BoundOperator[];
  expressions?: BoundExpression[];
  table_index?: number;
  cte_index?: number;
  name?: string;
  names?: string[];
  returned_types?: BoundType[];
  column_indexes?: { index: number | string }[];
  function_data?: { table?: string };
  projection_map?: number[];
  groups?: BoundExpression[];
  grouping_sets?: number[][];
  grouping_functions?: number[][];
  groupings_index?: number | string;
  orders?: BoundOrder[];
  order_by?: { orders: BoundOrder[] } | null;
  distinct_targets?: BoundExpression[];
  limit_val?: { type: string; constant_integer: number | string };
  offset_val?: { type: string; constant_integer: number | string };
  setop_all?: boolean;
  join_type?: string;
  conditions?: BoundCondition[];
  condition?: BoundExpression;
  duplicate_eliminated_columns?: BoundExpression[];
  chunk_types?: BoundType[];
}

/** Its message names what keeps a step off Spark, to follow "uses". */
export class Unsupported extends Error {
  override readonly name = 'Unsupported';
}

export function refuse(construct: string): never {
  throw new Unsupported(construct);
}

/** A part that DuckDB always gives such a node. */
export function required<T>(part: T | null | undefined): T {
  return part ?? refuse('a form of query that is not known here');
}

/** Whole numbers that a double cannot hold are kept as text. */
export function parsePlan(json: string): BoundOperator {
  const exact = json.replace(/"(?:[^"\\]+|\\.)*"|-?(?:\d[\d.eE+-]*|Infinity)|NaN/g, (token) =>
    /^-?(?:\d{16,}|Infinity|NaN)$/.test(token) ? `"${token}"` : token,
  );
  const { plans } = JSON.parse(exact) as { plans?: BoundOperator[] };
  return required(plans?.[0]);
}

/** A field that is not read here could change what the node means, so it must be empty. */
export function requireOnly(node: { type: string }, fields: string): void {
  const known = fields.split(' ');
  for (const [field, value] of Object.entries(node) as [string, unknown][]) {
    if (!known.includes(field) && !isEmpty(value)) refuse(`${node.type} with ${field}`);
  }
}

const CALL =
  'children name arguments original_arguments catalog_name schema_name has_serialize function_data';

const EXPRESSION_FIELDS: Record<string, string | undefined> = {
  BOUND_REF: 'index',
  BOUND_CAST: 'child try_cast',
  BOUND_COMPARISON: 'left right',
  BOUND_CONJUNCTION: 'children',
  BOUND_OPERATOR: 'children',
  BOUND_BETWEEN: 'input lower upper lower_inclusive upper_inclusive',
  BOUND_CASE: 'case_checks else_expr',
  BOUND_FUNCTION: `${CALL} is_operator`,
  BOUND_AGGREGATE: `${CALL} aggregate_type filter order_bys`,
  BOUND_WINDOW: `${CALL} partitions orders filters ignore_nulls start end start_expr end_expr offset_expr default_expr exclude_clause`,
};

export function requireKnownFields(node: BoundExpression): void {
  const own = EXPRESSION_FIELDS[node.expression_class] ?? refuse(node.expression_class);
  requireOnly(node, `expression_class type alias query_location return_type ${own}`);
}

function isEmpty(value: unknown): boolean {
  if (Array.isArray(value)) return value.length === 0;
  return !value || (typeof value === 'object' && Object.values(value).every(isEmpty));
}

/** The expressions in a tree, outermost first. Those below one are passed over if `enter` says so. */
export function* expressionsIn(
  tree: unknown,
  enter: (node: BoundExpression) => boolean = () => true,
): Generator<BoundExpression> {
  if (typeof tree !== 'object' || tree === null) return;
  if ('expression_class' in tree) {
    yield tree as BoundExpression;
    if (!enter(tree as BoundExpression)) return;
  }
  for (const child of Object.values(tree)) yield* expressionsIn(child, enter);
}
