/**
 * Writes the usual numbers, percentages, dates and times, exactly as `spellNumber` in `xlsx/formats.ts` does. It works
 * on the stored decimal digits, and gives up wherever the nearest double might round another way.
 */
import { byteAt, copyShort, HYPHEN, isDigit, PLUS, POINT, SPACE, ZERO } from '../bytes';
import { COLON, integer, readInteger } from './xml';

const LETTER_E: u32 = 101;
const PERCENT: u32 = 37;
const DAY: u64 = 86_400_000;

/** The number that was parsed last is 0.digits × 10^point. `count` is how many digits there are, at most 17. */
let digits: u64 = 0;
let count: i32 = 0;
let point: i32 = 0;

/** Parses a number with no sign. Returns false for any other text, and for a number outside 1e-6 to 1e13. */
function parse(start: usize, end: usize): bool {
  digits = 0;
  count = point = 0;
  let at = start;
  for (; isDigit(byteAt(at)); at++) if (addDigit(at)) point++;
  if (at == start) return false;
  if (byteAt(at) == POINT) for (at++; isDigit(byteAt(at)); at++) if (!addDigit(at)) point--;
  if ((byteAt(at) | 32) == LETTER_E) {
    const sign = byteAt(at + 1);
    at = readInteger(at + (sign == HYPHEN || sign == PLUS ? 2 : 1));
    point += sign == HYPHEN ? -integer : integer;
  }
  if (count == 0) point = 0;
  return at == end && point >= -5 && point <= 13;
}

/** Returns false for a leading zero. */
function addDigit(at: usize): bool {
  if (count == 17) return true;
  digits = 10 * digits + u64(byteAt(at) - ZERO);
  if (digits > 0) count++;
  return digits > 0;
}

/** Writes a number with at most 15 significant digits. `mark` is the decimal mark. */
export function writeNumber(
  start: usize,
  end: usize,
  isPercent: bool,
  mark: u32,
  to: usize,
): usize {
  const first = byteAt(start) == HYPHEN ? start + 1 : start;
  let at = first;
  while (isDigit(byteAt(at))) at++;
  if (at == end && at > first && !isPercent) return copyShort(to, start, end);
  if (!parse(first, end) || !roundTo15Digits()) return 0;
  if (count > 0 && first > start) store<u8>(to++, HYPHEN);
  if (count > 0 && isPercent) point += 2;
  for (; count < point; count++) digits *= 10;

  const decimals = count - point;
  const markAt = to + max(point, 1);
  to = markAt;
  if (decimals > 0) {
    store<u8>(markAt, mark);
    to += 1 + decimals;
    digits = writeDigits(digits, markAt + 1, to);
  }
  writeDigits(digits, markAt - max(point, 1), markAt);
  if (isPercent) store<u8>(to++, PERCENT);
  return to;
}

/** Also drops trailing zeros. Returns false if the number is too near halfway to round without its double. */
function roundTo15Digits(): bool {
  if (count > 15) {
    // The double differs from the digits by at most 12 in the 17th digit.
    const padded = count == 16 ? 10 * digits : digits;
    const rest = padded % 100;
    if (rest > 36 && rest < 63) return false;
    digits = padded / 100 + u64(rest > 50);
    count = 15;
  }
  for (; count > 0 && digits % 10 == 0; count--) digits /= 10;
  // Rounding up 999… gives one digit more.
  if (count == 0 && digits > 0) {
    count = 1;
    point++;
  }
  return true;
}

/** Fills the range with the last digits of `value`, and returns the digits that are left. */
function writeDigits(value: u64, start: usize, end: usize): u64 {
  for (; end > start; value /= 10) store<u8>(--end, ZERO + u32(value % 10));
  return value;
}

/** Writes a count of days as a date, a time or both. A count below 1 is a time only if `mayBeTime` is true. */
export function writeMoment(
  start: usize,
  end: usize,
  from1904: bool,
  mayBeTime: bool,
  to: usize,
): usize {
  if (!parse(start, end) || point > 7) return 0;
  for (; count < point; count++) digits *= 10;
  let divisor: f64 = 1;
  for (let decimals = count - point; decimals > 0; decimals--) divisor *= 10;
  const exact = (f64(digits) / divisor) * f64(DAY);
  if (abs(exact - nearest(exact)) > 0.25) return 0;
  const days = u32(u64(nearest(exact)) / DAY);
  const milliseconds = u32(u64(nearest(exact)) % DAY);
  if (days == 0) return mayBeTime ? writeTime(milliseconds, to) : 0;
  // The host has the rules for the start of 1900, and for the end of the year 9999.
  if (days < 61 || days > 2_950_000) return 0;
  to = writeDate(days + (from1904 ? 1462 : 0), to);
  if (milliseconds == 0) return to;
  store<u8>(to, SPACE);
  return writeTime(milliseconds, to + 1);
}

/** `serial` counts days from 30 December 1899. The arithmetic starts years in March, so that a leap day is last. */
function writeDate(serial: u32, to: usize): usize {
  const days = serial + 693_899;
  const ofEra = days % 146_097;
  const yearOfEra = (ofEra - ofEra / 1460 + ofEra / 36_524 - ofEra / 146_096) / 365;
  const ofYear = ofEra - (365 * yearOfEra + yearOfEra / 4 - yearOfEra / 100);
  const fromMarch = (5 * ofYear + 2) / 153;
  writeDigits(400 * (days / 146_097) + yearOfEra + u32(fromMarch >= 10), to, to + 4);
  to = writePart(HYPHEN, ((fromMarch + 2) % 12) + 1, 2, to + 4);
  return writePart(HYPHEN, ofYear - (153 * fromMarch + 2) / 5 + 1, 2, to);
}

function writeTime(milliseconds: u32, to: usize): usize {
  const seconds = milliseconds / 1000;
  writeDigits(seconds / 3600, to, to + 2);
  to = writePart(COLON, (seconds / 60) % 60, 2, to + 2);
  to = writePart(COLON, seconds % 60, 2, to);
  return milliseconds % 1000 == 0 ? to : writePart(POINT, milliseconds % 1000, 3, to);
}

function writePart(separator: u32, value: u32, length: usize, to: usize): usize {
  store<u8>(to, separator);
  writeDigits(value, to + 1, to + 1 + length);
  return to + 1 + length;
}
