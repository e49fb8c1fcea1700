/** Walks through the records of a delimited file in TypeScript, for the checks that the kernel does not make. */
import { isUtf8 } from 'node:buffer';
import type { Position } from '../csv/head';
import type { Layout } from '../csv/layout';
import { quotesOf } from '../csv/quoting';
import { Scanner, withSentinel } from '../csv/scanner';
import { MAX_RECORD_BYTES, MIB } from '../limits';
import type { SourceFile } from '../source-file';
import { wordOffsets } from './label-search';

export interface Table {
  sourceFile: SourceFile;
  layout: Layout;
  bytes: number;
  /** Returns up to `length` of the file's bytes. */
  read: (start: number, length: number) => Buffer;
}

export interface Place extends Position {
  /** Where the next record starts. */
  next: Position;
  /** Whether the record has a word that labels a total. Set only by a walk that `findsLabels`. */
  mayBeLabelled: boolean;
}

/** Many walks stop after a few lines, so the first block is small. */
const [FIRST_BLOCK_BYTES, LARGEST_BLOCK_BYTES] = [1024, 2 * MAX_RECORD_BYTES + 8];

/**
 * Calls `visit` with each record until it returns false. Returns the position where the walk stopped: the record for
 * which `visit` returned false, a damaged record, or the end of the file. If `visit` returns a position, the walk
 * skips to there.
 */
export function walk(
  { sourceFile, layout, bytes, read }: Table,
  from: Position,
  visit: (row: Scanner, place: Place) => boolean | Position,
  findsLabels = false,
): Position {
  const row = new Scanner(layout.delimiter, quotesOf({ sourceFile }), layout.hasEscapes);
  row.width = layout.width;
  let position = from;
  for (let size = FIRST_BLOCK_BYTES; position.offset < bytes;) {
    const { offset } = position;
    const block = withSentinel(read(offset, size));
    const length = block.length - 1;
    const isText = isUtf8(block.subarray(0, block.lastIndexOf(10, -2) + 1));
    const words = findsLabels ? wordOffsets(block).reverse() : [];
    let at = 0;
    while (at < length && row.scan(block, at, length, offset + length >= bytes) === 'record') {
      // In a sheet, a line break inside a cell does not start a new line.
      const line = position.line + 1 + (sourceFile.sheet === undefined ? row.breaks : 0);
      const end = row.next;
      while ((words.at(-1) ?? Infinity) < at) words.pop();
      const mayBeLabelled = (words.at(-1) ?? Infinity) < end;
      if (!(isText && end < length) && !isUtf8(block.subarray(at, end))) row.decodeWindows1252();
      const next = { offset: offset + end, line };
      const step = visit(row, { offset: offset + at, line: position.line, next, mayBeLabelled });
      if (step === false) return position;
      position = step === true ? next : step;
      at = position.offset - offset;
    }
    if (at === 0 && size === LARGEST_BLOCK_BYTES) break;
    size = at > length ? FIRST_BLOCK_BYTES : Math.min(4 * size, LARGEST_BLOCK_BYTES);
  }
  return position;
}

/** Counts the lines from `from` to the end of the file. They need not be well-formed records. */
export function countLines(table: Table, from: Position): number {
  if (table.sourceFile.sheet !== undefined) return walk(table, from, () => true).line - from.line;
  let [lines, last] = [0, '\n'];
  for (let at = from.offset; at < table.bytes; at += MIB) {
    const text = table.read(at, MIB).toString('latin1');
    if (last === '\r' && text.startsWith('\n')) lines--;
    lines += text.match(/\r\n?|\n/g)?.length ?? 0;
    last = text.slice(-1);
  }
  return /[\r\n]/.test(last) ? lines : lines + 1;
}
