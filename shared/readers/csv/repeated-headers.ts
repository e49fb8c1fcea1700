import { foldName } from '../../core/names';
import { knownHeaders, matchHeader, type Positions, rateHeader } from '../header';
import type { Layout } from './layout';
import type { SourceFile } from '../source-file';
import type { Scanner } from './scanner';

/** Detects a header among the rows, as in concatenated files. Its columns may be in a different order. */
export class RepeatedHeaders {
  /** Each name, reduced to its ASCII letters and digits. The kernel also uses these to rule out most rows. */
  readonly names: Set<string>;
  private readonly hashes: Set<number>;

  private static latest?: RepeatedHeaders;

  /** Reuses the latest detector's names if the settings and the header are the same, as for most small files. */
  static of(sourceFile: SourceFile, layout: Layout): RepeatedHeaders {
    const { latest } = RepeatedHeaders;
    const isSame =
      latest?.sourceFile.declared === sourceFile.declared &&
      latest.sourceFile.settings === sourceFile.settings &&
      latest.layout.header === layout.header &&
      latest.layout.headerRows === layout.headerRows;
    return (RepeatedHeaders.latest = new RepeatedHeaders(
      sourceFile,
      layout,
      isSame ? latest : undefined,
    ));
  }

  constructor(
    private readonly sourceFile: SourceFile,
    private readonly layout: Layout,
    like?: RepeatedHeaders,
  ) {
    if (like) {
      this.names = like.names;
      this.hashes = like.hashes;
      return;
    }
    const cells = layout.headerRows ? ['', ...layout.headerRows.flat()] : (layout.header ?? []);
    this.names = new Set([...knownHeaders(sourceFile), ...cells.map(foldName)].map(lettersOf));
    this.hashes = new Set(
      [...this.names].map((name) => hashOfLetters(Buffer.from(name), 0, name.length)),
    );
  }

  /** A fast test that decodes nothing. False means that the cell is certainly not a heading. */
  mayBeName({ bytes, starts, ends, cells }: Scanner, cell: number): boolean {
    const at = Math.min(cell, cells - 1);
    const hash = hashOfLetters(bytes, starts[at] as number, ends[at] as number);
    return hash === NOT_ASCII || this.hashes.has(hash);
  }

  /** If this record is a header, returns the columns for the rows below it. `cell` is tested first, for speed. */
  match(row: Scanner, cell: number): { positions: Positions; width: number } | undefined {
    if (!this.names.has(lettersOf(row.cell(Math.min(cell, row.cells - 1))))) return;

    const cells = row.texts().slice(0, row.filled());
    const { header, headerRows = header ? [header] : [], positions, width } = this.layout;
    const folded = (names: string[]): string => names.map(foldName).join().replace(/,+$/, '');
    if (headerRows.some((each) => folded(each) === folded(cells))) return { positions, width };
    const { complete, found } = rateHeader(this.sourceFile, cells);
    // A single cell that matches its heading may well be data, so two must match.
    if (!complete || found < 2) return;
    return { positions: matchHeader(this.sourceFile, cells), width: cells.length };
  }
}

function lettersOf(text: string): string {
  return text.replace(/[^a-z\d]/gi, '').toLowerCase();
}

const NOT_ASCII = -1;

/** A case-insensitive hash of the letters and digits in these bytes. */
function hashOfLetters(bytes: Buffer, start: number, end: number): number {
  let hash = 0;
  for (let at = start; at < end; at++) {
    const byte = bytes[at] as number;
    if (byte >= 0x80) return NOT_ASCII;
    const small = byte | 32;
    if ((small >= 97 && small <= 122) || (byte >= 48 && byte <= 57))
      hash = (31 * hash + small) & 0xffffff;
  }
  return hash;
}
