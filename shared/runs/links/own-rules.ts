/** Finds the rules of a job that a sender's file can break by itself, and what they ask of its cells. */
import { tmpdir } from 'node:os';
import { registerJsFunctions } from '../../engines/duckdb/js-functions';
import { Session } from '../../engines/duckdb/session';
import { planWithSteps } from '../../engines/duckdb/sql-steps/plan';
import { checksOf, usedColumns } from '../../job/columns';
import type { Job } from '../../job/job';
import type { Settings } from '../../job/settings';
import { logic, nullTest } from '../../plan/conditions';
import { columnsOf, type ExprNode, nodesOf } from '../../plan/expression';
import { isFiltered, scansOf } from '../../plan/lineage';
import type { Plan, PlanCheck } from '../../plan/plan';
import { inputOf, type Relation } from '../../plan/relation';
import { namesOf } from '../../schema/schema';
import { compileExpression } from '../../sql/compile-expression';
import { sqlType } from '../../sql/dialects/dialect';
import { duckdb as d } from '../../sql/dialects/duckdb';

/** The expectations and the checks of keys that read no input but these. */
export function ownChecks({ checks }: Plan, inputs: string[]): PlanCheck[] {
  return checks.filter(({ rule, subjects }) => {
    const scans = subjects.flatMap(scansOf);
    const isOwn = scans.length > 0 && scans.every(({ input }) => inputs.includes(input));
    return isOwn && (rule.name === 'expectation' || rule.name === 'conflictingKeys');
  });
}

/** `unique` keeps the rows whose key is among the repeated keys. No other expectation is a semi join. */
export function isUnique(
  node?: Relation,
): node is Extract<Relation, { kind: 'join' }> & { how: 'semi' } {
  return node?.kind === 'join' && node.how === 'semi';
}

export interface InputRules {
  /** The columns in which an empty cell breaks a rule: in every row, or only in some. */
  required: Map<string, 'always' | 'sometimes'>;
  /** The descriptions of the expectations. */
  descriptions: string[];
  /** The sets of columns that must identify a row, by a rule that has no description. */
  keys: string[][];
}

/** What the job asks of an input, beyond the types and the ranges of its columns. */
export async function rulesOfInput(
  job: Job,
  settings: Settings,
  input: string,
): Promise<InputRules> {
  const plan = await planWithSteps(job, settings, { rewrites: false });
  const checks = ownChecks(plan, [input]);
  const required: InputRules['required'] = new Map();
  const session = new Session(tmpdir(), undefined, 0);
  try {
    await registerJsFunctions(session, job, plan.jsFunctions);
    for (const [name, column] of usedColumns(job.inputs[input]?.columns ?? {})) {
      for (const [, condition] of checksOf(name, column))
        if (await holdsForEmptyCells(session, logic('not', condition)))
          required.set(name, 'always');
    }
    for (const { rule, severity, subjects } of checks) {
      const [breaches] = subjects;
      if (rule.name !== 'expectation' || severity !== 'fail' || breaches?.kind !== 'filter')
        continue;
      const [rows, columns] = [inputOf(breaches), columnsOf(breaches.condition)];
      const parts = nodesOf(breaches.condition).map(({ id }) => id);
      const failsEmpty = await holdsForEmptyCells(session, breaches.condition);
      const isForAll = columns.length === 1 && rule.share === undefined && !isFiltered(rows);
      for (const column of columns) {
        const name = inputColumnOf(rows, column.name);
        if (name === undefined || required.get(name) === 'always') continue;
        const isTested = [nullTest('isNull', column), nullTest('isNotNull', column)].some(
          ({ id }) => parts.includes(id),
        );
        if (failsEmpty && isForAll) required.set(name, 'always');
        else if (failsEmpty || (isTested && columns.length > 1)) required.set(name, 'sometimes');
      }
    }
  } finally {
    await session.close();
  }
  const descriptions = checks.flatMap(({ rule }) =>
    rule.name === 'expectation' ? (rule.description ?? []) : [],
  );
  return { required, descriptions: [...new Set(descriptions)], keys: checks.flatMap(keyOf) };
}

/** The input's columns that a table's key, a `lookup` or `unique` reads, if the rule holds for all its rows and cells. */
function keyOf({ rule, severity, subjects: [subject] }: PlanCheck): string[][] {
  if (rule.name === 'expectation' && (rule.description !== undefined || rule.share !== undefined))
    return [];
  if (severity !== 'fail' || !(isUnique(subject) || subject?.kind === 'lookup')) return [];
  const rows = inputOf(subject);
  let source = rows;
  while (source.kind === 'project') source = inputOf(source);
  if (source.kind !== 'scan') return [];
  // Rows may share a key if they differ only in columns that the query has dropped.
  const kept = namesOf(rows.schema).map((name) => inputColumnOf(rows, name));
  if (!isUnique(subject) && namesOf(source.schema).some((name) => !kept.includes(name))) return [];
  const key = subject.keys.names.flatMap((name) => inputColumnOf(rows, name) ?? []);
  return key.length === subject.keys.names.length ? [key] : [];
}

async function holdsForEmptyCells(session: Session, condition: ExprNode): Promise<boolean> {
  const nulls = columnsOf(condition).map(
    (column) => `CAST(NULL AS ${sqlType(d, column)}) AS ${d.id(column.name)}`,
  );
  const [[holds] = []] = await session.rows(
    `SELECT ${compileExpression(d, condition)} FROM (SELECT ${nulls.join(', ') || '1'})`,
  );
  return holds === 'true';
}

/** The input's column of which this column of a relation is an unchanged copy, if there is one. */
function inputColumnOf(node: Relation, name: string): string | undefined {
  if (!namesOf(node.schema).includes(name)) return undefined;
  if (node.kind === 'scan') return name;
  if (node.kind === 'project' || node.kind === 'aggregate') {
    const columns = node.kind === 'project' ? node.columns : node.keys;
    const value = columns.find((each) => each.name === name)?.value;
    return value?.kind === 'column' ? inputColumnOf(inputOf(node), value.name) : undefined;
  }
  return node.kind === 'sql' ? undefined : inputColumnOf(inputOf(node), name);
}
