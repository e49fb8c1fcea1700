/** Finds which rows of an input a plan can use, so that a table's other files need not be fetched. */
import type { ColumnType } from '../../schema/schema';
import { callsJavaScript, type Comparison, type ExprNode } from '../expression';
import { memoise } from '../node';
import { type Plan, readersOf, relationsOf } from '../plan';
import type { Named, Relation } from '../relation';

export interface Constant {
  type: ColumnType;
  text: string;
}

/** A condition that every wanted row meets. It is simple enough to be tested against a file's statistics. */
export type RowFilter =
  | { all: readonly RowFilter[] }
  | { any: readonly RowFilter[] }
  | { column: string; operator: Comparison; value: Constant }
  | { column: string; operator: 'isNull' | 'isNotNull' };

export const EVERY_ROW: RowFilter = { all: [] };

const OPPOSITE = { '=': '<>', '<>': '=', '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;
const MIRRORED = { '=': '=', '<>': '<>', '<': '>', '<=': '>=', '>': '<', '>=': '<=' } as const;

/**
 * The rows of an input that can change the plan's results, warnings or errors. A row that reaches an expression
 * which can fail is always wanted, even if a later filter drops it.
 */
export function wantedRows(plan: Plan, input: string): RowFilter {
  const readers = readersOf(plan);
  const wantedOf = ({ id }: Relation): RowFilter => ({
    any: (readers.get(id) ?? []).map((reader) => (reader ? wantedBy(reader) : EVERY_ROW)),
  });
  const wantedBy: (reader: Relation) => RowFilter = memoise((reader) => {
    if (reader.kind === 'cache') return wantedOf(reader);
    // SQL may test the parts of one condition in any order. Only a call of JavaScript has a fixed place in it.
    if (reader.kind === 'filter' && !callsJavaScript(reader.condition)) {
      const own = filterOf(reader.condition, true);
      return reader.condition.canFail ? own : { all: [own, wantedOf(reader)] };
    }
    if (reader.kind !== 'project') return EVERY_ROW;
    const isPlain = reader.columns.every(({ value }) => value.level === 'scalar' && !value.canFail);
    return isPlain ? beforeProjection(wantedOf(reader), reader.columns) : EVERY_ROW;
  });
  const scans = relationsOf(plan).filter((node) => node.kind === 'scan' && node.input === input);
  return { any: scans.map(wantedOf) };
}

/** A filter that holds for every row in which the condition has the value `outcome`. */
function filterOf(node: ExprNode, outcome: boolean): RowFilter {
  const [first, second, ...rest] = node.args;
  if (node.kind === 'column')
    return { column: node.name, operator: '=', value: { type: 'boolean', text: String(outcome) } };
  if (first === undefined) return EVERY_ROW;
  if (node.kind === 'compare' && second)
    return compared(first, outcome ? node.operator : OPPOSITE[node.operator], second);
  if (node.kind !== 'call') return EVERY_ROW;
  switch (node.name) {
    case 'not':
      return filterOf(first, !outcome);
    case 'and':
    case 'or': {
      const parts = node.args.map((arg) => filterOf(arg, outcome));
      return (node.name === 'and') === outcome ? { all: parts } : { any: parts };
    }
    case 'isIn': {
      const values = second ? [second, ...rest] : [];
      const parts = values.map((value) => compared(first, outcome ? '=' : '<>', value));
      return outcome ? { any: parts } : { all: parts };
    }
    case 'isNull':
    case 'isNotNull': {
      const operator = (node.name === 'isNull') === outcome ? 'isNull' : 'isNotNull';
      return first.kind === 'column' ? { column: first.name, operator } : EVERY_ROW;
    }
    default:
      return EVERY_ROW;
  }
}

function compared(left: ExprNode, operator: Comparison, right: ExprNode): RowFilter {
  if (left.kind === 'literal' && right.kind === 'column')
    return compared(right, MIRRORED[operator], left);
  if (left.kind !== 'column' || right.kind !== 'literal' || right.value === null) return EVERY_ROW;
  return { column: left.name, operator, value: { type: right.type, text: right.value } };
}

/** Rewrites a filter to use the columns' names before a projection. A test of a computed column is dropped. */
function beforeProjection(filter: RowFilter, columns: readonly Named[]): RowFilter {
  if ('all' in filter) return { all: filter.all.map((each) => beforeProjection(each, columns)) };
  if ('any' in filter) return { any: filter.any.map((each) => beforeProjection(each, columns)) };
  const origin = columns.find(({ name }) => name === filter.column)?.value;
  return origin?.kind === 'column' ? { ...filter, column: origin.name } : EVERY_ROW;
}
