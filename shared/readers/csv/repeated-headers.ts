import { foldName } from '../../core/names';
import { knownHeaders, matchHeader, type Positions, rateHeader } from '../header';
import type { Layout } from './layout';
import type { SourceFile } from '../source-file';
import type { Scanner } from './scanner';

type Headed = Pick<Layout, 'header' | 'headerRows' | 'positions' | 'width'>;

/** The folded names that a header further down the file may hold. */
export function headerNames(sourceFile: SourceFile, { header, headerRows }: Headed): string[] {
  const cells = headerRows ? ['', ...headerRows.flat()] : (header ?? []);
  return [...new Set([...knownHeaders(sourceFile), ...cells.map(foldName)])];
}

/** Spots a header among the rows, where files were joined. Its columns may be in another order. */
export class RepeatedHeaders {
  /** The ASCII letters and digits of each name, by which the kernel too rules out most rows. */
  readonly names: Set<string>;
  private readonly outlines: Set<number>;

  constructor(
    private readonly sourceFile: SourceFile,
    private readonly layout: Headed,
  ) {
    this.names = new Set(headerNames(sourceFile, layout).map(lettersOf));
    this.outlines = new Set(
      [...this.names].map((name) => outlineOf(Buffer.from(name), 0, name.length)),
    );
  }

  /** False only where the cell is no heading. It decodes nothing. */
  mayBeName({ bytes, starts, ends, cells }: Scanner, cell: number): boolean {
    const at = Math.min(cell, cells - 1);
    const outline = outlineOf(bytes, starts[at] as number, ends[at] as number);
    return outline === NOT_ASCII || this.outlines.has(outline);
  }

  /** The columns from here on, if this record is a header. Only `cell` is looked at, at first. */
  match(row: Scanner, cell: number): { positions: Positions; width: number } | undefined {
    if (!this.names.has(lettersOf(row.cell(Math.min(cell, row.cells - 1))))) return;

    const cells = row.texts().slice(0, row.filled());
    const { header, headerRows = header ? [header] : [], positions, width } = this.layout;
    const folded = (names: string[]): string => names.map(foldName).join().replace(/,+$/, '');
    if (headerRows.some((each) => folded(each) === folded(cells))) return { positions, width };
    const { complete, found } = rateHeader(this.sourceFile, cells);
    // One cell that reads like its heading may well be data.
    if (!complete || found < 2) return;
    return { positions: matchHeader(this.sourceFile, cells), width: cells.length };
  }
}

function lettersOf(text: string): string {
  return text.replace(/[^a-z\d]/gi, '').toLowerCase();
}

const NOT_ASCII = -1;

/** A hash of the letters and digits in these bytes, whatever their case. */
function outlineOf(bytes: Buffer, start: number, end: number): number {
  let outline = 0;
  for (let at = start; at < end; at++) {
    const byte = bytes[at] as number;
    if (byte >= 0x80) return NOT_ASCII;
    const small = byte | 32;
    if ((small >= 97 && small <= 122) || (byte >= 48 && byte <= 57))
      outline = (31 * outline + small) & 0xffffff;
  }
  return outline;
}
