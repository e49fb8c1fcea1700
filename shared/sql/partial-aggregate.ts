/**
 * An aggregate that is all that reads an input can be begun by the reader, which then gives a row for
 * each key of a segment in place of the segment's rows. This finds such aggregates, and finishes them.
 */
import { aggregateCall } from '../plan/aggregates';
import { column, columnsOf, type ExprNode, NUMBERS, TIMES } from '../plan/expression';
import { type Plan, readersOf, relationsOf } from '../plan/plan';
import type { Relation, RelationOf } from '../plan/relation';
import { type Field, INTERNAL, namesOf, SHORT_PRECISION } from '../schema/schema';
import { compileExpression } from './compile-expression';
import type { Dialect } from './dialects/dialect';
import { Aliases, compileGrouping } from './grouping';

/** The `sum` of a decimal is that of its whole parts. A `count` of no column is that of the rows. */
export interface Statistic {
  kind: 'count' | 'min' | 'max' | 'sum' | 'trillionths';
  of?: Field;
}

export interface PartialAggregate {
  input: string;
  /** The id of the aggregate. */
  id: string;
  /** The input's columns that its keys and conditions read. */
  keys: string[];
  conditions: ExprNode[];
  /** By the SQL of each aggregate function. The first counts the rows. */
  statistics: Map<string, Statistic>;
}

/** The name under which an engine provides the reader's rows: the keys, and each statistic. */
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
  // Measurements seldom repeat.
  if (keys.some(({ type }) => type === 'decimal')) return undefined;
  const statistics = statisticsFor(d, node, scan.schema);
  return statistics && { input, id: node.id, keys: namesOf(keys), conditions, statistics };
}

/** Undefined unless every function that the aggregate's SQL calls is a statistic of a bare column. */
function statisticsFor(
  d: Dialect,
  node: RelationOf<'aggregate'>,
  fields: readonly Field[],
): PartialAggregate['statistics'] | undefined {
  const known = new Map(fields.flatMap((field) => statisticsOf(d, field)));
  const measures = new Aliases('measure');
  compileGrouping(d, node, { keys: new Aliases('key'), measures });
  const statistics = new Map<string, Statistic>([['count(*)', { kind: 'count' }]]);
  for (const sql of measures.expressions) {
    const statistic = statistics.get(sql) ?? known.get(sql);
    if (statistic === undefined) return undefined;
    statistics.set(sql, statistic);
  }
  return statistics;
}

/** Each statistic that the reader can take of a column, beside the SQL that it stands in for. */
function statisticsOf(d: Dialect, field: Field): [sql: string, Statistic][] {
  const from = (
    name: 'count' | 'min' | 'max' | 'sum',
    kinds: Statistic['kind'][] = [name],
  ): [string, Statistic][] => {
    const calls = new Aliases('measure');
    compileExpression(d, aggregateCall({ name }, column(field)), { hoist: calls.of });
    return kinds.map((kind, at) => [calls.expressions[at] as string, { kind, of: field }]);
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

/** `grouped` is the query of the keys and measures over the rows that the reader left as they were. */
export function mergeSql(
  d: Dialect,
  { conditions, statistics }: PartialAggregate,
  relation: string,
  { grouped, keys, measures }: { grouped: string; keys: Aliases; measures: Aliases },
): string {
  const all = [...statistics.keys()];
  const [partial, merged] = [[...keys.definitions], [...keys.names]];
  for (const sql of measures.expressions) {
    const { kind, of } = statistics.get(sql) as Statistic;
    const [name, alias] = [statisticName(all.indexOf(sql)), measures.of(sql)];
    const isUnits = kind === 'sum' && of?.type === 'numeric';
    partial.push(isUnits ? d.rescale(name, of.scale ?? 0) : name);
    const call = `${kind === 'min' || kind === 'max' ? kind : 'sum'}(${alias})`;
    merged.push(`${kind === 'count' ? `CAST(${call} AS BIGINT)` : call} AS ${alias}`);
  }
  const kept = conditions.reduce(
    (from, condition) => `(SELECT * FROM ${from} WHERE ${compileExpression(d, condition)})`,
    d.id(relation),
  );
  const both = `${grouped} UNION ALL SELECT ${partial.join(', ')} FROM ${kept}`;
  return `SELECT ${merged.join(', ')} FROM (${both})${keys.groupBy}`;
}
