/**
 * This folder compiles a plan to SQL. One compiler serves DuckDB and Spark, and `dialects/` has their differences.
 * This file is the entry point: it turns a plan into the statements that an engine runs, in order.
 */
import { postOrder } from '../plan/node';
import { type Plan, type PlanCheck, relationsOf } from '../plan/plan';
import { inputOf, type Relation } from '../plan/relation';
import type { Format } from '../schema/results';
import { fieldOf, namesOf, type Schema } from '../schema/schema';
import { type CheckQueries, compileCheck } from './compile-check';
import { RelationCompiler } from './compile-relation';
import type { Dialect } from './dialects/dialect';
import { KeySql, orderSql } from './keys';
import { overflowProbes, type StepProbe } from './overflow-probes';
import type { PartialAggregate } from './partial-aggregate';

interface NamedStep {
  name: string;
  /** The names of the earlier steps whose tables this step reads. */
  reads: string[];
}

/** Computes a table once, and stores it under the step's name. */
export interface StoreStep extends NamedStep {
  kind: 'store';
  sql: string;
  /** If the query `when` returns true, the engine can make a view of `shortcut.sql` and store nothing. */
  shortcut?: { when: string; sql: string };
}

export interface CheckStep extends NamedStep, CheckQueries, Omit<PlanCheck, 'subjects'> {
  kind: 'check';
  /** The columns of the rule's keys. */
  shown: Schema;
  /** The name of a store step. If that step takes its shortcut, the rule is known to hold and the check is skipped. */
  unless?: string;
}

export type Step = StoreStep | CheckStep;

export interface CompiledOutput {
  name: string;
  format: Format;
  header: boolean;
  delimiter: string;
  isTable?: boolean;
  /** False if the files need not follow `order`. */
  sorted?: false;
  columns: Schema;
  /** `partitionBy` has the columns that name the output's folders. `stored` has the rest, which go in the files. */
  partitionBy: Schema;
  stored: Schema;
  /** The query for the output's rows, unsorted. It includes any hidden columns that `order` needs. */
  sql: string;
  /** The output's columns, as a SELECT list. */
  list: string;
  /** A total order, as an ORDER BY list. */
  order: string;
}

export interface CompiledPlan {
  /** Maps the name of each input that the plan reads to the columns that the plan needs from it. */
  inputs: Map<string, string[]>;
  steps: Step[];
  outputs: CompiledOutput[];
  /** Queries that find which value overflowed, in the named output or, by default, in the whole plan. */
  probes: (output?: string) => StepProbe[];
}

/**
 * `begun` lists the aggregates that the reader has partly computed. For each of them, the engine provides the
 * partial results as well as the rows that were not aggregated.
 */
export function compilePlan(
  d: Dialect,
  plan: Plan,
  begun: readonly PartialAggregate[] = [],
): CompiledPlan {
  const relations = relationsOf(plan);
  const caches = relations.filter((node) => node.kind === 'cache');
  const tables = new Map(caches.map((node, at) => [inputOf(node).id, `_step_${at}`]));
  const tableOf = (node: Relation): string | undefined => tables.get(node.id);
  const compiler = new RelationCompiler(d, (node) => tableOf(inputOf(node)) ?? '', begun);

  const steps = new Map<string, Step>();
  /** Adds a store step for each cached relation under these roots, and returns the names of their tables. */
  const storeAllBelow = (roots: readonly Relation[]): string[] =>
    postOrder(roots, ({ inputs }) => inputs).flatMap((node) => {
      const name = tableOf(node);
      if (name !== undefined && !steps.has(name))
        steps.set(name, store(d, compiler, { name, reads: storeAllBelow(node.inputs) }, node));
      return name ?? [];
    });
  // Each check runs before any step that it does not need, because the check may exist to protect that step.
  for (const [at, check] of plan.checks.entries()) {
    const { rule, severity, subjects } = check;
    const reads = storeAllBelow(subjects);
    const [subject] = subjects;
    const isStoredLookup = rule.name === 'conflictingKeys' && subject?.kind === 'cache';
    const unless = isStoredLookup ? tableOf(inputOf(subject)) : undefined;
    const queries = compileCheck(d, check, (node) => compiler.from(node));
    const name = `check${at}`;
    const shown = rule.keys.names.map((key) => fieldOf(subject?.schema ?? [], key));
    steps.set(name, { kind: 'check', name, reads, rule, severity, shown, unless, ...queries });
  }
  storeAllBelow(plan.outputs.map(({ rows }) => rows));

  const inputs = new Map<string, string[]>();
  for (const node of relations) {
    if (node.kind === 'scan') inputs.set(node.input, namesOf(node.schema));
  }

  const outputs = plan.outputs.map(({ partitionBy, schema, rows, order, ...file }) => ({
    ...file,
    columns: schema,
    partitionBy: partitionBy.map((name) => fieldOf(schema, name)),
    stored: schema.filter(({ name }) => !partitionBy.includes(name)),
    sql: compiler.select(rows),
    list: schema.map((column) => d.id(column.name)).join(', '),
    order: orderSql(d, order),
  }));
  const probes = (output?: string): StepProbe[] => overflowProbes(d, compiler, plan, output);
  return { inputs, steps: [...steps.values()], outputs, probes };
}

function store(
  d: Dialect,
  compiler: RelationCompiler,
  named: NamedStep,
  node: Relation,
): StoreStep {
  const step = { kind: 'store', ...named, sql: compiler.select(node) } as const;
  if (node.kind !== 'lookup') return step;
  const source = inputOf(node);
  const when = new KeySql(d, node.keys, node.schema).areUnique(compiler.from(source));
  return { ...step, shortcut: { when, sql: compiler.select(source) } };
}
