/** Stores each text of a row group once, which spares the disk, and lets DuckDB work on each once. */
import { Bytes, copyShort, hash, isPrefixedCopy } from '../bytes';

/** Past this many texts, a column is taken to repeat too little. A batch may add some more. */
const MOST_ENTRIES = 16_384;

/** At most about half of them are ever taken, so a search ends. */
const SLOT_BITS = 15;
const SLOTS_BYTES: usize = 8 << SLOT_BITS;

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
      if (isPrefixedCopy(data.start + load<usize>(this.slots + slot), start, end))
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
