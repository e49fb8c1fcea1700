/**
 * The text format: delimited text, fixed-width text and JSON. This folder finds a file's encoding and
 * which of those it is. The rules for each are in csv/, fixed-width.ts and json/.
 */
import { rmSync } from 'node:fs';
import type { Warning } from '../../core/errors';
import { findLayout } from '../csv/find-layout';
import { LINES_LAYOUT, quoteLines } from '../csv/lines';
import { BOM, lookOf, requireText } from '../encoding/charset';
import {
  assumedWarning,
  declaredEncoding,
  doubtedWarning,
  requireWindows1252,
  toUtf8,
} from '../encoding/encoding';
import { fromWindows1252, signsOf } from '../encoding/windows-1252';
import { readPart } from '../files';
import { requireWithinWidths, widthsToCsv, withWidthsAdvice } from '../fixed-width';
import type { CsvSource, Format, TableHead, UnpackedFile } from '../format';
import { JsonHead } from '../json/head';
import { openJson } from '../json/open';
import { headOf } from './csv-source';

export const textFormat: Format = {
  recognises: () => true,
  estimateSize: (_, bytes) => ({ csvBytes: bytes, isCopied: false }),
  describe: (file) =>
    Promise.resolve({
      kind: 'lines',
      readHead: async () => headOf(await openText(file)),
      jsonPath: file.sourceFile.settings.widths ? undefined : file.path,
    }),
  open: openText,
};

async function openText({
  sourceFile,
  path: given,
  packing,
  signal,
}: UnpackedFile): Promise<CsvSource> {
  const declared = declaredEncoding(sourceFile, readPart(given, 0, 512));
  const warnings: Warning[] = [];
  let path = given;
  if (declared !== undefined && declared !== 'utf-8' && declared !== 'windows-1252') {
    path = `${given}.utf8`;
    const wasUtf8 = await toUtf8(
      sourceFile,
      { path: given, target: path, encoding: declared },
      signal,
    );
    if (wasUtf8) warnings.push(doubtedWarning(sourceFile, declared));
    rmSync(given);
  }

  const { head, isWhole } = headOf({ sourceFile, path });
  requireText(sourceFile.name, head, 1);
  const [headLook, isGuessed] = [lookOf(head, isWhole), declared === undefined];
  const isWindows1252 = isGuessed ? headLook === 'other' : declared === 'windows-1252';
  if (isGuessed && isWindows1252 && isWhole) {
    requireWindows1252(sourceFile, [signsOf(head)]);
    warnings.push(assumedWarning(sourceFile, [signsOf(head)]));
  }
  const encoding = isWindows1252 ? 'windows-1252' : isGuessed ? undefined : 'utf-8';
  const readAs = {
    container: 'csv',
    ...packing,
    encoding: declared ?? encoding ?? 'utf-8',
  } as const;
  const text = { kind: 'csv', sourceFile, encoding, isGuessed, headLook } as const;

  if (sourceFile.declared.lines) {
    const target = `${path}.lines`;
    const start = head.subarray(0, 3).equals(BOM) ? 3 : 0;
    await quoteLines(path, start, { file: sourceFile.name, target, signal });
    return { ...text, path: target, isCopy: true, layout: { ...LINES_LAYOUT }, readAs, warnings };
  }
  const isCopy = packing.gzip || packing.zstd === true || path !== given;
  const read = { ...text, path, isCopy, readAs, warnings };
  if (sourceFile.settings.widths) return openFixedWidth(read, signal);
  const json = JsonHead.of(sourceFile.name, head, isWhole, isWindows1252);
  if (json === undefined) return withLayout(read, { head, isWhole });
  return openJson(read, json, signal);
}

type Text = Omit<CsvSource, 'layout'>;

function withLayout(text: Text, { head, isWhole }: Omit<TableHead, 'sourceFile'>): CsvSource {
  const { sourceFile, isGuessed, readAs } = text;
  const isWindows1252 = text.encoding === 'windows-1252';
  const decoded = isWindows1252 ? fromWindows1252(head) : head;
  try {
    const { warnings, ...layout } = findLayout(sourceFile, decoded, isWhole);
    // Convert the offset back to the original file, in which each character is one byte.
    if (isWindows1252)
      layout.start.offset = decoded.toString('utf8', 0, layout.start.offset).length;
    return {
      ...text,
      layout,
      readAs: { ...readAs, delimiter: layout.delimiter, headerLine: layout.headerLine },
      warnings: [...text.warnings, ...warnings],
    };
  } catch (error) {
    // A wrong encoding garbles the header, so an error about the encoding is more useful than this error.
    if (isWindows1252 && isGuessed) requireWindows1252(sourceFile, [signsOf(head)]);
    throw withWidthsAdvice(error, sourceFile, head);
  }
}

async function openFixedWidth(text: Text, signal?: AbortSignal): Promise<CsvSource> {
  const { sourceFile } = text;
  const path = `${text.path}.csv`;
  const isUtf8 = text.encoding !== 'windows-1252';
  await widthsToCsv(sourceFile, { path: text.path, target: path, isUtf8 }, signal);
  rmSync(text.path);
  const source = withLayout({ ...text, path, isCopy: true }, headOf({ sourceFile, path }));
  requireWithinWidths(sourceFile, source.layout);
  // Bucketline added the commas, so they must not be used as evidence for the file's decimal mark.
  return { ...source, readAs: { ...source.readAs, container: 'fixed-width', delimiter: ' ' } };
}
