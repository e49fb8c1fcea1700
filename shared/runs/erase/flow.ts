/**
 * Follows the column that identifies a person from a job's inputs to its results. Where a result still has that
 * column, under any name, the person's rows can be removed from it without the original files.
 */
import { isBucketlineError } from '../../core/errors';
import { literalPattern } from '../../core/patterns';
import { planWithSteps } from '../../engines/duckdb/sql-steps/plan';
import type { Job } from '../../job/job';
import { resolveSettings } from '../../job/settings';
import type { ExprNode } from '../../plan/expression';
import { postOrder } from '../../plan/node';
import type { Named, Relation, RelationOf } from '../../plan/relation';
import { namesOf } from '../../schema/schema';

/** How a person's rows reach a relation. */
export interface Flow {
  /** The columns that hold the value which identifies the person. */
  columns: string[];
  /** Set if some of the person's data arrives without that value: as whole rows, or only added into totals. */
  unidentified?: 'rows' | 'totals';
}

/** The flow to each output and table, by its name. It is undefined for a result that the person cannot reach. */
export type Flows = Map<string, Flow | undefined>;

/** What is known of a result that the job does not declare, or whose job file is missing. */
export const UNKNOWN_FLOW: Flow = { columns: [], unidentified: 'rows' };

/** `inputs` has the flow to each input that holds the person. Undefined if the job cannot be planned. */
export async function flowsOf(
  job: Job,
  inputs: Record<string, Flow | undefined>,
  { params, matchCase = false }: { params?: unknown; matchCase?: boolean } = {},
): Promise<Flows | undefined> {
  const plan = await planOf(job, params);
  if (plan === undefined) return undefined;
  const found = new Map<string, Flow | undefined>();
  const roots = plan.outputs.map(({ rows }) => rows);
  for (const node of postOrder(roots, (each) => each.inputs)) {
    const isFilter = node.kind === 'join' && ['semi', 'anti'].includes(node.how);
    const sources = node.inputs.slice(0, isFilter ? 1 : undefined);
    const given =
      node.kind === 'scan' ? [inputs[node.input]] : sources.map(({ id }) => found.get(id));
    const flows = given.filter((flow) => flow !== undefined);
    found.set(node.id, flows.length > 0 ? through(node, combined(flows), matchCase) : undefined);
  }
  return new Map(
    plan.outputs.map(({ name, rows, schema }) => {
      const flow = found.get(rows.id);
      return [name, flow && keeping(flow, among(flow.columns, namesOf(schema)))];
    }),
  );
}

async function planOf(job: Job, params: unknown): Promise<Awaited<Plan> | undefined> {
  try {
    const layers = params === undefined ? [] : [{ source: 'The last run', values: { params } }];
    return await planWithSteps(job, resolveSettings(job, layers), { rewrites: false });
  } catch (error) {
    if (!isBucketlineError(error)) throw error;
    return params === undefined ? undefined : planOf(job, undefined);
  }
}

type Plan = ReturnType<typeof planWithSteps>;

const among = (names: string[], present: readonly string[]): string[] =>
  names.filter((name) => present.includes(name));

function combined(flows: Flow[]): Flow {
  return {
    columns: [...new Set(flows.flatMap(({ columns }) => columns))],
    unidentified: (['rows', 'totals'] as const).find((kind) =>
      flows.some(({ unidentified }) => unidentified === kind),
    ),
  };
}

/** The flow after a step that passes on rows, and that leaves the value in these columns. */
export function keeping(flow: Flow, columns: string[]): Flow {
  const isDropped = columns.length === 0 && flow.columns.length > 0;
  return { columns, unidentified: isDropped ? 'rows' : flow.unidentified };
}

function through(node: Relation, flow: Flow, matchCase: boolean): Flow {
  const copies = (columns: readonly Named[]): string[] =>
    columns.filter(({ value }) => isCopy(value, flow.columns, matchCase)).map(({ name }) => name);
  const grouped = (columns: string[], hasTotals: boolean): Flow =>
    columns.length === 0 && hasTotals
      ? { columns, unidentified: 'totals' }
      : keeping(flow, columns);
  switch (node.kind) {
    case 'project':
      return keeping(flow, copies(node.columns));
    case 'aggregate':
      return grouped(copies(node.keys), node.measures.length > 0);
    case 'sql':
      return grouped(
        copiesInSql(node, flow),
        /\b(?:count|sum|avg)\s*\((?![^]*\bover\b)/i.test(node.text),
      );
    default:
      return keeping(flow, among(flow.columns, namesOf(node.schema)));
  }
}

/** Whether an expression gives one of these columns, changed only in ways that the comparison ignores. */
function isCopy(value: ExprNode, columns: string[], matchCase: boolean): boolean {
  if (value.kind === 'column') return columns.includes(value.name);
  const isCopyAt = (at: number): boolean =>
    value.args[at] !== undefined && isCopy(value.args[at], columns, matchCase);
  // A partition's column is wrapped in a CASE that turns empty text into null.
  if (value.kind === 'case') {
    const [condition, result, otherwise] = value.args;
    const isEmptyTest = condition?.kind === 'compare' && condition.operator === '<>';
    const isNull = otherwise === undefined || (otherwise.kind === 'literal' && !otherwise.value);
    const [tested, empty] = condition?.args ?? [];
    const isSame = tested?.id === result?.id && empty?.kind === 'literal' && empty.value === '';
    return value.args.length <= 3 && isEmptyTest && isSame && isNull && isCopyAt(1);
  }
  if (value.kind !== 'call' || value.args.length > 1) return false;
  const isPlainTrim = value.name === 'trim' && value.constants.length === 0;
  const changesCase = ['lower', 'upper'].includes(value.name);
  return (isPlainTrim || value.name === 'toText' || (changesCase && !matchCase)) && isCopyAt(0);
}

/** A SQL step passes a column on if it selects it as it is, by name, by `*` or with `AS`. */
function copiesInSql({ text, schema }: RelationOf<'sql'>, { columns }: Flow): string[] {
  const word = (name: string): string => `"?${literalPattern(name).source}"?`;
  const has = (pattern: string): boolean => new RegExp(pattern, 'i').test(text);
  const selected = String.raw`(?:\bselect(?:\s+distinct)?\s|,)\s*(?:\w+\.)?`;
  return namesOf(schema).filter((name) => {
    const alias = String.raw`\bas\s+${word(name)}(?!\w)`;
    if (!has(alias)) return columns.includes(name);
    return columns.some((column) => has(String.raw`${selected}${word(column)}\s+${alias}`));
  });
}
