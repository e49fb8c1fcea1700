/** Reuses the previous file's layout for a file with the same header line, which saves time on many small files. */
import { partitionsOfFile } from '../hive';
import type { SourceFile } from '../source-file';
import type { Head } from './head';
import type { Layout } from './layout';
import { isRuler } from './ruler';

interface Previous {
  declared: SourceFile['declared'];
  /** The header's line as bytes, and as cells. */
  line: Buffer;
  cells: string[];
  layout: Layout;
}

/** The files of an input share one object of settings. */
const previousOf = new WeakMap<SourceFile['settings'], Previous>();

/** A folder such as `year=2026/` can supply a column, so the layout of a file inside one depends on its name. */
function dependsOnlyOnContent(sourceFile: SourceFile): boolean {
  return partitionsOfFile(sourceFile).length === 0 && sourceFile.sheet === undefined;
}

/** Remembers a layout, if the header is the file's first line and the rows are as wide as the header. */
export function rememberLayout(head: Head, bytes: Buffer, layout: Layout): void {
  const { sourceFile, seen } = head;
  const { headerLine, start, delimiter, usualCells } = layout;
  const header = seen[0]?.find((split) => split.delimiter === delimiter);
  const isPlain = headerLine === 1 && start.line === 2 && layout.headerRows === undefined;
  if (!isPlain || header?.cells.length !== usualCells || bytes[start.offset - 1] !== 10) return;
  if (!dependsOnlyOnContent(sourceFile) || seen.length > 1) return;
  previousOf.set(sourceFile.settings, {
    declared: sourceFile.declared,
    line: Buffer.from(bytes.subarray(0, start.offset)),
    cells: header.cells,
    layout: { ...layout, start: { ...start } },
  });
}

/** The layout that `findLayout` would find, or undefined if the file differs from the previous one in any way that counts. */
export function layoutAsBefore(head: Head, bytes: Buffer): Layout | undefined {
  const { sourceFile } = head;
  const previous = previousOf.get(sourceFile.settings);
  if (previous?.declared !== sourceFile.declared || !dependsOnlyOnContent(sourceFile)) return;
  const { line, cells, layout } = previous;
  if (!line.equals(bytes.subarray(0, line.length))) return;
  const { delimiter, start } = layout;
  const { usualCells, hasEscapes, startsWithProse } = head.sampleRows(delimiter, start.offset);
  const below = head.lineAfter({ delimiter, next: start });
  if (usualCells !== layout.usualCells || !below || isRuler(below.cells, cells)) return;
  return { ...layout, hasEscapes, startsWithProse, start: { ...start } };
}
