/** A CSV file's dialect and row widths, as the host has detected them. */

export let delimiter: u32 = 0;
export let longest: usize = 0;
/** True for a file that an engine wrote. Every record is then a row, and counts as one line. */
export let isExport = false;
export let isSensitive = false;
/** Whether quotes may enclose a cell, and whether a quote that seems to do so may really be ordinary text. */
export let usesQuotes = true;
export let mayHaveStrayQuotes = false;
/** What is known so far about how a quote is escaped inside quotes: doubled (`""`), or with a backslash (`\"`). */
export let isDoubled = false;
export let hasEscapes = false;
/** True for two columns split by a comma. That comma could be a decimal mark in a row such as `tea;1,50`. */
export let mayHideSeparator = false;

/**
 * A row has at least `fewest` cells, and usually at most `most`. Cells past the header's `width` must be empty,
 * unless the row has exactly `padded` cells.
 */
export let width = 0;
export let fewest = 0;
export let most = 0;
export let padded = 0;
export let firstUsed = 0;
export let headerNames = 0;

/** With sensitive columns, a row of exactly this many cells is rejected. Otherwise 0. */
export let tooWide = 0;

export function setTooWide(cells: i32): void {
  tooWide = cells;
}

export function setDialect(
  separator: u32,
  recordBytes: usize,
  exported: bool,
  sensitive: bool,
): void {
  delimiter = separator;
  longest = recordBytes;
  isExport = exported;
  isSensitive = sensitive;
}

export function setQuote(isUsed: bool, mayBeStray: bool): void {
  usesQuotes = isUsed;
  mayHaveStrayQuotes = mayBeStray;
}

export function setQuoting(doubled: bool, escapes: bool): void {
  isDoubled = doubled;
  hasEscapes = escapes;
}

export function setWidths(
  cells: i32,
  low: i32,
  high: i32,
  full: i32,
  first: i32,
  names: i32,
  hides: bool,
): void {
  width = cells;
  fewest = low;
  most = high;
  padded = full;
  firstUsed = first;
  headerNames = names;
  mayHideSeparator = hides;
}
