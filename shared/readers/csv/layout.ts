/** Finds the separator and the header of a CSV file from its first lines. */
import { BucketlineError, type Warning } from '../../core/errors';
import { fileColumns, usedColumns } from '../../job/columns';
import { emptyFile } from '../container';
import { Head, type Reading } from './head';
import { matchHeader, type Positions, rateHeader } from '../header';
import { declaredOrder, fitsDeclaredOrder, looksLikeData, requireKnownOrder } from './headerless';
import { MAX_RECORD_BYTES } from '../limits';
import type { SourceFile } from '../source-file';

/** How many bytes `findLayout` should be given, where the file has them. */
export const HEAD_BYTES = 2 * MAX_RECORD_BYTES;

export interface Layout {
  delimiter: string;
  /** The header's cells, without empty ones at the end. Null where the file has none. */
  header: string[] | null;
  headerLine: number | null;
  /** How many cells a row has. */
  width: number;
  /** How many empty cells end the header. */
  unnamed: number;
  /** How many cells at least half of the first rows have. */
  usualCells: number;
  positions: Positions;
  /** Where the rows start. */
  start: { offset: number; line: number };
  /** The cells of the first rows. */
  sample(): string[][];
  warnings: Warning[];
}

/** `head` is UTF-8; `isWhole` says that it is all of the file. */
export function findLayout(sourceFile: SourceFile, head: Buffer, isWhole: boolean): Layout {
  const text = new Head(sourceFile, head, isWhole);
  const { header: hasHeader } = sourceFile.settings;
  const seen: Reading[][] = [];
  for (const readings of text.lines()) {
    const header = readings.find(({ cells }) => rateHeader(sourceFile, cells).complete);
    if (header && hasHeader !== false) return withHeader(sourceFile, text, header, seen);
    seen.push(readings);
  }
  if (seen.length === 0) throw emptyFile(sourceFile.name);

  const rows = seen.flatMap((readings) => widest(readings.filter(isRow(sourceFile))));
  const first = rows[0];
  if (first && hasHeader !== true) {
    const fitting = seen.flat().find((each) => each.line === first.line && fits(sourceFile, each));
    const reading = fitting ?? first;
    const below = text.rowsFrom(reading.delimiter, reading.next.offset);
    if (hasHeader === false || (fitting && looksLikeData(sourceFile, reading.cells, below))) {
      return withoutHeader(sourceFile, text, reading, seen);
    }
  }
  const rated = seen
    .flat()
    .map((each) => ({ each, found: rateHeader(sourceFile, each.cells).found }));
  const closest = rated.reduce((a, b) => (b.found > a.found ? b : a));
  const header = closest.found > 0 ? closest.each : (first ?? closest.each);
  return withHeader(sourceFile, text, header, []);
}

function withHeader(
  sourceFile: SourceFile,
  text: Head,
  header: Reading,
  above: Reading[][],
): Layout {
  const cells = header.cells.slice(0, header.filled);
  const positions = matchHeader(sourceFile, cells);
  const row = above
    .flat()
    .find(
      (each) =>
        isRow(sourceFile)(each) &&
        fits(sourceFile, each) &&
        looksLikeData(sourceFile, each.cells, []),
    );
  if (row && sourceFile.settings.header !== true) {
    throw new BucketlineError(
      'AMBIGUOUS_HEADER',
      `${sourceFile.name} has a header on line ${header.line}, but line ${row.line} looks like a row. Set inputs.${sourceFile.input}.header in job.json: true passes over the lines above the header, and false reads them.`,
    );
  }
  return {
    delimiter: header.delimiter,
    header: cells,
    headerLine: header.line,
    width: cells.length,
    unnamed: header.cells.length - cells.length,
    usualCells: text.usualCells(header.delimiter, header.next.offset) ?? cells.length,
    positions,
    start: header.next,
    sample: () => text.rowsFrom(header.delimiter, header.next.offset),
    warnings: skippedTitle(sourceFile, above, header),
  };
}

function withoutHeader(
  sourceFile: SourceFile,
  text: Head,
  row: Reading,
  seen: Reading[][],
): Layout {
  // A row with only its first cell filled is no title where there is no header.
  const isAlike = ({ delimiter, cells }: Reading): boolean =>
    delimiter === row.delimiter && cells.length === row.cells.length && !isComment(cells);
  const first = seen.flat().find(isAlike) ?? row;
  requireKnownOrder(sourceFile);
  const order = declaredOrder(sourceFile, first.cells.length);
  const warnings = skippedTitle(sourceFile, seen, first);
  if (sourceFile.settings.header !== false) {
    warnings.push({
      code: 'NO_HEADER',
      message: `${sourceFile.name} has no header, so its columns were taken to be: ${order.join(', ')}.`,
    });
  }
  return {
    delimiter: first.delimiter,
    header: null,
    headerLine: null,
    width: order.length,
    unnamed: 0,
    usualCells: text.usualCells(first.delimiter, first.offset) ?? order.length,
    positions: usedColumns(sourceFile.declared.columns).map(([name]) => order.indexOf(name)),
    start: { offset: first.offset, line: first.line },
    sample: () => text.rowsFrom(first.delimiter, first.offset),
    warnings,
  };
}

function skippedTitle({ name: file }: SourceFile, seen: Reading[][], start: Reading): Warning[] {
  const lines = seen.map((readings) => readings[0]?.line ?? 0).filter((line) => line < start.line);
  if (lines.length === 0) return [];
  const span = lineSpan(lines[0] ?? 0, lines.at(-1) ?? 0);
  return [{ code: 'TITLE_SKIPPED', message: `${file}: skipped ${span}, above the table.` }];
}

export function lineSpan(first: number, last: number): string {
  return first === last ? `line ${first}` : `lines ${first} to ${last}`;
}

/** Not a comment, nor a title of one cell. */
function isRow({ declared }: SourceFile): (reading: Reading) => boolean {
  const least = Math.min(2, (declared.layout ?? Object.keys(fileColumns(declared.columns))).length);
  return ({ cells, filled }) => filled >= least && !isComment(cells);
}

function isComment([first = '']: string[]): boolean {
  return /^(?:#|\/\/)(?:\s|$)/.test(first);
}

function fits(sourceFile: SourceFile, { cells, filled }: Reading): boolean {
  return fitsDeclaredOrder(sourceFile, cells.length, filled);
}

function widest(readings: Reading[]): Reading[] {
  return readings.toSorted((a, b) => b.cells.length - a.cells.length).slice(0, 1);
}
