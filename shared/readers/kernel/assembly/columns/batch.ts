/**
 * The row batch: up to `BATCH_ROWS` rows that have been found but not yet converted. It is unrelated to a job's batch
 * of files.
 */
import { Kind, Statistic, Verdict } from '../../protocol';
import { foldRows, isAggregating } from '../aggregates/aggregate';
import { byteAt, Bytes } from '../bytes';
import { reject } from '../host';
import { convert } from '../values/convert';
import { hashValues } from '../values/pseudonym';
import { readUsualCells, UNREAD } from '../values/usual';
import { BATCH_ROWS, Column, columnAt, columnCount } from './column';
import { appendRows, keptFrom, takeListing } from './group';
import { measureRows } from './measure';

/** Holds the cells that cannot point into the block, because they were decoded or came from the host. */
export const decoded = new Bytes();

// For each row: its line, its verdict, and the index of the column that caused the verdict (or -1).
const LINES = memory.data(4 * BATCH_ROWS, 4);
const VERDICTS = memory.data(BATCH_ROWS);
const CULPRITS = memory.data(4 * BATCH_ROWS, 4);

/** The indexes of the rows that go on to the row group. */
const KEPT = memory.data(4 * BATCH_ROWS, 4);

let rows: usize = 0;
let added = 0;

/** How many rows, good and bad, have been added since the last `flushBatch(false)`. */
export function rowsAdded(): i32 {
  return added;
}

/** Reserves room for cells that the host writes. The room is valid until the row batch is flushed. */
export function reserveCells(length: usize): usize {
  const start = decoded.reserve(length);
  decoded.commit(start + length);
  return start;
}

/** Sets a column's cell, in UTF-8, for the next row. Call this for each column before `addRow`. */
export function addCell(index: i32, start: usize, end: usize): void {
  store<u64>(nextCells(index), u64(start) | (u64(end) << 32));
}

/** A verdict other than `Good` rejects the row as a whole. */
export function addRow(line: i32, verdict: Verdict): void {
  store<i32>(LINES + 4 * rows, line);
  store<u8>(VERDICTS + rows, verdict);
  store<i32>(CULPRITS + 4 * rows, -1);
  added++;
  if (++rows == usize(BATCH_ROWS)) flushBatch(true);
}

export function roomInBatch(): usize {
  return usize(BATCH_ROWS) - rows;
}

/** The address at which to write a column's next cells, each as a start address and an end address. */
export function nextCells(index: i32): usize {
  return columnAt(index).cells + 8 * rows;
}

/** Adds `count` good rows of one line each. The caller must check `roomInBatch` first. */
export function addRows(firstLine: i32, count: usize): void {
  for (let nth: usize = 0; nth < count; nth++)
    store<i32>(LINES + 4 * (rows + nth), firstLine + i32(nth));
  memory.fill(VERDICTS + rows, u8(Verdict.Good), count);
  memory.fill(CULPRITS + 4 * rows, 0xff, 4 * count);
  added += i32(count);
  if ((rows += count) == usize(BATCH_ROWS)) flushBatch(true);
}

/** Converts the pending rows, or discards them if `keep` is false. Call this before the block is replaced. */
export function flushBatch(keep: bool): void {
  if (keep && rows > 0) {
    for (let index = 0; index < columnCount; index++) {
      const column = columnAt(index);
      if (column.statistic != Statistic.None) break;
      if (column.kind >= Kind.Line) describeRows(column);
      else convertCells(column, index);
      if (column.keyStates != 0) hashValues(column, rows);
    }
    const kept = sortOut();
    measureRows(KEPT, kept);
    if (isAggregating()) foldRows(KEPT, kept);
    else appendRows(KEPT, kept);
  }
  if (!keep) added = 0;
  rows = 0;
  decoded.length = 0;
}

function convertCells(column: Column, index: i32): void {
  const cells = column.cells;
  const verdicts = column.verdicts;
  let unread = rows - readUsualCells(column, rows);
  for (let row: usize = 0; unread > 0; row++) {
    if (load<u8>(verdicts + row) != UNREAD) continue;
    unread--;
    const start = load<usize>(cells + 8 * row);
    const end = load<usize>(cells + 8 * row, 4);
    let verdict =
      start == end ? Verdict.Missing : convert(column, start, end, column.values + 16 * row);
    store<u8>(verdicts + row, verdict);
    if (verdict == Verdict.Good) continue;
    if (verdict == Verdict.Missing && column.isKey) verdict = Verdict.EMPTY_KEY;
    if (verdict == Verdict.Missing || byteAt(VERDICTS + row) != u32(Verdict.Good)) continue;
    store<u8>(VERDICTS + row, verdict);
    store<i32>(CULPRITS + 4 * row, index);
  }
}

function describeRows(column: Column): void {
  const isLine = column.kind == Kind.Line;
  for (let row: usize = 0; row < rows; row++) {
    const value = load<i32>((isLine ? LINES : CULPRITS) + 4 * row);
    store<i32>(column.values + 16 * row, value);
    store<u8>(column.verdicts + row, value < 0 ? Verdict.Missing : Verdict.Good);
  }
}

/** Reports the bad rows, lists the rows to keep in `KEPT`, and returns how many are kept. */
function sortOut(): i32 {
  let kept = 0;
  for (let row: usize = 0; row < rows; row++) {
    if (byteAt(VERDICTS + row) != u32(Verdict.Good)) {
      const culprit = load<i32>(CULPRITS + 4 * row);
      if (takeListing()) {
        const cell = columnAt(max(culprit, 0)).cells + 8 * row;
        reject(
          load<i32>(LINES + 4 * row),
          byteAt(VERDICTS + row),
          culprit,
          load<usize>(cell),
          load<usize>(cell, 4),
        );
      }
      if (culprit < keptFrom) continue;
    }
    store<usize>(KEPT + 4 * usize(kept++), row);
  }
  return kept;
}
