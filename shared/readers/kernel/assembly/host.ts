/** The functions that the kernel imports from its JavaScript host. `kernel.ts` implements them. */
import { Fit } from '../protocol';

/** Reports a rejected row. `column` is -1 if no single cell is at fault. */
export declare function reject(
  line: i32,
  verdict: i32,
  column: i32,
  start: usize,
  end: usize,
): void;

/** Tells the host that the columns hold a complete row group. The data is valid only until this call returns. */
export declare function writeGroup(rows: i32): void;

/** Gives up aggregating, by throwing. Called when there are too many keys, or a statistic overflows 64 bits. */
export declare function abandon(): void;

/** The double nearest to the digits in this range, times ten to the exponent. */
export declare function toDouble(start: usize, end: usize, exponent: i32): f64;

export declare function isCurrency(codePoint: u32): bool;

/** Reads a trimmed cell by its column's format, and writes the value at `to`. */
export declare function readFormat(column: i32, start: usize, end: usize, to: usize): Fit;

/** The seconds to add to a local time in this column's time zone to get UTC. */
export declare function zoneShift(column: i32, seconds: f64): i32;

/** Writes a text at `to` in Unicode NFC and in lower case, in at most `room` bytes. Returns its length there. */
export declare function lowerCase(start: usize, end: usize, to: usize, room: usize): usize;

/** Writes two doubles at `to`: the cell's value with a decimal point and with a decimal comma, or zeros. */
export declare function readFigure(start: usize, end: usize, to: usize): void;

/** Passes on a `RowSummary`. The sums are valid only until this call returns. */
export declare function writeSummary(
  from: f64,
  last: f64,
  lines: i32,
  rows: i32,
  sums: usize,
): void;
