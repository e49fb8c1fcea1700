/** Follows rejected rows forwards through a plan, to find the groups and the result rows that they would have reached. */
import { INTERNAL, namesOf } from '../../schema/schema';
import { orElse } from '../conditions';
import { column, expression, type ExprNode } from '../expression';
import { literal } from '../literal';
import { memoise } from '../node';
import {
  cache,
  filter,
  inputOf,
  join,
  type Named,
  project,
  type Relation,
  type RelationOf,
  union,
  withInputs,
} from '../relation';
import { columnOf } from './origins';

/** The column that says which rejected row a row was made from. */
export const REJECT = { name: `${INTERNAL}reject`, type: 'integer' } as const;

/**
 * Returns a function that gives the rows which the rejected rows would have added to a node, with REJECT as a last
 * column. `ofScan` gives those of an input, in which the bad cell is null. Whatever is computed from several rows, such
 * as a sum, is null too. A rejected row is followed no further than a SQL step.
 */
export function rejectedRowsAt(
  ofScan: (scan: RelationOf<'scan'>) => Relation | undefined,
): (node: Relation) => Relation | undefined {
  const at: (node: Relation) => Relation | undefined = memoise((node) => {
    if (node.kind === 'scan') return ofScan(node);
    if (node.kind === 'sql') return undefined;
    if (node.kind === 'union') return stacked(node, node.inputs.map(at));
    if (node.kind === 'join') return joined(node, node.inputs.map(at));
    const rows = at(inputOf(node));
    if (rows === undefined) return undefined;
    switch (node.kind) {
      case 'project':
        return computed(rows, node.columns);
      case 'aggregate':
        return computed(rows, [...node.keys, ...node.measures.map(unknown)]);
      case 'filter':
        // The condition is null if it reads the bad cell, and the corrected row might pass.
        return filter(rows, orElse(node.condition, literal(true, 'boolean')));
      case 'explode':
        return withInputs(node, [rows]);
      default:
        return rows;
    }
  });
  return at;
}

function joined(
  node: RelationOf<'join'>,
  [left, right]: (Relation | undefined)[],
): Relation | undefined {
  const { how } = node;
  // For an anti join, these are the rows of its result that a rejected row would have kept out.
  const partners = how === 'anti' ? node : inputOf(node);
  return stacked(node, [
    left && join(left, inputOf(node, 1), { ...node, how: how === 'full' ? 'left' : how }),
    right && join(partners, right, { ...node, how: how === 'cross' ? how : 'inner' }),
  ]);
}

function stacked(node: Relation, all: (Relation | undefined)[]): Relation | undefined {
  const copies = namesOf(node.schema).map((name) => ({ name, value: columnOf(node, name) }));
  const parts = all.flatMap((rows) => (rows ? computed(rows, copies) : []));
  return parts[0] && cache(union(parts, parts[0].schema));
}

function computed(rows: Relation, columns: readonly Named[]): Relation {
  const known = columns.map((each) => (each.value.level === 'scalar' ? each : unknown(each)));
  return project(rows, [...known, { name: REJECT.name, value: column(REJECT) }]);
}

function unknown({ name, value }: Named): { name: string; value: ExprNode } {
  const traits = { whole: value.whole };
  return { name, value: expression({ kind: 'literal', value: null }, value, [], traits) };
}
