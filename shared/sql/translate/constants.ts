/** Has DuckDB work out a plan's constants, so that '2026-1-2'::date or an interval is read by its rules alone. */
import { duckdb as d } from '../dialects/duckdb';
import { type BoundExpression, type BoundOperator, expressionsIn } from './bound-plan';
import { boundTypeOf, findType, type Type } from './values';

/** Those that keep all their arguments in a plan, and so can be written out again. */
const FOLDED = /^(?:[-+*]|\|\||chr|trunc|make_date|to_(?:\w+s|centuries|millennia))$/;

export interface Constants {
  /** A query of one row for DuckDB. */
  sql: string;
  /** Writes that row into the plan. */
  fold: (row: readonly (string | null)[]) => void;
}

export function constantsIn(plan: BoundOperator): Constants {
  const nodes = [...expressionsIn(plan, (node) => duckdbSql(node) === undefined)];
  const found = nodes.flatMap((node) => {
    const sql = duckdbSql(node);
    return sql === undefined ? [] : { node, sql: asText(sql, node) };
  });
  const places = new Map([...new Set(found.map(({ sql }) => sql))].map((sql, at) => [sql, at]));
  return {
    sql: `SELECT ${[...places.keys(), 'NULL'].join(', ')}`,
    fold: (row) => {
      for (const { node, sql } of found) node.folded = row[places.get(sql) ?? -1];
    },
  };
}

function asText(sql: string, node: BoundExpression): string {
  if (boundTypeOf(node).id !== 'INTERVAL') return `CAST(${sql} AS VARCHAR)`;
  const micros = `(hour(${sql}) * 60 + minute(${sql})) * 60000000 + microsecond(${sql})`;
  return `(year(${sql}) * 12 + month(${sql})) || ' ' || day(${sql}) || ' ' || (${micros})`;
}

/** Undefined for an expression that is not a plain constant. */
function duckdbSql(node: BoundExpression): string | undefined {
  const type = findType(boundTypeOf(node));
  if (type === undefined || type.kind === 'list') return undefined;
  if (node.value) {
    if (node.value.is_null) return type.kind === 'null' ? 'NULL' : `CAST(NULL AS ${type.duckdb})`;
    const text = spelt(node.value.value, type);
    return text === undefined ? text : `CAST(${d.text(text)} AS ${type.duckdb})`;
  }
  if (node.expression_class === 'BOUND_CAST' && node.child) {
    const child = duckdbSql(node.child);
    if (type.kind === 'null') return child;
    return child && `${node.try_cast ? 'TRY_' : ''}CAST(${child} AS ${type.duckdb})`;
  }
  if (node.expression_class !== 'BOUND_FUNCTION' || !FOLDED.test(node.name ?? '')) return undefined;
  const args = (node.children ?? []).map(duckdbSql);
  if (args.includes(undefined)) return undefined;
  return `CAST(${d.id(node.name ?? '')}(${args.join(', ')}) AS ${type.duckdb})`;
}

type Stored = string | number | { upper: string | number; lower: string | number };

function spelt(value: unknown, { kind, scale }: Type): string | undefined {
  if (kind === 'text' || kind === 'boolean' || kind === 'double') return String(value);
  if (kind !== 'integer' && kind !== 'decimal') return undefined;
  const stored = value as Stored;
  const whole =
    typeof stored === 'object'
      ? (BigInt(stored.upper) << 64n) + BigInt(stored.lower)
      : BigInt(stored);
  const digits = String(whole < 0n ? -whole : whole).padStart(scale, '0');
  const plain = scale > 0 ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits;
  return whole < 0n ? `-${plain}` : plain;
}
