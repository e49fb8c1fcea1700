/** Runs a plan's steps: in order, or over a small input each as soon as the tables that it reads are there. */
import { forLater } from '../../core/parallel';
import type { TextRows } from '../../schema/results';
import type { Step, StoreStep } from '../../sql/compile-plan';
import { duckdb as d } from '../../sql/dialects/duckdb';
import type { CheckLog } from '../explain-check';
import type { Session } from './session';

interface Finding {
  /** Of a table, that it took its shortcut. */
  isShort?: boolean;
  /** Of a check whose rule is broken. */
  breach?: [rows: TextRows, candidates: TextRows];
}

/** What the checks find is logged in their order, however they ran. */
export async function runSteps(session: Session, steps: Step[], checks: CheckLog): Promise<void> {
  const started = new Map<string | undefined, Promise<Finding>>();
  const run = async (step: Step): Promise<Finding> => {
    for (const name of step.reads) await started.get(name);
    if (step.kind === 'store') return { isShort: await store(session, step) };
    if ((await started.get(step.unless))?.isShort) return {};
    const rows = await session.rows(step.sql);
    if (rows.length === 0) return {};
    return { breach: [rows, step.candidates ? await session.rows(step.candidates) : []] };
  };

  for (const [at, step] of steps.entries()) {
    for (const next of steps.slice(at)) {
      if (!started.has(next.name)) started.set(next.name, forLater(run(next)));
      // A check that can fail the run may guard what follows it.
      if (session.width === 1 || (next.kind === 'check' && next.severity !== 'warn')) break;
    }
    const { breach } = (await started.get(step.name)) as Finding;
    if (step.kind === 'check' && breach) checks.add(step, ...breach);
  }
}

/** True if it took the step's shortcut. */
async function store(session: Session, { name, sql, shortcut }: StoreStep): Promise<boolean> {
  const isShort = shortcut && (await session.rows(shortcut.when))[0]?.[0] === 'true';
  await session.rows(
    isShort
      ? `CREATE VIEW ${d.id(name)} AS ${shortcut.sql}`
      : `CREATE TABLE ${d.id(name)} AS ${sql}`,
  );
  return isShort === true;
}
