/**
 * Adds cells to their column's sums. This is a fast path for plain numbers, and for cells that are clearly not numbers.
 * The host's `readFigure` has the complete rule, and reads all other cells.
 */
import { byteAt, COMMA, HYPHEN, isDigit, POINT, ZERO } from '../bytes';
import { BATCH_ROWS } from '../columns/column';
import { readFigure } from '../host';
import { quotesAt } from '../records/usual-rows';
import { fractionOf, nonDigits, valueOf } from '../values/usual-numbers';

/** A table that the host fills: for each byte, 1 if no figure can contain it. */
const NOT_IN_FIGURES = memory.data(256);
const FROM_HOST = memory.data(16, 16);

/** For each number of decimal places, what a number with a point is multiplied by: 1, and 10 to that power. */
const MOST_PLACES = 20;
const FACTORS = memory.data(16 * (MOST_PLACES + 1), 16);
for (let places = 0, power: f64 = 1; places <= MOST_PLACES; places++, power *= 10)
  v128.store(FACTORS + 16 * usize(places), f64x2(1, power));

/** The 16 bytes that start `n` before the middle of this table keep the first `n` bytes of a vector, and clear the rest. */
const MASKS = memory.data(64);
memory.fill(MASKS, 0x0f, 32);

/** Only 16 decimal places are read. In a number this large, the places after those are no more than a rounding error. */
const LEAST_TO_CUT: f64 = 0.01;

export function notInFiguresTable(): usize {
  return NOT_IN_FIGURES;
}

/**
 * Adds one cell from each of `count` rows. `rows` lists the address of each row's bounds.
 * `sums` is the address of the column's four doubles, laid out as in the host's `Sums`.
 */
export function addFigures(
  sums: usize,
  rows: usize,
  count: usize,
  cell: usize,
  mayBeQuoted: bool,
): void {
  // Each vector has one lane for each decimal mark.
  let total = f64x2.splat(0);
  let size = f64x2.splat(0);
  const last = rows + 4 * count;
  for (; rows < last; rows += 4) {
    const bounds = load<usize>(rows) + 4 * cell;
    let start = load<usize>(bounds) + 1;
    let end = load<usize>(bounds, 4);
    if (mayBeQuoted && quotesAt(start) != 0) {
      start++;
      end--;
    }
    const isNegative = byteAt(start) == HYPHEN;
    const first = start + usize(isNegative);
    const length = i32(end - first);
    const leading = min(ctz(nonDigits(first) | 0x10000), length);
    // A whole number is treated as if a point came after it.
    const mark = select<u32>(POINT, byteAt(first + usize(leading)), leading == length);
    // The bytes of a comma and a point differ in one bit, so this tests for both.
    if ((mark | (POINT ^ COMMA)) != POINT) {
      // Most cells that are not numbers show it here, as `08:30` and `2026-03-02` do.
      if (isForeign(mark)) continue;
      const isDay = mark == HYPHEN && leading > 0 && leading < length - 2;
      if (!isDay || byteAt(first) == ZERO) leaveForLater(start, end);
      continue;
    }
    if (length <= 0) continue;
    const fraction = first + usize(leading + 1);
    const places = length - leading - i32(leading < length);
    const digits = ctz(nonDigits(fraction) | (nonDigits(fraction + 16) << 16));
    if (places > min(digits, MOST_PLACES)) {
      leaveForLater(start, end);
      continue;
    }
    const value =
      f64(i64(leading > 8 ? fractionOf(first, leading) : valueOf(first, leading))) +
      placesOf(fraction, places);
    if (value < LEAST_TO_CUT && places > 16) {
      leaveForLater(start, end);
      continue;
    }
    let values = f64x2.mul(f64x2.splat(value), v128.load(FACTORS + 16 * usize(places)));
    if (mark == COMMA) values = v128.shuffle<f64>(values, values, 1, 0);
    size = f64x2.add(size, values);
    total = isNegative ? f64x2.sub(total, values) : f64x2.add(total, values);
  }
  addTo(sums, f64x2.extract_lane(total, 0), f64x2.extract_lane(size, 0));
  addTo(sums + 16, f64x2.extract_lane(total, 1), f64x2.extract_lane(size, 1));
  for (let left = LATER; left < LATER + 8 * later; left += 8)
    addOtherFigure(sums, load<usize>(left), load<usize>(left, 4));
  later = 0;
}

/** The ranges of the cells that the fast loop has left. A call inside that loop would slow all of its cells. */
const LATER = memory.data(8 * BATCH_ROWS, 8);
let later: usize = 0;

function leaveForLater(start: usize, end: usize): void {
  store<usize>(LATER + 8 * later, start);
  store<usize>(LATER + 8 * later++, end, 4);
}

function isForeign(byte: u32): bool {
  return byteAt(NOT_IN_FIGURES + byte) != 0;
}

/** The value of the digits after a decimal mark. It has no branch, because a column's cells vary in their places. */
function placesOf(at: usize, places: i32): f64 {
  const digits = v128.and(v128.load(at), v128.load(MASKS + 32 - usize(places)));
  const pairs = i16x8.shr_u(i16x8.mul(digits, i16x8.splat(0xa01)), 8);
  const fours = i32x4.dot_i16x8_s(pairs, i32x4.splat(100 | (1 << 16)));
  const eights = i32x4.dot_i16x8_s(
    i16x8.narrow_i32x4_s(fours, fours),
    i32x4.splat(10_000 | (1 << 16)),
  );
  const all = i64(i32x4.extract_lane(eights, 0)) * 100_000_000 + i64(i32x4.extract_lane(eights, 1));
  return f64(all) * 1e-16;
}

/** Adds a cell of any form. */
export function addOtherFigure(sums: usize, start: usize, end: usize): void {
  let hasDigit = false;
  for (let at = start; at < end; at++) {
    if (isForeign(byteAt(at))) return;
    if (isDigit(byteAt(at))) hasDigit = true;
  }
  if (!hasDigit) return;
  readFigure(start, end, FROM_HOST);
  addTo(sums, load<f64>(FROM_HOST), abs(load<f64>(FROM_HOST)));
  addTo(sums + 16, load<f64>(FROM_HOST, 8), abs(load<f64>(FROM_HOST, 8)));
}

function addTo(sums: usize, value: f64, size: f64): void {
  store<f64>(sums, load<f64>(sums) + value);
  store<f64>(sums, load<f64>(sums, 8) + size, 8);
}
