/**
 * If an aggregate is the only step that reads an input, the reader can do part of its work. The reader then returns
 * one row for each key in a segment, instead of all the segment's rows. This file finds such aggregates, and writes
 * the SQL that merges the partial results.
 */
import { aggregateCall } from '../plan/aggregates';
import { column, columnsOf, type ExprNode, NUMBERS, TIMES } from '../plan/expression';
import { type Plan, readersOf, relationsOf } from '../plan/plan';
import type { Relation, RelationOf } from '../plan/relation';
import { type Field, INTERNAL, namesOf, SHORT_PRECISION } from '../schema/schema';
import { compileExpression } from './compile-expression';
import type { Dialect } from './dialects/dialect';
import { Aliases, compileGrouping } from './grouping';
import { slicesOf, TRILLIONTHS_BITS } from './numbers/compile-numbers';

/**
 * A value that the reader computes for each key. For a decimal column, `sum` adds the whole parts and `trillionths`
 * adds the fractions. A `count` with no column counts the rows.
 */
export interface Statistic {
  kind: 'count' | 'min' | 'max' | 'sum' | 'trillionths';
  of?: Field;
}

/** An engine that sums an integer in slices (see `summedBits`) has a function for each slice, and one statistic. */
interface Use {
  key: string;
  statistic: Statistic;
  slice?: (value: string) => string;
}

export interface PartialAggregate {
  input: string;
  /** The id of the aggregate node. */
  id: string;
  /** The input columns that the aggregate's keys and the filters before it read. */
  keys: string[];
  conditions: ExprNode[];
  /** Keyed by the SQL of the aggregate function that each statistic replaces. The first entry is `count(*)`. */
  statistics: Map<string, Statistic>;
  /** For each of the aggregate's functions, by its SQL: the key of its statistic, and which bits of that it takes. */
  uses: Map<string, Use>;
}

/** The name under which an engine provides the reader's partial results: the keys, and a column for each statistic. */
export const partialRelation = (inputRelation: string): string => `_partial${inputRelation}`;
export const statisticName = (at: number): string => `${INTERNAL}statistic${at}`;

export function partialAggregateOf(
  d: Dialect,
  plan: Plan,
  input: string,
): PartialAggregate | undefined {
  const readers = readersOf(plan);
  const onlyReader = ({ id }: Relation): Relation | undefined =>
    readers.get(id)?.length === 1 ? readers.get(id)?.[0] : undefined;
  const [scan, ...others] = relationsOf(plan).filter(
    (node) => node.kind === 'scan' && node.input === input,
  );
  if (scan === undefined || others.length > 0) return undefined;
  const conditions: ExprNode[] = [];
  let node = onlyReader(scan);
  for (; node?.kind === 'filter'; node = onlyReader(node)) conditions.push(node.condition);
  if (node?.kind !== 'aggregate') return undefined;

  const keys = columnsOf(...node.keys.map(({ value }) => value), ...conditions);
  // Decimal values seldom repeat, so grouping by them would save little.
  if (keys.some(({ type }) => type === 'decimal')) return undefined;
  const uses = usesOf(d, node, scan.schema);
  if (uses === undefined) return undefined;
  const statistics = new Map([...uses.values()].map(({ key, statistic }) => [key, statistic]));
  return { input, id: node.id, keys: namesOf(keys), conditions, statistics, uses };
}

/**
 * The statistics that the aggregate needs. Undefined if any function in its SQL is not a statistic of a plain
 * column.
 */
function usesOf(
  d: Dialect,
  node: RelationOf<'aggregate'>,
  fields: readonly Field[],
): PartialAggregate['uses'] | undefined {
  const known = new Map(fields.flatMap((field) => statisticsOf(d, field)));
  const { measures } = compileGrouping(d, node);
  const rows: Use = { key: 'count(*)', statistic: { kind: 'count' } };
  const uses = new Map([[rows.key, rows]]);
  for (const sql of measures.expressions) {
    const use = uses.get(sql) ?? known.get(sql);
    if (use === undefined) return undefined;
    uses.set(sql, use);
  }
  return uses;
}

/** The statistics that the reader can compute for a column, each with the SQL that it replaces. */
function statisticsOf(d: Dialect, field: Field): [sql: string, Use][] {
  const from = (
    name: 'count' | 'min' | 'max' | 'sum',
    kinds: Statistic['kind'][] = [name],
  ): [string, Use][] => {
    const calls = new Aliases('measure');
    compileExpression(d, aggregateCall({ name }, column(field)), { hoist: calls.of });
    const unused = [...calls.expressions];
    return kinds.flatMap((kind) => {
      const isSliced = name === 'sum' && field.type !== 'numeric';
      const slices = isSliced ? slicesOf(d, kind === 'sum' ? 64 : TRILLIONTHS_BITS) : [];
      const own = unused.splice(0, Math.max(1, slices.length));
      const use = { key: own[0] as string, statistic: { kind, of: field } };
      return own.map((sql, at): [string, Use] => [sql, { ...use, slice: slices[at]?.of }]);
    });
  };
  const isAmong = (types: readonly string[]): boolean =>
    types.includes(field.type) && (field.precision ?? 0) <= SHORT_PRECISION;
  return [
    ...from('count'),
    ...(isAmong([...NUMBERS, ...TIMES]) ? [...from('min'), ...from('max')] : []),
    ...(isAmong(NUMBERS)
      ? from('sum', field.type === 'decimal' ? ['sum', 'trillionths'] : ['sum'])
      : []),
  ];
}

/**
 * The aggregate function that merges the partial results of `measure`, which are in `column`. `measure` is one of a
 * `Grouping`'s measures. The cached results of a table's files are merged by this too.
 */
export function mergedSql(measure: string, column: string): string {
  const name = /^(count|sum|min|max)\((?!DISTINCT )/.exec(measure)?.[1];
  if (name === undefined) throw new Error('An aggregate cannot be merged from partial results.');
  return name === 'count' ? `CAST(coalesce(sum(${column}), 0) AS BIGINT)` : `${name}(${column})`;
}

/** Merges the reader's partial results with `grouped`, the query that aggregates the rows that the reader did not. */
export function mergeSql(
  d: Dialect,
  { conditions, statistics, uses }: PartialAggregate,
  relation: string,
  { grouped, keys, measures }: { grouped: string; keys: Aliases; measures: Aliases },
): string {
  const all = [...statistics.keys()];
  const [partial, merged] = [[...keys.definitions], [...keys.names]];
  for (const sql of measures.expressions) {
    const { key, statistic, slice } = uses.get(sql) as Use;
    const { kind, of } = statistic;
    const [name, alias] = [statisticName(all.indexOf(key)), measures.of(sql)];
    const isUnits = kind === 'sum' && of?.type === 'numeric';
    partial.push(isUnits ? d.rescale(name, of.scale ?? 0) : (slice?.(name) ?? name));
    merged.push(`${mergedSql(sql, alias)} AS ${alias}`);
  }
  const kept = conditions.reduce(
    (from, condition) => `(SELECT * FROM ${from} WHERE ${compileExpression(d, condition)})`,
    d.id(relation),
  );
  const both = `${grouped} UNION ALL SELECT ${partial.join(', ')} FROM ${kept}`;
  return `SELECT ${merged.join(', ')} FROM (${both})${keys.groupBy}`;
}
