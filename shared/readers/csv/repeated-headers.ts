import { foldName } from '../../core/names';
import { knownHeaders, matchHeader, type Positions, rateHeader } from '../header';
import type { Layout } from './layout';
import type { SourceFile } from '../source-file';
import type { Scanner } from './scanner';

/** The folded names that a header further down the file may hold. */
export function headerNames(sourceFile: SourceFile, { header }: Pick<Layout, 'header'>): string[] {
  return [...new Set([...knownHeaders(sourceFile), ...(header ?? []).map(foldName)])];
}

/** Spots a header among the rows, where files were joined. Its columns may be in another order. */
export class RepeatedHeaders {
  /** The ASCII letters and digits of each name, by which the kernel too rules out most rows. */
  readonly names: Set<string>;

  constructor(
    private readonly sourceFile: SourceFile,
    private readonly layout: Pick<Layout, 'header'>,
  ) {
    this.names = new Set(headerNames(sourceFile, layout).map(lettersOf));
  }

  /** The columns from here on, if this record is a header. Only `cell` is looked at, at first. */
  match(row: Scanner, cell: number): { positions: Positions; width: number } | undefined {
    if (!this.names.has(lettersOf(row.cell(Math.min(cell, row.cells - 1))))) return;

    const cells = row.texts().slice(0, row.filled());
    const { complete, found } = rateHeader(this.sourceFile, cells);
    // One cell that reads like its heading may well be data.
    const isCopy = cells.map(foldName).join() === this.layout.header?.map(foldName).join();
    if (!complete || (found < 2 && !isCopy)) return;
    return { positions: matchHeader(this.sourceFile, cells), width: cells.length };
  }
}

function lettersOf(text: string): string {
  return text.replace(/[^a-z\d]/gi, '').toLowerCase();
}
