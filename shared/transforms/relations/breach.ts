/** Builds the plan's check for an expectation. A breach is a row that breaks the expectation. */
import { maySpillSensitive } from '../../plan/lineage';
import { check, type Relation, type Severity } from '../../plan/relation';
import { INTERNAL, namesOf } from '../../schema/schema';

export interface Expectation {
  /** What the rows are called in a message. */
  table: string;
  /** The words that follow "expects" in a message, such as `"id" to be unique`. */
  expected: string;
  /** The author's own words for the rule. */
  description?: string;
  severity: Severity;
  /** True if `breaches` is a single row that holds the table's row count. */
  isCount?: boolean;
  /** Allows this share of the rows to break the expectation. `total` has one cell, which is their number. */
  allowed?: { share: number; total: Relation };
}

/** Returns the rows of `source`, with a check that `breaches` is empty. */
export function expecting(
  source: Relation,
  breaches: Relation,
  { severity, isCount = false, allowed, ...wording }: Expectation,
): Relation {
  const isHidden = !isCount && maySpillSensitive(breaches);
  const names = isHidden
    ? []
    : namesOf(breaches.schema).filter((name) => !name.startsWith(INTERNAL));
  const rule = {
    name: 'expectation',
    keys: { names, ignoreCase: false },
    isCount,
    ...(allowed && { share: allowed.share }),
    ...wording,
  } as const;
  return check(source, { rule, severity }, allowed ? [breaches, allowed.total] : [breaches]);
}
