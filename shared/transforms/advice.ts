/** What the transforms' warnings and errors have in common. */
import { nearest } from '../core/names';
import { lineage, type Table } from './table';

/** How many names are fetched to pick a suggestion from. */
export const CANDIDATES = 5000;

/** The nearest candidate to a name. Keys with digits are ids, where a near one means nothing. */
export function didYouMean(key: string, candidates: string[]): string | undefined {
  return /\d/.test(key) ? undefined : nearest(key, candidates);
}

/** The inputs that a table comes from, for a message. */
export function inputsOf(source: Table): string {
  const names = new Set(lineage(source).flatMap(({ input }) => (input ? [input.name] : [])));
  return [...names].join(', ');
}
