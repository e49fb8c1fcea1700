/** The block, which is the part of a file that is being read, and its marks: its separators, line ends and quotes. */
import { Charset } from '../../protocol';
import { byteAt, Bytes, CR, LF, QUOTE } from '../bytes';
import { usesQuotes } from './shape';

const block = new Bytes();
/** Unused bytes before the block, so that a search may look at the byte before the first. */
const MARGIN: usize = 16;

/**
 * The address of each separator, line end and quote, in order. The first mark is just before the block. The last mark
 * is an added line feed just after the block, which ends every search.
 */
export const marks = new Bytes();

/** Points to the entries of `marks` that are line ends or quotes. A record with no quote ends at the next stop. */
export const stops = new Bytes();

export let blockStart: usize = 0;
export let blockEnd: usize = 0;
export let charset = Charset.Ascii;

/** Returns the address at which the host must write a block of `length` bytes. The bytes before it are zeros. */
export function reserveBlock(length: usize): usize {
  return block.reserve(MARGIN + length) + MARGIN;
}

/** Finds the marks, 64 bytes at a time. */
export function markBlock(length: usize, delimiter: u8, kind: Charset): void {
  const start = block.start + MARGIN;
  const end = start + length;
  blockStart = start;
  blockEnd = end;
  charset = kind;
  memory.fill(end, 0, 65);
  store<u8>(end, LF);

  const separator = i8x16.splat(delimiter);
  // If quotes are ordinary text, search for a line feed a second time instead.
  const quote = i8x16.splat(i8(usesQuotes ? QUOTE : LF));
  let mark = marks.reserve(4 * (length + 2));
  let stop = stops.reserve(4 * (length + 1));
  store<usize>(mark, start - 1);
  mark += 4;
  for (let at = start; at <= end; at += 64) {
    const a = v128.load(at);
    const b = v128.load(at, 16);
    const c = v128.load(at, 32);
    const d = v128.load(at, 48);
    let others = bitsOf(stopsIn(a, quote), stopsIn(b, quote), stopsIn(c, quote), stopsIn(d, quote));
    const separators = bitsOf(
      i8x16.eq(a, separator),
      i8x16.eq(b, separator),
      i8x16.eq(c, separator),
      i8x16.eq(d, separator),
    );
    const all = separators | others;
    for (; others != 0; others &= others - 1) {
      store<usize>(stop, mark + 4 * usize(popcnt(all & (others - 1) & ~others)));
      stop += 4;
    }
    mark = listBits(all, at, mark);
  }
}

function stopsIn(bytes: v128, quote: v128): v128 {
  const lineEnds = v128.or(
    i8x16.eq(bytes, i8x16.splat(i8(LF))),
    i8x16.eq(bytes, i8x16.splat(i8(CR))),
  );
  return v128.or(lineEnds, i8x16.eq(bytes, quote));
}

function bitsOf(a: v128, b: v128, c: v128, d: v128): u64 {
  const low = u32(i8x16.bitmask(a) | (i8x16.bitmask(b) << 16));
  const high = u32(i8x16.bitmask(c) | (i8x16.bitmask(d) << 16));
  return u64(low) | (u64(high) << 32);
}

/**
 * Lists the address of each set bit, four at a time to avoid branches. The next call overwrites any extra addresses.
 */
function listBits(bits: u64, base: usize, to: usize): usize {
  const end = to + 4 * usize(popcnt(bits));
  do {
    store<usize>(to, base + usize(ctz(bits)));
    bits &= bits - 1;
    store<usize>(to, base + usize(ctz(bits)), 4);
    bits &= bits - 1;
    store<usize>(to, base + usize(ctz(bits)), 8);
    bits &= bits - 1;
    store<usize>(to, base + usize(ctz(bits)), 12);
    bits &= bits - 1;
    to += 16;
  } while (bits != 0);
  return end;
}

/** The offset of the block's next non-ASCII byte. Returns `until` or more if there is none before `until`. */
export function nextHighByte(from: usize, until: usize): usize {
  for (let at = from; at < until; at += 16) {
    const found = i8x16.bitmask(v128.load(blockStart + at));
    if (found != 0) return at + usize(ctz(found));
  }
  return until;
}

/** A table that the host fills: the UTF-8 for each Windows-1252 byte, with its length in the top eight bits. */
const WINDOWS_1252 = memory.data(4 * 256, 4);

export function windows1252Table(): usize {
  return WINDOWS_1252;
}

/**
 * Writes a cell as UTF-8, and returns the end of the copy. In a quoted cell, `""` becomes `"`. Needs room for three
 * bytes for each byte of the cell.
 */
export function decodeCell(to: usize, start: usize, end: usize, isQuoted: bool): usize {
  for (let at = start; at < end; at++) {
    const byte = byteAt(at);
    const encoded =
      charset == Charset.Windows1252 ? load<u32>(WINDOWS_1252 + 4 * byte) : byte | (1 << 24);
    store<u32>(to, encoded);
    to += encoded >> 24;
    if (isQuoted && byte == QUOTE) at++;
  }
  return to;
}
