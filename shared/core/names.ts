/** Helpers that compare names loosely, and that put names and counts into messages. */
import { distance } from 'fastest-levenshtein';

/** Normalises a file, header or setting name for comparison: lower case, with no spaces, `_` or `-`. */
export function foldName(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[\s_\-\uFEFF]+/g, '');
}

/** The candidate that a person most likely meant, if any is close enough to suggest. */
export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  const wanted = foldName(name).slice(0, 200);
  let best: string | undefined;
  let bestScore = 0.5;
  for (const candidate of candidates) {
    const folded = foldName(candidate).slice(0, 200);
    const edits = distance(wanted, folded) / Math.max(wanted.length, folded.length, 1);
    const [short, long] = wanted.length < folded.length ? [wanted, folded] : [folded, wanted];
    const score = short.length >= 3 && long.includes(short) ? edits / 3 : edits;
    if (score < bestScore) [best, bestScore] = [candidate, score];
  }
  return best;
}

/**
 * Like `nearest`, for the headers of a file. It never gives one with other digits than `name` has, because
 * `price_2018` is not a misspelling of `price_2019`: it holds other figures.
 */
export function nearestHeader(name: string, headers: string[]): string | undefined {
  const digits = digitsOf(name);
  return nearest(
    name,
    headers.filter((header) => digitsOf(header) === digits),
  );
}

/** Whether two names are the same apart from their digits, as `price_2018` and `price_2019` are. */
export function differsOnlyByNumber(a: string, b: string): boolean {
  const lettersOf = (name: string): string => foldName(name).replace(/\p{Nd}/gu, '');
  return digitsOf(a) !== digitsOf(b) && lettersOf(a) === lettersOf(b);
}

function digitsOf(name: string): string {
  return name.replace(/\P{Nd}/gu, '');
}

/** Untrusted text, quoted and cut short, for use inside a message. */
export function quoted(text: string): string {
  if (!text.includes('/')) return JSON.stringify(cutShort(text));
  // A long path keeps its end too, because that is what tells one file from the next.
  const shown = text.length > 160 ? `${text.slice(0, 80)}…${text.slice(-80)}` : text;
  return JSON.stringify(shown.toWellFormed());
}

export function cutShort(text: string): string {
  return text.length > 80 ? `${text.slice(0, 80).toWellFormed()}…` : text;
}

/** Formats a count with its noun, such as `1 row` or `1,200 rows`. */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${count === 1 ? one : many}`;
}
