import { literalPattern } from '../../core/patterns';
import type { Dialect } from '../dialects/dialect';

/** The trimmed text's value, or null where it says neither yes nor no. */
export function booleanSql(d: Dialect, text: string): string {
  return (
    `(CASE WHEN ${isOneOf(d, text, ['true', 't', 'yes', 'y', '1'])} THEN true ` +
    `WHEN ${isOneOf(d, text, ['false', 'f', 'no', 'n', '0'])} THEN false END)`
  );
}

/** In any letter case. Not IN: DuckDB makes a join of that, which no CASE keeps a row out of. */
export function isOneOf(d: Dialect, text: string, words: string[]): string {
  const sources = words.map((word) => word && literalPattern(word).source);
  return d.matches(text, new RegExp(`^(?:${sources.join('|')})$`, 'i'));
}
