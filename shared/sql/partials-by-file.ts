/**
 * The SQL that computes partial results for each file of a table, and merges them. All of a table's partial results
 * share one wide table: each has its own columns there, which are null in the rows of the others.
 */
import type { Plan } from '../plan/plan';
import { BREACHES, FILE, type PartialResult } from '../plan/rewrites/split-by-file';
import { INTERNAL } from '../schema/schema';
import { EXAMPLES } from './compile-check';
import { compilePlan } from './compile-plan';
import { duckdb as d } from './dialects/duckdb';
import { compileGrouping, selectList } from './grouping';
import { mergedSql } from './partial-aggregate';

/** The column that says which of the partial results a row belongs to. */
const PART = `${INTERNAL}part`;

export interface PartialsSql {
  /** The tables that `perFile` reads, to be created first and in this order. */
  stores: { name: string; sql: string }[];
  /** The partial results of each file of `NEW_FILES`, with the column `FILE`. */
  perFile: string;
  /** The columns of sums, which Parquet cannot hold exactly as numbers. */
  sums: string[];
  /** Merges the rows of `from` across files. The result can be merged again. */
  merged: (from: string) => string;
  /** The query of each input that the rest of the plan reads. */
  results: (from: string) => { input: string; sql: string }[];
}

/** A plan whose outputs are the rows that the partial results aggregate. */
export function planOfPartials(partials: readonly PartialResult[]): Plan {
  const file = { format: 'parquet', header: true, delimiter: ',', partitionBy: [] } as const;
  return {
    checks: [],
    outputs: partials.map(({ input, rows }) => ({
      ...file,
      name: input,
      schema: [],
      rows,
      order: [],
    })),
  };
}

export function compilePartials(partials: readonly PartialResult[]): PartialsSql {
  const { steps, outputs } = compilePlan(d, planOfPartials(partials));
  const parts = partials.map((partial, at) => compilePart(partial, at, outputs[at]?.sql ?? ''));
  const keys = [PART, ...parts.flatMap((part) => part.keys)].join(', ');
  const measures = parts.flatMap((part) => part.measures);
  const merging = measures.map(({ sql, stored }) => `, ${mergedSql(sql, stored)} AS ${stored}`);
  return {
    stores: steps.map(({ name, sql }) => ({ name, sql })),
    perFile: parts.map(({ perFile }) => `(${perFile})`).join(' UNION ALL BY NAME '),
    sums: measures.filter(({ sql }) => sql.startsWith('sum(')).map(({ stored }) => stored),
    merged: (from) => `SELECT ${keys}${merging.join('')} FROM ${from} GROUP BY ${keys}`,
    results: (from) => parts.map(({ input, result }) => ({ input, sql: result(from) })),
  };
}

interface Part {
  input: string;
  /** The names of its columns in the wide table. */
  keys: string[];
  measures: { sql: string; stored: string }[];
  perFile: string;
  result: (from: string) => string;
}

function compilePart({ input, node, isBreaches }: PartialResult, at: number, rows: string): Part {
  const { keys, measures, columns } = compileGrouping(d, node);
  // A query with no keys returns exactly one row only if it has an aggregate function.
  if (keys.names.length + measures.names.length === 0) measures.of('count(*)');
  const stored = (alias: string): string => `${alias}_of_${at}`;
  const groups = [FILE.name, ...keys.names.map((_, nth) => nth + 3)].join(', ');
  const list = [keys, measures].flatMap((aliases) =>
    aliases.expressions.map((sql) => `${sql} AS ${stored(aliases.of(sql))}`),
  );
  const source = isBreaches ? examplesOnly(rows, node.keys) : rows;
  const merging = [
    ...keys.names.map((alias) => `${stored(alias)} AS ${alias}`),
    ...measures.expressions.map(
      (sql) => `${mergedSql(sql, stored(measures.of(sql)))} AS ${measures.of(sql)}`,
    ),
  ];
  return {
    input,
    keys: keys.names.map(stored),
    measures: measures.expressions.map((sql) => ({ sql, stored: stored(measures.of(sql)) })),
    perFile: `SELECT ${FILE.name}, ${at} AS ${PART}, ${list.join(', ')} FROM (${source}) GROUP BY ${groups}`,
    result(from) {
      const merged = `SELECT ${merging.join(', ')} FROM ${from} WHERE ${PART} = ${at}${keys.groupBy}`;
      const result = `SELECT ${selectList(d, columns)} FROM (${merged})`;
      // The check counts rows, so each is repeated as often as it occurred.
      return isBreaches ? `SELECT b.* FROM (${result}) b, range(b.${BREACHES})` : result;
    },
  };
}

/**
 * A broken expectation shows only its first few rows, and their number. So the cells of a file's other rows become
 * null, which sorts last and makes one group of them.
 */
function examplesOnly(rows: string, shown: readonly { name: string }[]): string {
  if (shown.length === 0) return rows;
  const names = shown.map(({ name }) => d.id(name));
  const order = names.map((name) => `${name} NULLS LAST`).join(', ');
  const place = `${INTERNAL}place`;
  const numbered = `SELECT *, row_number() OVER (PARTITION BY ${FILE.name} ORDER BY ${order}) AS ${place} FROM (${rows})`;
  const cells = names.map(
    (name) => `CASE WHEN ${place} <= ${EXAMPLES} THEN ${name} END AS ${name}`,
  );
  return `SELECT ${FILE.name}, ${cells.join(', ')} FROM (${numbered})`;
}
