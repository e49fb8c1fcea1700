/**
 * This folder finds the lines of a file that are not part of its table: totals, a second table, and everything below
 * `lastRow`. This file does the survey, which goes through the file's records in TypeScript. That is slow, so it runs
 * only if the file shows a sign of such lines, and it skips the ordinary rows that the kernel has summarised.
 */
import { isAscii, isUtf8 } from 'node:buffer';
import type { Warning } from '../../core/errors';
import type { Position } from '../csv/head';
import { RepeatedHeaders } from '../csv/repeated-headers';
import type { Scanner } from '../csv/scanner';
import { fromWindows1252 } from '../encoding/windows-1252';
import { firstInFile } from '../header';
import { MAX_LINES_LEFT_OUT, MIB } from '../limits';
import { figureIn } from '../values/cell-shape';
import { columnsWithFigures } from './figures';
import { mayHaveWords } from './label-search';
import { type Label, labelOf } from './labels';
import { looksLikeHeader, movesHeadings } from './row-or-header';
import { classifyPossibleHeader } from './second-table';
import { type RowSummary, summedColumns } from './summaries';
import { NO_LABEL, Totals, TRAILER_CODE } from './totals';
import { type Place, type Table, walk } from './walk';
import {
  ambiguousEnd,
  headerChanged,
  lastRowWarning,
  secondTableSuspected,
  tableEnded,
} from './warnings';

export interface Survey {
  /** The totals to leave out. */
  omitted: Place[];
  /** Where the lines below the table start, if any are to be left out. */
  end?: Position;
  warnings: Warning[];
}

/** A file with subtotals has one in its last `TAIL_BYTES`, and its first `SAMPLE_BYTES` show the pattern. */
const [TAIL_BYTES, SAMPLE_BYTES] = [16_384, 4 * MIB];

/** How many of the file's bytes to survey, judging by its settings, its first row and its last lines. */
export function bytesToSurvey(table: Table): number {
  const { sourceFile, layout, bytes } = table;
  const { totals, lastRow } = sourceFile.settings;
  if (totals === 'skip' || lastRow !== undefined) return Infinity;
  if (totals === 'keep' || layout.width < 2) return 0;

  const lastRows = lastRowsOf(table);
  if (hasRecordTypes(table, lastRows) || endsWithoutLabel(lastRows)) return Infinity;
  const from = Math.max(layout.start.offset, bytes - TAIL_BYTES);
  const [start, tail] = [table.read(layout.start.offset, 1024), table.read(from, TAIL_BYTES)];
  const isAllTail = from === layout.start.offset;
  if (!mayHaveWords(tail) && (isAllTail || !mayHaveWords(start))) return 0;

  const labelsIn = (rows: string[][]): Label[] =>
    rows.flat().flatMap((cell) => labelOf(cell) ?? []);
  const rows = roughRows(table, tail, -3 * MAX_LINES_LEFT_OUT);
  const labels = labelsIn(rows);
  // An average and a count may follow a total.
  const last = rows.findLastIndex((cells) => cells.filter(Boolean).length > 1);
  const isAtEnd = labelsIn(rows.slice(Math.max(0, last - 4))).length > 0;
  if (isAtEnd || labels.includes('subtotal')) return Infinity;
  if (labelsIn(roughRows(table, start).slice(0, 1)).length > 0)
    return bytes <= 8 * SAMPLE_BYTES ? Infinity : SAMPLE_BYTES;
  return labels.length > 0 ? SAMPLE_BYTES : 0;
}

/**
 * Guesses which columns need not be added up: those in which no possible total near the file's start or end has a
 * figure. If the guess is wrong, the survey throws `SumsMissing`.
 */
export function columnsWithoutTotals(table: Table): RowSummary['unsummed'] {
  const { offset } = table.layout.start;
  const possible = [offset, Math.max(offset, table.bytes - TAIL_BYTES)]
    .flatMap((from, isEnd) => roughRows(table, table.read(from, TAIL_BYTES), isEnd))
    .filter((cells) => NO_LABEL.test(cells[0] ?? '') || cells.some((cell) => labelOf(cell)));
  // A delimiter between quotes has moved the cells of a longer row.
  if (possible.length === 0 || possible.some(({ length }) => length > table.layout.width)) return 0;
  return ~possible.reduce((bits, cells) => bits | columnsWithFigures(cells.map(figureIn)), 0);
}

/**
 * Splits the lines that are not empty, ignoring quoting, because the bytes may start inside a quoted cell. A negative
 * `from` counts lines from the end.
 */
function roughRows({ layout }: Table, bytes: Buffer, from = 0): string[][] {
  const isPlain = isAscii(bytes);
  return (bytes.toString('latin1').match(/[^\r\n]+/g) ?? []).slice(from).map((written) => {
    const line = isPlain ? undefined : Buffer.from(written, 'latin1');
    const text = line ? (isUtf8(line) ? line : fromWindows1252(line)).toString() : written;
    return text.split(layout.delimiter).map((cell) => cell.replaceAll('"', '').trim());
  });
}

function lastRowsOf(table: Table): string[][] {
  const from = Math.max(table.layout.start.offset, table.bytes - 2048);
  return roughRows(table, table.read(from, 2048), -8);
}

/** Whether the last row starts like an unlabelled total (see `NO_LABEL`), and the row above it does not. */
function endsWithoutLabel(rows: string[][]): boolean {
  const [above, last] = rows
    .filter((cells) => cells.slice(1).some(Boolean))
    .slice(-2)
    .map(([first = '']) => NO_LABEL.test(first));
  return last === true && above === false;
}

/** Whether each record starts with a type code: a trailer's code on the last record, and a few others on the first. */
function hasRecordTypes(table: Table, lastRows = lastRowsOf(table)): boolean {
  const [last = ''] = lastRows.at(-1) ?? [];
  if (!TRAILER_CODE.test(last)) return false;
  const first = roughRows(table, table.read(table.layout.start.offset, 2048))
    .slice(0, -1)
    .map(([code = '']) => code);
  const kinds = new Set(first).size;
  return !first.includes(last) && kinds <= 3 && kinds < first.length;
}

/** Surveys the records that start within `reach` bytes. Stops at a damaged record, which the reader reports later. */
export function survey(table: Table, reach: number, summaries: RowSummary[] = []): Survey {
  const { sourceFile, layout } = table;
  const { lastRow = Infinity } = sourceFile.settings;
  const seeksTotals = sourceFile.settings.totals !== 'keep';
  const totals = new Totals(sourceFile, summedColumns(layout), hasRecordTypes(table));
  const headers = new RepeatedHeaders(sourceFile, layout);
  const suspects: number[] = [];
  const warnings: Warning[] = [];
  // In concatenated files, each header may give the columns in a different order.
  let [current, firstUsed] = [table, firstInFile(layout.positions)];
  // The previous row's line and filled cells, the blank lines above it (`gap`), and the blanks and titles since.
  const above = { line: 0, filled: 0, gap: 0, blanks: 0, titles: 0 };

  const summaryAt = new Map(summaries.map((summary) => [summary.from, summary]));
  // The summary that the walk has just skipped. Its last row is still visited, to bring `above` up to date.
  let skipped: RowSummary | undefined;
  const skipFrom = ({ offset, line }: Position): Position | undefined => {
    const summary = summaryAt.get(offset);
    if (!summary || !totals.takesSummaries || line + summary.lines > lastRow) return undefined;
    skipped = summary;
    return { offset: summary.last, line: line + summary.lines };
  };

  const visit = (row: Scanner, place: Place): boolean | Position => {
    const filled = row.filled();
    if (filled === 0) {
      above.blanks++;
      totals.blank();
      return true;
    }
    if (place.line > lastRow) return false;
    const mayBeName = headers.mayBeName(row, firstUsed);
    const columns = mayBeName && headers.match(row, firstUsed);
    if (columns) {
      const header = layout.headerRows ? layout.header : row.texts();
      current = { ...table, layout: { ...layout, ...columns, header } };
      firstUsed = firstInFile(columns.positions);
      above.blanks = above.titles = 0;
      totals.endTable();
      return true;
    }

    const { blanks, titles } = above;
    // Some files have a blank line above every row, so only a larger gap than the last one counts.
    const isSetOff = blanks > above.gap || titles > 0;
    const isSought = (isSetOff || mayBeName) && above.line > 0 && lastRow === Infinity;
    if (isSought && looksLikeHeader(current, row, isSetOff)) {
      const verdict = classifyPossibleHeader(current, headers, {
        place,
        cells: row.texts().slice(0, filled),
        isSetOff,
        hasTitle: blanks > 0 && titles > 0,
        filledAbove: above.filled,
      });
      if (verdict === 'ambiguous')
        throw ambiguousEnd(sourceFile, above.line, place.line, 'the header of a second table');
      if (verdict === 'suspect') suspects.push(place.line);
      if (verdict === 'end') {
        warnings.push(tableEnded(sourceFile, above.line, place.line));
        return false;
      }
    }
    if (mayBeName && movesHeadings(current, row)) throw headerChanged(sourceFile, place.line);
    if (layout.width > 1 && row.firstFilled() >= filled - 1) {
      if (blanks > 0 || row.cells < layout.width) above.titles++;
    } else {
      above.line = place.next.line - 1;
      above.filled = filled;
      above.gap = blanks;
      above.blanks = above.titles = 0;
    }
    if (skipped) totals.addSummary(skipped);
    else if (seeksTotals) totals.add(row, place);
    skipped = undefined;
    return place.offset <= reach && (skipFrom(place.next) ?? true);
  };
  const stopped = walk(table, layout.start, visit, seeksTotals);

  const isAtEnd = stopped.offset >= table.bytes;
  if (!isAtEnd && stopped.line > lastRow) warnings.push(lastRowWarning(sourceFile));
  const end = warnings.length > 0 ? stopped : undefined;
  if (isAtEnd || end) totals.endTable();
  return {
    omitted: totals.omitted,
    end,
    warnings: [...totals.warnings(), ...secondTableSuspected(sourceFile, suspects), ...warnings],
  };
}
