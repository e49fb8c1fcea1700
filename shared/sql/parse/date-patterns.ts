/** Patterns such as `%d/%m/%Y`. The engines' own differ, so text is read by a regular expression. */
import { literalPattern } from '../../core/patterns';
import type { Dialect } from '../dialects/dialect';
import { fullYearSql, MONTH_NAMES, monthNumberSql, YEAR_PIVOT } from './dates';

export const DAY_NAMES = 'Monday Tuesday Wednesday Thursday Friday Saturday Sunday'.split(' ');

const anyOf = (names: string[]): string =>
  names.flatMap((name) => [name, name.slice(0, 3)]).join('|');

/** What each directive reads. The hours and the rest are held to their ranges, which a cast is not. */
const READS: Record<string, string | undefined> = {
  Y: String.raw`\d{4}`,
  y: String.raw`\d\d`,
  m: '1[0-2]|0?[1-9]',
  b: anyOf(MONTH_NAMES),
  B: anyOf(MONTH_NAMES),
  d: String.raw`3[01]|[12]\d|0?[1-9]`,
  a: anyOf(DAY_NAMES),
  A: anyOf(DAY_NAMES),
  H: String.raw`2[0-3]|[01]?\d`,
  I: '1[0-2]|0?[1-9]',
  p: '[ap]m',
  M: String.raw`[0-5]\d`,
  S: String.raw`[0-5]\d`,
  f: String.raw`\d{1,9}`,
  z: String.raw`z|[-+][01]\d(?::?[0-5]\d)?`,
};

export interface Directive {
  letter: string;
  /** `%-d` has no leading zero. */
  padded: boolean;
}

/** A pattern's plain texts and directives, in turn. Throws for a directive that is not among `letters`. */
export function splitPattern(pattern: string, letters: string[]): (string | Directive)[] {
  const known = `The directives are ${letters.map((letter) => `%${letter}`).join(' ')}.`;
  if (typeof pattern !== 'string' || !/%[^%]/.test(pattern)) {
    throw new TypeError(
      `A date's pattern is written as for strftime, such as '%Y-%m-%d'. ${known}`,
    );
  }
  return (pattern.match(/%-?.?|[^%]+/gs) ?? []).map((token) => {
    if (token === '%%' || !token.startsWith('%')) return token.replace('%%', '%');
    const letter = token.replace(/^%-?/, '');
    if (letters.includes(letter)) return { letter, padded: !token.startsWith('%-') };
    throw new TypeError(
      `The pattern '${pattern}' has ${token}, which means nothing here. ${known}`,
    );
  });
}

/**
 * Throws unless text in this pattern names one moment. With `fullWidth`, numbers that touch must have
 * their leading zeros, since 1122024 may be the 1st or the 11th.
 */
export function readingPattern(
  pattern: string,
  fullWidth = false,
): { regex: RegExp; groups: string[] } {
  const parts = splitPattern(pattern, Object.keys(READS));
  const letters = parts.flatMap((part) => (typeof part === 'string' ? [] : part.letter));
  const has = (letter: string): boolean => letters.includes(letter);
  if (!has('Y') && !has('y')) throw new TypeError(`The pattern '${pattern}' has no year: add %Y.`);
  if (has('I') !== has('p')) throw new TypeError(`In '${pattern}', %I and %p need each other.`);
  // DuckDB gives no more than nine groups.
  const isKept = (letter: string): boolean => letter.toLowerCase() !== 'a';
  const isNumber = (part?: string | Directive): boolean =>
    typeof part === 'object' && /[YymdHIMSf]/.test(part.letter);
  const source = parts.map((part, at) => {
    if (typeof part === 'string') return literalPattern(part).source;
    const reads = READS[part.letter] ?? '';
    const isPadded =
      fullWidth && part.padded && isNumber(part) && [parts[at - 1], parts[at + 1]].some(isNumber);
    return `(${isKept(part.letter) ? '' : '?:'}${isPadded ? reads.replaceAll('?', '') : reads})`;
  });
  return { regex: new RegExp(`^${source.join('')}$`, 'i'), groups: letters.filter(isKept) };
}

/** The timestamp that the text spells, in UTC if it has an offset and not `asWritten`. Null where it does not fit. */
export function patternSql(
  d: Dialect,
  text: string,
  pattern: string,
  { pivot = YEAR_PIVOT, asWritten = false, fullWidth = false } = {},
): string {
  const { regex, groups } = readingPattern(pattern, fullWidth);
  const part = (letter: string): string | undefined =>
    groups.includes(letter) ? d.extract(text, regex, groups.indexOf(letter) + 1) : undefined;
  const number = (digits: string): string => `coalesce(try_cast(${digits} AS INTEGER), 0)`;
  const [short, name, half, zone] = [part('y'), part('b') ?? part('B'), part('p'), part('z')];
  const year = part('Y') ?? fullYearSql(short ?? '', pivot);
  const month = part('m') ?? (name ? monthNumberSql(d, name) : `'1'`);
  const hour = half
    ? `CAST(${number(part('I') ?? '')} % 12 + CASE WHEN lower(${half}) = 'pm' THEN 12 ELSE 0 END AS ${d.types.text})`
    : (part('H') ?? `'0'`);
  const day = `nullif(${year}, '0000') || '-' || ${month} || '-' || ${part('d') ?? `'1'`}`;
  const time = `${hour} || ':' || ${part('M') ?? `'00'`} || ':' || ${part('S') ?? `'00'`} || '.' || left(${part('f') ?? `'0'`}, 6)`;
  const local = `(CASE WHEN ${d.matches(text, regex)} THEN try_cast(${day} || ' ' || ${time} AS ${d.types.timestamp}) END)`;
  if (zone === undefined || asWritten) return local;
  const minutes = `${number(`substr(${zone}, 2, 2)`)} * 60 + ${number(`substr(replace(${zone}, ':', ''), 4)`)}`;
  return d.addMinutes(local, `(${minutes}) * CASE WHEN ${zone} LIKE '-%' THEN 1 ELSE -1 END`);
}
