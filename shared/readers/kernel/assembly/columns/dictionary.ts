/** Stores each text of a row group once, which spares the disk, and lets DuckDB work on each once. */
import { Bytes, copyShort } from '../bytes';

/** Past this many texts, a column is taken to repeat too little. A batch may add some more. */
const MOST_ENTRIES = 16_384;

/** At most about half of them are ever taken, so a search ends. */
const SLOT_BITS = 15;
const SLOTS_BYTES: usize = 8 << SLOT_BITS;

/** Two to the 64th over the golden ratio. */
const MULTIPLIER = (u64(0x9e3779b9) << 32) | 0x7f4a7c15;

@unmanaged
export class Dictionary {
  isUsed: bool = false;
  hasOverflowed: bool = false;
  entries: i32 = 0;
  /** 16 bits for each value of the row group. */
  readonly indexes: Bytes = new Bytes();
  /** In each: where a text starts in the column's data, which is never 0, and its index. */
  private slots: usize = 0;

  reset(isWanted: bool): void {
    if (this.isFull()) this.hasOverflowed = true;
    this.isUsed = isWanted && !this.hasOverflowed;
    this.entries = 0;
    this.indexes.length = 0;
    if (!this.isUsed) return;
    if (this.slots == 0) this.slots = heap.alloc(SLOTS_BYTES);
    memory.fill(this.slots, 0, SLOTS_BYTES);
  }

  isFull(): bool {
    return this.entries > MOST_ENTRIES;
  }

  /** The index of a text that is not empty. A new one is appended to `data`. */
  indexOf(data: Bytes, start: usize, end: usize): i32 {
    let slot = usize(hash(start, end) >> (64 - SLOT_BITS)) << 3;
    for (; load<usize>(this.slots + slot) != 0; slot = (slot + 8) & (SLOTS_BYTES - 1)) {
      if (isStored(data.start + load<usize>(this.slots + slot), start, end))
        return load<i32>(this.slots + slot, 4);
    }
    store<usize>(this.slots + slot, data.length + 4);
    store<i32>(this.slots + slot, this.entries, 4);
    appendText(data, start, end);
    return this.entries++;
  }
}

/** As Parquet has it: the length in four bytes, and then the text. */
export function appendText(data: Bytes, start: usize, end: usize): void {
  const to = data.reserve(4 + end - start);
  store<usize>(to, end - start);
  data.commit(copyShort(to + 4, start, end));
}

function hash(start: usize, end: usize): u64 {
  let value: u64 = 0;
  for (; end - start > 8; start += 8) value = rotl((value ^ load<u64>(start)) * MULTIPLIER, 32);
  value = (value ^ (load<u64>(start) << (64 - 8 * u64(end - start)))) * MULTIPLIER;
  return (value ^ (value >> 32)) * MULTIPLIER;
}

function isStored(stored: usize, start: usize, end: usize): bool {
  const length = end - start;
  if (load<usize>(stored - 4) != length) return false;
  for (let done: usize = 0; done < length; done += 16) {
    const differing = i8x16.bitmask(i8x16.ne(v128.load(stored + done), v128.load(start + done)));
    if (done + usize(ctz(differing)) < min(length, done + 16)) return false;
  }
  return true;
}
