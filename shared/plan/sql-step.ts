/**
 * SQL steps in a plan. A step's `text` has a placeholder for each of its inputs and values, and `where`
 * is the job's line. Only DuckDB can say what the text gives, so a plan is made twice: once to find
 * the steps, and again with their bindings. A step that has neither a binding nor declared columns has
 * only POSITION.
 */
import { INTERNAL, type Schema } from '../schema/schema';
import { column } from './expression';
import { memoise } from './node';
import { project, type Relation, type RelationOf, sort, sqlStep, withInputs } from './relation';
import type { SparkQuery } from './relation-node';

/** A step's last column: each row's place in its ORDER BY, or 0 if it has none. */
export const POSITION = { name: `${INTERNAL}position`, type: 'integer' } as const;

export const tablePlaceholder = (at: number): string => `${INTERNAL}table${at}`;
export const valuePlaceholder = (at: number): string => `${INTERNAL}value${at}`;

/** What DuckDB found of a step. */
export interface Binding {
  /** With a total ORDER BY, if it had one at all. */
  text: string;
  /** The SELECT's own columns, in its order. */
  schema: Schema;
  isOrdered: boolean;
  /** Only where the plan is for Spark. */
  spark?: SparkQuery;
}

/** By the id of the step as the job wrote it. Plain JSON, so that a Spark script can carry it. */
export type Bindings = Record<string, Binding | undefined>;

export function declaredColumns({ schema }: RelationOf<'sql'>): Schema {
  return schema.slice(0, -1);
}

export function isUnknown(node: Relation): boolean {
  return node.kind === 'sql' && declaredColumns(node).length === 0;
}

/** A step's rows as a table, sorted as the step has them. */
export function rowsOf(step: RelationOf<'sql'>): Relation {
  const columns = declaredColumns(step).map((field) => ({
    name: field.name,
    value: column(field),
  }));
  return project(sort(step, [{ name: POSITION.name, direction: 'asc' }]), columns);
}

/** The query with each step's binding, which is found by the step's id. */
export function withBindings(query: Relation, bindings: Bindings): Relation {
  const bind: (node: Relation) => Relation = memoise((node) => {
    const [inputs, binding] = [node.inputs.map(bind), bindings[node.id]];
    if (node.kind !== 'sql' || binding === undefined) return withInputs(node, inputs);
    const { text, schema, isOrdered, spark } = binding;
    const result = { names: schema.map(({ name }) => name), isOrdered, spark };
    if (!isUnknown(node)) return sqlStep({ ...node, text, result }, node.schema, inputs);
    return rowsOf(sqlStep({ ...node, text, result }, [...schema, POSITION], inputs));
  });
  return bind(query);
}
