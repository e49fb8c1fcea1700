/**
 * This folder summarises runs of ordinary rows while they are read, so that the host's search for totals
 * (table-end/survey.ts) can skip them. A row is ordinary if the search would only add its figures to the sums.
 * The kernel decides nothing: a row that it leaves out of a summary is examined by the host.
 */
import { Charset } from '../../protocol';
import { byteAt, Bytes, CR, isVisible, LF, reaches } from '../bytes';
import { BATCH_ROWS } from '../columns/column';
import { writeSummary } from '../host';
import { blockEnd, blockStart, charset } from '../records/block';
import { FIRST_FOLDED, mayBeName } from '../records/names';
import * as record from '../records/record';
import * as shape from '../records/shape';
import { boundsOfRow, hasQuotes, quotesAt } from '../records/usual-rows';
import { addFigures, addOtherFigure } from './figures';
import { isLetter, nextLabelWord } from './words';

/** The host uses a summary whole or not at all, so a limit keeps the cost of an unused summary small. */
const MOST_BYTES: f64 = 4 * 1024 * 1024;

/** The bytes of `all`, in the top three bytes of a number. */
const ALL: u32 = 0x6c6c6100;

const SUMS_BYTES: usize = 32;
const sums = new Bytes();

/** The bounds of the rows that the summary has counted but not yet added up. */
const PENDING = memory.data(4 * BATCH_ROWS, 4);
let pending: usize = 0;

/** How many columns are summed. 0 if no summaries are wanted. */
export let summedColumns = 0;
/** A bit for each of the first 32 columns, set if the host does not need its sums. */
let unsummed: u32 = 0;
let blockOffset: f64 = 0;
/** The address of the next word that may label a total. It is out of date once it is before the current row. */
let labelWord: usize = 0;

// The current summary. Offsets are in the file: of its first row, of its last row, and of the record after that.
let from: f64 = 0;
let last: f64 = 0;
let next: f64 = -1;
let rows = 0;
let lines = 0;
let linesAboveLast = 0;

/** Discards the current summary. */
export function setSummedColumns(count: i32, except: u32): void {
  summedColumns = count;
  unsummed = except;
  memory.fill(sums.reserve(SUMS_BYTES * usize(count)), 0, SUMS_BYTES * usize(count));
  rows = lines = 0;
  next = -1;
}

export function setBlockOffset(offset: f64): void {
  blockOffset = offset;
  labelWord = 0;
}

/** Passes the current summary to the host. */
export function endSummary(): void {
  if (rows == 0) return;
  addPendingRows();
  writeSummary(from, last, linesAboveLast, rows, sums.start);
  setSummedColumns(summedColumns, unsummed);
}

/** Adds the rows that `findUsualRows` has just found. Each has text in its first two cells, and is not a header. */
export function summariseUsualRows(count: usize): void {
  const width = usize(shape.width);
  for (let row: usize = 0; row < count; row++) {
    const bounds = boundsOfRow(row);
    const start = load<usize>(bounds) + 1;
    const name = bounds + 4 * usize(shape.firstUsed);
    const end = load<usize>(bounds + 4 * width);
    if (
      isOrdinary(start + quotesAt(start), end, load<usize>(name) + 1, load<usize>(name, 4)) &&
      extend(start, end, 1)
    )
      store<usize>(PENDING + 4 * pending++, bounds);
  }
  addPendingRows();
}

/** Works one column at a time, because the cells of a column are alike, and the CPU then predicts each branch. */
function addPendingRows(): void {
  for (let cell: usize = 0; pending > 0 && cell < usize(shape.width); cell++) {
    if (cell < 32 && (unsummed >> u32(cell)) & 1) continue;
    addFigures(sums.start + SUMS_BYTES * cell, PENDING, pending, cell, hasQuotes);
  }
  pending = 0;
}

/** Adds the current record, which the kernel has accepted as a row. */
export function summariseRecord(start: usize, end: usize): void {
  const name = shape.firstUsed;
  if (name >= record.cells || (record.hasQuotes && record.hasBackslashQuote)) return;
  let filled = 1;
  while (filled < record.cells && !showsText(filled)) filled++;
  if (!showsText(0) || filled == record.cells) return;
  if (mayBeName(record.contentStart(name), record.contentEnd(name))) return;
  if (!isOrdinary(record.contentStart(0), end, record.startOf(name), record.endOf(name))) return;
  if (!extend(start, end, 1 + record.breaks)) return;
  for (let cell = 0; cell < min(record.cells, summedColumns); cell++) {
    const to = sums.start + SUMS_BYTES * usize(cell);
    addOtherFigure(to, record.contentStart(cell), record.contentEnd(cell));
  }
}

function showsText(cell: i32): bool {
  const start = record.contentStart(cell);
  return start < record.contentEnd(cell) && isVisible(byteAt(start));
}

/** `first` is where the content of the row's first cell starts. `name` is the start of its first used cell. */
function isOrdinary(first: usize, end: usize, name: usize, nameEnd: usize): bool {
  if (labelWord < first) labelWord = nextLabelWord(first, blockEnd, true);
  if (labelWord < end) return false;
  // The `All` of an unlabelled total.
  if (((load<u32>(first) << 8) | 0x20202000) == ALL && !isLetter(byteAt(first + 3))) return false;
  if (charset == Charset.Ascii) return true;
  // See `mayFoldToName`. In any other encoding, the host decodes the row before it looks at it.
  return charset == Charset.Utf8
    ? !reaches(name, nameEnd, FIRST_FOLDED)
    : !reaches(first, end, 0x80);
}

/**
 * Counts a row in the current summary, and returns true. If other lines came between them, starts a new summary
 * below the row instead, and returns false. The host must see that row, because the lines above it affect its meaning.
 */
function extend(start: usize, end: usize, rowLines: i32): bool {
  const offset = blockOffset + f64(i32(start - blockStart));
  const follows = offset == next && offset - from < MOST_BYTES;
  if (!follows) endSummary();
  next = offset + f64(i32(end - start) + (load<u16>(end) == u16(CR | (LF << 8)) ? 2 : 1));
  if (!follows) {
    from = next;
    return false;
  }
  last = offset;
  linesAboveLast = lines;
  lines += rowLines;
  rows++;
  return true;
}
