/** Reads `row` elements, and writes a CSV record for each, as `SheetReader` in `xlsx/sheet.ts` does. */
import { Bytes, COMMA, LF } from '../bytes';
import {
  cellColumn,
  contentEnd,
  MOST_STRING_BYTES,
  readCellTag,
  readContent,
  REFERENCE,
} from './cells';
import {
  CELL,
  close,
  integer,
  isEmptyElement,
  readQuotedInteger,
  ROW,
  skipAttributes,
  skipSpaces,
} from './xml';

/** `readRows` returns once it has written this many bytes. */
const ENOUGH_BYTES: usize = 1 << 18;
/** Rows past these limits are left to the general parser. They are lower than the limits that it enforces. */
const MOST_ROW_BYTES: usize = 1 << 18;
const MOST_COLUMNS = 1024;
const MOST_BLANK_ROWS = 4096;
/** Room for a row's commas, the blank lines before it, and a cell that the host writes. */
const SLACK: usize = 1 << 16;

/** The reader's place in the sheet. `SheetReader` has fields of the same names, and documents them. */
export let row: i32 = 0;
export let column: i32 = 0;
export let rows: i32 = 0;
export let lastFilledRow: i32 = 0;
export let lastFullRow: i32 = 0;
export let width: i32 = 0;

const csv = new Bytes();

export function setPlace(
  atRow: i32,
  atColumn: i32,
  rowCount: i32,
  filled: i32,
  full: i32,
  cells: i32,
): void {
  row = atRow;
  column = atColumn;
  rows = rowCount;
  lastFilledRow = filled;
  lastFullRow = full;
  width = cells;
}

export function csvStart(): usize {
  return csv.start;
}

export function csvLength(): usize {
  return csv.length;
}

/** Reads the usual rows whose numbers are below `untilRow`. Returns the address of the first thing that was not read. */
export function readRows(at: usize, blockEnd: usize, untilRow: i32): usize {
  csv.length = 0;
  csv.reserve(ENOUGH_BYTES + MOST_ROW_BYTES + MOST_STRING_BYTES + SLACK + 2 * (blockEnd - at));
  while (csv.length < ENOUGH_BYTES) {
    const next = readRow(at, untilRow);
    if (next == 0) break;
    at = next;
  }
  return at;
}

/** Changes nothing unless it reads the whole row. */
function readRow(at: usize, untilRow: i32): usize {
  at = ROW.opening.read(skipSpaces(at));
  let number = row + 1;
  if (at != 0 && REFERENCE.read(at) != 0) {
    at = readQuotedInteger(at + 4);
    number = integer;
  }
  if (at != 0) at = skipAttributes(at);
  if (at == 0 || number <= row || number >= untilRow) return 0;

  const start = csv.start + csv.length;
  let to = start;
  let previous = -1;
  let lastFilled = 0;
  let values = 0;
  const hasCells = !isEmptyElement(at);
  while (hasCells && close(at, ROW) == 0) {
    at = CELL.opening.read(skipSpaces(at));
    if (at != 0) at = readCellTag(at, previous);
    if (at == 0 || cellColumn >= MOST_COLUMNS) return 0;
    previous = cellColumn;
    if (isEmptyElement(at)) continue;
    const cellStart = writeCommas(to, previous - lastFilled);
    at = readContent(at, number, cellStart);
    if (at == 0 || contentEnd - start > MOST_ROW_BYTES) return 0;
    if (contentEnd == cellStart) continue;
    to = contentEnd;
    lastFilled = previous;
    values++;
  }
  if (values > 0 && !addRecord(number, to, lastFilled + 1)) return 0;
  if (values > 1) lastFullRow = number;
  row = number;
  column = previous;
  return hasCells ? close(at, ROW) : at;
}

/** Pads the record that ends at `end`, and puts a blank line before it for each empty row. */
function addRecord(number: i32, end: usize, cells: i32): bool {
  const blanks = number - lastFilledRow - 1;
  if (blanks > MOST_BLANK_ROWS) return false;
  if (blanks > 0) {
    const start = csv.start + csv.length;
    memory.copy(start + blanks, start, end - start);
    memory.fill(start, u8(LF), blanks);
  }
  width = max(width, cells);
  end = writeCommas(end + blanks, width - cells);
  store<u8>(end, LF);
  csv.commit(end + 1);
  lastFilledRow = number;
  rows++;
  return true;
}

function writeCommas(to: usize, count: i32): usize {
  for (let done = 0; done < count; done += 16) v128.store(to + done, i8x16.splat(i8(COMMA)));
  return to + count;
}
