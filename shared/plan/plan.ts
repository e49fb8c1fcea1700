/**
 * This folder defines the plan: a job's queries as a tree of immutable nodes, which belongs to no one engine.
 * `relation.ts` and `expression.ts` build the nodes, `rewrites/` optimises them, and `shared/sql/` compiles them.
 * This file has the `Plan` type, and helpers to walk and rebuild a plan.
 */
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
  /** True if these rows are the batch's rows for a Delta table, and not an ordinary output. */
  readonly isTable?: boolean;
  /** False if the rows may be written in any order. */
  readonly sorted?: false;
  /** The partition columns. Their values name the output's folders, and are left out of its files. */
  readonly partitionBy: readonly string[];
}

export interface PlanOutput extends OutputFile {
  /** The columns to write. `rows` may have extra columns that are used only for sorting. */
  readonly schema: Schema;
  readonly rows: Relation;
  /** A total order: it includes every column, so rows are always written in the same order. */
  readonly order: readonly SortKey[];
}

export interface PlanCheck extends Pick<RelationOf<'check'>, 'rule' | 'severity'> {
  readonly subjects: readonly Relation[];
}

/** The checks are run in the order listed, and before any output is written. */
export interface Plan {
  readonly checks: readonly PlanCheck[];
  readonly outputs: readonly PlanOutput[];
}

/** The relations that the checks and outputs read directly. A relation that is used twice is listed twice. */
export function rootsOf({ checks, outputs }: Plan): Relation[] {
  return [...checks.flatMap(({ subjects }) => subjects), ...outputs.map(({ rows }) => rows)];
}

/** Lists each relation of a plan once, after its inputs. */
export function relationsOf(plan: Plan): Relation[] {
  return postOrder(rootsOf(plan), ({ inputs }) => inputs);
}

/** Maps each relation's id to the nodes that read it. A check or an output is listed as `undefined`. */
export function readersOf(plan: Plan): Map<string, (Relation | undefined)[]> {
  const relations = relationsOf(plan);
  const readers = new Map(relations.map(({ id }): [string, (Relation | undefined)[]] => [id, []]));
  for (const root of rootsOf(plan)) readers.get(root.id)?.push(undefined);
  for (const node of relations) for (const { id } of node.inputs) readers.get(id)?.push(node);
  return readers;
}

/** Rebuilds a plan from its scans up. `replace` is called once for each node, with the node's rebuilt inputs. */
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
