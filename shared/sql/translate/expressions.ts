/** DuckDB's bound expressions as Spark SQL. Each has DuckDB's type, so Spark never chooses one. */
import { RAISED } from '../dialects/dialect';
import { spark as d } from '../dialects/spark';
import { Fragments } from '../fragments';
import { type BoundExpression, refuse, required, requireKnownFields } from './bound-plan';
import { CASTS } from './functions/casts';
import { DATE_FUNCTIONS } from './functions/dates';
import { NUMBER_FUNCTIONS } from './functions/numbers';
import { PATTERN_FUNCTIONS } from './functions/patterns';
import { TEXT_FUNCTIONS } from './functions/text';
import {
  type Call,
  constantOf,
  constantValue,
  failure,
  type Functions,
  hasSql,
  type Type,
  typeOf,
  type Value,
} from './values';

const extreme =
  (name: string): Functions[string] =>
  (_, first, ...others) =>
    others.length === 0
      ? first.sql
      : `${name}(${[first, ...others].map(({ sql }) => sql).join(', ')})`;

export const FUNCTIONS: Functions = {
  ...NUMBER_FUNCTIONS,
  ...TEXT_FUNCTIONS,
  ...PATTERN_FUNCTIONS,
  ...DATE_FUNCTIONS,
  'greatest(any...)': extreme('greatest'),
  'least(any...)': extreme('least'),
  // DuckDB itself calls it where a subquery that stands for a value has several rows.
  'error(text)': ({ result }, message) => {
    const [text = ''] = constantOf(message, 'error() with a text').split(/\.?\n/);
    const raised = text.startsWith(RAISED) ? d.raise(text.slice(RAISED.length)) : failure(text);
    return result.kind === 'null' ? raised : `CAST(${raised} AS ${result.spark})`;
  },
};

/** DuckDB's other names for those functions. */
export const ALIASES: Record<string, string | undefined> = {
  ...{ ceiling: 'ceil', log: 'log10', mod: '%', power: 'pow', '**': 'pow', '^': 'pow' },
  ...{ len: 'length', char_length: 'length', substr: 'substring', lcase: 'lower', ucase: 'upper' },
  ...{ strpos: 'instr', position: 'instr', prefix: 'starts_with', suffix: 'ends_with' },
  ...{ split: 'string_split', str_split: 'string_split', list_extract: 'array_extract' },
  ...{ datepart: 'date_part', datetrunc: 'date_trunc', datediff: 'date_diff' },
  ...{ dayofmonth: 'day', weekofyear: 'week' },
};

export const COMPARISONS: Record<string, ((a: string, b: string) => string) | undefined> = {
  COMPARE_EQUAL: (a, b) => `(${a} = ${b})`,
  COMPARE_NOTEQUAL: (a, b) => `(${a} <> ${b})`,
  COMPARE_LESSTHAN: (a, b) => `(${a} < ${b})`,
  COMPARE_LESSTHANOREQUALTO: (a, b) => `(${a} <= ${b})`,
  COMPARE_GREATERTHAN: (a, b) => `(${a} > ${b})`,
  COMPARE_GREATERTHANOREQUALTO: (a, b) => `(${a} >= ${b})`,
  COMPARE_NOT_DISTINCT_FROM: (a, b) => `(${a} <=> ${b})`,
  COMPARE_DISTINCT_FROM: (a, b) => `(NOT (${a} <=> ${b}))`,
};

export const OPERATORS: Record<string, ((...args: string[]) => string) | undefined> = {
  ...COMPARISONS,
  CONJUNCTION_AND: (...args) => `(${args.join(' AND ')})`,
  CONJUNCTION_OR: (...args) => `(${args.join(' OR ')})`,
  OPERATOR_NOT: (value) => `(NOT ${value})`,
  OPERATOR_IS_NULL: (value) => `(${value} IS NULL)`,
  OPERATOR_IS_NOT_NULL: (value) => `(${value} IS NOT NULL)`,
  OPERATOR_COALESCE: (...args) => `coalesce(${args.join(', ')})`,
  COMPARE_IN: (value, ...list) => `(${value} IN (${list.join(', ')}))`,
  COMPARE_NOT_IN: (value, ...list) => `(${value} NOT IN (${list.join(', ')}))`,
  COMPARE_BETWEEN: (value, low, high) => `(${value} >= ${low} AND ${value} <= ${high})`,
  CASE_EXPR: (...args) => {
    const steps = args.slice(0, -1).map((sql, at) => `${at % 2 === 0 ? 'WHEN' : 'THEN'} ${sql}`);
    return `(CASE ${steps.join(' ')} ELSE ${args.at(-1)} END)`;
  },
};

/** The key under which a table has a function, if it has it for such arguments. */
export function signatureIn(table: object, name: string, types: Type[]): string | undefined {
  const kinds = types.map(({ kind }) => kind);
  const general = types.every(hasSql) ? [kinds.map(() => 'any').join(', '), 'any...'] : [];
  const repeated = new Set(kinds).size === 1 ? [`${kinds[0]}...`] : [];
  return [kinds.join(', '), ...repeated, ...general]
    .map((args) => `${name}(${args})`)
    .find((key) => Object.hasOwn(table, key));
}

/** Says whether it is the function or its arguments that are not on the list. */
export function refuseCall(table: object, name: string, args: BoundExpression[]): never {
  if (!Object.keys(table).some((key) => key.startsWith(`${name}(`)))
    refuse(/^\w/.test(name) ? `${name}()` : `the operator ${name}`);
  return refuse(`${name}(${args.map((arg) => typeOf(arg).duckdb).join(', ')})`);
}

/** The expression over these columns. `used` is told of each entry of the allowed list that it has. */
export function expressionSql(
  root: BoundExpression,
  columns: readonly string[],
  used: Set<string>,
): string {
  const fragments = new Fragments(d);
  const shared = (sql: string): string => fragments.add(sql, { canFail: true });

  function scalar(node: BoundExpression): string {
    const { sql, type } = value(node);
    return hasSql(type)
      ? sql
      : refuse(`${type.kind === 'list' ? 'a list' : 'an interval'} as a value`);
  }

  function value(node: BoundExpression): Value {
    if (node.folded !== undefined) return constantValue(node.folded, typeOf(node));
    if (node.value) refuse(`a constant of the type ${node.value.type.id}`);
    requireKnownFields(node);
    if (node.expression_class === 'BOUND_FUNCTION') return call(node);
    const type = typeOf(node);
    if (node.type === 'BOUND_REF') return { sql: required(columns[required(node.index)]), type };
    if (node.type === 'OPERATOR_CAST') return cast(node, type);
    const write = OPERATORS[node.type] ?? refuse(node.type.replace(/^\w+?_/, ''));
    used.add(node.type);
    const args = operandsOf(node);
    const sqls = args.map(scalar);
    // In a long list, Spark tells -0 from 0.
    if (node.type.endsWith('_IN') && typeOf(required(args[0])).kind === 'double')
      sqls[0] = `(${sqls[0]} + 0e0)`;
    return { sql: fragments.add(write(...sqls), { conditional: true }), type };
  }

  function cast(node: BoundExpression, result: Type): Value {
    const from = value(required(node.child));
    if (from.type.duckdb === result.duckdb && result.kind !== 'list') return from;
    const to = (sql: string): string =>
      `${node.try_cast ? 'TRY_' : ''}CAST(${sql} AS ${result.spark})`;
    if (from.type.kind === 'null' && hasSql(result)) return { sql: to(from.sql), type: result };
    const key = `${from.type.kind} to ${result.kind}`;
    const write = CASTS[key] ?? refuse(`a cast from ${from.type.duckdb} to ${result.duckdb}`);
    used.add(key);
    return { sql: shared(write({ result, shared, to }, from)), type: result };
  }

  function call(node: BoundExpression): Value {
    const { name: given = '', children = [] } = node;
    const [list, sought] = children;
    if (given === 'contains' && list && isEmptyList(list))
      return {
        sql: `(CASE WHEN ${scalar(required(sought))} IS NOT NULL THEN false END)`,
        type: typeOf(node),
      };
    const name = (Object.hasOwn(ALIASES, given) && ALIASES[given]) || given;
    // The function is named before any type that only it has.
    if (!Object.keys(FUNCTIONS).some((key) => key.startsWith(`${name}(`)))
      refuseCall(FUNCTIONS, given, []);
    const args = children.map(value);
    const key =
      signatureIn(
        FUNCTIONS,
        name,
        args.map(({ type }) => type),
      ) ?? refuseCall(FUNCTIONS, name, children);
    used.add(key).add(given);
    const context: Call = { result: typeOf(node), shared };
    const written = required(FUNCTIONS[key])(context, ...args);
    const type = context.result;
    if (typeof written !== 'string') return { sql: '', type, ...written };
    const isExact = type.kind === 'integer' || type.kind === 'decimal';
    return { sql: shared(isExact ? `CAST(${written} AS ${type.spark})` : written), type };
  }

  return fragments.print(scalar(root));
}

function operandsOf(node: BoundExpression): BoundExpression[] {
  const { left, right, input, lower, upper, case_checks: checks = [], else_expr: otherwise } = node;
  const steps = checks.flatMap((check) => [check.when_expr, check.then_expr]);
  return [left, right, input, lower, upper, ...steps, otherwise, ...(node.children ?? [])].flatMap(
    (each) => each ?? [],
  );
}

/** What `in ${list}` is for a list with nothing in it. */
function isEmptyList({ child, name, children = [] }: BoundExpression): boolean {
  return child ? isEmptyList(child) : name === 'list_value' && children.length === 0;
}
