import { maySpillSensitive } from '../../plan/lineage';
import { check, type Relation, type Severity } from '../../plan/relation';
import { INTERNAL, namesOf } from '../../schema/schema';

export interface Expectation {
  /** What the rows are called in a message. */
  table: string;
  /** What should hold, to follow "expects". */
  expected: string;
  severity: Severity;
  /** The one row of `breaches` holds the table's row count. */
  isCount?: boolean;
}

/** The rows of `source`, with a check that `breaches` has none. */
export function expecting(
  source: Relation,
  breaches: Relation,
  { severity, isCount = false, ...wording }: Expectation,
): Relation {
  const isHidden = !isCount && maySpillSensitive(breaches);
  const names = isHidden
    ? []
    : namesOf(breaches.schema).filter((name) => !name.startsWith(INTERNAL));
  const rule = {
    name: 'expectation',
    keys: { names, ignoreCase: false },
    isCount,
    ...wording,
  } as const;
  return check(source, { rule, severity }, [breaches]);
}
