/**
 * Warns of what JavaScript lets a job write, but does not mean in a query. An expression is an object,
 * and so always truthy: `a && b` is just `b`, `a || b` just `a`, and `a ? x : y` just `x`.
 */
import { callSiteOf } from '../core/call-site';
import type { Warning } from '../core/errors';
import type { Schema } from '../schema/schema';
import { misusedOperator } from './operators';

interface Lint {
  /** The conditions that nothing has used yet, each with the stack of where it was built. */
  unused: Map<object, { where: Error; describe: () => string }>;
  /** The same for expectations, by the id of the checked table. */
  expectations: Map<string, Error>;
  found: (Warning & { where: Pick<Error, 'stack'> })[];
}

/** Global, since a job file may bring its own copy of this package. */
const CURRENT: unique symbol = Symbol.for('bucketline.lint');
const holder = globalThis as { [CURRENT]?: Lint };

/** Runs the functions of a job, and gives the warnings about what they built. */
export function linted<T>(build: () => T): { result: T; warnings: Warning[] } {
  const [outer, lint] = [
    holder[CURRENT],
    { unused: new Map(), expectations: new Map(), found: [] } as Lint,
  ];
  holder[CURRENT] = lint;
  try {
    const result = build();
    const unused = [...lint.unused.values()].map(({ where, describe }) => ({
      code: 'UNUSED_CONDITION',
      message: `The condition ${describe()} is built and never used. ${OPERATORS}`,
      where,
    }));
    const warnings = [...lint.found, ...unused].map(({ code, message, where }) => ({
      code,
      message: located(where, message),
    }));
    return {
      result,
      warnings: [...new Map(warnings.map((each) => [each.message, each])).values()],
    };
  } finally {
    holder[CURRENT] = outer;
  }
}

const OPERATORS =
  "JavaScript's operators do not look at rows. Write a.and(b), a.or(b), a.eq(b), a.orElse(b) or choose(…).";

/** The message, after the job's file and line if the stack shows them. */
export function located(where: Pick<Error, 'stack'>, message: string): string {
  const site = callSiteOf(where);
  return site === undefined ? message : `${site}: ${message}`;
}

export function noteCondition(condition: object, describe: () => string): void {
  holder[CURRENT]?.unused.set(condition, { where: new Error(), describe });
}

export function noteExpectation(id: string): void {
  holder[CURRENT]?.expectations.set(id, new Error());
}

/** Warns of each expectation on a table that is not among these, since no run would check it. */
export function warnOfDropped(used: readonly { id: string }[]): void {
  const ids = new Set(used.map(({ id }) => id));
  for (const [id, where] of holder[CURRENT]?.expectations ?? []) {
    if (ids.has(id)) continue;
    const message =
      'No output uses the table that expect returns here, so nothing is checked. Go on from its result.';
    warn('UNUSED_EXPECTATION', message, where);
  }
}

export function noteUse(value: object): void {
  holder[CURRENT]?.unused.delete(value);
}

export function warn(
  code: string,
  message: string,
  where: Pick<Error, 'stack'> = new Error(),
): void {
  holder[CURRENT]?.found.push({ code, message, where });
}

/** Warns of the operators that leave no unused condition behind, which only the source can show. */
export function noteCallback(callback: (...args: never[]) => unknown, row: Schema = []): void {
  const operator = holder[CURRENT] && misusedOperator(String(callback), row);
  if (operator === undefined) return;
  warn('UNUSED_CONDITION', `${operator} is used on a column or a condition. ${OPERATORS}`);
}
