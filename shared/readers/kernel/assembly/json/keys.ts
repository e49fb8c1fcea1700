/** The keys that the host has met and explained, as they are written. The kernel has no rule of its own for names. */
import { byteAt } from '../bytes';
import { reserveBlock } from '../records/block';
import { skipString } from './tokens';

/** At most half of them are ever taken, so a search ends. */
const SLOTS: u32 = 8192;
const TABLE = memory.data(4 * SLOTS, 4);

/** Room for the keys, and past it for the columns of the last. Any that do not fit stay unknown. */
const ROOM: usize = 512 << 10;
const SPARE: usize = 16 << 10;

/** In memory it is followed by its bytes, quotes and all, and then by the numbers of its columns. */
@unmanaged
export class Key {
  parent: i32 = 0;
  /** The parent that it is to the keys of its value, or -1 if none of those is used. */
  child: i32 = -1;
  length: usize = 0;
  columnCount: i32 = 0;
  /** The key that last came after it, and so most likely does again. */
  follower: usize = 0;

  bytes(): usize {
    return changetype<usize>(this) + offsetof<Key>();
  }

  columnAt(nth: i32): i32 {
    return load<i32>(this.bytes() + this.length + 4 * usize(nth));
  }

  isAt(parent: i32, at: usize): bool {
    let done: usize = 0;
    let left = this.length;
    for (; left > 8; left -= 8, done += 8) {
      if (load<u64>(this.bytes() + done) != load<u64>(at + done)) return false;
    }
    const differing = load<u64>(this.bytes() + done) ^ load<u64>(at + done);
    return differing << u64(64 - 8 * left) == 0 && this.parent == parent;
  }
}

let first: usize = 0;
let free: usize = 0;
let count: u32 = 0;
let newest: usize = 0;
/** The key that was last found. Before any is, a blank one at the start of the room. */
let last: usize = 0;

export function forgetKeys(): void {
  if (first == 0) first = heap.alloc(ROOM + SPARE);
  memory.fill(TABLE, 0, 4 * SLOTS);
  memory.fill(first, 0, offsetof<Key>());
  last = first;
  free = first + offsetof<Key>();
  count = 0;
}

/** Takes a key between two offsets of the block. False if it is known already, or there is no room. */
export function learnKey(parent: i32, from: usize, until: usize, child: i32): bool {
  const start = reserveBlock(0) + from;
  const length = until - from;
  const slot = slotOf(parent, start, start + length);
  if (load<usize>(slot) != 0 || count >= SLOTS / 2 || free + length > first + ROOM) return false;
  newest = (free + 3) & ~3;
  const key = changetype<Key>(newest);
  memory.fill(newest, 0, offsetof<Key>());
  key.parent = parent;
  key.child = child;
  key.length = length;
  memory.copy(key.bytes(), start, length);
  free = key.bytes() + length;
  store<usize>(slot, newest);
  count++;
  return true;
}

/** Says that the key which was just learnt holds this used column. */
export function addKeyColumn(column: i32): void {
  store<i32>(free, column);
  free += 4;
  changetype<Key>(newest).columnCount++;
}

/** The address of the key whose opening quote is here, or 0. */
export function findKey(parent: i32, at: usize): usize {
  const key = changetype<Key>(last).follower;
  const isLikely = key != 0 && inline.always(changetype<Key>(key).isAt(parent, at));
  return isLikely ? (last = key) : lookUp(parent, at);
}

function lookUp(parent: i32, at: usize): usize {
  const end = skipString(at);
  const key: usize = end == 0 ? 0 : load<usize>(slotOf(parent, at, end));
  if (key == 0) return 0;
  changetype<Key>(last).follower = key;
  return (last = key);
}

/** The slot that has this key, or that would. */
function slotOf(parent: i32, start: usize, end: usize): usize {
  let hash = u32(parent);
  for (let at = start; at < end; at++) hash = (hash ^ byteAt(at)) * 0x01000193;
  let slot = (hash ^ (hash >> 16)) & (SLOTS - 1);
  for (; load<usize>(TABLE + 4 * slot) != 0; slot = (slot + 1) & (SLOTS - 1)) {
    if (load<Key>(TABLE + 4 * slot).isAt(parent, start)) break;
  }
  return TABLE + 4 * slot;
}
