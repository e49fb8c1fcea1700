/**
 * Two kinds of record in a sheet's CSV copy have rules that the kernel lacks. One has an error value, which starts with
 * an unquoted `#`. The other has a line break inside a cell, which in a sheet does not start a new line.
 */
const [LF, CR, QUOTE, HASH] = [10, 13, 34, 35];

/** Finds those records in one block, so that the kernel can read all the others. */
export class SpecialRecords {
  private found = -1;

  /** The offset of the first such record from the record at `from` on, or else the block's length. */
  next(block: Buffer, from: number): number {
    if (this.found < from) this.found = search(block, from);
    return this.found;
  }
}

function search(block: Buffer, from: number): number {
  let [start, isQuoted] = [from, false];
  for (let at = from; at < block.length; at++) {
    const byte = block[at] as number;
    if (byte > HASH) continue;
    if (byte === QUOTE) isQuoted = !isQuoted;
    else if (isQuoted ? byte === LF || byte === CR : byte === HASH) return start;
    else if (byte === LF) start = at + 1;
  }
  return block.length;
}
