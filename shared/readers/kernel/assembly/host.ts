/** What the kernel asks of JavaScript. */
import { Fit } from '../protocol';

/** A row was set aside. `column` is -1 if no one cell is at fault. */
export declare function reject(
  line: i32,
  verdict: i32,
  column: i32,
  start: usize,
  end: usize,
): void;

/** Each column holds a whole row group, which lasts until this returns. */
export declare function writeGroup(rows: i32): void;

/** Throws. The rows have too many keys to aggregate, or a statistic outgrows its 64 bits. */
export declare function abandon(): void;

/** The double nearest to the digits in this range, times ten to the exponent. */
export declare function toDouble(start: usize, end: usize, exponent: i32): f64;

export declare function isCurrency(codePoint: u32): bool;

/** Reads a trimmed cell by its column's format, and writes the value at `to`. */
export declare function readFormat(column: i32, start: usize, end: usize, to: usize): Fit;

/** The seconds that take a local time of this column to UTC. */
export declare function zoneShift(column: i32, seconds: f64): i32;
