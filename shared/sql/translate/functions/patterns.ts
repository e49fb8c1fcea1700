/** Regular expressions, in the part of RE2's syntax that Java can be made to match alike. */
import { spark as d } from '../../dialects/spark';
import { refuse } from '../bound-plan';
import { constantOf, type Functions, type Value } from '../values';

const ESCAPE = String.raw`\\[dDwWsStnrf!-/:-@[-\x60{-~]`;
const CLASS = String.raw`\[\^?(?:${ESCAPE}|[^\\[\]])+\]`;
const REPEAT = String.raw`(?:[*+?]|\{\d+(?:,\d*)?\})\??`;
const TOKEN = new RegExp(
  String.raw`\\b|${ESCAPE}|${CLASS}|\((?:\?:|(?!\?))|${REPEAT}|[^\\[({]`,
  'gsuy',
);

interface Pattern {
  source: string;
  groups: number;
  canBeEmpty: boolean;
}

/** `forText` is for a function that gives what was matched, and not only whether anything was. */
function patternOf(value: Value, forText: boolean): Pattern {
  const source = constantOf(value, 'a regular expression');
  const tokens = source.match(TOKEN) ?? ([] as string[]);
  const unread = source.slice(tokens.join('').length);
  if (unread !== '') refuse(`a regular expression with ${unread.slice(0, 4)} in it`);
  // Java reads a dash beside \d in a class, and a repeated anchor, in its own way.
  const isOdd = (token: string, at: number): boolean =>
    /^\[.*(?:\\[dws]-[^\]]|[^[^]-\\[dws]|--)/is.test(token) ||
    (/^(?:[$^]|\\b)$/.test(token) && /^[*+?{]/.test(tokens[at + 1] ?? ''));
  const odd = tokens.find(isOdd);
  if (odd !== undefined) refuse(`a regular expression with ${odd} in it`);
  // The engines differ over which of a group's turns is kept, and over a turn that matches nothing.
  if (forText && tokens.some((token, at) => token === ')' && /^[*+{]/.test(tokens[at + 1] ?? '')))
    refuse('a repeated group in a regular expression that extracts or replaces');
  const unanchored = tokens.filter((token) => !/^(?:[$^]|\\b)$/.test(token)).join('');
  return {
    source,
    groups: tokens.filter((token) => token === '(').length,
    canBeEmpty: compiled(unanchored).test(''),
  };
}

function compiled(source: string): RegExp {
  try {
    return new RegExp(source);
  } catch {
    return refuse(`the regular expression ${source}`);
  }
}

function extracted(text: Value, pattern: Value, group: number): string {
  const { source, groups } = patternOf(pattern, true);
  if (!(group >= 0 && group <= groups)) refuse('a group that its regular expression lacks');
  return d.extract(text.sql, compiled(source), group);
}

function replacementOf(value: Value, { groups }: Pattern): (string | number)[] {
  const parts = constantOf(value, 'a replacement').match(/\\.?|[^\\]+/gs) ?? [];
  return parts.map((part) => {
    if (!part.startsWith('\\')) return part;
    if (part === '\\\\') return '\\';
    const group = /\d/.test(part) ? Number(part.slice(1)) : Infinity;
    return group <= groups ? group : refuse(`${part} in a replacement`);
  });
}

export const PATTERN_FUNCTIONS: Functions = {
  'regexp_matches(text, text)': (_, text, pattern) =>
    d.matches(text.sql, compiled(patternOf(pattern, false).source)),
  'regexp_full_match(text, text)': (_, text, pattern) =>
    d.matches(text.sql, compiled(`^(?:${patternOf(pattern, false).source})$`)),
  'regexp_extract(text, text)': (_, text, pattern) => extracted(text, pattern, 0),
  'regexp_extract(text, text, integer)': (_, text, pattern, group) =>
    extracted(text, pattern, Number(constantOf(group, 'a group'))),
  // Spark replaces every match, so the pattern is made to match only once, with all that comes before.
  'regexp_replace(text, text, text)': (_, text, value, replacement) => {
    const pattern = patternOf(value, true);
    const parts = replacementOf(replacement, pattern).map((part) =>
      typeof part === 'number' ? part + 2 : part,
    );
    return d.replace(text.sql, compiled(String.raw`^([\d\D]*?)(${pattern.source})`), [1, ...parts]);
  },
  'regexp_replace(text, text, text, text)': (_, text, value, replacement, options) => {
    if (options.constant !== 'g') refuse("regexp_replace() with options other than 'g'");
    const pattern = patternOf(value, true);
    // RE2 passes over an empty match that follows another match, and Java does not.
    if (pattern.canBeEmpty)
      refuse("regexp_replace() with 'g' and a pattern that can match nothing");
    return d.replace(text.sql, compiled(pattern.source), replacementOf(replacement, pattern));
  },
};
