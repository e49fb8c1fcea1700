/** DuckDB's types as Spark has them, and what a translated function is given. */
import { spark as d } from '../dialects/spark';
import { type BoundExpression, type BoundType, refuse, required } from './bound-plan';

export type Kind =
  | 'boolean'
  | 'integer'
  | 'decimal'
  | 'double'
  | 'text'
  | 'date'
  | 'timestamp'
  | 'null'
  // These two have no SQL of their own. Only the functions that name them take them.
  | 'interval'
  | 'list';

export interface Type {
  kind: Kind;
  duckdb: string;
  spark: string;
  /** Of an integer or a DECIMAL. */
  precision: number;
  scale: number;
}

export interface Value {
  sql: string;
  type: Type;
  /** A constant as DuckDB writes it. */
  constant?: string | null;
  /** An interval's counts, in the order in which they are added. */
  parts?: [unit: 'month' | 'day' | 'microsecond', count: string][];
}

export interface Call {
  result: Type;
  /** A token for this SQL, which can then be repeated freely. */
  shared: (sql: string) => string;
}

/** By DuckDB's name and the kinds of its arguments. `...` repeats the last, and `any` is any that has SQL. */
export type Functions = Record<
  string,
  (call: Call, ...args: Value[]) => string | Required<Pick<Value, 'parts'>>
>;

export const WIDE = 'DECIMAL(38, 0)';

const TYPES: Record<string, [Kind, spark: string, precision?: number] | undefined> = {
  BOOLEAN: ['boolean', 'BOOLEAN'],
  TINYINT: ['integer', 'TINYINT', 3],
  SMALLINT: ['integer', 'SMALLINT', 5],
  INTEGER: ['integer', 'INT', 10],
  BIGINT: ['integer', 'BIGINT', 19],
  HUGEINT: ['integer', WIDE, 38],
  DOUBLE: ['double', 'DOUBLE'],
  VARCHAR: ['text', 'STRING'],
  DATE: ['date', 'DATE'],
  TIMESTAMP: ['timestamp', 'TIMESTAMP_NTZ'],
  NULL: ['null', 'VOID'],
  INTERVAL: ['interval', ''],
  LIST: ['list', ''],
};

/** Undefined for a type that Spark has no equal of. */
export function findType({ id, type_info: info }: BoundType): Type | undefined {
  if (info?.alias || info?.collation) return undefined;
  if (id === 'DECIMAL') {
    const { width: precision = 0, scale = 0 } = info ?? {};
    const name = `DECIMAL(${precision}, ${scale})`;
    return { kind: 'decimal', duckdb: name, spark: name, precision, scale };
  }
  const [kind, spark = '', precision = 0] = TYPES[id] ?? [];
  return kind && { kind, duckdb: id, spark, precision, scale: 0 };
}

export function boundTypeOf(node: BoundExpression): BoundType {
  // Only conditions come without one.
  return node.return_type ?? node.value?.type ?? { id: 'BOOLEAN' };
}

export function typeOf(node: BoundExpression): Type {
  const bound = boundTypeOf(node);
  const { alias, collation } = bound.type_info ?? {};
  return findType(bound) ?? refuse(collation ? 'COLLATE' : `the type ${alias || bound.id}`);
}

export const hasSql = ({ spark }: Type): boolean => spark !== '';

export function constantValue(constant: string | null, type: Type): Value {
  if (type.kind !== 'interval') return { sql: literalSql(constant, type), type, constant };
  const counts = (constant ?? refuse('an interval that is null')).split(' ');
  const parts = (['month', 'day', 'microsecond'] as const).flatMap(
    (unit, at): Value['parts'] & {} =>
      counts[at] === '0' ? [] : [[unit, `(${required(counts[at])}L)`]],
  );
  return { sql: '', type, constant, parts };
}

function literalSql(text: string | null, { kind, spark }: Type): string {
  if (text === null) return kind === 'null' ? 'NULL' : `CAST(NULL AS ${spark})`;
  if (kind === 'text') return d.text(text);
  if (kind === 'boolean') return text;
  if (spark === 'INT' && /^\d+$/.test(text)) return text;
  if ((kind === 'date' || kind === 'timestamp') && !/^\d{4}-[\d :.-]+$/.test(text))
    refuse('a date outside the years 1 to 9999');
  return `CAST(${d.text(text.replace('-nan', 'nan'))} AS ${spark})`;
}

/** The text of an argument that decides what SQL is written. */
export function constantOf({ constant }: Value, what: string): string {
  return constant ?? refuse(`${what} that is not a constant`);
}

/** Fails the run as a query's fault, and not as the cluster's. */
export function failure(cause: string): string {
  return d.raise(`QUERY_FAILED ${cause}`);
}
