/**
 * This folder has the rules by which `bucketline trace` follows rows through a plan. It builds relations, and runs none.
 * This file goes one step backwards: from some rows of a node to the rows of its inputs that are behind them.
 *
 * Rows have no ids, so they are recognised by their values. No step can tell two equal rows apart, so nothing is lost.
 */
import { fieldOf, INTERNAL } from '../../schema/schema';
import { nullTest } from '../conditions';
import { call, column, type ExprNode, nodesOf } from '../expression';
import { literal } from '../literal';
import {
  filter,
  inputOf,
  join,
  type Keys,
  type Named,
  project,
  type Relation,
  type RelationOf,
  withInputs,
} from '../relation';
import { partsOf } from '../windows';

/**
 * To follow some rows of a node, find them in `via`, which has all of the node's columns, and compute `found` there.
 * The rows of `input` for which `matched` gives one of those results are behind them. If both lists are empty, every
 * row of `input` is.
 */
export interface Origin {
  input: Relation;
  via: Relation;
  found: ExprNode[];
  matched: ExprNode[];
  /** Whether this is used to find accepted rows, rejected rows that had the same key, or both. */
  finds: 'accepted' | 'rejected' | 'both';
}

/** For each input of a SQL step, pairs of a column of the step and the input's column that it is a copy of. */
export type CopiedColumns = [ofStep: string, ofInput: string][][];

const PRESENT = { name: `${INTERNAL}present`, type: 'boolean' } as const;

export function originsOf(node: Relation, copied: CopiedColumns = []): Origin[] {
  if (node.kind === 'scan') return [];
  if (node.kind === 'sql') {
    return node.inputs.map((input, at) => {
      const pairs = copied[at] ?? [];
      const found = pairs.map(([name]) => columnOf(node, name));
      const matched = pairs.map(([, name]) => columnOf(input, name));
      return { input, via: node, found, matched, finds: 'both' };
    });
  }
  const input = inputOf(node);
  switch (node.kind) {
    case 'project':
      return projectOrigins(node);
    case 'aggregate': {
      const found = node.keys.map(({ name }) => columnOf(node, name));
      const matched = node.keys.map(({ value }) => value);
      return [{ input, via: node, found, matched, finds: 'both' }];
    }
    case 'join':
      return joinOrigins(node);
    case 'union':
      return node.inputs.map((each) => alike(each, each, allColumns(node)));
    case 'explode':
      return [byCopies(input, withInputs(node, [withCopies(input)]))];
    case 'lookup': {
      const keys = comparedKeys(node, node.keys);
      const others = node.schema.filter(({ name }) => !node.keys.names.includes(name)).map(column);
      return [alike(input, node, [...keys, ...others]), alike(input, node, keys, 'rejected')];
    }
    // These pass rows on as they are.
    case 'filter':
    case 'top':
    case 'limit':
    case 'sort':
    case 'check':
    case 'cache':
      return [alike(input, node, allColumns(node))];
  }
}

/** A row with a window function leads to its whole partition, which includes the row that it was computed from. */
function projectOrigins(node: RelationOf<'project'>): Origin[] {
  const input = inputOf(node);
  const beside = (values: readonly ExprNode[]): Relation =>
    project(input, [...node.columns, ...copiesOf(values)]);
  const partitions = new Map(
    nodesOf(...node.columns.map(({ value }) => value))
      .flatMap((each) => (each.kind === 'window' ? [partsOf(each).by] : []))
      .map((by) => [by.map(({ id }) => id).join(), by]),
  );
  if (partitions.size === 0) return [byCopies(input, beside(allColumns(input)))];
  return [...partitions.values()].map((by) => ({
    ...byCopies(input, beside(by), by),
    finds: 'both',
  }));
}

/** A joined row leads to both partners. The row of an anti join, or an unmatched row, has only one. */
function joinOrigins(node: RelationOf<'join'>): Origin[] {
  const { how, condition } = node;
  const [left, right] = [inputOf(node), inputOf(node, 1)];
  const keys = comparedKeys(node, node.keys);
  const partner = (input: Relation, joined: Relation): Origin =>
    byCopies(input, filter(joined, nullTest('isNotNull', column(PRESENT))));

  const origins = [partner(left, join(withCopies(left), right, node))];
  if (how === 'semi' && condition === undefined) origins.push(alike(right, node, keys));
  else if (how !== 'anti') {
    const paired = { ...node, how: how === 'semi' ? 'inner' : how } as const;
    origins.push(partner(right, join(left, withCopies(right), paired)));
  }
  // A row may have no partner only because its partner was rejected.
  const mayBeMissing = how === 'full' ? [left, right] : how === 'left' ? [right] : [];
  if (keys.length === 0) return origins;
  return [...origins, ...mayBeMissing.map((side) => alike(side, node, keys, 'rejected'))];
}

/** The rows of `input` that have the same `values` as the followed rows. */
function alike(
  input: Relation,
  via: Relation,
  values: ExprNode[],
  finds: Origin['finds'] = 'accepted',
): Origin {
  return { input, via, found: values, matched: values, finds };
}

/** For a `via` that carries a copy of each of these values of `input`. */
function byCopies(
  input: Relation,
  via: Relation,
  values: readonly ExprNode[] = allColumns(input),
): Origin {
  const found = copiesOf(values).map(({ name }) => columnOf(via, name));
  return { input, via, found, matched: [...values], finds: 'accepted' };
}

/** Adds a copy of each column, and PRESENT, which an outer join turns to null where a row has no partner. */
function withCopies(rows: Relation): Relation {
  return project(rows, [
    ...rows.schema.map((field) => ({ name: field.name, value: column(field) })),
    ...copiesOf(allColumns(rows)),
    { name: PRESENT.name, value: literal(true, 'boolean') },
  ]);
}

function copiesOf(values: readonly ExprNode[]): Named[] {
  return values.map((value, at) => ({ name: `${INTERNAL}copy${at}`, value }));
}

function comparedKeys(rows: Relation, { names, ignoreCase }: Keys): ExprNode[] {
  return names
    .map((name) => columnOf(rows, name))
    .map((key) =>
      ignoreCase && key.type === 'text'
        ? call({ name: 'lower', takes: [['text']], returns: 'text' }, [key])
        : key,
    );
}

export function allColumns({ schema }: Relation): ExprNode[] {
  return schema.map(column);
}

export function columnOf({ schema }: Relation, name: string): ExprNode {
  return column(fieldOf(schema, name));
}
