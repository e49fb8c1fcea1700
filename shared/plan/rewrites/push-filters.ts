/** Moves filters towards the scans, so that what lies between handles fewer rows. */
import { namesOf } from '../../schema/schema';
import { columnsOf, type ExprNode, replaceNodes } from '../expression';
import { type Plan, readersOf, transform } from '../plan';
import { filter, inputOf, type Named, type Relation, withInputs } from '../relation';

export function pushFilters(plan: Plan): Plan {
  const readers = readersOf(plan);
  // Rows that another reader needs too are computed once for both, so no filter goes below them.
  const shared = new Set<string>();

  const sink = (condition: ExprNode, node: Relation): Relation => {
    const below = shared.has(node.id) ? [] : conditionsBelow(condition, node);
    if (below.every((each) => each === undefined)) return filter(node, condition);
    const inputs = node.inputs.map((input, at) => (below[at] ? sink(below[at], input) : input));
    return withInputs(node, inputs);
  };

  return transform(plan, (node, inputs) => {
    let result = withInputs(node, inputs);
    // Further down, a condition would meet rows that might make it fail.
    if (node.kind === 'filter' && !node.condition.canFail) {
      result = sink(node.condition, inputOf(result));
    }
    if (readers.get(node.id)?.length !== 1) shared.add(result.id);
    return result;
  });
}

/** For each input of a node, the condition that has the same effect there, if there is one. */
function conditionsBelow(condition: ExprNode, node: Relation): (ExprNode | undefined)[] {
  switch (node.kind) {
    case 'project':
      if (node.columns.some(({ value }) => value.level === 'window')) return [];
      return [renamed(condition, node.columns)];
    case 'aggregate':
      // With no keys there is a row even when the input has none.
      return node.keys.length > 0 ? [renamed(condition, node.keys)] : [];
    case 'union':
      return node.inputs.map(() => condition);
    case 'join': {
      if (node.how === 'full') return [];
      const used = namesOf(columnsOf(condition));
      const fromLeft = used.filter((name) => namesOf(inputOf(node).schema).includes(name));
      if (fromLeft.length === used.length) return [condition];
      return fromLeft.length === 0 && node.how === 'inner' ? [undefined, condition] : [];
    }
    default:
      return [];
  }
}

/** The condition on the columns that these were copied from. Undefined if it uses a computed one. */
function renamed(condition: ExprNode, columns: readonly Named[]): ExprNode | undefined {
  const origins = new Map(
    columns.filter(({ value }) => value.kind === 'column').map(({ name, value }) => [name, value]),
  );
  if (!columnsOf(condition).every(({ name }) => origins.has(name))) return undefined;
  return replaceNodes(condition, (node) =>
    node.kind === 'column' ? origins.get(node.name) : undefined,
  );
}
