/** Finds the separator and the header from a file's first lines. */
import { createError, createWarning, isBucketlineError, type Warning } from '../../core/errors';
import { fileColumns } from '../../job/columns';
import { emptyFile } from '../container';
import { candidatesAt, headerAt, headerOfRows, type HeaderRows, namesOf } from './find-header';
import { Head, type SplitLine } from './head';
import { matchHeader, rateHeader } from '../header';
import { noSuchColumns } from '../missing-columns';
import {
  declaredOrder,
  fitsDeclaredOrder,
  hasPositions,
  headerlessPositions,
  looksLikeData,
  undeclaredOperation,
} from './headerless';
import type { Layout } from './layout';
import { MAX_RECORD_BYTES } from '../limits';
import { isRuler } from './ruler';
import { layoutAsBefore, rememberLayout } from './same-header';
import {
  alignedNames,
  checkWideRows,
  sensitiveNotInHeader,
  unplacedSensitive,
} from './short-header';
import type { SourceFile } from '../source-file';

/** How many bytes to pass to `findLayout`, if the file is that long. */
export const HEAD_BYTES = 2 * MAX_RECORD_BYTES;

type FoundLayout = Layout & { warnings: Warning[] };

/** `bytes` are the start of the file, in UTF-8. `isWhole` says that they are the entire file. */
export function findLayout(sourceFile: SourceFile, bytes: Buffer, isWhole: boolean): FoundLayout {
  const head = new Head(sourceFile, bytes, isWhole);
  const known = layoutAsBefore(head, bytes);
  if (known) return { ...known, warnings: [] };
  const layout = searchForLayout(head);
  if (layout.warnings.length === 0) rememberLayout(head, bytes, layout);
  return layout;
}

function searchForLayout(head: Head): FoundLayout {
  const { sourceFile } = head;
  const { header: hasHeader, headerRows = 1 } = sourceFile.settings;
  const lines = head.lines();
  try {
    while (!lines.next().done) {
      if (hasHeader === false || headerRows > 1) continue;
      const header = headerAt(head, head.seen.length - 1, 1);
      if (header) return withHeader(head, header);
    }
    if (head.seen.length === 0) throw emptyFile(sourceFile.name);
    const header = hasHeader !== false && headerOfRows(head, headerRows);
    return header ? withHeader(head, header) : withoutFullHeader(head);
  } catch (error) {
    throw withRowsAdvice(error, head);
  }
}

/**
 * Handles a file in which no line names all the required columns. Either the file has no header, or its header matches
 * only through positions in the settings, or this throws.
 */
function withoutFullHeader(head: Head): FoundLayout {
  const { sourceFile, seen } = head;
  const { header: hasHeader, headerRows = 1 } = sourceFile.settings;
  const rows = seen.flatMap((splits) => splits.find((each) => isRow(sourceFile, each)) ?? []);
  const first = hasPositions(sourceFile) ? firstOfTable(rows) : rows[0];
  if (first && (hasHeader === false || (hasHeader === undefined && headerRows === 1))) {
    const fitting = seen
      .flat()
      .find((each) => each.line === first.line && fitsDeclaredOrder(sourceFile, each));
    // An input that keeps its other columns may have more cells than it declares, so the widest split is used.
    const row =
      sourceFile.declared.otherColumns && hasHeader === false ? first : (fitting ?? first);
    const below = head.rowsFrom(row.delimiter, row.next.offset);
    if (hasHeader === false || (fitting && looksLikeData(sourceFile, row.cells, below)))
      return withoutHeader(head, row);
  }
  const rated = seen
    .flatMap((_, top) => candidatesAt(head, top, Math.min(headerRows, seen.length)))
    .map((each) => ({ each, found: rateHeader(sourceFile, ...namesOf(each)).found }));
  const closest = rated.reduce((a, b) => (b.found > a.found ? b : a));
  const atFirst = rated.find(
    ({ each: [top] }) => top.line === first?.line && top.delimiter === first.delimiter,
  );
  return withHeader(head, (closest.found > 0 ? closest : (atFirst ?? closest)).each);
}

/** The first line that fills more than half of the median number of cells. Narrower lines above it are titles. */
function firstOfTable(rows: SplitLine[]): SplitLine | undefined {
  const usual = rows.map(({ cells }) => cells.length).sort((a, b) => a - b)[rows.length >> 1] ?? 0;
  return rows.find(({ filled }) => 2 * filled > usual) ?? rows[0];
}

/** Changes a header error to suggest the `headerRows` setting, if that setting would find the columns. */
function withRowsAdvice(error: unknown, head: Head): unknown {
  const { sourceFile } = head;
  const { name: file, input, settings } = sourceFile;
  if (!isBucketlineError(error)) return error;
  if (error.code !== 'MISSING_COLUMN' && error.code !== 'DUPLICATE_COLUMN') return error;
  if (settings.headerRows !== undefined || settings.header === false) return error;
  const count = [2, 3].find((rows) => {
    const header = headerOfRows(head, rows);
    try {
      return header !== undefined && matchHeader(sourceFile, ...namesOf(header)).length > 0;
    } catch {
      return false;
    }
  });
  if (count === undefined) return error;
  // The original error lists the headers of one row only. That would mislead, so the list is dropped.
  const { column, expectedHeader, explanation } = error.facts ?? {};
  const missingColumns = error.facts?.missingColumns?.map((each) => ({
    column: each.column,
    expectedHeader: each.expectedHeader,
  }));
  const cause = missingColumns ? `${noSuchColumns(file, missingColumns)}.` : explanation?.text;
  const finding = `${cause} Its header seems to have ${count} rows`;
  return createError(error.code, {
    input,
    file,
    column,
    expectedHeader,
    missingColumns,
    fixes: [{ setting: 'headerRows', values: [count] }],
    explanation: `${finding}.`,
    message: `${finding}: set inputs.${input}.headerRows to ${count} in job.json.`,
  });
}

function withHeader(head: Head, rows: HeaderRows): FoundLayout {
  const { sourceFile } = head;
  const [header, lowest] = [rows[0], rows.at(-1) as SplitLine];
  const below = head.lineAfter(lowest);
  const ruler = below && isRuler(below.cells, lowest.cells) ? below : undefined;
  const written = ruler ? [...rows, ruler] : rows;
  const { next } = ruler ?? lowest;
  const rowNames = Number(sourceFile.settings.rowNames === true);
  const named = rowNames + Math.max(...rows.map(({ filled }) => filled));
  const firstRows = head.sampleRows(header.delimiter, next.offset);
  const names = alignedNames(sourceFile, namesOf(rows), firstRows.usualCells);
  const positions = matchHeader(sourceFile, ...names);
  const width = Math.max(named, ...positions.map((at) => at + 1));
  const cells = names[0].slice(0, width);
  const row = head.seen
    .flat()
    .filter((each) => each.line < header.line && isRow(sourceFile, each))
    .find(
      (each) => fitsDeclaredOrder(sourceFile, each) && looksLikeData(sourceFile, each.cells, []),
    );
  if (row && sourceFile.settings.header !== true) {
    throw createError('AMBIGUOUS_HEADER', {
      input: sourceFile.input,
      file: sourceFile.name,
      line: row.line,
      fixes: [{ setting: 'header' }],
      explanation: `${sourceFile.name} has a header on line ${header.line}, but line ${row.line} looks like a row.`,
      advice: `Set inputs.${sourceFile.input}.header in job.json: true passes over the lines above the header, and false reads them.`,
    });
  }
  const layout: FoundLayout = {
    delimiter: header.delimiter,
    header: cells,
    headerLine: header.line,
    width,
    ...(written.length + rowNames > 1 && {
      headerRows: written.map((row) => row.cells.slice(0, row.filled)),
    }),
    unnamed: names[0].length - width,
    positions,
    unplacedSensitive: unplacedSensitive(sourceFile, ...names),
    start: next,
    ...firstRows,
    usualCells: firstRows.usualCells || width,
    warnings: skippedTitle(head, header),
  };
  head.requireNoStrayQuote([...head.linesAbove(header), ...rows], layout);
  return layout.usualCells > names[0].length ? withWideRows(head, layout) : layout;
}

/** Handles a file whose first rows have more cells than its header. */
function withWideRows(head: Head, layout: FoundLayout): FoundLayout {
  const { sourceFile } = head;
  const { delimiter, start, usualCells, positions, width, unnamed: padding } = layout;
  if (layout.unplacedSensitive !== undefined)
    throw sensitiveNotInHeader(sourceFile, layout.unplacedSensitive);
  // A sheet cannot have trailing separators, and fixed-width text has its own error for wide rows.
  if (sourceFile.sheet !== undefined || sourceFile.settings.widths) return layout;
  const rows = head.rowsFrom(delimiter, start.offset, Infinity);
  const wide = rows.filter((row) => row.length === usualCells && row.some(Boolean));
  if (wide.length <= rows.filter(({ length }) => length === width + padding).length) return layout;
  const warning = checkWideRows(sourceFile, layout.header ?? [], positions, wide);
  return warning
    ? { ...layout, mayBeShifted: true, warnings: [...layout.warnings, warning] }
    : layout;
}

function withoutHeader(head: Head, row: SplitLine): FoundLayout {
  const { sourceFile } = head;
  // In a file with no header, a full-width line is a row, not a title, even if only its first cell is filled.
  const hasSameShape = ({ delimiter, cells }: SplitLine): boolean =>
    delimiter === row.delimiter && cells.length === row.cells.length && !isComment(cells);
  const first = head.seen.flat().find(hasSameShape) ?? row;
  const positions = headerlessPositions(sourceFile, first.cells);
  const order = declaredOrder(sourceFile, first.cells);
  const { delimiter, offset, line } = first;
  const table = { delimiter, header: null, headerLine: null, width: order.length, unnamed: 0 };
  head.requireNoStrayQuote(head.linesAbove(first), table);
  const warnings = [
    ...skippedTitle(head, first),
    ...undeclaredOperation(sourceFile, first.cells, order),
  ];
  if (sourceFile.settings.header !== false) {
    warnings.push(
      createWarning('NO_HEADER', {
        file: sourceFile.name,
        explanation: `${sourceFile.name} has no header, so its columns were taken to be: ${order.map((name) => name || '(not used)').join(', ')}.`,
      }),
    );
  }
  const firstRows = head.sampleRows(delimiter, offset);
  firstRows.usualCells ||= order.length;
  return { ...table, ...firstRows, order, positions, start: { offset, line }, warnings };
}

function skippedTitle(head: Head, start: SplitLine): Warning[] {
  const lines = head.linesAbove(start).map(({ line }) => line);
  if (lines.length === 0) return [];
  const file = head.sourceFile.name;
  const span = lineSpan(Math.min(...lines), Math.max(...lines));
  return [
    createWarning('TITLE_SKIPPED', {
      file,
      explanation: `${file}: skipped ${span}, above the table.`,
    }),
  ];
}

export function lineSpan(first: number, last: number): string {
  return first === last ? `line ${first}` : `lines ${first} to ${last}`;
}

/** Whether the line is neither a comment nor a one-cell title. */
function isRow({ declared }: SourceFile, { cells, filled }: SplitLine): boolean {
  const named = (declared.layout ?? Object.keys(fileColumns(declared.columns))).length;
  const least = named === 0 ? 2 : Math.min(2, named);
  return filled >= least && !isComment(cells);
}

function isComment([first = '']: string[]): boolean {
  return /^(?:#|\/\/)(?:\s|$)/.test(first);
}
