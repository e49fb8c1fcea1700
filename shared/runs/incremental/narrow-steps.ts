/**
 * The plan cannot see into a SQL step, so it takes the step to need every row and column. DuckDB can: this asks it
 * what each step uses of the tables that it reads directly, and writes that into the plan.
 */
import { tmpdir } from 'node:os';
import { registerJsFunctions } from '../../engines/duckdb/js-functions';
import { Session } from '../../engines/duckdb/session';
import { confinement } from '../../engines/duckdb/sql-steps/bind';
import { emptyTablesSql, scansOfQuery } from '../../engines/duckdb/tables/query-scans';
import type { Job } from '../../job/job';
import type { JobPlan } from '../../job/plan-job';
import { compare, logic, nullOf, nullTest } from '../../plan/conditions';
import { column, type ExprNode } from '../../plan/expression';
import { literal, spell } from '../../plan/literal';
import { relationsOf, transform } from '../../plan/plan';
import { filter, project, type Relation, withInputs } from '../../plan/relation';
import { pruneColumns } from '../../plan/rewrites/prune-columns';
import type { RowFilter } from '../../plan/rewrites/wanted-rows';
import { tablePlaceholder } from '../../plan/sql-step';
import { fieldOf, type Schema } from '../../schema/schema';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { withValues } from '../../sql/sql-step';
import type { Scan } from './plan-reads';

/** A longer condition would cost more to plan than it is likely to save. */
const MAX_ALTERNATIVES = 100;

export async function withNarrowSteps(job: Job, plan: JobPlan): Promise<JobPlan> {
  const isTable = (node: Relation): boolean =>
    node.kind === 'scan' && job.inputs[node.input]?.source !== undefined;
  const steps = relationsOf(plan)
    .filter((node) => node.kind === 'sql')
    .filter(({ inputs }) => inputs.some(isTable));
  if (steps.length === 0) return plan;

  const scans = new Map<string, (Scan | undefined)[]>();
  const session = new Session(tmpdir(), undefined, 0);
  try {
    await registerJsFunctions(session, job, plan.jsFunctions);
    await session.rows(confinement(job, [], []));
    for (const { id, inputs, text, values } of steps) {
      const tables = inputs.map(({ schema }, at) => ({
        job: 'main',
        name: tablePlaceholder(at),
        schema,
      }));
      await session.rows(emptyTablesSql(tables).join(';\n'));
      scans.set(id, await scansOfQuery(session, tables, withValues(d, text, values)));
    }
  } finally {
    await session.close();
  }
  const narrow = transform(plan, (node, inputs) => {
    // A JavaScript function in a step is called for every row, whatever the step then filters out.
    const mayFilter = node.kind === 'sql' && !node.result?.mayCallJavaScript;
    const narrowed = inputs.map((input, at) => {
      const scan = scans.get(node.id)?.[at];
      return scan && isTable(input) ? only(input, scan, mayFilter) : input;
    });
    return withInputs(node, narrowed);
  });
  return { ...plan, ...pruneColumns(narrow) };
}

/** The step still gets every column, so that its text means the same. Those that it does not use are null. */
function only(table: Relation, scan: Scan, mayFilter: boolean): Relation {
  const condition = mayFilter ? conditionOf(scan.filter, table.schema) : undefined;
  const columns = table.schema.map((field) => ({
    name: field.name,
    value: scan.schema.some(({ name }) => name === field.name) ? column(field) : nullOf(field),
  }));
  return project(condition ? filter(table, condition) : table, columns);
}

/** Undefined if every row may be wanted. */
function conditionOf(wanted: RowFilter, schema: Schema): ExprNode | undefined {
  if ('column' in wanted) {
    const value = column(fieldOf(schema, wanted.column));
    if (!('value' in wanted)) return nullTest(wanted.operator, value);
    const { text, type } = wanted.value;
    // A constant of the plan is in Unicode's composed form, which the step's own text need not be.
    return spell(text, type) === text
      ? compare(wanted.operator, value, literal(text, type))
      : undefined;
  }
  const parts = ('all' in wanted ? wanted.all : wanted.any).map((each) =>
    conditionOf(each, schema),
  );
  const known = parts.filter((part) => part !== undefined);
  const isOpen = 'any' in wanted && known.length < parts.length;
  if (isOpen || known.length === 0 || known.length > MAX_ALTERNATIVES) return undefined;
  return known.reduce((a, b) => logic('all' in wanted ? 'and' : 'or', a, b));
}
