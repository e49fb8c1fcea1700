/** Searches bytes for the words that can label a total. The host supplies the words, from table-end/labels.ts. */
import { byteAt } from '../bytes';

/** A hash table, by a word's first three bytes. An entry holds the address of the next entry, a length, and the word. */
const SLOT_BITS: u32 = 12;
const SLOTS = memory.data(4 << SLOT_BITS, 4);

/** Setting this bit turns a letter of ASCII or Latin-1 into lower case. */
const LOWER_CASE: u32 = 32;

/** The word's first and third bytes must each be an ASCII letter, or not ASCII. Case is ignored. */
export function addLabelWord(start: usize, end: usize): void {
  const entry = heap.alloc(8 + end - start);
  store<usize>(entry, load<usize>(slotOf(start)));
  store<usize>(entry, end - start, 4);
  memory.copy(entry + 8, start, end - start);
  store<usize>(slotOf(start), entry);
}

/**
 * The address of the next word in a range, or `end` or more if there is none. With `isWhole`, a word counts only if no
 * ASCII letter comes directly before or after it.
 */
export function nextLabelWord(from: usize, end: usize, isWhole: bool): usize {
  for (let at = from; at < end; at += 16) {
    const first = v128.load(at);
    const third = v128.load(at, 2);
    // Only the top bit of each byte counts, and that is already set in a byte that is not ASCII.
    const fits = v128.and(v128.or(first, lettersIn(first)), v128.or(third, lettersIn(third)));
    let starts = i8x16.bitmask(isWhole ? v128.andnot(fits, lettersIn(v128.load(at - 1))) : fits);
    for (; starts != 0; starts &= starts - 1) {
      if (startsWord(at + usize(ctz(starts)), isWhole)) return at + usize(ctz(starts));
    }
  }
  return end;
}

export function isLetter(byte: u32): bool {
  return (byte | LOWER_CASE) - 97 < 26;
}

function lettersIn(bytes: v128): v128 {
  const lower = v128.or(bytes, i8x16.splat(i8(LOWER_CASE)));
  return i8x16.lt_u(i8x16.sub(lower, i8x16.splat(97)), i8x16.splat(26));
}

function startsWord(at: usize, isWhole: bool): bool {
  for (let entry = load<usize>(slotOf(at)); entry != 0; entry = load<usize>(entry)) {
    const length = load<usize>(entry, 4);
    let same: usize = 0;
    while (same < length && lowerCaseAt(at + same) == lowerCaseAt(entry + 8 + same)) same++;
    if (same == length && !(isWhole && isLetter(byteAt(at + length)))) return true;
  }
  return false;
}

function lowerCaseAt(at: usize): u32 {
  const byte = byteAt(at);
  const isCapital = byte - 65 < 26 || (byte - 0xc0 < 31 && byte != 0xd7);
  return isCapital ? byte | LOWER_CASE : byte;
}

function slotOf(word: usize): usize {
  const firstThree = (load<u32>(word) << 8) | 0x20202000;
  return SLOTS + 4 * usize((firstThree * 0x1e3779b1) >> (32 - SLOT_BITS));
}
