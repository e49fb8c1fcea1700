/**
 * Guesses where the first record of a JSON segment starts. A wrong guess costs time, but does not change the result.
 */
import type { Kernel, OpenFile } from '../kernel/kernel';
import type { Checkpoint, SegmentTask } from '../segments/segment';
import type { JsonLayout } from './layout';
import { Next } from './reader';

const SEARCHED_BYTES = 65_536;

/** Returns undefined if nothing nearby looks like the start of a record. */
export function guessJsonStart(
  kernel: Kernel,
  file: OpenFile,
  { from, known: { columns, history, isPastNotes } }: SegmentTask,
  { shape, opening }: JsonLayout,
): Checkpoint | undefined {
  const text = kernel.load(file, from - 1, SEARCHED_BYTES).toString('latin1');
  const lineEnd = shape === 'lines' ? /\r\n?|\n/.exec(text) : null;
  const at =
    shape === 'lines' ? lineEnd && lineEnd.index + lineEnd[0].length : text.indexOf(opening, 1);
  if (at === null || at < 0) return undefined;
  const next = shape === 'array' ? Next.Record : Next.Array;
  return { offset: from - 1 + at, columns, history: history.with(0, next), isPastNotes };
}
