/**
 * The reader for JSON and JSON Lines. This file is its entry point: it finds any rows that are nested, and matches keys to
 * columns. The kernel then reads the ordinary records, and `reader.ts` and `rows.ts` handle each record that it stops
 * at.
 */
import { rmSync, statSync } from 'node:fs';
import { HEAD_BYTES } from '../csv/find-layout';
import { LINES_LAYOUT } from '../csv/lines';
import { BOM } from '../encoding/charset';
import { readPart } from '../files';
import type { CsvSource } from '../format';
import { folderCells } from '../header';
import { JsonDocument } from './document';
import { EnvelopeFinder } from './envelope';
import { type Extracted, extractRows } from './extract';
import { firstKeysOf } from './first-keys';
import { JsonHead } from './head';
import { stepsOf } from './keys';
import { RowWalker } from './walk';
import { findJsonLayout, positionsOf } from './layout';
import { findKeys } from '../segments/find-keys';

type Text = Omit<CsvSource, 'layout'>;

export async function openJson(
  text: Text,
  head: JsonHead,
  signal?: AbortSignal,
): Promise<CsvSource> {
  const { sourceFile, path } = text;
  const { isWindows1252 } = head;
  const target = `${path}.records`;
  const rows = stepsOf(sourceFile).join('.');
  const finder = rows === '' ? new EnvelopeFinder(sourceFile, head) : undefined;
  if (finder?.mayBeEnvelope() === false) return openRecords(text, head, undefined, signal);

  const [warnings, readAs] = [[...text.warnings], { ...text.readAs }];
  const about = { name: sourceFile.name, isWindows1252 };
  let outerPaths = new Map<number, string>();
  const start = await JsonDocument.open(about, path, async (document) => {
    if (finder?.startsEnvelope(document) === false) return undefined;
    const walker = new RowWalker(document, sourceFile);
    const found = await extractRows(
      document,
      finder?.rows(document) ?? walker.rows(),
      target,
      signal,
    );
    warnings.push(...(finder ?? walker).warnings());
    if (!finder) Object.assign(readAs, { rows, parentsWithoutRows: walker.parentsWithoutRows });
    ({ outerPaths } = walker);
    return found;
  });
  if (start === undefined) return openRecords(text, head, undefined, signal);
  if (start.isCopied && text.isCopy) rmSync(path);
  const nested = {
    ...text,
    warnings,
    readAs,
    ...(start.isCopied && { path: target, isCopy: true }),
  };
  const first = JsonHead.ofArrays(nested.path, start.offset, HEAD_BYTES, isWindows1252);
  const source = await openRecords(nested, first, start, signal);
  if (source.keys) source.keys.paths = new Map([...outerPaths, ...source.keys.paths]);
  return source;
}

/** Opens the UTF-8 JSON that another format was converted to. */
export function openJsonCopy(
  file: Pick<CsvSource, 'sourceFile' | 'path' | 'readAs' | 'warnings'>,
  signal?: AbortSignal,
): Promise<CsvSource> {
  const head = readPart(file.path, 0, HEAD_BYTES);
  const json = JsonHead.ofObjects(head, head.length < HEAD_BYTES);
  return openJson({ ...file, kind: 'csv', encoding: 'utf-8', isCopy: true }, json, signal);
}

/** In the returned layout, a used column's position is its own index, or negative if no record has the column. */
async function openRecords(
  text: Text,
  head: JsonHead,
  nested: Extracted | undefined,
  signal?: AbortSignal,
): Promise<CsvSource> {
  const { sourceFile, path, encoding } = text;
  const { layout: json, seen } = findJsonLayout(sourceFile, head);
  json.isEnclosed = nested?.isCopied === false;
  const width = json.rules.names.length;
  const { offset = readPart(path, 0, 3).equals(BOM) ? 3 : 0, line = 1 } = nested ?? {};
  const start = { offset, line: json.isNumbered ? 1 : line };
  const layout = { ...LINES_LAYOUT, width, usualCells: width, start };
  const isLacking = folderCells(sourceFile).some(
    (cell, at) => cell === undefined && !seen.columns.has(at),
  );
  if (isLacking && !head.isExhausted) {
    const file = { sourceFile, path, bytes: statSync(path).size, layout, json, isExport: false };
    await findKeys(file, encoding, seen, signal);
  }
  const { positions, keys } = positionsOf(sourceFile, seen);
  const { container } = text.readAs;
  const readAs = { ...text.readAs, container: container === 'csv' ? 'json' : container } as const;
  return {
    ...text,
    readAs,
    json,
    keys,
    firstKeys: firstKeysOf(head),
    layout: { ...layout, positions },
  };
}
