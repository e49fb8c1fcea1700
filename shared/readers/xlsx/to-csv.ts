/** Writes the sheet of a workbook that holds an input's table as CSV. */
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { BucketlineError, isBucketlineError, type Warning } from '../../core/errors';
import { foldName, quoted } from '../../core/names';
import { emptyFile } from '../container';
import { findLayout, HEAD_BYTES, type Layout } from '../csv/layout';
import { freeDisk, MIB, outOfDisk } from '../limits';
import type { SourceFile } from '../source-file';
import { leavesOutTotals } from '../table-end/totals';
import { totalsSkipped, totalsSuspected } from '../table-end/warnings';
import { Archive } from './archive';
import { MergedCells } from './marks';
import { type Book, type Edits, SheetReader } from './sheet';
import { openWorkbook, type Sheet, totalsRowsOf } from './workbook';

/** Enough to find a header under its titles, and to see rows below it. */
const HEAD_ROWS = 300;

type Table = Sheet & { layout: Layout };

export async function workbookToCsv(
  sourceFile: SourceFile,
  path: string,
  target: string,
  signal?: AbortSignal,
): Promise<{ sheet: string; warnings: Warning[] }> {
  const room = freeDisk(dirname(target));
  const archive = await Archive.open(sourceFile.name, path, signal);
  try {
    const { book, sheets } = await openWorkbook(archive, sourceFile, room);
    const [table, ...others] = await sheetsWithTable(
      archive,
      book,
      chosen(sheets, sourceFile),
      sourceFile,
    );
    const write = (edits?: Edits): Promise<SheetReader> =>
      writeSheet(archive, book, table, target, room, edits);
    const marked = await totalsRowsOf(archive, table, room);
    // A sheet lists its merged cells after all its rows, so one that has any is written twice.
    const { edits, warnings } = editsFor(sourceFile, table.layout, await write(), marked);
    if (edits) await write(edits);
    if (others.length > 0) {
      const names = others.slice(0, 10).map(({ name }) => quoted(name));
      const message = `${sourceFile.name}: read the sheet ${quoted(table.name)} alone, though the columns are also in ${names.join(', ')}. To choose one, set inputs.${sourceFile.input}.sheet in job.json. To have more read, save each as a file of its own.`;
      warnings.unshift({ code: 'SHEETS_IGNORED', message });
    }
    return { sheet: table.name, warnings };
  } finally {
    archive.close();
  }
}

/** The one that the settings ask for, or else all. */
function chosen(sheets: Sheet[], { name: file, input, settings: { sheet } }: SourceFile): Sheet[] {
  if (sheet === undefined) return sheets;
  const found =
    sheets.find(({ name }) => name === sheet) ??
    (typeof sheet === 'number' ? sheets[sheet - 1] : undefined) ??
    sheets.find(({ name }) => foldName(name) === foldName(String(sheet)));
  if (found) return [found];
  const names = sheets.slice(0, 20).map(({ name }) => quoted(name));
  throw new BucketlineError(
    'MISSING_SHEET',
    `${file} has no sheet ${typeof sheet === 'number' ? sheet : quoted(sheet)}. Set inputs.${input}.sheet in job.json to one of ${names.join(', ')}.`,
  );
}

/** `marked` are the totals rows of the sheet's tables. */
function editsFor(
  sourceFile: SourceFile,
  { start, header, width }: Layout,
  { merged, summingRows, lastFullRow }: SheetReader,
  marked: number[],
): { edits?: Edits; warnings: Warning[] } {
  const { totals, lastRow } = sourceFile.settings;
  const seeksTotals = leavesOutTotals(sourceFile.settings);
  const sums = [...new Set([...marked, ...summingRows])]
    .filter((row) => seeksTotals && row >= start.line && row <= (lastRow ?? Infinity))
    .sort((a, b) => a - b);
  const omitted = new Set(
    sums.filter((row) => totals === 'skip' || row >= lastFullRow || marked.includes(row)),
  );
  const [subtotal] = sums.filter((row) => !omitted.has(row));
  const ranges = merged.filter(({ top }) => top >= start.line);
  const edits = { omitted, merged: new MergedCells(ranges, (at) => header?.[at] !== '', width) };
  return {
    edits: omitted.size + ranges.length > 0 ? edits : undefined,
    warnings: [
      ...totalsSkipped(sourceFile, [...omitted]),
      ...totalsSuspected(sourceFile, subtotal, []),
    ],
  };
}

/** Those with the header or, failing that, with rows that fit. Hidden sheets come last. */
async function sheetsWithTable(
  archive: Archive,
  book: Book,
  sheets: Sheet[],
  sourceFile: SourceFile,
): Promise<[Table, ...Table[]]> {
  const [headed, headerless]: [Table[], Table[]] = [[], []];
  let refusal: { error: BucketlineError; bytes: number } = {
    error: emptyFile(sourceFile.name),
    bytes: 0,
  };
  for (const sheet of sheets.toSorted((a, b) => Number(a.hidden) - Number(b.hidden))) {
    let head = Buffer.alloc(0);
    try {
      head = await headOf(archive, book, sheet);
      const layout = findLayout({ ...sourceFile, sheet: sheet.name }, head, true);
      (layout.header ? headed : headerless).push({ ...sheet, layout });
    } catch (error) {
      if (!isBucketlineError(error)) throw error;
      // Only a sheet that plainly holds something else may be passed over for a later one.
      const isOther = error.code === 'MISSING_COLUMN' || error.code === 'EMPTY_FILE';
      if (!isOther && headed.length === 0) throw error;
      if (head.length > refusal.bytes) refusal = { error, bytes: head.length };
    }
  }
  const [first, ...others] = headed.length > 0 ? headed : headerless;
  if (first === undefined) throw refusal.error;
  return [first, ...others];
}

async function headOf(archive: Archive, book: Book, { part }: Sheet): Promise<Buffer<ArrayBuffer>> {
  let [csv, rows] = ['', 0];
  const write = (row: string): boolean => (csv += row).length < HEAD_BYTES && ++rows < HEAD_ROWS;
  await archive.read(part, new SheetReader(book, write));
  return Buffer.from(csv);
}

async function writeSheet(
  archive: Archive,
  book: Book,
  { part }: Sheet,
  target: string,
  room: number,
  edits?: Edits,
): Promise<SheetReader> {
  const file = openSync(target, 'w');
  let [pending, written] = ['', 0];
  const flush = (): void => {
    // One shared text can stand in a million cells.
    if ((written += Buffer.byteLength(pending)) > room) throw outOfDisk(book.file, room);
    writeFileSync(file, pending);
    pending = '';
  };
  const write = (row: string): boolean => {
    if ((pending += row).length > MIB / 16) flush();
    return true;
  };
  try {
    const reader = new SheetReader(book, write, edits);
    await archive.read(part, reader);
    flush();
    return reader;
  } finally {
    closeSync(file);
  }
}
