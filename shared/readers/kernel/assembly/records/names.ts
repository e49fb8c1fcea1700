/** A quick test that a record is not a header. It compares hashes of the ASCII letters and digits in column names. */
import { byteAt, isDigit, reaches } from '../bytes';
import { cells, endOf, startOf } from './record';

/** The first UTF-8 byte of U+0100. */
export const FIRST_FOLDED: u8 = 0xc4;

const SLOTS: u32 = 4096;
const HASHES = memory.data(SLOTS);

/** For each byte, in either letter case: whether a name may start with it, and whether a name may end with it. */
const EDGES = memory.data(256);
const STARTS: u32 = 1;
const ENDS: u32 = 2;

export function forgetNames(): void {
  memory.fill(HASHES, 0, SLOTS);
  for (let byte: u32 = 0; byte < 256; byte++)
    store<u8>(EDGES + byte, folded(byte) == 0 ? STARTS | ENDS : 0);
}

/** The name must have only lower-case ASCII letters and digits. It may be empty. */
export function addName(start: usize, end: usize): void {
  store<u8>(HASHES + slotOf(start, end), 1);
  if (end == start) return;
  markEdge(byteAt(start), STARTS);
  markEdge(byteAt(end - 1), ENDS);
}

function markEdge(byte: u32, edge: u32): void {
  store<u8>(EDGES + byte, byteAt(EDGES + byte) | edge);
  if (!isDigit(byte)) store<u8>(EDGES + byte - 32, byteAt(EDGES + byte));
}

/** Whether the record may be a header: `cell` may be a column's name, and so may at least `names` cells in total. */
export function mayBeHeader(cell: i32, names: i32): bool {
  if (!mayBeName(startOf(cell), endOf(cell))) return false;
  let found = 0;
  for (let each = 0; each < cells; each++) found += i32(mayBeName(startOf(each), endOf(each)));
  return found >= names;
}

export function mayBeName(start: usize, end: usize): bool {
  const edges = (byteAt(EDGES + byteAt(start)) & STARTS) | (byteAt(EDGES + byteAt(end - 1)) & ENDS);
  return (edges == (STARTS | ENDS) || end == start) && byteAt(HASHES + slotOf(start, end)) != 0;
}

/**
 * Like `mayBeName`, but also true if the cell has a character from U+0100 on. The host may fold such a letter into
 * another, so that the cell equals a heading whose ASCII letters differ.
 */
export function mayFoldToName(start: usize, end: usize): bool {
  return reaches(start, end, FIRST_FOLDED) || mayBeName(start, end);
}

function slotOf(start: usize, end: usize): u32 {
  let hash: u32 = 0;
  for (let at = start; at < end; at++) {
    const byte = folded(byteAt(at));
    if (byte != 0) hash = (hash ^ byte) * 0x01000193;
  }
  return (hash ^ (hash >> 16)) & (SLOTS - 1);
}

/** Returns a letter in lower case, a digit unchanged, and 0 for any other byte. */
function folded(byte: u32): u32 {
  return (byte | 32) - 97 < 26 ? byte | 32 : isDigit(byte) ? byte : 0;
}
