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

export interface StartedSteps {
  /** The tables are stored, and no check that can fail the run is still to be logged. */
  ready: Promise<unknown>;
  /** It rejects with the first error in the steps' order. */
  done: Promise<void>;
}

/** What the checks find is logged in their order, however they ran. */
export function startSteps(session: Session, steps: Step[], checks: CheckLog): StartedSteps {
  const started = new Map<string | undefined, Promise<Finding>>();
  const run = async (step: Step): Promise<Finding> => {
    for (const name of step.reads) await started.get(name);
    if (step.kind === 'store') return { isShort: await store(session, step) };
    if ((await started.get(step.unless))?.isShort) return {};
    const rows = await session.rows(step.sql);
    if (rows.length === 0) return {};
    return { breach: [rows, step.candidates ? await session.rows(step.candidates) : []] };
  };

  let done = Promise.resolve();
  let guard: Promise<unknown> = done;
  for (const step of steps) {
    const finding = forLater((session.width === 1 ? done : guard).then(() => run(step)));
    started.set(step.name, finding);
    const logged = done.then(async () => {
      const { breach } = await finding;
      if (step.kind === 'check' && breach) checks.add(step, ...breach);
    });
    done = forLater(logged);
    // A check that can fail the run may guard what follows it.
    if (step.kind === 'check' && step.severity !== 'warn')
      guard = forLater(finding.then(({ breach }) => breach && logged));
  }
  const stores = steps.flatMap(({ kind, name }) => (kind === 'store' && started.get(name)) || []);
  return { ready: forLater(Promise.all([guard, ...stores])), done };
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
