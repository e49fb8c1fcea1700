/** Finds what a user's SQL reads of each table, from DuckDB's plan of it over tables that have no rows. */
import type { Comparison } from '../../../plan/expression';
import { type Constant, EVERY_ROW, type RowFilter } from '../../../plan/rewrites/wanted-rows';
import type { Schema } from '../../../schema/schema';
import { sqlType } from '../../../sql/dialects/dialect';
import { duckdb as d } from '../../../sql/dialects/duckdb';
import { type BoundExpression, parsePlan, Unsupported } from '../../../sql/translate/bound-plan';
import { type Session, StatementError } from '../session';

export interface NamedTable {
  job: string;
  name: string;
  schema: Schema;
}

/** Only these run. Others would draw conclusions from the tables being empty. */
const OPTIMIZERS = [
  'expression_rewriter',
  'filter_pushdown',
  'cte_filter_pusher',
  'cte_inlining',
  'unused_columns',
];

const OPERATORS: Record<string, Comparison | undefined> = {
  COMPARE_EQUAL: '=',
  COMPARE_NOTEQUAL: '<>',
  COMPARE_LESSTHAN: '<',
  COMPARE_LESSTHANOREQUALTO: '<=',
  COMPARE_GREATERTHAN: '>',
  COMPARE_GREATERTHANOREQUALTO: '>=',
};

type BoundValue = NonNullable<BoundExpression['value']>;

/** A condition on one column, which DuckDB has moved into a scan. */
interface TableFilter {
  filter_type: string;
  comparison_type?: string;
  constant?: BoundValue;
  values?: BoundValue[];
  child_filter?: TableFilter;
  child_filters?: TableFilter[];
  expr?: BoundExpression;
}

interface Operator {
  children?: Operator[];
  function_data?: { schema?: string; table?: string } | null;
  column_indexes?: { index: number | string }[];
  table_filters?: { filters?: { key: number | string; value: TableFilter }[] };
}

/** Creates the tables with no rows. The session must have external access off before it is given a user's SQL. */
export function emptyTablesSql(tables: readonly NamedTable[]): string[] {
  return tables.flatMap(({ job, name, schema }) => {
    const columns = schema.map((field) => `${d.id(field.name)} ${sqlType(d, field)}`);
    return [
      `CREATE SCHEMA IF NOT EXISTS memory.${d.id(job)}`,
      `CREATE OR REPLACE TABLE memory.${d.id(job)}.${d.id(name)} (${columns.join(', ')})`,
    ];
  });
}

/** For each table, the columns and the rows that the query can use. Undefined where the plan does not show that. */
export async function scansOfQuery(
  session: Session,
  tables: readonly NamedTable[],
  sql: string,
): Promise<({ schema: Schema; filter: RowFilter } | undefined)[]> {
  const known = (await session.rows('FROM duckdb_optimizers()')).flat();
  const disabled = known.filter((name) => !OPTIMIZERS.includes(name ?? ''));
  const planning = session.rows(
    `SET disabled_optimizers = ${d.text(disabled.join())}; ` +
      `SELECT json_serialize_plan(${d.text(`FROM query(${d.text(sql)})`)}, optimize := true)`,
  );
  const operators = await planning.then((rows) => operatorsOf(rows[0]?.[0])).catch(noOperators);
  return tables.map(({ job, name, schema }) => {
    const scans = operators.filter(
      ({ function_data: source }) => source?.schema === job && source.table === name,
    );
    if (scans.length === 0 || scans.some((scan) => !scan.column_indexes)) return undefined;
    const used = scans.flatMap((scan) => scan.column_indexes?.map(({ index }) => index) ?? []);
    const columns = schema.filter((_, at) => used.includes(at));
    const filters = scans.map(({ table_filters }) => ({
      all: (table_filters?.filters ?? []).map(({ key, value }) => {
        const field = schema[Number(key)];
        return field ? filterOf(field.name, value) : EVERY_ROW;
      }),
    }));
    // A scan keeps one column, so that its rows can be counted.
    return { schema: columns.length > 0 ? columns : schema.slice(0, 1), filter: { any: filters } };
  });
}

function operatorsOf(json?: string | null): Operator[] {
  const below = (node: Operator): Operator[] => [node, ...(node.children ?? []).flatMap(below)];
  return below(parsePlan(json ?? '{}'));
}

/** DuckDB cannot write every plan as JSON. Such a query reads its tables whole. */
function noOperators(error: unknown): Operator[] {
  if ([Unsupported, SyntaxError, StatementError].some((kind) => error instanceof kind)) return [];
  throw error;
}

function filterOf(column: string, filter: TableFilter): RowFilter {
  const parts = (filter.child_filters ?? []).map((each) => filterOf(column, each));
  const compared = (operator: Comparison | undefined, bound?: BoundValue): RowFilter => {
    const value = bound && constantOf(bound);
    return operator && value ? { column, operator, value } : EVERY_ROW;
  };
  switch (filter.filter_type) {
    case 'CONSTANT_COMPARISON':
      return compared(OPERATORS[filter.comparison_type ?? ''], filter.constant);
    case 'CONJUNCTION_AND':
      return { all: parts };
    case 'CONJUNCTION_OR':
      return parts.length > 0 ? { any: parts } : EVERY_ROW;
    case 'IN_FILTER':
      return filter.values ? { any: filter.values.map((each) => compared('=', each)) } : EVERY_ROW;
    case 'OPTIONAL_FILTER':
      return filter.child_filter ? filterOf(column, filter.child_filter) : EVERY_ROW;
    case 'EXPRESSION_FILTER':
      return filter.expr ? testOf(column, filter.expr) : EVERY_ROW;
    default:
      return EVERY_ROW;
  }
}

/** Reads `column`, `NOT column`, `column IS NULL` and `column IS NOT NULL`. */
function testOf(column: string, { type, children }: BoundExpression): RowFilter {
  const is = (text: string): RowFilter => ({
    column,
    operator: '=',
    value: { type: 'boolean', text },
  });
  if (type === 'BOUND_REF') return is('true');
  if (children?.[0]?.type !== 'BOUND_REF') return EVERY_ROW;
  if (type === 'OPERATOR_NOT') return is('false');
  if (type === 'OPERATOR_IS_NULL') return { column, operator: 'isNull' };
  return type === 'OPERATOR_IS_NOT_NULL' ? { column, operator: 'isNotNull' } : EVERY_ROW;
}

function constantOf({ type, is_null, value }: BoundValue): Constant | undefined {
  if (is_null) return undefined;
  const text = String(value);
  if (type.id === 'VARCHAR') return type.type_info?.collation ? undefined : { type: 'text', text };
  if (type.id === 'BIGINT') return { type: 'integer', text };
  if (type.id === 'BOOLEAN') return { type: 'boolean', text };
  if (!/^-?\d+$/.test(text) || (type.id !== 'DATE' && type.id !== 'TIMESTAMP')) return undefined;
  // A date is in days since 1970, and a timestamp in microseconds.
  const microseconds = BigInt(text) * (type.id === 'DATE' ? 86_400_000_000n : 1n);
  const fraction = ((microseconds % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const second = new Date(Number((microseconds - fraction) / 1000n));
  if (Number.isNaN(second.getTime())) return undefined;
  const digits = String(fraction).padStart(6, '0');
  return { type: 'timestamp', text: `${second.toISOString().slice(0, -5)}.${digits}` };
}
