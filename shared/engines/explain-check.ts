/** What the rows that a check found mean for the run. */
import { BucketlineError, type Warning } from '../core/errors';
import { counted, nearest, quoted } from '../core/names';
import type { Rule } from '../plan/relation';
import type { TextRows } from '../schema/results';
import type { CheckStep } from '../sql/compile-plan';

/** The warnings for a check that gave rows. One whose severity is `fail` throws instead. */
export function explainCheck(
  { rule, severity }: CheckStep,
  rows: TextRows,
  candidates: TextRows,
): Warning[] {
  const warnings = describe(
    rule,
    rows,
    candidates.map(([name]) => name ?? ''),
  );
  const [first] = warnings;
  if (severity === 'fail' && first) throw new BucketlineError(first.code, first.message);
  return warnings;
}

function describe(rule: Rule, rows: TextRows, candidates: string[]): Warning[] {
  const keys = rule.keys.names.join(', ');
  switch (rule.name) {
    case 'unmatchedKeys': {
      const total = Number(rows[0]?.[1]);
      const examples = rows.map(([key]) => {
        const guess = didYouMean(key ?? '', candidates);
        return quoted(key ?? '') + (guess === undefined ? '' : ` (did you mean ${quoted(guess)}?)`);
      });
      const list = `: ${examples.join(', ')}${total > rows.length ? ' and others' : ''}`;
      const what = counted(total, `${keys} value`) + (rule.withExamples ? list : '');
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
    case 'conflictingKeys': {
      const list = rows.map(([value]) => quoted(value ?? '')).join(', ');
      const message = `${rule.inputs} gives different values for the same ${keys}: ${list}. Keep one row for each, and run again.`;
      return [{ code: 'CONFLICTING_KEY', message }];
    }
  }
}

/** The nearest candidate to a name. Keys with digits are ids, where a near one means nothing. */
function didYouMean(key: string, candidates: string[]): string | undefined {
  return /\d/.test(key) ? undefined : nearest(key, candidates);
}
