/** Reads one `c` element, and writes its cell as `SheetReader` in `xlsx/sheet.ts` does. */
import { byteAt, Bytes, copyShort, isDigit, isVisible, PLUS, QUOTE } from '../bytes';
import { noteFormula, spellCell } from './host';
import { writeMoment, writeNumber } from './numbers';
import { stringAt } from './strings';
import { cellEnd, readPlainString, readText } from './text';
import {
  CELL,
  close,
  endTag,
  FORMULA,
  INLINE,
  integer,
  isEmptyElement,
  isLetter,
  open,
  readInteger,
  readQuotedInteger,
  skipPlain,
  token,
  VALUE,
} from './xml';

/** What a style's number format shows, as a position in `FORMAT_CODES` of `xlsx/scanner.ts`. A date is 2. */
const PLAIN: u32 = 0;
const PERCENT: u32 = 1;
const TIME: u32 = 3;

/** A cell's type. The code of a type with a name of one letter (`b`, `n` or `s`) is that letter. */
const FORMULA_TEXT: u32 = 1;
const INLINE_TEXT: u32 = 2;
const BOOLEAN: u32 = 98;
const NUMBER: u32 = 110;
const SHARED_TEXT: u32 = 115;

/** A longer value that is not text, and a longer shared string, are left to the general parser. */
const MOST_VALUE_BYTES: usize = 64;
export const MOST_STRING_BYTES: usize = 1 << 17;

export const REFERENCE = token(' r="');
const STYLE = token(' s="');
const TYPE = token(' t="');
const STR = token('str"');
const INLINE_STR = token('inlineStr"');
const TRUE = token('"TRUE"');
const FALSE = token('"FALSE"');

const formats = new Bytes();
let from1904 = false;
let isUncalculated = false;
let mark: u32 = 0;

export function setWorkbook(countsFrom1904: bool, awaitsCalculation: bool, decimalMark: u32): void {
  from1904 = countsFrom1904;
  isUncalculated = awaitsCalculation;
  mark = decimalMark;
}

/** Adds the next style. The host writes the numbers of any format whose code is above `TIME`. */
export function addStyle(format: u32): void {
  store<u8>(formats.reserve(1), format);
  formats.length++;
}

/** The attributes of the cell whose tag was read last. */
export let cellColumn: i32 = 0;
let style: i32 = 0;
let type: u32 = 0;
/** The address after the cell that `readContent` wrote last. */
export let contentEnd: usize = 0;

/** Reads the rest of a cell's opening tag. A cell with no reference is in the column after `previous`. */
export function readCellTag(at: usize, previous: i32): usize {
  cellColumn = previous + 1;
  style = -1;
  type = 0;
  if (REFERENCE.read(at) != 0) at = readReference(at + 4);
  while (at != 0) {
    if (style < 0 && STYLE.read(at) != 0) {
      at = readQuotedInteger(at + 4);
      style = integer;
    } else if (type == 0 && TYPE.read(at) != 0) at = readType(at + 4);
    else break;
  }
  style = max(style, 0);
  if (type == 0) type = NUMBER;
  return at == 0 || cellColumn <= previous ? 0 : endTag(at);
}

function readReference(start: usize): usize {
  let at = start;
  let letters = 0;
  for (; byteAt(at) - 65 < 26; at++) letters = 26 * letters + i32(byteAt(at) & 31);
  if (at - start > 3) return 0;
  cellColumn = letters - 1;
  while (isDigit(byteAt(at))) at++;
  return byteAt(at) == QUOTE ? at + 1 : 0;
}

function readType(at: usize): usize {
  type = byteAt(at);
  if (isLetter(type) && byteAt(at + 1) == QUOTE) return at + 2;
  type = STR.read(at) != 0 ? FORMULA_TEXT : INLINE_TEXT;
  return type == FORMULA_TEXT ? at + 4 : INLINE_STR.read(at);
}

/** Reads from the end of the cell's opening tag to the end of the cell, and writes the cell at `to`. */
export function readContent(start: usize, row: i32, to: usize): usize {
  contentEnd = to;
  let at = type == INLINE_TEXT ? readInline(start, to) : readValue(start, row, to);
  if (at == 0 && type != INLINE_TEXT) {
    at = readFormula(start, row, to);
    if (at != 0) at = readValue(at, row, to);
    // Whether a formula with an empty value has a result is for the host to say.
    if (at == 0 || (contentEnd == to && type != FORMULA_TEXT)) at = 0;
  }
  if (at != 0) return close(at, CELL);
  contentEnd = to;
  return close(start, CELL);
}

function readInline(at: usize, to: usize): usize {
  at = open(at, INLINE);
  if (at == 0 || isEmptyElement(at)) return 0;
  at = readPlainString(at, INLINE, to);
  contentEnd = cellEnd;
  return at;
}

/** Uses the bytes at `to` as scratch space. */
function readFormula(at: usize, row: i32, to: usize): usize {
  at = isUncalculated ? 0 : open(at, FORMULA);
  if (at != 0) at = readText(at, FORMULA, to);
  if (at == 0 || cellEnd == to) return at;
  // A sum starts with SUM or SUBTOTAL, perhaps after spaces or a plus.
  const first = byteAt(to + 1);
  if (!isVisible(first) || first == PLUS || (first | 32) == 115)
    noteFormula(row, cellColumn, to + 1, cellEnd - 1);
  return at;
}

function readValue(at: usize, row: i32, to: usize): usize {
  const start = open(at, VALUE);
  if (start == 0) return 0;
  if (type == FORMULA_TEXT) {
    at = readText(start, VALUE, to);
    contentEnd = cellEnd;
    return at;
  }
  if (isEmptyElement(start)) return start;
  const end = type == SHARED_TEXT ? readInteger(start) : skipPlain(start);
  at = end == 0 ? 0 : VALUE.closing.read(end);
  if (at == 0 || end - start > MOST_VALUE_BYTES) return 0;
  contentEnd = type == SHARED_TEXT ? writeShared(to) : writeValue(start, end, row, to);
  return contentEnd == 0 ? 0 : at;
}

function writeShared(to: usize): usize {
  const start = stringAt(integer);
  const length = start == 0 ? usize.MAX_VALUE : load<usize>(start - 4);
  return length > MOST_STRING_BYTES ? 0 : copyShort(to, start, start + length);
}

function writeValue(start: usize, end: usize, row: i32, to: usize): usize {
  if (type == BOOLEAN && end == start + 1 && isDigit(byteAt(start)))
    return (byteAt(start) == 48 ? FALSE : TRUE).write(to);
  const last = type == NUMBER ? writeStyled(start, end, to + 1) : 0;
  if (last == 0) return spellCell(row, cellColumn, type, style, start, end, to);
  store<u8>(to, QUOTE);
  store<u8>(last, QUOTE);
  return last + 1;
}

function writeStyled(start: usize, end: usize, to: usize): usize {
  const format = usize(style) < formats.length ? byteAt(formats.start + style) : PLAIN;
  if (format <= PERCENT) return writeNumber(start, end, format == PERCENT, mark, to);
  if (format > TIME) return 0;
  return writeMoment(start, end, from1904, format == TIME || !from1904, to);
}
