/**
 * Finds what in a file is not part of its table: totals, a second table, and all below `lastRow`. That takes
 * a pass in TypeScript, so it is made only for a file that gives cause.
 */
import { isUtf8 } from 'node:buffer';
import type { Warning } from '../../core/errors';
import type { Layout } from '../csv/layout';
import { RepeatedHeaders } from '../csv/repeated-headers';
import { escapeOf } from '../csv/quoting';
import { Scanner, withSentinel } from '../csv/scanner';
import { fromWindows1252 } from '../encoding/windows-1252';
import { firstInFile } from '../header';
import { MAX_RECORD_BYTES, MIB } from '../limits';
import type { SourceFile } from '../source-file';
import { type Label, labelOf, mayHaveWords, wordOffsets } from './labels';
import { SecondTable } from './second-table';
import { leavesOutTotals, type Place, Totals, TRAILER_CODE } from './totals';
import { ambiguousEnd, lastRowWarning, tableEnded } from './warnings';

export interface Table {
  sourceFile: SourceFile;
  layout: Omit<Layout, 'sample' | 'warnings'>;
  bytes: number;
  /** Up to so many of the file's bytes. */
  read: (start: number, length: number) => Buffer;
}

export interface Survey {
  omitted: Place[];
  /** Where the table has ended, if more follows. */
  end?: Pick<Place, 'start' | 'line'>;
  warnings: Warning[];
}

/** A file with subtotals has one near its end, and shows the pattern near its start. */
const [TAIL_BYTES, SAMPLE_BYTES] = [16_384, 4 * MIB];

/** How much may be left out below a header that could as well be a bad row. */
const MOST_GUESSED_BYTES = 4096;

/** How many lines of notes may stand below a total. */
const LAST_LINES = 100;

/** How much of the file calls for a survey, by its settings, its first row and its last lines. */
export function reachNeeded(table: Table): number {
  const { sourceFile, layout, bytes } = table;
  const { totals, lastRow } = sourceFile.settings;
  if (totals === 'skip' || lastRow !== undefined) return Infinity;
  if (totals === 'keep' || layout.width < 2) return 0;

  const from = Math.max(layout.start.offset, bytes - TAIL_BYTES);
  const [start, tail] = [table.read(layout.start.offset, 1024), table.read(from, TAIL_BYTES)];
  if (hasRecordTypes(table)) return Infinity;
  const isAllTail = from === layout.start.offset;
  if (!mayHaveWords(tail) && (isAllTail || !mayHaveWords(start))) return 0;

  const lines = linesOf(tail, -3 * LAST_LINES);
  const labelsIn = (line: Buffer): Label[] =>
    wordOffsets(line).length === 0
      ? []
      : cellsOf(line, layout.delimiter).flatMap((cell) => labelOf(cell) ?? []);
  const isRow = (line: Buffer): boolean =>
    cellsOf(line, layout.delimiter).filter(Boolean).length > 1;
  // An average and a count may follow a total.
  const last = lines.findLastIndex(isRow);
  const [top = Buffer.alloc(0)] = linesOf(start);
  const labels = lines.map(labelsIn);
  const isAtEnd = labels.slice(Math.max(0, last - 4)).flat().length > 0;
  if (isAtEnd || labels.flat().includes('subtotal')) return Infinity;
  if (labelsIn(top).length > 0) return bytes <= 8 * SAMPLE_BYTES ? Infinity : SAMPLE_BYTES;
  return labels.flat().length > 0 ? SAMPLE_BYTES : 0;
}

/** Those that are not empty. `from` counts from the end when negative. */
function linesOf(bytes: Buffer, from = 0): Buffer[] {
  return (bytes.toString('latin1').match(/[^\r\n]+/g) ?? [])
    .slice(from)
    .map((line) => Buffer.from(line, 'latin1'));
}

/** Roughly, since the line may have started inside quotes. */
function cellsOf(line: Buffer, delimiter: string): string[] {
  const text = (isUtf8(line) ? line : fromWindows1252(line)).toString();
  return text.split(delimiter).map((cell) => cell.replaceAll('"', '').trim());
}

/** Whether the last record starts with a trailer's code, and the first ones with a few other codes. */
function hasRecordTypes(table: Table): boolean {
  const { layout, bytes } = table;
  const codesIn = (start: number, from = 0): string[] =>
    linesOf(table.read(start, 2048), from).map((line) => cellsOf(line, layout.delimiter)[0] ?? '');
  const [last = ''] = codesIn(Math.max(layout.start.offset, bytes - 2048), -1);
  if (!TRAILER_CODE.test(last)) return false;
  const first = codesIn(layout.start.offset).slice(0, -1);
  const kinds = new Set(first).size;
  return !first.includes(last) && kinds <= 3 && kinds < first.length;
}

/** Looks at the records that start within `reach` bytes. A damaged one ends the survey, and is the reader's to report. */
export function survey(table: Table, reach: number, mayHaveTotals = true): Survey {
  const { sourceFile, layout } = table;
  const { settings } = sourceFile;
  const { lastRow = Infinity } = settings;
  const seeksTotals = mayHaveTotals && leavesOutTotals(settings);
  const totals = new Totals(
    sourceFile,
    Math.max(layout.width, layout.usualCells),
    hasRecordTypes(table),
  );
  const [second, headers] = [
    new SecondTable(sourceFile, layout),
    new RepeatedHeaders(sourceFile, layout),
  ];
  const firstUsed = firstInFile(layout.positions);
  const warnings: Warning[] = [];
  let end: Survey['end'];

  const outcome = forEachRecord(table, seeksTotals, (row, place, mayBeLabelled) => {
    const isBlank = row.isEmpty(0) && row.filled() === 0;
    if (place.line > lastRow && !isBlank) {
      end = place;
      warnings.push(lastRowWarning(sourceFile));
      return 'ended';
    }
    const mayBeName = !isBlank && headers.mayBeName(row, firstUsed);
    const isHeader = mayBeName && headers.match(row, firstUsed) !== undefined;
    if (isBlank) second.blank();
    else if (!isHeader && lastRow === Infinity) second.add(row, place, mayBeName);
    if (second.found) {
      end = second.found;
      if (second.found.mayBeRow && table.bytes - end.start > MOST_GUESSED_BYTES)
        throw ambiguousEnd(sourceFile, second.found.lastRow, end.line);
      warnings.push(tableEnded(sourceFile, second.found.lastRow, end.line));
      return 'ended';
    }
    if (isBlank) totals.blank();
    else if (isHeader) totals.endTable();
    else if (seeksTotals && !second.isInDoubt) totals.add(row, place, mayBeLabelled);
    return place.start > reach ? 'stopped' : undefined;
  });
  // What lies below the last row need not be readable.
  if (typeof outcome === 'object' && outcome.line > lastRow) {
    end = outcome;
    warnings.push(lastRowWarning(sourceFile));
  }
  if (outcome === 'ended' || end) totals.endTable();
  return { omitted: totals.omitted, end, warnings: [...totals.warnings(), ...warnings] };
}

/** Returns why it stopped, or the place of a record that is damaged. */
function forEachRecord(
  { sourceFile, layout, bytes, read }: Table,
  seeksLabels: boolean,
  take: (row: Scanner, place: Place, mayBeLabelled: boolean) => 'ended' | 'stopped' | undefined,
): 'ended' | 'stopped' | Pick<Place, 'start' | 'line'> {
  const row = new Scanner(layout.delimiter, escapeOf({ sourceFile }), layout.hasEscapes);
  row.width = layout.width;
  let { offset, line } = layout.start;
  while (offset < bytes) {
    const block = withSentinel(read(offset, 2 * MAX_RECORD_BYTES + 8));
    const length = block.length - 1;
    const [isLast, isText] = [
      offset + length >= bytes,
      isUtf8(block.subarray(0, block.lastIndexOf(10, -2) + 1)),
    ];
    const words = seeksLabels ? wordOffsets(block).reverse() : [];
    let at = 0;
    while (at < length && row.scan(block, at, length, isLast) === 'record') {
      const { next, breaks } = row;
      let end = next;
      if (block[end - 1] === 10) end--;
      if (block[end - 1] === 13 && end > at) end--;
      const mayBeLabelled = (words.at(-1) ?? Infinity) < next;
      while ((words.at(-1) ?? Infinity) < next) words.pop();
      if (!(isText && next < length) && !isUtf8(block.subarray(at, next))) {
        const decoded = fromWindows1252(block.subarray(at, next));
        row.scan(withSentinel(decoded), 0, decoded.length, true);
      }
      const outcome = take(row, { line, start: offset + at, end: offset + end }, mayBeLabelled);
      if (outcome) return outcome;
      line += 1 + (sourceFile.sheet === undefined ? breaks : 0);
      at = next;
    }
    if (at === 0) return { start: offset, line };
    offset += at;
  }
  return 'ended';
}
