/** The row group that is being filled, and the count of rejects since `begin`. */
import { Kind, Verdict } from '../../protocol';
import { byteAt, reaches } from '../bytes';
import { writeGroup } from '../host';
import { Column, columnAt, columnCount, EVIDENCE_BYTES, sizeOf } from './column';
import { appendText } from './dictionary';

/** DuckDB's own size of a row group, which one of its threads takes at a time. */
const MOST_ROWS = 122_880;
const MOST_BYTES: usize = 8 << 20;

/** Composing changes no character below U+0300, whose first byte this is. */
const FIRST_COMBINING: u8 = 0xcc;

/** A bad row is kept if its first bad column is this or a later one, for the checks of those before. */
export let keptFrom = 0;

let rejected = 0;
let listed = 0;
let usesDictionaries = false;
let rows = 0;

/** Forgets all rows. The host will hear of the first `toList` rejects. */
export function begin(toList: i32, firstKept: i32, withDictionaries: bool): void {
  listed = toList;
  keptFrom = firstKept;
  usesDictionaries = withDictionaries;
  rejected = 0;
  for (let index = 0; index < columnCount; index++) {
    memory.fill(columnAt(index).evidence, 0, EVIDENCE_BYTES);
    columnAt(index).mayCompose = false;
  }
  rows = 0;
  endGroup();
}

/** Counts a reject, and says whether it is one to list. */
export function takeListing(): bool {
  return rejected++ < listed;
}

export function rowsRejected(): i32 {
  return rejected;
}

/** Hands over any rows, and starts the next group. */
export function endGroup(): void {
  if (rows > 0) {
    for (let index = 0; index < columnCount; index++) noteAccents(columnAt(index));
    writeGroup(rows);
  }
  rows = 0;
  for (let index = 0; index < columnCount; index++) {
    const column = columnAt(index);
    column.data.length = 0;
    column.presence.length = 0;
    column.nulls = 0;
    column.dictionary.reset(usesDictionaries && column.isStored && column.kind <= Kind.Untrimmed);
  }
}

/** The length of a long text may be taken for one, which costs only time. */
function noteAccents(column: Column): void {
  const data = column.data;
  if (
    column.kind <= Kind.Untrimmed &&
    reaches(data.start, data.start + data.length, FIRST_COMBINING)
  )
    column.mayCompose = true;
}

/** `kept` lists so many rows of the batch. */
export function appendRows(kept: usize, count: i32): void {
  let bytes: usize = 0;
  let isFull = false;
  for (let index = 0; index < columnCount; index++) {
    const column = columnAt(index);
    if (!column.isStored) continue;
    markPresent(column, rows + count);
    if (column.kind <= Kind.Untrimmed) appendTexts(column, kept, count);
    else appendValues(column, kept, count);
    bytes += column.data.length + column.dictionary.indexes.length;
    if (column.dictionary.isFull()) isFull = true;
  }
  rows += count;
  if (isFull || rows >= MOST_ROWS || bytes >= MOST_BYTES) endGroup();
}

/** Every row is taken to have a value, until `isPresent` finds otherwise. */
function markPresent(column: Column, total: i32): void {
  const more = usize((total + 7) >> 3) - column.presence.length;
  const start = column.presence.reserve(more);
  memory.fill(start, 0xff, more);
  column.presence.commit(start + more);
}

function isPresent(column: Column, row: usize, place: i32): bool {
  if (byteAt(column.verdicts + row) == u32(Verdict.Good)) return true;
  const bits = column.presence.start + usize(place >> 3);
  store<u8>(bits, byteAt(bits) & ~(1 << (place & 7)));
  column.nulls++;
  return false;
}

function appendValues(column: Column, kept: usize, count: i32): void {
  const size = sizeOf(column.kind);
  let to = column.data.reserve(size * usize(count));
  for (let nth = 0; nth < count; nth++) {
    const row = load<usize>(kept + 4 * usize(nth));
    if (!isPresent(column, row, rows + nth)) continue;
    v128.store(to, v128.load(column.values + 16 * row));
    to += size;
  }
  column.data.commit(to);
}

function appendTexts(column: Column, kept: usize, count: i32): void {
  const dictionary = column.dictionary;
  let index = dictionary.indexes.reserve(2 * usize(count));
  for (let nth = 0; nth < count; nth++) {
    const row = load<usize>(kept + 4 * usize(nth));
    if (!isPresent(column, row, rows + nth)) continue;
    const start = load<usize>(column.values + 16 * row);
    const end = load<usize>(column.values + 16 * row, 4);
    if (dictionary.isUsed) {
      store<u16>(index, dictionary.indexOf(column.data, start, end));
      index += 2;
    } else appendText(column.data, start, end);
  }
  dictionary.indexes.commit(index);
}
