/**
 * This folder implements the `check` and `explain` commands, which help a job's author and need no data.
 * This file plans a job from the `--set` flags, and formats the plan and its SQL for the terminal.
 */
import { planWithSteps } from '../../shared/engines/duckdb/sql-steps/plan';
import { requireSparkSupport } from '../../shared/engines/spark/support';
import { type Job, sourcesOf as sourceInputs } from '../../shared/job/job';
import type { JobPlan } from '../../shared/job/plan-job';
import { resolveSettings } from '../../shared/job/settings';
import { sourcesOf, treeLines } from '../../shared/plan/explain';
import type { PlanCheck, PlanOutput } from '../../shared/plan/plan';
import { planReads } from '../../shared/runs/incremental/plan-reads';
import { typeName } from '../../shared/schema/schema';
import { compilePlan } from '../../shared/sql/compile-plan';
import { duckdb } from '../../shared/sql/dialects/duckdb';
import { spark } from '../../shared/sql/dialects/spark';
import { writtenRowsSql } from '../../shared/sql/written-order';
import { settingsFromFlags } from '../support/set-flag';
import { tableLines } from '../support/table';
import type { Span } from '../support/terminal';
import { howChecked, howComputed, whatIsRead } from './table-reads';

export function planFromFlags(job: Job, assignments?: string[]): Promise<JobPlan> {
  const flags = { source: '--set', values: settingsFromFlags(job, assignments) };
  return planWithSteps(job, resolveSettings(job, [flags]), { forSpark: true });
}

/** What `bucketline explain` prints. */
export function explanation(job: Job, plan: JobPlan, engine: 'duckdb' | 'spark'): Span[][] {
  if (engine === 'spark') requireSparkSupport(plan);
  const stored = new Map<string, number>();
  const indented = (lines: string[]): Span[][] => lines.map((line) => ['  ', line]);
  const reads = sourceInputs(job).length > 0 ? planReads(job, plan) : undefined;
  const outputs = plan.outputs.flatMap((output): Span[][] => [
    [['bold', `${job.tables?.[output.name] ? 'Table' : 'Output'} ${output.name}`]],
    ...indented(treeLines(output.rows, stored)),
    [],
    ...lineageTable(output).map((line) => ['  ', ...line]),
    [],
    ...(reads ? [...indented(howComputed(job, output, reads, engine)), []] : []),
  ]);
  const described = plan.checks.map(
    (check, at) =>
      describeCheck(check) + (reads && engine === 'duckdb' ? howChecked(at, reads) : ''),
  );
  const checks: Span[][] = [[['bold', 'Checks']], ...indented(described), []];
  return [
    ...outputs,
    ...(plan.checks.length > 0 ? checks : []),
    ...(reads && engine === 'duckdb'
      ? ([[['bold', 'Tables read']], ...indented(whatIsRead(job, reads)), []] satisfies Span[][])
      : []),
    [['bold', `SQL for ${engine === 'spark' ? 'Spark' : 'DuckDB'}`]],
    ...statements(plan, engine).flatMap((text) => text.split(/\r?\n/).map((line) => [line])),
  ];
}

function lineageTable({ rows, schema }: PlanOutput): Span[][] {
  const cells = schema.map((field) => [
    field.name,
    typeName(field),
    sourcesOf(rows, field.name).join(', '),
  ]);
  return tableLines([{ name: 'column' }, { name: 'type' }, { name: 'from' }], cells, Infinity);
}

function describeCheck({ rule, severity }: PlanCheck): string {
  const keys = rule.keys.names.join(', ');
  switch (rule.name) {
    case 'expectation':
      return `${severity}: ${rule.table} expects ${rule.expected}`;
    case 'unmatchedKeys':
      return `${severity}: each ${keys} should have a match in ${rule.other}`;
    case 'unmatchedValues':
      return `${severity}: each listed ${keys} should be in ${rule.inputs}`;
    case 'conflictingKeys':
      return `${severity}: ${rule.inputs} should have one row for each ${keys}`;
  }
}

function statements(plan: JobPlan, engine: 'duckdb' | 'spark'): string[] {
  const d = engine === 'spark' ? spark : duckdb;
  const { steps, outputs } = compilePlan(d, plan);
  const store = engine === 'spark' ? 'CACHE TABLE' : 'CREATE TABLE';
  return [
    ...steps.map(({ kind, name, sql }) =>
      kind === 'store' ? `${store} ${d.id(name)} AS ${sql};` : `-- ${name}\n${sql};`,
    ),
    ...outputs.map(
      (output) => `-- ${output.name}\n${writtenRowsSql(d, output, `(${output.sql})`)};`,
    ),
  ];
}
