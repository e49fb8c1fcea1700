/** Finds the sheet that holds an input's table, and writes that sheet as CSV. */
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { createWarning, type Warning } from '../../core/errors';
import { quoted } from '../../core/names';
import { usedColumns } from '../../job/columns';
import { lineSpan } from '../csv/find-layout';
import type { Layout } from '../csv/layout';
import type { UnpackedFile } from '../format';
import { MIB, outOfDisk } from '../limits';
import type { SourceFile } from '../source-file';
import { leavesOutTotals } from '../table-end/totals';
import { totalsSkipped, totalsSuspected } from '../table-end/warnings';
import { chooseSheet, checkOtherSheets } from './choose-sheet';
import { MergedCells } from './marks';
import { SensitiveMerges } from './sensitive-merges';
import { type Book, type Edits, type Sheet, type SheetOptions, SheetReader } from './sheet';
import { openWorkbook, totalsRowsOf } from './workbook';

/** If there are more merged rows than this below a table, they are not treated as notes. */
const MAX_MERGED_NOTES = 10;
/** Rows are collected until there is about this much to write. */
const WRITE_BYTES = MIB / 16;

export async function workbookToCsv(
  file: UnpackedFile,
  target: string,
): Promise<{ sheet: string; blanked: SheetReader['blanked']; warnings: Warning[] }> {
  const { sourceFile } = file;
  const book = await openWorkbook(file);
  const { table, others } = await chooseSheet(book, sourceFile);
  const { layout, name: sheet } = table;
  const used = usedColumns(sourceFile.declared.columns);
  const textColumns = new Set(layout.positions.filter((_, at) => used[at]?.[1].type === 'text'));
  if (sourceFile.declared.otherColumns)
    for (let at = 0; at < layout.width; at++)
      if (!layout.positions.includes(at)) textColumns.add(at);
  const options = { firstRow: layout.start.line, textColumns };
  const marked = await totalsRowsOf(book, table);
  const first = await writeSheet(book, table, target, options);
  const ignored = await checkOtherSheets(book, sourceFile, { table, others, rows: first.rows });
  // A sheet's XML lists merged cells after all the rows, so a sheet with merges (or totals to omit) is written twice.
  const { edits, warnings } = editsFor({ ...sourceFile, sheet }, layout, first, marked);
  const last = edits ? await writeSheet(book, table, target, { ...options, edits }) : first;
  return {
    sheet,
    blanked: last.blanked,
    warnings: [...ignored, ...warnings, ...uncalculatedWarning(sourceFile, layout, last)],
  };
}

function uncalculatedWarning(
  { name: file, declared, settings: { lastRow = Infinity } }: SourceFile,
  { positions }: Layout,
  { uncalculated }: SheetReader,
): Warning[] {
  const places = usedColumns(declared.columns).flatMap(([name], at) => {
    const row = uncalculated.get(positions[at] ?? -1);
    return row !== undefined && row <= lastRow ? `${quoted(name)} (first in row ${row})` : [];
  });
  if (places.length === 0) return [];
  return [
    createWarning('FORMULAS_UNCALCULATED', {
      file,
      explanation: `${file} has formulas that were never calculated, in ${places.slice(0, 10).join(', ')}. Recalculate the workbook in Excel or LibreOffice and save it, or have the program that makes it write values.`,
    }),
  ];
}

/** Decides which rows to omit and which merges to fill. `marked` lists the totals rows of the sheet's Excel tables. */
function editsFor(
  sourceFile: SourceFile,
  layout: Layout,
  { merged, summingRows, lastFullRow, lastFilledRow }: SheetReader,
  marked: number[],
): { edits?: Edits; warnings: Warning[] } {
  const { start, header, width, positions } = layout;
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
  const guard = new SensitiveMerges(sourceFile, layout);
  // A note that is merged across the whole table covers its sensitive columns too, and must not become a row.
  const below = ranges
    .filter(
      (range) =>
        range.top > lastFullRow && range.top <= (lastRow ?? Infinity) && !omitted.has(range.top),
    )
    .filter(
      ({ left, right }) => right >= width - 1 && positions.every((at) => at < 0 || at >= left),
    )
    .filter((range) => range.top <= lastFilledRow && guard.crosses(range))
    .map(({ top }) => top);
  const notes = below.length <= MAX_MERGED_NOTES ? below : [];
  const check = guard.isNeeded ? guard.check.bind(guard) : undefined;
  const edits = {
    omitted: new Map([
      ...[...omitted].map((row) => [row, 'totals'] as const),
      ...notes.map((row) => [row, 'notes'] as const),
    ]),
    merged: new MergedCells(ranges, (at) => header?.[at] !== '', width, check),
  };
  return {
    edits: omitted.size + ranges.length > 0 ? edits : undefined,
    warnings: [
      ...totalsSkipped(sourceFile, [...omitted]),
      ...totalsSuspected(sourceFile, subtotal, []),
      ...notesSkipped(sourceFile, notes),
    ],
  };
}

function notesSkipped({ name: file }: SourceFile, rows: number[]): Warning[] {
  if (rows.length === 0) return [];
  const span = lineSpan(Math.min(...rows), Math.max(...rows));
  return [
    createWarning('FOOTER_SKIPPED', {
      file,
      explanation: `${file}: skipped the merged notes on ${span}, below the table.`,
    }),
  ];
}

async function writeSheet(
  book: Book,
  { part }: Sheet,
  target: string,
  options: SheetOptions,
): Promise<SheetReader> {
  const { room } = book.archive;
  const file = openSync(target, 'w');
  let [pending, written] = ['', 0];
  const append = (csv: string | Buffer): void => {
    // A million cells can refer to one shared string, so the CSV can be far larger than the workbook.
    if ((written += Buffer.byteLength(csv)) > room) throw outOfDisk(book.file, room);
    writeFileSync(file, csv);
  };
  const flush = (): void => {
    append(pending);
    pending = '';
  };
  const write = (csv: string | Buffer): boolean => {
    if (typeof csv !== 'string' && csv.length > WRITE_BYTES) {
      flush();
      append(csv);
    } else if ((pending += csv.toString()).length > WRITE_BYTES) flush();
    return true;
  };
  try {
    const reader = new SheetReader(book, write, options);
    await book.archive.read(part, reader);
    flush();
    return reader;
  } finally {
    closeSync(file);
  }
}
