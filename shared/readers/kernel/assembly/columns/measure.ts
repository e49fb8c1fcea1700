/**
 * Counts each column's nulls, and adds up the logarithms of its numbers or its times of day, so that a batch can be
 * compared with earlier ones. Past a segment's first rows only a sample is looked at, which keeps the cost too small
 * to notice.
 */
import { Kind, MEASURED_COLUMNS, Statistic, Verdict } from '../../protocol';
import { byteAt } from '../bytes';
import { Column, columnAt, columnCount } from './column';

const ROWS_MEASURED_IN_FULL: f64 = 4096;
/** A prime, so that the sample does not fall in step with rows that repeat in a short cycle. */
const SAMPLE_STEP: usize = 37;

const FRACTION_BITS: u64 = (u64(1) << 52) - 1;
const EXPONENT_OF_ONE: u64 = 1023;

const MINUTE_IN_MICROSECONDS: f64 = 60_000_000;
const DAY_IN_MICROSECONDS: i64 = 86_400_000_000;

/** Doubles, laid out as `Measures` describes. */
const MEASURES_BYTES = 8 * (1 + 3 * MEASURED_COLUMNS);
const MEASURES = memory.data(MEASURES_BYTES, 8);

/** The first sampled row of a row batch. It moves on each time, for the same reason that the step is a prime. */
let phase: usize = 0;

export function measuresAddress(): usize {
  return MEASURES;
}

export function beginMeasures(): void {
  memory.fill(MEASURES, 0, MEASURES_BYTES);
  phase = 0;
}

/** `kept` lists the indexes of `count` rows of the row batch. */
export function measureRows(kept: usize, count: usize): void {
  if (count == 0) return;
  const step: usize = load<f64>(MEASURES) < ROWS_MEASURED_IN_FULL ? 1 : SAMPLE_STEP;
  const first = phase++ % min(step, count);
  const weight = f64(count) / f64((count - first + step - 1) / step);
  add(MEASURES, f64(count));
  for (let index = 0; index < min(columnCount, MEASURED_COLUMNS); index++) {
    const column = columnAt(index);
    if (column.statistic != Statistic.None) break;
    const isNumber = column.kind >= Kind.Integer && column.kind <= Kind.WideNumeric;
    const isTime = column.kind == Kind.Timestamp;
    let nulls = 0;
    let numbers = 0;
    // The numbers are multiplied, with their exponents kept apart, so that one logarithm serves them all.
    let product: f64 = 1;
    let exponents = 0;
    let times: i64 = 0;
    for (let nth = first; nth < count; nth += step) {
      const row = load<usize>(kept + 4 * nth);
      const verdict = byteAt(column.verdicts + row);
      nulls += i32(verdict == u32(Verdict.Missing));
      if (verdict != u32(Verdict.Good)) continue;
      if (isTime) {
        numbers++;
        times += timeOfDayAt(column, row);
      }
      if (!isNumber) continue;
      const bits = reinterpret<u64>(abs(numberAt(column, row)));
      if (bits == 0) continue;
      numbers++;
      exponents += i32(bits >> 52) - i32(EXPONENT_OF_ONE);
      product *= reinterpret<f64>((bits & FRACTION_BITS) | (EXPONENT_OF_ONE << 52));
    }
    const totals = MEASURES + 8 + 24 * usize(index);
    add(totals, weight * f64(nulls));
    if (numbers == 0) continue;
    const sum = isTime
      ? f64(times) / MINUTE_IN_MICROSECONDS
      : Math.log(product) + Math.LN2 * f64(exponents) - Math.LN10 * f64(column.scale * numbers);
    add(totals + 8, weight * f64(numbers));
    add(totals + 16, weight * sum);
  }
}

function add(total: usize, value: f64): void {
  store<f64>(total, load<f64>(total) + value);
}

/** The microseconds since midnight. A timestamp before 1970 is negative. */
function timeOfDayAt(column: Column, row: usize): i64 {
  const time = load<i64>(column.values + 16 * row) % DAY_IN_MICROSECONDS;
  return time < 0 ? time + DAY_IN_MICROSECONDS : time;
}

/** A numeric is given in units of its last decimal place. */
function numberAt(column: Column, row: usize): f64 {
  const at = column.values + 16 * row;
  if (column.kind == Kind.Decimal) return load<f64>(at);
  if (column.kind != Kind.WideNumeric) return f64(load<i64>(at));
  const high = bswap(load<i64>(at));
  const low = bswap(load<u64>(at, 8));
  return high == i64(low) >> 63 ? f64(i64(low)) : f64(high) * 18446744073709551616.0 + f64(low);
}
