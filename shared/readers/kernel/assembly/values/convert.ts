/** Turns one cell into a value of its column's type, or says why it cannot. */
import { Kind, Verdict } from '../../protocol';
import { byteAt, COMMA, isVisible, POINT } from '../bytes';
import { Column } from '../columns/column';
import * as cursor from './cursor';
import { epochDay, readDay, shownOrder } from './date';
import { toDouble } from './double';
import { high, low, toUnits } from './exact';
import { ambiguousMark, hasPower, isMarked, scanNumber } from './number';
import { isMissing, readBoolean, trimEnd, trimStart } from './text';
import { microseconds, readTime } from './time';

/** A double of this size or more cannot be summed exactly. */
const DECIMAL_LIMIT = 1e18;

/** From here on, a double may not be the whole number that was written. */
const WHOLE_LIMIT = 9e15;

/** The range is not empty. Writes the value at `to`: of text, the range that is left of it. */
export function convert(column: Column, start: usize, end: usize, to: usize): Verdict {
  const kind = column.kind;
  if (kind >= Kind.Integer && kind <= Kind.WideNumeric)
    return convertNumber(column, start, end, to);
  if (kind != Kind.Untrimmed && !(isVisible(byteAt(start)) && isVisible(byteAt(end - 1)))) {
    start = trimStart(start, end);
    end = trimEnd(start, end);
    if (start == end) return Verdict.Missing;
  }
  if (kind == Kind.Date || kind == Kind.Timestamp) return convertMoment(column, start, end, to);
  if (kind == Kind.Boolean) {
    store<i32>(to, readBoolean(start, end));
    return load<i32>(to) < 0 ? unread(start, end, Verdict.NOT_A_BOOLEAN) : Verdict.Good;
  }
  store<usize>(to, start);
  store<usize>(to, end, 4);
  return Verdict.Good;
}

function unread(start: usize, end: usize, verdict: Verdict): Verdict {
  return isMissing(start, end) ? Verdict.Missing : verdict;
}

function convertNumber(column: Column, start: usize, end: usize, to: usize): Verdict {
  const mark = column.isUnusual ? COMMA : POINT;
  if (!scanNumber(start, end, mark, column.mayBePercent)) return refuseNumber(column, start, end);
  if (ambiguousMark != 0) column.count(ambiguousMark == POINT ? 2 : 3);
  else if (isMarked) column.count(i32(column.isUnusual));

  if (column.kind == Kind.Decimal) {
    const value = toDouble();
    store<f64>(to, value);
    const isWithin = abs(value) < DECIMAL_LIMIT && value >= column.least && value <= column.most;
    return isWithin ? Verdict.Good : Verdict.OUT_OF_RANGE;
  }
  if (column.kind == Kind.Integer) return convertInteger(column, to);
  if (!toUnits(column.precision, column.scale)) return Verdict.TOO_MANY_DIGITS;
  if (column.kind == Kind.Numeric) store<u64>(to, low);
  else {
    store<i64>(to, bswap(high));
    store<u64>(to, bswap(low), 8);
  }
  return column.allows(high, low) ? Verdict.Good : Verdict.OUT_OF_RANGE;
}

/** A cell that is a number under the other decimal mark is evidence for that. */
function refuseNumber(column: Column, start: usize, end: usize): Verdict {
  if (isMissing(start, end)) return Verdict.Missing;
  const other = column.isUnusual ? POINT : COMMA;
  if (scanNumber(start, end, other, column.mayBePercent)) column.count(i32(!column.isUnusual));
  return Verdict.NOT_A_NUMBER;
}

function convertInteger(column: Column, to: usize): Verdict {
  let value: i64;
  if (!hasPower && toUnits(19, 0) && high == i64(low) >> 63) value = i64(low);
  else {
    const double = toDouble();
    if (abs(double) >= WHOLE_LIMIT) return Verdict.OUT_OF_RANGE;
    if (!hasPower || trunc(double) != double) return Verdict.NOT_AN_INTEGER;
    value = i64(double);
  }
  store<i64>(to, value);
  return column.allows(value >> 63, u64(value)) ? Verdict.Good : Verdict.OUT_OF_RANGE;
}

function convertMoment(column: Column, start: usize, end: usize, to: usize): Verdict {
  const isDate = column.kind == Kind.Date;
  cursor.open(start, end);
  const isRead = readDay(column.isUnusual) && readTime(isDate);
  if (shownOrder >= 0) column.count(shownOrder);
  if (!isRead) return unread(start, end, isDate ? Verdict.NOT_A_DATE : Verdict.NOT_A_TIMESTAMP);
  if (isDate) store<i32>(to, epochDay);
  else store<i64>(to, i64(epochDay) * 86_400_000_000 + microseconds);
  return Verdict.Good;
}
