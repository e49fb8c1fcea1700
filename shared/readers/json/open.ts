/** Takes a JSON file to the point where it can be read. */
import { statSync } from 'node:fs';
import { LINES_LAYOUT } from '../csv/lines';
import { BOM } from '../encoding/charset';
import { readPart } from '../files';
import { folderCells } from '../header';
import type { JsonHead } from './head';
import { findJsonLayout, positionsOf } from './layout';
import { findKeys } from '../segments/find-keys';
import type { Encoding, TextFile } from '../segments/segment';
import type { SourceFile } from '../source-file';

/** In the layout, a used column's position is its own number, or -1 if no record has it. */
export async function openJson(
  { sourceFile, path, encoding }: { sourceFile: SourceFile; path: string; encoding?: Encoding },
  head: JsonHead,
  signal?: AbortSignal,
): Promise<Pick<TextFile, 'layout' | 'json'>> {
  const { layout: json, seen } = findJsonLayout(sourceFile, head);
  const width = json.rules.names.length;
  const start = { offset: readPart(path, 0, 3).equals(BOM) ? 3 : 0, line: 1 };
  const layout = { ...LINES_LAYOUT, width, usualCells: width, start };
  const isLacking = folderCells(sourceFile).some(
    (cell, at) => cell === undefined && !seen.columns.has(at),
  );
  if (isLacking && !head.isExhausted) {
    const file = { sourceFile, path, bytes: statSync(path).size, layout, json, isExport: false };
    await findKeys(file, encoding, seen, signal);
  }
  return { json, layout: { ...layout, positions: positionsOf(sourceFile, seen) } };
}
