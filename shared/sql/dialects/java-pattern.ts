import { portablePattern } from './dialect';

const WORD = '[0-9A-Za-z_]';

/** What Java would read more widely than RE2 does. */
const ANYWHERE: Record<string, string> = {
  '\\s': String.raw`[\t\n\f\r ]`,
  '\\S': String.raw`[^\t\n\f\r ]`,
  '\\v': String.raw`\x0B`,
  '\\0': String.raw`\x00`,
};
const OUTSIDE_CLASSES: Record<string, string> = {
  '\\b': `(?-i:(?<=${WORD})(?!${WORD})|(?<!${WORD})(?=${WORD}))`,
  '\\B': `(?-i:(?<=${WORD})(?=${WORD})|(?<!${WORD})(?!${WORD}))`,
  '{': '\\{',
};
const INSIDE_CLASSES: Record<string, string> = { '[': '\\[', '&': '\\&' };

/** A JavaScript pattern, written so that Java matches exactly what RE2 would. */
export function javaPattern(pattern: RegExp): string {
  // Java's `$` also matches before a last line feed, and its `^` never after one.
  const anchors: Record<string, string> = pattern.multiline
    ? { '^': String.raw`(?<![^\n])` }
    : { $: '\\z' };
  let inClass = false;
  const source = portablePattern(pattern).replace(
    /\\[pPx]\{[^}]*\}|\\.|\{\d+(?:,\d*)?\}|\[\^?|./gs,
    (token) => {
      if (inClass) {
        inClass = token !== ']';
        return ANYWHERE[token] ?? token.replace(/^[[&]/, (sign) => INSIDE_CLASSES[sign] ?? sign);
      }
      inClass = token.startsWith('[');
      return ANYWHERE[token] ?? OUTSIDE_CLASSES[token] ?? anchors[token] ?? token;
    },
  );
  // d: only a line feed ends a line. u: letter case is ignored beyond ASCII too.
  return `(?du)${source}`;
}
