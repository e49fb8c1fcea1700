/**
 * The fast path for the most common rows. It finds as many consecutive rows as fit in the row batch, and then gathers
 * their cells one column at a time. Each row must be on one line, have the header's width, have text in its first two
 * cells, and have quotes only around whole cells. `records.ts` would accept the same rows, but more slowly.
 */
import { Charset, Statistic } from '../../protocol';
import { byteAt, Bytes, copyShort, CR, isVisible, LF, QUOTE, reaches } from '../bytes';
import { decoded, nextCells, roomInBatch } from '../columns/batch';
import { BATCH_ROWS, columnAt, columnCount } from '../columns/column';
import { blockEnd, blockStart, charset, decodeCell } from './block';
import { CONSTANT, constantEnd, constantStart } from './constants';
import { hasOtherSeparator } from './contents';
import { mayBeName } from './names';
import * as shape from './shape';

/** For each row, where its bounds are listed: the byte before its first cell, and the one after each. */
const BOUNDS = memory.data(4 * BATCH_ROWS, 4);

/** The bounds of rows with quotes. A row with no quotes uses its marks as its bounds. */
const ownBounds = new Bytes();
export let hasQuotes = false;

/** The mark before the first record that `findUsualRows` did not take. */
export let nextMark: usize = 0;

export function mayHaveUsualRows(): bool {
  const width = shape.width;
  const isWidthUsual = width > 1 && width >= shape.fewest && width <= shape.most;
  return isWidthUsual && charset != Charset.Damaged;
}

/** `stop` is the first stop after the mark `before`. Returns how many rows' cells were put in the row batch. */
export function findUsualRows(before: usize, stop: usize, until: usize): usize {
  const room = roomInBatch();
  const span: usize = 4 * usize(shape.width);
  // A row's bounds are at most its own marks, plus the mark before the row.
  let own = ownBounds.reserve(4 * (blockEnd - blockStart + 2 + room));
  let rows: usize = 0;
  hasQuotes = false;
  for (; rows < room && load<usize>(before) + 1 < until; rows++) {
    const start = load<usize>(before) + 1;
    let bounds = before;
    let last = load<usize>(stop);
    if (byteAt(load<usize>(last)) == QUOTE) {
      if (shape.hasEscapes && !shape.isDoubled) break;
      bounds = own;
      let from = before;
      while (enclosesCell(last, load<usize>(stop, 4), start)) {
        own = copyShort(own, from, last);
        from = load<usize>(stop, 4) + 4;
        last = load<usize>((stop += 8));
      }
      own = copyShort(own, from, last + 4);
      if (byteAt(load<usize>(last)) == QUOTE || own - bounds != span + 4) break;
      hasQuotes = true;
    } else if (last - before != span) break;

    // A CR that ends the block may have a line feed after it.
    const end = load<usize>(last);
    if (end + 1 >= blockEnd || end - start > shape.longest || !isSurelyRow(bounds)) break;
    if (shape.mayHideSeparator && hasOtherSeparator(start, end)) break;
    store<usize>(BOUNDS + 4 * rows, bounds);
    const lineFeed: usize = load<u16>(end) == u16(CR | (LF << 8)) ? 4 : 0;
    before = last + lineFeed;
    stop += 4 + lineFeed;
  }
  nextMark = before;
  for (let index = 0; rows > 0 && index < columnCount; index++) gatherCells(index, rows);
  return rows;
}

/** The list of bounds of a row that `findUsualRows` has just found. */
export function boundsOfRow(row: usize): usize {
  return load<usize>(BOUNDS + 4 * row);
}

/** Whether two consecutive stops are the quotes around a cell. The block's last stop is never a quote. */
function enclosesCell(opening: usize, closing: usize, rowStart: usize): bool {
  const first = load<usize>(opening);
  if (byteAt(first) != QUOTE) return false;
  const last = load<usize>(closing);
  const after = byteAt(last + 1);
  return (
    byteAt(last) == QUOTE &&
    (byteAt(first - 1) == shape.delimiter || first == rowStart) &&
    (after == shape.delimiter || after == LF || after == CR)
  );
}

/** Whether the record is certainly not a blank line, a note or a header. */
function isSurelyRow(bounds: usize): bool {
  const name = bounds + 4 * usize(shape.firstUsed);
  const quotes = quotesAt(load<usize>(name) + 1);
  return (
    byteAt(load<usize>(bounds) + 1) != BYTE_ORDER_MARK_START &&
    showsText(bounds) &&
    showsText(bounds + 4) &&
    !mayBeName(load<usize>(name) + 1 + quotes, load<usize>(name, 4) - quotes)
  );
}

const BYTE_ORDER_MARK_START: u32 = 0xef;

function showsText(bounds: usize): bool {
  const quotes = quotesAt(load<usize>(bounds) + 1);
  const start = load<usize>(bounds) + 1 + quotes;
  const end = load<usize>(bounds, 4) - quotes;
  return start < end && (isVisible(byteAt(start)) || isVisible(byteAt(end - 1)));
}

/** Returns 1 if the cell that starts here is quoted, and otherwise 0. */
export function quotesAt(start: usize): usize {
  return usize(byteAt(start) == QUOTE) & usize(shape.usesQuotes);
}

function gatherCells(index: i32, rows: usize): void {
  if (columnAt(index).statistic != Statistic.None) return;
  const position = columnAt(index).position;
  const cells = nextCells(index);
  if (u32(position) >= u32(shape.width)) {
    const isGiven = position == CONSTANT;
    for (let row: usize = 0; row < rows; row++) {
      store<usize>(cells + 8 * row, isGiven ? constantStart(index) : 0);
      store<usize>(cells + 8 * row, isGiven ? constantEnd(index) : 0, 4);
    }
    return;
  }
  const mayBeQuoted = hasQuotes;
  for (let row: usize = 0; row < rows; row++) {
    const bounds = boundsOfRow(row) + 4 * usize(position);
    const start = load<usize>(bounds) + 1;
    const quotes = mayBeQuoted ? quotesAt(start) : 0;
    store<usize>(cells + 8 * row, start + quotes);
    store<usize>(cells + 8 * row, load<usize>(bounds, 4) - quotes, 4);
  }
  if (charset != Charset.Windows1252) return;
  for (let cell = cells; cell < cells + 8 * rows; cell += 8) {
    const start = load<usize>(cell);
    const end = load<usize>(cell, 4);
    if (!reaches(start, end, 0x80)) continue;
    store<usize>(cell, decoded.reserve(3 * (end - start)));
    store<usize>(cell, decodeCell(load<usize>(cell), start, end, false), 4);
    decoded.commit(load<usize>(cell, 4));
  }
}
