/** DuckDB's aggregates and window functions. Their arguments are columns by the time that they are written. */
import { spark as d } from '../dialects/spark';
import {
  type BoundExpression,
  type BoundOrder,
  refuse,
  required,
  requireKnownFields,
} from './bound-plan';
import { refuseCall, signatureIn } from './expressions';
import { typeOf, type Value, WIDE } from './values';

interface Group {
  /** Spark's aggregate of this name, with the call's DISTINCT or its window. */
  of: (name: string, ...args: string[]) => string;
  node: BoundExpression;
  /** The columns of the call's own ORDER BY. */
  keys: string[];
}

type Aggregate = (group: Group, ...args: Value[]) => string;

const plain =
  (name: string): Aggregate =>
  ({ of }, { sql }) =>
    of(name, sql);

/** A sum of BIGINTs would overflow where DuckDB's does not. */
const total: Aggregate = ({ of }, { sql, type }) =>
  of('sum', type.kind === 'integer' ? `CAST(${sql} AS DECIMAL(${type.precision}, 0))` : sql);

/** Spark's average of a DECIMAL has only four more places. */
const mean: Aggregate = (group, value) => {
  const { scale } = value.type;
  const digits = `CAST(${total(group, value)} * 1e${scale}BD AS ${WIDE})`;
  return `(CAST(${digits} AS DOUBLE) / (nullif(${group.of('count', value.sql)}, 0) * 1e${scale}))`;
};

/** DuckDB passes over the rows whose value is null. */
const atExtreme =
  (name: string): Aggregate =>
  ({ of }, value, by) =>
    of(name, value.sql, `CASE WHEN ${value.sql} IS NOT NULL THEN ${by.sql} END`);

const median: Aggregate = ({ of }, { sql }) => of('percentile', sql, '5e-1');

/** Spark's own `listagg` fails in a query that also has a DISTINCT aggregate. */
const joined: Aggregate = ({ of, node, keys }, { sql }) => {
  if (node.expression_class === 'BOUND_WINDOW') refuse('string_agg() over a window');
  if (keys.length === 0) refuse('string_agg() with no ORDER BY');
  const items = of(
    'collect_list',
    `CASE WHEN ${sql} IS NOT NULL THEN ${d.struct([...keys, sql])} END`,
  );
  const steps = (node.order_bys?.orders ?? []).map(({ type, null_order: nulls }, at) => {
    const [a, b] = [`a.f${at}`, `b.f${at}`];
    const [ofNull, ofLess] = [nulls.endsWith('FIRST') ? -1 : 1, type === 'ASCENDING' ? -1 : 1];
    return (
      `WHEN NOT (${a} <=> ${b}) THEN CASE WHEN ${a} IS NULL THEN ${ofNull} WHEN ${b} IS NULL THEN ${-ofNull} ` +
      `WHEN ${a} < ${b} THEN ${ofLess} ELSE ${-ofLess} END`
    );
  });
  const texts = `array_sort(${items}, (a, b) -> CASE ${steps.join(' ')} ELSE 0 END).f${keys.length}`;
  const separator = d.text(required(node.function_data?.separator));
  return `CASE WHEN ${of('count', sql)} > 0 THEN array_join(${texts}, ${separator}) END`;
};

/** Those whose last digits depend on the order in which rows come. */
const ROUGH: Record<string, Aggregate> = {
  'sum(double)': plain('sum'),
  'avg(double)': plain('avg'),
  'stddev_samp(double)': plain('stddev_samp'),
  'stddev_pop(double)': plain('stddev_pop'),
  'var_samp(double)': plain('var_samp'),
  'var_pop(double)': plain('var_pop'),
};

export const AGGREGATES: Record<string, Aggregate> = {
  ...ROUGH,
  'count(any)': plain('count'),
  'count_if(boolean)': ({ of }, { sql }) => of('sum', `CAST(${sql} AS INT)`),
  'sum(integer)': total,
  'sum(decimal)': total,
  'avg(integer)': mean,
  'avg(decimal)': mean,
  'min(any)': plain('min'),
  'max(any)': plain('max'),
  'bool_and(boolean)': plain('bool_and'),
  'bool_or(boolean)': plain('bool_or'),
  'median(integer)': median,
  'median(double)': median,
  'arg_min(any, any)': atExtreme('min_by'),
  'arg_max(any, any)': atExtreme('max_by'),
  'string_agg(text)': joined,
};

export const AGGREGATE_ALIASES: Record<string, string | undefined> = {
  ...{ count_star: 'count', mean: 'avg', stddev: 'stddev_samp', variance: 'var_samp' },
  ...{ min_by: 'arg_min', max_by: 'arg_max', listagg: 'string_agg', group_concat: 'string_agg' },
};

/** What a call needs of the relation that it is computed over. */
export interface Source {
  /** The name of a column that holds the expression, and is null where `filter` does not hold. */
  column: (node: BoundExpression, filter?: BoundExpression | null) => string;
  /** A constant's own SQL, where Spark takes no column. */
  constant: (node: BoundExpression) => string;
  used: Set<string>;
  /** Told of each result that depends on the order of rows. */
  onRough: () => void;
}

export function orderSql(
  orders: readonly BoundOrder[],
  sqlOf: (key: BoundExpression) => string,
): string {
  const keys = orders.map(({ type, null_order: nulls, expression }) => {
    const direction = required({ ASCENDING: 'ASC', DESCENDING: 'DESC' }[type]);
    return `${sqlOf(expression)} ${direction} ${required(/^NULLS[ _](FIRST|LAST)$/.exec(nulls))[0].replace('_', ' ')}`;
  });
  return keys.join(', ');
}

/** What `count(*)` counts. */
const ROW: BoundExpression = {
  expression_class: 'BOUND_CONSTANT',
  type: 'VALUE_CONSTANT',
  folded: 'true',
};

export function aggregateSql(node: BoundExpression, source: Source, over = ''): string {
  const { name: given = '', children = [] } = node;
  const name = (Object.hasOwn(AGGREGATE_ALIASES, given) && AGGREGATE_ALIASES[given]) || given;
  const operands = children.length > 0 ? children : [ROW];
  const key =
    signatureIn(AGGREGATES, name, operands.map(typeOf)) ?? refuseCall(AGGREGATES, name, operands);
  requireKnownFields(node);
  source.used.add(key).add(given);
  if (key in ROUGH) source.onRough();

  const column = (each: BoundExpression): string =>
    source.column(each, node.filter ?? node.filters);
  const isDistinct = node.aggregate_type === 'DISTINCT';
  if (isDistinct && operands.length > 1) refuse(`${given}() with DISTINCT`);
  const keys = (node.order_bys?.orders ?? []).map(({ expression }) => column(expression));
  if (keys.length > 0 && name !== 'string_agg') refuse(`${given}() with an ORDER BY of its own`);
  const of: Group['of'] = (call, ...args) =>
    `${call}(${isDistinct ? 'DISTINCT ' : ''}${args.join(', ')})${over}`;
  const args = operands.map((each) => ({ sql: column(each), type: typeOf(each) }));
  return `CAST(${required(AGGREGATES[key])({ of, node, keys }, ...args)} AS ${typeOf(node).spark})`;
}

/** Spark's name for each, and whether it looks at the frame. */
export const WINDOWS: Record<string, [name: string, isFramed?: boolean] | undefined> = {
  WINDOW_ROW_NUMBER: ['row_number'],
  WINDOW_RANK: ['rank'],
  WINDOW_RANK_DENSE: ['dense_rank'],
  WINDOW_PERCENT_RANK: ['percent_rank'],
  WINDOW_CUME_DIST: ['cume_dist'],
  WINDOW_NTILE: ['ntile'],
  WINDOW_LAG: ['lag'],
  WINDOW_LEAD: ['lead'],
  WINDOW_FIRST_VALUE: ['first_value', true],
  WINDOW_LAST_VALUE: ['last_value', true],
  WINDOW_NTH_VALUE: ['nth_value', true],
};

export const FRAME_ENDS: Record<string, ((rows: () => number) => string) | undefined> = {
  UNBOUNDED_PRECEDING: () => 'UNBOUNDED PRECEDING',
  UNBOUNDED_FOLLOWING: () => 'UNBOUNDED FOLLOWING',
  CURRENT_ROW_RANGE: () => 'CURRENT ROW',
  CURRENT_ROW_ROWS: () => 'CURRENT ROW',
  EXPR_PRECEDING_ROWS: (rows) => `${rows()} PRECEDING`,
  EXPR_FOLLOWING_ROWS: (rows) => `${rows()} FOLLOWING`,
};

function countOf(node: BoundExpression | null | undefined, least: number, what: string): number {
  const count = Number(node?.folded ?? NaN);
  return count >= least && count < 2 ** 30
    ? count
    : refuse(`${what} that is not a constant of ${least} or more`);
}

function frameSql(node: BoundExpression, { used }: Source): string {
  const { start = '', end = '', orders = [] } = node;
  const [from, to] = (
    [
      [start, node.start_expr],
      [end, node.end_expr],
    ] as const
  ).map(([kind, rows]) => {
    const write = FRAME_ENDS[kind] ?? refuse('a RANGE frame with an offset, or a GROUPS frame');
    used.add(kind);
    return write(() => countOf(rows, 0, "a frame's number of rows"));
  }) as [string, string];
  const isRows = `${start} ${end}`.includes('_ROWS');
  if (orders.length === 0) return isRows ? refuse('a ROWS frame with no ORDER BY') : '';
  const offset = (text: string): number =>
    (text.endsWith('PRECEDING') ? -1 : 1) *
    (text.startsWith('UNBOUNDED') ? Infinity : parseInt(text) || 0);
  if (offset(from) > offset(to)) refuse('a frame that ends before it starts');
  return ` ${isRows ? 'ROWS' : 'RANGE'} BETWEEN ${from} AND ${to}`;
}

export function windowSql(node: BoundExpression, source: Source): string {
  const { partitions = [], orders = [], children: [first, second] = [] } = node;
  if (node.distinct) refuse('DISTINCT in a window');
  if (node.arg_orders?.length) refuse("an ORDER BY among a window function's arguments");
  if (node.exclude_clause !== 'NO_OTHER') refuse('EXCLUDE in a window');
  const column = (each: BoundExpression): string => source.column(each);
  const clauses = [
    ...(partitions.length > 0 ? [`PARTITION BY ${partitions.map(column).join(', ')}`] : []),
    ...(orders.length > 0 ? [`ORDER BY ${orderSql(orders, column)}`] : []),
  ].join(' ');
  if (node.type === 'WINDOW_AGGREGATE')
    return aggregateSql(node, source, ` OVER (${clauses}${frameSql(node, source)})`);

  const [name, isFramed] = WINDOWS[node.type] ?? refuse(`${node.type.slice(7).toLowerCase()}()`);
  requireKnownFields(node);
  source.used.add(node.type);
  if (orders.length === 0) refuse(`${name}() over a window with no ORDER BY`);
  const args: (string | number)[] = [];
  if (first)
    args.push(name === 'ntile' ? countOf(first, 1, 'ntile() with a count') : column(first));
  if (second) args.push(countOf(second, 1, `${name}() with a position`));
  if (node.offset_expr) args.push(countOf(node.offset_expr, 1, `${name}() with an offset`));
  if (node.default_expr) {
    if (node.default_expr.folded === undefined)
      refuse(`${name}() with a default that is not a constant`);
    args.push(source.constant(node.default_expr));
  }
  const nulls = node.ignore_nulls ? ' IGNORE NULLS' : '';
  const over = `OVER (${clauses}${isFramed ? frameSql(node, source) : ''})`;
  return `CAST(${name}(${args.join(', ')})${nulls} ${over} AS ${typeOf(node).spark})`;
}
