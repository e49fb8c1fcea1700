/** What the kernel asks of JavaScript. */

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

/** The double nearest to the digits in this range, times ten to the exponent. */
export declare function toDouble(start: usize, end: usize, exponent: i32): f64;

export declare function isCurrency(codePoint: u32): bool;
