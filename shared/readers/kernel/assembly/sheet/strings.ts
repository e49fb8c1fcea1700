/** A workbook's shared strings. Each is stored as a CSV cell, after four bytes that hold its length. */
import { Bytes } from '../bytes';
import { cellEnd, readPlainString } from './text';
import { isEmptyElement, open, STRING } from './xml';

/** Strings are stored in pages, because a single buffer would leave its old copies behind as it grew. */
const PAGE_BYTES: usize = 1 << 16;
const PADDING: usize = 64;

/** Each string's address. */
const addresses = new Bytes();
/** What every empty string points to. */
const EMPTY = memory.data(32) + 4;
let free: usize = 0;
let pageEnd: usize = 0;

/** Makes room for a cell of up to this many bytes, and returns the address to write it at. */
export function reserveString(bytes: usize): usize {
  if (free + bytes + PADDING > pageEnd) {
    // The page is larger than what is asked for, so that most of it is used before the next request outgrows it.
    const size = max(PAGE_BYTES, 4 * bytes);
    free = heap.alloc(size);
    pageEnd = free + size;
  }
  return free + 4;
}

/** Adds the cell that was written at the reserved address, and ends at `end`. */
export function addString(end: usize): void {
  const start = free + 4;
  store<usize>(addresses.reserve(4), end == start ? EMPTY : start);
  addresses.length += 4;
  if (end == start) return;
  store<usize>(free, end - start);
  free = end;
}

/** The address of a string, or 0 if the workbook has none at this index. */
export function stringAt(index: usize): usize {
  return index < addresses.length / 4 ? load<usize>(addresses.start + 4 * index) : 0;
}

/** Adds the plain strings from `at` on. Returns the address of the first thing that was not read. */
export function readStrings(at: usize, blockEnd: usize): usize {
  while (at < blockEnd) {
    let next = open(at, STRING);
    if (next == 0 || isEmptyElement(next)) break;
    next = readPlainString(next, STRING, reserveString(2 * (blockEnd - at)));
    if (next == 0) break;
    addString(cellEnd);
    at = next;
  }
  return at;
}
