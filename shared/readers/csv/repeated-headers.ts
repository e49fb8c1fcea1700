import { foldName } from '../../core/names';
import { knownHeaders, matchHeader, type Positions, rateHeader } from '../header';
import type { Layout } from './layout';
import type { SourceFile } from '../source-file';
import type { Scanner } from './scanner';

/** The folded names that a header further down the file may hold. */
export function headerNames(sourceFile: SourceFile, { header }: Layout): string[] {
  return [...new Set([...knownHeaders(sourceFile), ...(header ?? []).map(foldName)])];
}

/** Spots a header among the rows, where files were joined. Its columns may be in another order. */
export class RepeatedHeaders {
  private readonly hashes: Set<number>;
  private readonly longest: number;
  /** The folded bytes that such a cell may end in, which rules out most before they are hashed. */
  private readonly endings = new Uint8Array(256).fill(1, 0, 1);

  constructor(
    private readonly sourceFile: SourceFile,
    private readonly layout: Layout,
  ) {
    const names = headerNames(sourceFile, layout).map((name) => Buffer.from(name));
    this.hashes = new Set(names.map((name) => hash(name, 0, name.length)));
    this.longest = 2 * Math.max(...names.map(({ length }) => length)) + 8;
    for (const name of names)
      this.endings[FOLDED[name.findLast((byte) => FOLDED[byte]) ?? 0] ?? 0] = 1;
  }

  /** The columns from here on, if this record is a header. Only `cell` is looked at, at first. */
  match(row: Scanner, cell: number): { positions: Positions; width: number } | undefined {
    const at = Math.min(cell, row.cells - 1);
    const [start, end] = [row.starts[at] as number, row.ends[at] as number];
    if (end > start && this.endings[FOLDED[row.bytes[end - 1] as number] as number] === 0) return;
    if (end - start > this.longest || !this.hashes.has(hash(row.bytes, start, end))) return;

    const cells = row.texts().slice(0, row.filled());
    const { complete, found } = rateHeader(this.sourceFile, cells);
    // One cell that reads like its heading may well be data.
    const isCopy = cells.map(foldName).join() === this.layout.header?.map(foldName).join();
    if (!complete || (found < 2 && !isCopy)) return;
    return { positions: matchHeader(this.sourceFile, cells), width: cells.length };
  }
}

/** Of the ASCII letters and digits alone, in lower case, so that it needs no decoding. */
function hash(bytes: Buffer, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) {
    const lower = FOLDED[bytes[at] as number] as number;
    if (lower !== 0) value = (Math.imul(value, 31) + lower) & 0x3fffffff;
  }
  return value;
}

const FOLDED = Uint8Array.from({ length: 256 }, (_, byte) =>
  /[a-z\d]/i.test(String.fromCharCode(byte)) ? byte | 0x20 : 0,
);
