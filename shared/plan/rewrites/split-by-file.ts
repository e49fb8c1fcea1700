/**
 * Finds the aggregates and checks of a plan that can be computed for each file of a table alone, and then merged.
 * They are cut out of the plan, which then reads their merged results as if those were inputs.
 */
import { type Field, fieldOf, INTERNAL } from '../../schema/schema';
import { aggregateCall } from '../aggregates';
import { column, describe, nodesOf } from '../expression';
import { scansOf } from '../lineage';
import { memoise, postOrder } from '../node';
import { type Plan, type PlanCheck, transform } from '../plan';
import {
  aggregate,
  inputOf,
  project,
  type Relation,
  type RelationOf,
  scan,
  union,
  withInputs,
} from '../relation';

/** The column that tells apart the files that are being computed. */
export const FILE: Field = { name: `${INTERNAL}file`, type: 'integer' };

/** The input that holds the rows of the files that are being computed, with the column `FILE`. */
export const NEW_FILES = `${INTERNAL}new_files`;

/** For an expectation, the number of rows that break it and have the same cells. */
export const BREACHES = `${INTERNAL}breaches`;

const PARTIAL_INPUT = `${INTERNAL}merged`;

/** The aggregates that are made of counts, exact sums, minimums and maximums alone. */
const MERGEABLE = ['count', 'sum', 'average', 'standardDeviation', 'min', 'max'];

export interface PartialResult {
  /** The name under which the engine must provide the merged result, as an input. */
  input: string;
  /** An aggregate of the table's rows. */
  node: RelationOf<'aggregate'>;
  /** The aggregate's input, computed from `NEW_FILES` and with the column `FILE`. */
  rows: Relation;
  /** Set if the result is the rows that break an expectation. The keys of `node` are then the columns to show. */
  isBreaches: boolean;
}

export interface Split {
  /** What is left to run. It still reads the table for each output or check that has an obstacle. */
  plan: Plan;
  /** Empty if no output can be computed incrementally. */
  partials: PartialResult[];
  /** The other inputs that the partial results depend on. */
  joined: string[];
  /** For each output and check that reads the table: why it needs all of its rows, or undefined if it does not. */
  outputs: Map<string, string | undefined>;
  checks: Map<number, string | undefined>;
}

export interface SplitOptions {
  /** Returns the reason, if the table's partial results must not depend on this input. */
  refuseJoin: (input: string) => string | undefined;
  /** Whether a change to the job's JavaScript functions can be noticed. */
  knowsCode: boolean;
}

/**
 * How a relation depends on the table. With `rows`, each of its rows comes from one row of the table. With `merged`,
 * it reads the table only through aggregates of such rows.
 */
type Use = 'none' | 'rows' | 'merged' | { obstacle: string };

export function splitByFile(plan: Plan, table: string, options: SplitOptions): Split {
  const useOf: (node: Relation) => Use = memoise((node) => {
    if (node.kind === 'scan') return node.input === table ? 'rows' : 'none';
    const uses = node.inputs.map(useOf);
    const blocked = uses.find((use) => typeof use === 'object');
    if (blocked) return blocked;
    if (!uses.includes('rows')) return uses.includes('merged') ? 'merged' : 'none';
    const obstacle = obstacleIn(node, uses, table, options);
    return obstacle ? { obstacle } : node.kind === 'aggregate' ? 'merged' : 'rows';
  });
  const obstacleOf = (use: Use): string | undefined =>
    typeof use === 'object' ? use.obstacle : undefined;

  const outputs: Split['outputs'] = new Map();
  for (const { name, rows } of plan.outputs) {
    const use = useOf(rows);
    if (use === 'rows') outputs.set(name, `it keeps rows of ${table}, with no aggregate over them`);
    else if (use !== 'none') outputs.set(name, obstacleOf(use));
  }
  const checks: Split['checks'] = new Map();
  for (const [at, { subjects }] of plan.checks.entries()) {
    const uses = subjects.map(useOf).filter((use) => use !== 'none');
    if (uses.length > 0) checks.set(at, uses.map(obstacleOf).find(Boolean));
  }
  if (![...outputs.values()].includes(undefined))
    return { plan, partials: [], joined: [], outputs, checks: new Map() };

  const withFile = withFileColumn((node) => useOf(node) === 'rows');
  const partials = new Map<string, PartialResult>();
  const cutOut = (node: RelationOf<'aggregate'>, isBreaches = false): Relation => {
    const id = `${node.id} ${isBreaches}`;
    const input = partials.get(id)?.input ?? `${PARTIAL_INPUT}_${table}_${partials.size}`;
    partials.set(id, { input, node, rows: withFile(inputOf(node)), isBreaches });
    return scan({ input, absent: [], sensitive: false, schema: node.schema });
  };
  const isPartial = (node: Relation): node is RelationOf<'aggregate'> =>
    node.kind === 'aggregate' && useOf(node) === 'merged' && useOf(inputOf(node)) === 'rows';

  // An aggregate that only whole results read is not worth caching, because they read every row anyway.
  const roots = [
    ...plan.outputs.map(({ rows }) => rows),
    ...plan.checks.flatMap(({ subjects }, at) => (checks.get(at) ? [] : subjects)),
  ].filter((root) => useOf(root) === 'merged');
  const merged = new Map(
    postOrder(roots, (node) => (isPartial(node) ? [] : node.inputs))
      .filter(isPartial)
      .map((node) => [node.id, cutOut(node)]),
  );
  const subjectsOf = ({ rule, subjects }: PlanCheck): Relation[] =>
    subjects.map((subject) =>
      useOf(subject) === 'rows'
        ? cutOut(groupedByKeys(subject, rule), rule.name === 'expectation')
        : subject,
    );
  const withChecks = plan.checks.map((check, at) =>
    checks.get(at) ? check : { ...check, subjects: subjectsOf(check) },
  );
  const rest = transform(
    { ...plan, checks: withChecks },
    (node, inputs) => merged.get(node.id) ?? withInputs(node, inputs),
  );
  const all = [...partials.values()];
  const read = new Set(all.flatMap(({ rows }) => scansOf(rows).map(({ input }) => input)));
  read.delete(NEW_FILES);
  return { plan: rest, partials: all, joined: [...read], outputs, checks };
}

/** Why a node that reads the table's rows cannot be computed for one file at a time, if it cannot. */
function obstacleIn(
  node: Relation,
  uses: Use[],
  table: string,
  options: SplitOptions,
): string | undefined {
  if (!options.knowsCode && callsJavaScript(node)) return UNKNOWN_CODE;
  switch (node.kind) {
    case 'filter':
    case 'explode':
    case 'cache':
      return undefined;
    case 'project':
      return node.columns.some(({ value }) => value.level === 'window')
        ? `a window function, such as a rank or "latest", compares rows of ${table} with each other`
        : undefined;
    case 'aggregate': {
      const holistic = nodesOf(...node.measures.map(({ value }) => value)).find(
        (each) => each.kind === 'aggregate' && !MERGEABLE.includes(each.name),
      );
      const name = holistic && describe(holistic).replace(/^atFraction/, 'the median or quantile');
      return name && `${name} needs all the values of a group at once`;
    }
    case 'union':
      return uses.every((use) => use === 'rows')
        ? undefined
        : `it stacks rows of ${table} with other rows`;
    case 'join':
      return obstacleInJoin(node, uses, table, options);
    case 'sql':
      return `a SQL step reads rows of ${table}`;
    case 'lookup':
      return `a lookup removes duplicates among the rows of ${table}`;
    default:
      return `"${node.kind}" compares rows of ${table} with each other`;
  }
}

const UNKNOWN_CODE =
  'it calls a JavaScript function, and the job was not loaded from a file, so a change to the function would go unnoticed';

function obstacleInJoin(
  node: RelationOf<'join'>,
  uses: Use[],
  table: string,
  { refuseJoin, knowsCode }: SplitOptions,
): string | undefined {
  const side = uses.indexOf('none');
  if (side === -1) return `it joins ${table} to itself`;
  if (node.how === 'full' || (side === 0 && node.how !== 'inner' && node.how !== 'cross'))
    return `its ${node.how} join depends on whether any row of ${table} has a match`;
  const others = postOrder([inputOf(node, side)], ({ inputs }) => inputs);
  if (others.some(({ kind }) => kind === 'sql')) return `it joins ${table} to a SQL step`;
  if (!knowsCode && others.some(callsJavaScript)) return UNKNOWN_CODE;
  const inputs = others.flatMap((each) => (each.kind === 'scan' ? each.input : []));
  if (inputs.some((input) => input.startsWith(PARTIAL_INPUT)))
    return `it joins ${table} to an aggregate of a larger table`;
  return inputs.map(refuseJoin).find(Boolean);
}

function callsJavaScript(node: Relation): boolean {
  const named = [
    ...(node.kind === 'project' ? node.columns : []),
    ...(node.kind === 'aggregate' ? [...node.keys, ...node.measures] : []),
  ];
  const conditions = 'condition' in node && node.condition ? [node.condition] : [];
  return nodesOf(...named.map(({ value }) => value), ...conditions).some(
    ({ kind }) => kind === 'javascript',
  );
}

/** A check looks only at its rule's keys, so their distinct values are enough. An expectation also counts its rows. */
function groupedByKeys(subject: Relation, rule: PlanCheck['rule']): RelationOf<'aggregate'> {
  const keys = rule.keys.names.map((name) => ({
    name,
    value: column(fieldOf(subject.schema, name)),
  }));
  const count = { name: BREACHES, value: aggregateCall({ name: 'count' }) };
  const measures = rule.name === 'expectation' ? [count] : [];
  return aggregate(subject, keys, measures) as RelationOf<'aggregate'>;
}

/** Returns a function that rebuilds a relation over `NEW_FILES`, and carries the column `FILE` up through it. */
function withFileColumn(hasRows: (node: Relation) => boolean): (node: Relation) => Relation {
  const rebuild: (node: Relation) => Relation = memoise((node) => {
    if (!hasRows(node)) return node;
    const [inputs, schema] = [node.inputs.map(rebuild), [...node.schema, FILE]];
    if (node.kind === 'scan') return scan({ ...node, input: NEW_FILES, schema });
    if (node.kind === 'union') return union(inputs, schema);
    if (node.kind !== 'project') return withInputs(node, inputs);
    const file = { name: FILE.name, value: column(FILE) };
    return project(rebuild(inputOf(node)), [...node.columns, file]);
  });
  return rebuild;
}
