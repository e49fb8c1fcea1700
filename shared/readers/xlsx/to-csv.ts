/** Writes the sheet of a workbook that holds an input's table as CSV. */
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { type BucketlineError, isBucketlineError, type Warning } from '../../core/errors';
import { quoted } from '../../core/names';
import { emptyFile } from '../container';
import { findLayout, HEAD_BYTES } from '../csv/layout';
import { freeDisk, MIB, outOfDisk } from '../limits';
import type { SourceFile } from '../source-file';
import { Archive } from './archive';
import { type Book, SheetReader } from './sheet';
import { openWorkbook, type Sheet } from './workbook';

/** Enough to find a header under its titles, and to see rows below it. */
const HEAD_ROWS = 300;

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
    const [sheet, ...others] = await sheetsWithTable(archive, book, sheets, sourceFile);
    await writeSheet(archive, book, sheet, target, room);
    if (others.length === 0) return { sheet: sheet.name, warnings: [] };
    const names = others.slice(0, 10).map(({ name }) => quoted(name));
    const message = `${sourceFile.name}: read the sheet ${quoted(sheet.name)} alone, though the columns are also in ${names.join(', ')}. To have more read, save each as a file of its own.`;
    return { sheet: sheet.name, warnings: [{ code: 'SHEETS_IGNORED', message }] };
  } finally {
    archive.close();
  }
}

/** Those with the header or, failing that, with rows that fit. Hidden sheets come last. */
async function sheetsWithTable(
  archive: Archive,
  book: Book,
  sheets: Sheet[],
  sourceFile: SourceFile,
): Promise<[Sheet, ...Sheet[]]> {
  const [headed, headerless]: [Sheet[], Sheet[]] = [[], []];
  let refusal: { error: BucketlineError; bytes: number } = {
    error: emptyFile(sourceFile.name),
    bytes: 0,
  };
  for (const sheet of sheets.toSorted((a, b) => Number(a.hidden) - Number(b.hidden))) {
    let head = Buffer.alloc(0);
    try {
      head = await headOf(archive, book, sheet);
      const { header } = findLayout({ ...sourceFile, sheet: sheet.name }, head, true);
      (header ? headed : headerless).push(sheet);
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
): Promise<void> {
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
    await archive.read(part, new SheetReader(book, write));
    flush();
  } finally {
    closeSync(file);
  }
}
