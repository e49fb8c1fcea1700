/** Turns the rows that a check's query returned into warnings and errors. */
import {
  type BucketlineError,
  createError,
  createWarning,
  toError,
  type Warning,
} from '../core/errors';
import { counted, nearest, quoted } from '../core/names';
import type { Rule } from '../plan/relation';
import type { TextRows } from '../schema/results';
import { dataTypeOf } from '../schema/schema';
import type { CheckStep } from '../sql/compile-plan';
import type { Findings } from './engine';

/** Collects the results of a plan's checks. All expectations are evaluated before any of them fails the run. */
export class CheckLog {
  private readonly failures: string[] = [];

  constructor(private readonly findings: Findings) {}

  /** Records a check that returned rows. If the check fails the run and is not an expectation, this throws at once. */
  add({ rule, severity, shown }: CheckStep, rows: TextRows, candidates: TextRows): void {
    const { findings } = this;
    if (isWithinShare(rule, rows)) return;
    const warnings = describe(
      rule,
      rows,
      candidates.map(([name]) => name ?? ''),
    );
    if (rule.name === 'expectation' && !rule.isCount) {
      const [{ table, expected, description }, count] = [rule, Number(rows[0]?.[0])];
      const columns = shown.map((field) => ({ name: field.name, ...dataTypeOf(field) }));
      const cells = columns.length > 0 ? rows.map((row) => row.slice(1, 1 + columns.length)) : [];
      const about = { table, expected, ...(description && { description }) };
      (findings.breaches ??= []).push({ ...about, severity, count, columns, rows: cells });
    }
    for (const warning of warnings) {
      if (severity === 'warn') findings.warnings.push(warning);
      else if (rule.name === 'expectation') this.failures.push(warning.message);
      else throw toError(warning);
    }
  }

  /** The error for the failed expectations, if any. It takes priority over later errors, which it may explain. */
  get failure(): BucketlineError | undefined {
    if (this.failures.length === 0) return undefined;
    const explanation = this.failures.join('\n');
    return createError(EXPECTATION_FAILED, {
      explanation,
      message: `${explanation}\nNothing was published. Correct the input or the job, and run again.`,
    });
  }
}

const EXPECTATION_FAILED = 'EXPECTATION_FAILED';

/** With `share`, each row starts with the number of rows that break the expectation, and ends with that of all rows. */
function isWithinShare(rule: Rule, [row = []]: TextRows): boolean {
  if (rule.name !== 'expectation' || rule.share === undefined) return false;
  // Dividing keeps the limit exact: 29 / 100 equals 0.29, but 0.29 * 100 is less than 29.
  return Number(row[0]) / Number(row.at(-1)) <= rule.share;
}

function describe(rule: Rule, rows: TextRows, candidates: string[]): Warning[] {
  const keys = rule.keys.names.join(', ');
  switch (rule.name) {
    case 'unmatchedKeys': {
      const total = Number(rows[0]?.[1]);
      const examples = rows.map(([key]) => {
        const guess = didYouMean(key ?? '', candidates);
        return shownKey(key) + (guess === undefined ? '' : ` (did you mean ${quoted(guess)}?)`);
      });
      const list = `: ${examples.join(', ')}${total > rows.length ? ' and others' : ''}`;
      const what = counted(total, `${rule.label} value`) + (rule.withExamples ? list : '');
      const fate = rule.rowsStay
        ? 'Their rows stay, with empty cells.'
        : 'Their rows are left out.';
      return [
        { code: 'UNMATCHED_KEYS', message: `${rule.other} has no match for ${what}. ${fate}` },
      ];
    }
    case 'unmatchedValues':
      return rows.map(([index]) => {
        const wanted = rule.values[Number(index)];
        const value = wanted?.kind === 'literal' ? (wanted.value ?? '') : '';
        const guess = didYouMean(value, candidates);
        const advice = guess === undefined ? '' : ` Did you mean ${quoted(guess)}?`;
        const message = `No row of ${rule.inputs} has the ${keys} ${quoted(value)}.${advice}`;
        return { code: 'UNMATCHED_VALUE', message };
      });
    case 'expectation': {
      const [count, total] = (rows[0] ?? []).map(Number);
      const found = rule.isCount
        ? `it has ${counted(total ?? 0, 'row')}`
        : `${counted(count ?? 0, 'row breaks', 'rows break')} that`;
      const beyond =
        rule.share === undefined
          ? ''
          : ` That is more than the ${Number((100 * rule.share).toPrecision(12))}% of its ${counted(Number(rows[0]?.at(-1)), 'row')} that may.`;
      const description = rule.description ? ` ${rule.description}` : '';
      return [
        {
          code: EXPECTATION_FAILED,
          message: `${rule.table} expects ${rule.expected}, but ${found}.${beyond}${description}`,
        },
      ];
    }
    case 'conflictingKeys': {
      const list = rows.map(([value]) => shownKey(value)).join(', ');
      return [
        createWarning('CONFLICTING_KEY', {
          explanation: `${rule.inputs} gives different values for the same ${keys}: ${list}.`,
          advice: 'Keep one row for each, and run again.',
        }),
      ];
    }
  }
}

const shownKey = (key: string | null | undefined): string => (key ? quoted(key) : '(empty)');

/**
 * The candidate that is most like the key. A key with digits is treated as an id, for which a near match means
 * nothing.
 */
function didYouMean(key: string, candidates: string[]): string | undefined {
  return key === '' || /\d/.test(key) ? undefined : nearest(key, candidates);
}
