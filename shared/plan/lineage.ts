/** Where a relation's rows and keys come from. */
import { fieldOf, namesOf } from '../schema/schema';
import { columnsOf } from './expression';
import { postOrder } from './node';
import { inputOf, type Named, project, type Relation, type RelationOf, union } from './relation';

/** The relation and all that its rows are made from. */
export function lineage(node: Relation): Relation[] {
  return postOrder([node], (each) => (each.kind === 'check' ? [inputOf(each)] : each.inputs));
}

export function scansOf(node: Relation): RelationOf<'scan'>[] {
  return lineage(node).filter((each) => each.kind === 'scan');
}

/** The job's inputs that a relation comes from, for a message. */
export function inputNames(node: Relation): string {
  return [...new Set(scansOf(node).map(({ input }) => input))].join(', ');
}

/** Whether rows were left out on purpose on the way to this relation. */
export function isFiltered(node: Relation): boolean {
  return lineage(node).some((each) =>
    each.kind === 'join'
      ? each.how === 'semi' || each.how === 'anti' || each.condition !== undefined
      : ['filter', 'top', 'limit', 'sql'].includes(each.kind),
  );
}

/** A cell of an input with sensitive columns may have shifted out of one, so no message shows it. */
export function maySpillSensitive(node: Relation): boolean {
  return scansOf(node).some(({ sensitive }) => sensitive);
}

function mayHaveLostRows(node: Relation): boolean {
  return (
    isFiltered(node) || lineage(node).some((each) => each.kind === 'join' && each.how === 'inner')
  );
}

/**
 * A relation with every value of these columns that `node` would have if no filter or join had left
 * rows out. A key that is missing even there is missing from the data. Undefined where there is no
 * telling, as for a key that is counted from the rows that were left.
 */
export function keyDomain(node: Relation, names: readonly string[]): Relation | undefined {
  if (!mayHaveLostRows(node)) return node;
  switch (node.kind) {
    case 'project':
      return computedDomain(inputOf(node), node.columns, names);
    case 'aggregate':
      return computedDomain(inputOf(node), node.keys, names);
    case 'sql':
    case 'explode':
      return undefined;
    case 'join': {
      if (node.how === 'full') return undefined;
      const side = node.inputs.find(({ schema }) =>
        names.every((name) => namesOf(schema).includes(name)),
      );
      return side && keyDomain(side, names);
    }
    case 'union': {
      const domains = node.inputs.flatMap((input) => keyDomain(input, names) ?? []);
      const schema = names.map((name) => fieldOf(node.schema, name));
      return domains.length === node.inputs.length ? union(domains, schema) : undefined;
    }
    default:
      return keyDomain(inputOf(node), names);
  }
}

function computedDomain(
  source: Relation,
  columns: readonly Named[],
  names: readonly string[],
): Relation | undefined {
  const keys = columns.filter(({ name }) => names.includes(name));
  const values = keys.map(({ value }) => value);
  // A filter may be what keeps a bad row from a key that can fail.
  const isSafe = values.every(({ level, canFail }) => level === 'scalar' && !canFail);
  if (keys.length < names.length || !isSafe) return undefined;
  const domain = keyDomain(source, namesOf(columnsOf(...values)));
  return domain && project(domain, keys);
}
