/**
 * Takes the records that are plainly rows or plainly blank. It stops before any other, for the host to
 * judge, and so needs no rule of its own for headers, notes and damaged rows.
 */
import { Charset, Progress, Verdict } from '../../protocol';
import { BACKSLASH, byteAt, CR, isVisible, LF, QUOTE, reaches } from '../bytes';
import { addCell, addRow, decoded } from '../columns/batch';
import { columnAt, columnCount } from '../columns/column';
import { blockEnd, blockStart, charset, decodeCell, marks, stops } from './block';
import { CONSTANT, constantEnd, constantStart } from './constants';
import { holdsText, mayBeFootnote, splitsNumber } from './contents';
import { mayBeHeader } from './names';
import * as record from './record';

const PROGRESS = memory.data(4 * (Progress.LastCells + 1), 4);
const MOST_CELLS = 2000;

let delimiter: u32 = 0;
let longest: usize = 0;
/** Every record is a row, and counts as one line. */
let isExport = false;
let isSensitive = false;
/** What is known of how a quote is written inside quotes. */
let isDoubled = false;
let hasEscapes = false;
/** The two cells of a record may be the halves of a number in a row with another separator. */
let mayHideSeparator = false;

/** A row has at least `fewest` cells, and as a rule at most `most`. Those past `width` are empty, unless it has `padded`. */
let width = 0;
let fewest = 0;
let most = 0;
let padded = 0;
let firstUsed = 0;
let headerNames = 0;

export function progressAddress(): usize {
  return PROGRESS;
}

export function setDialect(
  separator: u32,
  recordBytes: usize,
  exported: bool,
  sensitive: bool,
): void {
  delimiter = separator;
  longest = recordBytes;
  isExport = exported;
  isSensitive = sensitive;
}

export function setQuoting(doubled: bool, escapes: bool): void {
  isDoubled = doubled;
  hasEscapes = escapes;
}

export function setWidths(
  cells: i32,
  low: i32,
  high: i32,
  full: i32,
  first: i32,
  names: i32,
  hides: bool,
): void {
  width = cells;
  fewest = low;
  most = high;
  padded = full;
  firstUsed = first;
  headerNames = names;
  mayHideSeparator = hides;
}

/** Where the last call stopped: the mark before its record, and the first stop after that. */
let resumeMark: usize = 0;
let resumeStop: usize = 0;

/** Reads the block's records that start from one offset until another, and returns where it stopped. */
export function readRecords(from: usize, until: usize): usize {
  let at = blockStart + from;
  let before = from == 0 ? marks.start : resumeMark;
  let stop = from == 0 ? stops.start : resumeStop;
  while (load<usize>(before) + 1 < at) before += 4;

  for (; at < blockStart + until; at = load<usize>(before) + 1) {
    while (load<usize>(stop) <= before) stop += 4;
    let last = load<usize>(stop);
    if (byteAt(load<usize>(last)) != QUOTE) record.takePlain(before, last);
    else if ((last = record.takeQuoted(before, delimiter, isSensitive ? width : 0)) == 0) break;

    // A CR that ends the block may have a line feed after it.
    const end = load<usize>(last);
    const isReturn = byteAt(end) == CR;
    if (end + usize(isReturn) >= blockEnd || end - at > longest) break;
    if (!take(at, end)) break;
    before = isReturn && byteAt(end + 1) == LF ? last + 4 : last;
  }
  resumeMark = before;
  resumeStop = stop;
  return at - blockStart;
}

function take(start: usize, end: usize): bool {
  const line = get(Progress.Line);
  const blanks = get(Progress.Blanks);
  if (!isExport && i32(end - start) == record.cells - 1) {
    set(Progress.Line, line + 1);
    set(Progress.Blanks, blanks + 1);
    return true;
  }
  if (!isExport && !isPlainRow(start, end, blanks)) return false;
  if (record.hasQuotes && !isDoubled && mayHaveEscapes(start, end)) return false;
  if (!addCells()) return false;
  addRow(line, Verdict.Good);
  set(Progress.Line, line + 1 + (isExport ? 0 : record.breaks));
  set(Progress.EarlierGap, get(Progress.Gap) < 0 ? blanks : get(Progress.Gap));
  set(Progress.Gap, blanks);
  set(Progress.Blanks, 0);
  set(Progress.LastCells, record.cells);
  return true;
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
  // After more blank lines than usual may come the header of another table.
  if (blanks > 0 && blanks > min(get(Progress.Gap), get(Progress.EarlierGap))) return false;
  // As a rule the first two cells are filled, which one look at each shows.
  const second = byteAt(record.endOf(0) + 1);
  const hasTwoCells =
    first != delimiter && isVisible(second) && second != delimiter && second != QUOTE;
  if (!hasTwoCells && width > 1 && mayBeFootnote(start, end)) return false;
  if (mayHideSeparator && splitsNumber(start, end)) return false;
  return !mayBeHeader(firstUsed, headerNames);
}

/** A backslash before a closing quote ends a Windows path, if the record is sound when it is read so. */
function mayHaveEscapes(start: usize, end: usize): bool {
  if (
    record.hasBackslashQuote &&
    (record.hasBareQuote || record.breaks > 0 || record.cells != width)
  )
    return true;
  for (let at = start; hasEscapes && at < end; at++) if (byteAt(at) == BACKSLASH) return true;
  return false;
}

/** Of a row with more cells than is usual: one that starts with a space may be the half of another. */
function mayHaveShifted(): bool {
  if (isSensitive || record.cells > MOST_CELLS) return true;
  for (let cell = 1; cell < width; cell++) if (record.startsWithSpace(cell)) return true;
  return false;
}

/** Gives the batch the cells that are used. False where one may not be UTF-8. */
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
