/** Turns a job's queries into the steps that an engine runs, in order. */
import type { ColumnType } from './columns';
import type { Format, Job } from './job';
import type { Settings } from './settings';
import type { Dialect } from '../sql/dialect';
import {
  type Check,
  inputRelation,
  inputTable,
  type Recipe,
  type Table,
} from '../transforms/table';

export interface Step {
  /** A table to compute once and keep under this name. */
  keep?: { name: string; sql: string };
  /** Where the query `when` gives true, `keep.name` is just `sql`, and the checks are skipped. */
  shortcut?: { when: string; sql: string };
  /** Asked before `keep` is computed. */
  checks: Check[];
}

export interface PlannedOutput {
  name: string;
  format: Format;
  header: boolean;
  columns: { name: string; type: ColumnType }[];
  /** Its rows, in no order. */
  sql: string;
  /** A total order, to follow ORDER BY. */
  order: string;
}

/** An aggregate straight over an input, kept under `name`. */
export interface Summary {
  name: string;
  grouping: NonNullable<Recipe['grouping']>;
}

export interface Plan {
  /**
   * By input, where only aggregates read it. An engine may compute these while it reads, in place
   * of the steps of the same names, and then need not keep the input's rows.
   */
  summaries: Map<string, Summary[]>;
  steps: Step[];
  outputs: PlannedOutput[];
}

interface Node {
  name: string;
  recipe: Recipe;
  sources: Node[];
  readers: Node[];
  /** How often its rows are needed. */
  uses: number;
  isOutput: boolean;
}

/** `absent` lists, by input, the optional columns that its files lack. */
export function planJob(
  job: Job,
  settings: Pick<Settings, 'params' | 'format'>,
  d: Dialect,
  absent: Record<string, readonly string[]> = {},
): Plan {
  const inputs = Object.fromEntries(
    Object.entries(job.inputs).map(([name, input]) => [
      name,
      inputTable(name, input, absent[name]),
    ]),
  );
  const nodes = new Map<string, Node>();
  const results = Object.entries(job.outputs).map(([name, output]) => {
    const result = output.query(inputs, settings.params);
    const node = intern(result, nodes, d);
    node.uses += 1;
    node.isOutput = true;
    return { name, output, result, node };
  });

  const ordered = [...nodes.values()];
  const summaries = findSummaries(ordered);
  const kept = chooseKept(ordered, [...summaries.values()].flat());
  const select = (node: Node): string => node.recipe.select(d, ...node.sources.map(from));
  const from = (node: Node): string =>
    node.recipe.input || kept.has(node) ? d.id(node.name) : `(${select(node)})`;

  const steps = ordered.flatMap((node): Step[] => {
    const sources = node.sources.map(from);
    const checks = node.recipe.checks?.(d, ...sources) ?? [];
    if (!kept.has(node)) return checks.length > 0 ? [{ checks }] : [];
    const when = node.recipe.shortcut?.(d, ...sources);
    const shortcut = when === undefined ? when : { when, sql: `SELECT * FROM ${sources.join()}` };
    return [{ keep: { name: node.name, sql: select(node) }, shortcut, checks }];
  });

  const outputs = results.map(({ name, output, result, node }) => ({
    name,
    format: settings.format ?? output.format ?? 'csv',
    header: output.header ?? true,
    columns: Object.entries(result.columns).map(([column, type]) => ({ name: column, type })),
    sql: `SELECT * FROM ${from(node)}`,
    order: totalOrder(result, d),
  }));
  return { summaries, steps, outputs };
}

/** Equal tables become one node, so outputs share work without the job having to arrange it. */
function intern({ recipe }: Table, nodes: Map<string, Node>, d: Dialect): Node {
  const sources = recipe.sources.map((source) => intern(source, nodes, d));
  const sql = recipe.select(d, ...sources.map(({ name }) => name));
  let node = nodes.get(sql);
  if (node === undefined) {
    const name = recipe.input ? inputRelation(recipe.input.name) : `_step_${nodes.size}`;
    node = { name, recipe, sources, readers: [], uses: 0, isOutput: false };
    for (const source of sources) source.readers.push(node);
    nodes.set(sql, node);
  }
  return node;
}

function findSummaries(nodes: Node[]): Map<string, Summary[]> {
  const summaries = new Map<string, Summary[]>();
  for (const { recipe, readers, isOutput } of nodes) {
    const found = readers.flatMap(({ name, recipe: { grouping } }) =>
      grouping ? [{ name, grouping }] : [],
    );
    if (recipe.input && !isOutput && found.length === readers.length) {
      summaries.set(recipe.input.name, found);
    }
  }
  return summaries;
}

/** Keeps what is needed more than once and costs something to compute. */
function chooseKept(nodes: Node[], summaries: Summary[]): Set<Node> {
  const kept = new Set<Node>();
  for (const node of nodes.toReversed()) {
    const { recipe, sources } = node;
    if (recipe.input) continue;
    const isSummary = summaries.some(({ name }) => name === node.name);
    if (isSummary || recipe.shortcut || (node.uses > 1 && !recipe.cheap)) kept.add(node);
    const uses = (kept.has(node) ? 1 : node.uses) + (recipe.checks ? 1 : 0);
    for (const source of sources) source.uses += uses;
  }
  return kept;
}

function totalOrder({ columns, recipe }: Table, d: Dialect): string {
  const order = new Map(recipe.order);
  for (const name of Object.keys(columns)) if (!order.has(name)) order.set(name, 'asc');
  return [...order]
    .map(([name, direction]) => `${d.id(name)} ${direction.toUpperCase()} NULLS LAST`)
    .join(', ');
}
