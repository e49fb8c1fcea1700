/**
 * Reads the CSV records that are clearly rows or clearly blank. It stops before any other record and lets the host
 * decide, so the kernel needs no rules of its own for headers, notes and damaged rows. The one row that it rejects
 * itself has a single cell too many for an input with sensitive columns, because an unquoted comma makes many such rows.
 */
import { Charset, Progress, Verdict } from '../../protocol';
import { BACKSLASH, byteAt, CR, isVisible, LF, QUOTE, reaches } from '../bytes';
import { addCell, addRow, addRows, decoded } from '../columns/batch';
import { columnAt, columnCount } from '../columns/column';
import { summariseRecord, summariseUsualRows, summedColumns } from '../summaries/summary';
import { blockEnd, blockStart, charset, decodeCell, marks, stops } from './block';
import { CONSTANT, constantEnd, constantStart } from './constants';
import { holdsText, mayBeFootnote, splitsNumber } from './contents';
import { mayBeHeader, mayFoldToName } from './names';
import * as record from './record';
import {
  delimiter,
  fewest,
  firstUsed,
  hasEscapes,
  headerNames,
  isDoubled,
  isExport,
  isSensitive,
  longest,
  mayHaveStrayQuotes,
  mayHideSeparator,
  most,
  padded,
  tooWide,
  width,
} from './shape';
import { maySwallowRows } from './stray-quotes';
import { findUsualRows, mayHaveUsualRows, nextMark } from './usual-rows';

const PROGRESS = memory.data(4 * (Progress.LastCells + 1), 4);
const MOST_CELLS = 2000;

export function progressAddress(): usize {
  return PROGRESS;
}

/** How many blank lines have been skipped so far. The host compares the count before and after a call. */
let blanksPassed: f64 = 0;

export function blankLines(): f64 {
  return blanksPassed;
}

let wideRows = 0;

/** How many rows were rejected as too wide since the last call. */
export function takeWideRows(): i32 {
  const rows = wideRows;
  wideRows = 0;
  return rows;
}

/** Where the last call stopped: the mark before its record, and the first stop after that. */
let resumeMark: usize = 0;
let resumeStop: usize = 0;

/** Reads the block's records that start between the offsets `from` and `until`. Returns the offset where it stopped. */
export function readRecords(from: usize, until: usize): usize {
  let at = blockStart + from;
  let before = from == 0 ? marks.start : resumeMark;
  let stop = from == 0 ? stops.start : resumeStop;
  while (load<usize>(before) + 1 < at) before += 4;

  for (; at < blockStart + until; at = load<usize>(before) + 1) {
    while (load<usize>(stop) <= before) stop += 4;
    if (isSteady()) {
      const rows = findUsualRows(before, stop, blockStart + until);
      if (rows > 0) {
        before = nextMark;
        if (summedColumns > 0) summariseUsualRows(rows);
        addRows(get(Progress.Line), rows);
        set(Progress.Line, get(Progress.Line) + i32(rows));
        continue;
      }
    }
    let last = load<usize>(stop);
    if (byteAt(load<usize>(last)) != QUOTE) record.takePlain(before, last);
    else if ((last = record.takeQuoted(before, delimiter, isSensitive ? width : 0)) == 0) break;

    // A CR that ends the block may have a line feed after it.
    const end = load<usize>(last);
    const isReturn = byteAt(end) == CR;
    if (end + usize(isReturn) >= blockEnd || end - at > longest) break;
    if (record.breaks > 0 && mayHaveStrayQuotes && maySwallowRows(before, last)) break;
    if (!take(at, end)) break;
    before = isReturn && byteAt(end + 1) == LF ? last + 4 : last;
  }
  resumeMark = before;
  resumeStop = stop;
  return at - blockStart;
}

/** Whether the fast path in `usual-rows.ts` may run: its rows must change no `Progress` counter except the line. */
function isSteady(): bool {
  const blanks = get(Progress.Blanks) | get(Progress.Gap) | get(Progress.EarlierGap);
  return blanks == 0 && get(Progress.LastCells) == width && mayHaveUsualRows();
}

function take(start: usize, end: usize): bool {
  const line = get(Progress.Line);
  const blanks = get(Progress.Blanks);
  if (!isExport && i32(end - start) == record.cells - 1) {
    set(Progress.Line, line + 1);
    set(Progress.Blanks, blanks + 1);
    blanksPassed++;
    return true;
  }
  const isTooWide = record.cells == tooWide && !isExport;
  if (isTooWide ? !isPlainWideRow(blanks) : !isExport && !isPlainRow(start, end, blanks))
    return false;
  if (record.hasQuotes && !isDoubled && mayHaveEscapes(start, end)) return false;
  if (isTooWide) {
    for (let index = 0; index < columnCount; index++) addCell(index, 0, 0);
    wideRows++;
  } else {
    if (!addCells()) return false;
    if (summedColumns > 0) summariseRecord(start, end);
    set(Progress.LastCells, record.cells);
  }
  addRow(line, isTooWide ? Verdict.TOO_MANY_CELLS : Verdict.Good);
  set(Progress.Line, line + 1 + (isExport ? 0 : record.breaks));
  set(Progress.EarlierGap, get(Progress.Gap) < 0 ? blanks : get(Progress.Gap));
  set(Progress.Gap, blanks);
  set(Progress.Blanks, 0);
  return true;
}

/** Whether a record that is too wide is certainly a row, and not a note, a header or the result of a stray quote. */
function isPlainWideRow(blanks: i32): bool {
  if (blanks > 0 || record.breaks > 0 || (record.hasQuotes && record.hasBackslashQuote))
    return false;
  const first = record.contentStart(0);
  if (first == record.contentEnd(0) || !isVisible(byteAt(first)) || !holdsText(1, true))
    return false;
  return !mayFoldToName(record.contentStart(firstUsed), record.contentEnd(firstUsed));
}

function isPlainRow(start: usize, end: usize, blanks: i32): bool {
  const cells = record.cells;
  if (cells < fewest || (cells > most && mayHaveShifted())) return false;
  if (cells > width && cells != padded && i32(end - record.endOf(width - 1)) != cells - width)
    return false;

  const first = byteAt(start);
  if (!isVisible(first) || first == delimiter || first == QUOTE) {
    const hasByteOrderMark = (load<u32>(start) & 0xffffff) == 0xbfbbef;
    if (hasByteOrderMark || !holdsText(0, true)) return false;
  }
  // A note is one cell, or a sentence whose commas each have a space after them.
  if ((blanks > 0 || cells < width) && width > 1 && !holdsText(1, false)) return false;
  // A record after more blank lines than usual may be the header of another table.
  if (blanks > 0 && blanks > min(get(Progress.Gap), get(Progress.EarlierGap))) return false;
  // Usually the first two cells are filled, and checking one byte of each is enough to show that.
  const second = byteAt(record.endOf(0) + 1);
  const hasTwoCells =
    first != delimiter && isVisible(second) && second != delimiter && second != QUOTE;
  if (!hasTwoCells && width > 1 && mayBeFootnote(start, end)) return false;
  if (mayHideSeparator && splitsNumber(start, end)) return false;
  return !mayBeHeader(firstUsed, headerNames);
}

/**
 * Whether the record may use backslash escapes. If the record is valid without them, `\"` is taken as the end of a
 * Windows path, as in `"C:\data\"`.
 */
function mayHaveEscapes(start: usize, end: usize): bool {
  if (
    record.hasBackslashQuote &&
    (record.hasBareQuote || record.breaks > 0 || record.cells != width)
  )
    return true;
  for (let at = start; hasEscapes && at < end; at++) if (byteAt(at) == BACKSLASH) return true;
  return false;
}

/** For a row with more cells than usual. A cell that starts with a space may be the second half of a split cell. */
function mayHaveShifted(): bool {
  if (isSensitive || record.cells > MOST_CELLS) return true;
  for (let cell = 1; cell < width; cell++) if (record.startsWithSpace(cell)) return true;
  return false;
}

/** Adds the used cells to the row batch. Returns false if a cell may be invalid UTF-8. */
function addCells(): bool {
  const isVerbatim = !record.hasQuotes && charset <= Charset.Utf8;
  for (let index = 0; index < columnCount; index++) {
    const cell = columnAt(index).position;
    if (u32(cell) >= u32(record.cells)) addAbsent(index, cell);
    else if (isVerbatim) addCell(index, record.startOf(cell), record.endOf(cell));
    else if (!addDecoded(index, cell)) return false;
  }
  return true;
}

function addAbsent(index: i32, position: i32): void {
  if (position == CONSTANT) addCell(index, constantStart(index), constantEnd(index));
  else addCell(index, 0, 0);
}

function addDecoded(index: i32, cell: i32): bool {
  let start = record.contentStart(cell);
  let end = record.contentEnd(cell);
  const isForeign = charset > Charset.Utf8 && reaches(start, end, 0x80);
  if (isForeign && charset == Charset.Damaged) return false;
  const isEscaped = record.hasDoubledQuotes && record.isQuoted(cell);
  if (isForeign || isEscaped) {
    const copy = decoded.reserve(3 * (end - start));
    end = decodeCell(copy, start, end, isEscaped);
    start = copy;
    decoded.commit(end);
  }
  addCell(index, start, end);
  return true;
}

function get(field: Progress): i32 {
  return load<i32>(PROGRESS + 4 * usize(field));
}

function set(field: Progress, value: i32): void {
  store<i32>(PROGRESS + 4 * usize(field), value);
}
