/** The fast path for common numbers, such as `-£1,234.50`. It has no loop over the digits. */
import { Kind, Verdict } from '../../protocol';
import { byteAt, COMMA, HYPHEN, isDigit, POINT, ZERO } from '../bytes';
import { Column } from '../columns/column';
import { scaled } from './double';
import { isCurrencySign, powerOfTen } from './number';
import { characterBytes, codePointAt } from './text';

/** Returns how many cells it has read. */
export function readUsualNumbers(column: Column, rows: usize): usize {
  let read: usize = 0;
  for (let row: usize = 0; row < rows; row++) {
    const cell = column.cells + 8 * row;
    if (!readNumber(column, load<usize>(cell), load<usize>(cell, 4), column.values + 16 * row))
      continue;
    store<u8>(column.verdicts + row, Verdict.Good);
    read++;
  }
  return read;
}

/**
 * Accepts an optional minus and currency sign, then up to 8 digits or thousands groups, then optionally the decimal
 * mark and up to 16 more digits.
 */
function readNumber(column: Column, start: usize, end: usize, to: usize): bool {
  const isNegative = byteAt(start) == HYPHEN;
  let first = start + usize(isNegative);
  let currency: u32 = 0;
  if (first < end && !isDigit(byteAt(first))) {
    if (!isCurrencySign((currency = codePointAt(first)))) return false;
    first += characterBytes;
  }
  const length = i32(end - first);
  if (u32(length - 1) >= 19) return false;

  // `others` has a bit for each non-digit byte. Reading each part of the number clears the bit of the byte before it.
  let others = u32(nonDigits(first) | (nonDigits(first + 16) << 16)) | (u32.MAX_VALUE << length);
  const leading = i32(ctz(others));
  if (u32(leading - 1) >= 8) return false;
  let digits = valueOf(first, leading);
  let whole = leading;
  let groups = 0;
  let places = 0;
  let shown = -1;
  if (whole < length) {
    const mark = column.isUnusual ? COMMA : POINT;
    const separator = mark ^ COMMA ^ POINT;
    const mayGroup = leading <= 3 && byteAt(first) != ZERO;
    for (; byteAt(first + usize(whole)) == separator && whole < length; whole += 4, groups++) {
      others &= others - 1;
      if (!mayGroup || i32(ctz(others)) != whole + 4) return false;
      digits = digits * 1000 + valueOf(first + usize(whole + 1), 3);
    }
    shown = i32(column.isUnusual);
    if (whole < length) {
      places = length - whole - 1;
      const isLast = i32(ctz(others & (others - 1))) == length;
      if (byteAt(first + usize(whole)) != mark || !isLast || places > 16) return false;
      digits = digits * powerOfTen(places) + fractionOf(first + usize(whole + 1), places);
      if (places == 3 && groups == 0 && mayGroup) shown = ambiguity(mark);
    } else if (groups == 1) shown = ambiguity(separator);
  }

  if (column.kind == Kind.Decimal) {
    const size = scaled(digits, -places, 0);
    const value = isNegative ? 0 - size : size;
    if (!(value >= column.least && value <= column.most)) return false;
    store<f64>(to, value);
  } else {
    const mostWhole = column.kind == Kind.Integer ? 18 : column.precision - column.scale;
    if (places > column.scale || whole - groups > mostWhole) return false;
    const units = i64(digits * powerOfTen(column.scale - places));
    const value = isNegative ? -units : units;
    if (!column.allows(value >> 63, u64(value))) return false;
    store<i64>(to, value);
  }
  if (shown >= 0) column.count(shown);
  if (currency != 0) column.noteCurrency(currency);
  return true;
}

/** The evidence index for a number such as `1,234`, which has a different value under the other decimal mark. */
export function ambiguity(mark: u32): i32 {
  return mark == POINT ? 2 : 3;
}

export function nonDigits(at: usize): i32 {
  return i8x16.bitmask(i8x16.gt_u(i8x16.sub(v128.load(at), i8x16.splat(i8(ZERO))), i8x16.splat(9)));
}

export function fractionOf(at: usize, count: i32): u64 {
  const rest = max(count - 8, 0);
  return valueOf(at, count - rest) * powerOfTen(rest) + valueOf(at + 8, rest);
}

/** The value of up to eight digits. Combines them into pairs, then into fours, and then into one number. */
export function valueOf(at: usize, count: i32): u64 {
  const spare = u64(32 - 4 * count);
  let digits = ((load<u64>(at) & ((u64.MAX_VALUE / 255) * 15)) << spare) << spare;
  digits = ((digits * 0xa01) >> 8) & ((u64.MAX_VALUE / 0xffff) * 0xff);
  digits = ((digits * 0x640001) >> 16) & ((u64.MAX_VALUE / 0xffffffff) * 0xffff);
  return (digits * 0x271000000001) >> 32;
}
