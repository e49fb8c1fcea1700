/** All that a job asks of an engine, as data. */
import type { Format } from '../schema/results';
import type { Schema } from '../schema/schema';
import { memoise, postOrder } from './node';
import { type Relation, type RelationOf, type SortKey } from './relation';

export interface OutputFile {
  readonly name: string;
  readonly format: Format;
  /** Whether a CSV file starts with the column names. */
  readonly header: boolean;
  readonly delimiter: string;
  /** It is a batch's rows for a table. */
  readonly isTable?: boolean;
  /** The columns that name its folders, and are left out of its files. */
  readonly partitionBy: readonly string[];
}

export interface PlanOutput extends OutputFile {
  /** The columns to write. `rows` may have more, to be ordered by. */
  readonly schema: Schema;
  readonly rows: Relation;
  /** A total order. */
  readonly order: readonly SortKey[];
}

export interface PlanCheck extends Pick<RelationOf<'check'>, 'rule' | 'severity'> {
  readonly subjects: readonly Relation[];
}

/** Checks come in the order in which they are asked, and before any output is written. */
export interface Plan {
  readonly checks: readonly PlanCheck[];
  readonly outputs: readonly PlanOutput[];
}

/** The relations that a plan reads directly, one for each use. */
export function rootsOf({ checks, outputs }: Plan): Relation[] {
  return [...checks.flatMap(({ subjects }) => subjects), ...outputs.map(({ rows }) => rows)];
}

/** Each relation of a plan once, after its inputs. */
export function relationsOf(plan: Plan): Relation[] {
  return postOrder(rootsOf(plan), ({ inputs }) => inputs);
}

/** By a relation's id, the nodes that read it. A check or an output counts as `undefined`. */
export function readersOf(plan: Plan): Map<string, (Relation | undefined)[]> {
  const relations = relationsOf(plan);
  const readers = new Map(relations.map(({ id }): [string, (Relation | undefined)[]] => [id, []]));
  for (const root of rootsOf(plan)) readers.get(root.id)?.push(undefined);
  for (const node of relations) for (const { id } of node.inputs) readers.get(id)?.push(node);
  return readers;
}

/** Rebuilds a plan from its scans up. `replace` gets each node once, with its inputs as replaced. */
export function transform(
  plan: Plan,
  replace: (node: Relation, inputs: Relation[]) => Relation,
): Plan {
  const rebuild: (node: Relation) => Relation = memoise((node) =>
    replace(node, node.inputs.map(rebuild)),
  );
  return {
    checks: plan.checks.map((check) => ({ ...check, subjects: check.subjects.map(rebuild) })),
    outputs: plan.outputs.map((output) => ({ ...output, rows: rebuild(output.rows) })),
  };
}
