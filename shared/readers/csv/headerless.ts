/** Handles files with no header: decides whether the first line is data, and finds each column's position. */
import { BucketlineError, createError, createWarning, type Warning } from '../../core/errors';
import { reorderedKey } from '../../schema/schema';
import { fileColumns, usedColumns } from '../../job/columns';
import { foldName } from '../../core/names';
import { INSERT, isChange, isFullLoad, OPERATION } from '../dms';
import {
  aboutColumn,
  ABSENT,
  folderCell,
  givenPosition,
  IN_FOLDER,
  knownHeaders,
  pastLastColumn,
  type Positions,
  requireNotSensitive,
} from '../header';
import type { SourceFile } from '../source-file';
import { looksLikeType } from '../values/cell-shape';
import type { SplitLine } from './head';

/** Whether the settings give any column by its position. */
export function hasPositions({ settings }: SourceFile): boolean {
  return Object.values(settings.columns ?? {}).some((chosen) => typeof chosen === 'number');
}

/** The column names, in order, for a file whose first row is `row`. A cell that the settings' positions skip gets `''`. */
export function declaredOrder(sourceFile: SourceFile, row: string[]): string[] {
  const order = listedOrder(sourceFile, row);
  if (!hasPositions(sourceFile)) return order;
  const placed = Object.keys(fileColumns(sourceFile.declared.columns)).filter(
    (name) => givenPosition(sourceFile, name) !== undefined,
  );
  return Array.from(
    { length: row.length },
    (_, at) =>
      placed.find((name) => givenPosition(sourceFile, name) === at) ??
      (placed.includes(order[at] ?? '') ? '' : (order[at] ?? '')),
  );
}

/** The declared order. A file may omit the columns that its folders give, and optional columns at the end. */
function listedOrder(sourceFile: SourceFile, row: string[]): string[] {
  const [{ declared }, cells] = [sourceFile, row.length];
  const all = declared.layout ?? Object.keys(fileColumns(declared.columns));
  const isInFolder = (name: string): boolean =>
    Object.hasOwn(declared.columns, name) && folderCell(sourceFile, name) !== undefined;
  // A file from DMS is wider than declared once its table gains a column. That cell is not a folder's column.
  const isDms = isFullLoad(sourceFile.name) || isChange(sourceFile.name, row);
  const order = all.filter((name) => (all.length <= cells && !isDms) || !isInFolder(name));
  const isOptional = (name = ''): boolean =>
    usedColumns(declared.columns).some(([used, { optional }]) => used === name && optional);
  if (
    foldName(order[0] ?? '') === OPERATION &&
    isOptional(order[0]) &&
    isFullLoad(sourceFile.name)
  ) {
    // The width alone does not tell, because the source table may have gained a column since the job was written.
    const hasOperation = row[0] === INSERT && order.slice(cells).every(isOptional);
    if (!hasOperation) order.shift();
  }
  while (order.length > cells && isOptional(order.at(-1))) order.pop();
  return order;
}

/** Warns of a change file from DMS whose operation has no column, so that every value is in the wrong one. */
export function undeclaredOperation(
  { name: file, input }: SourceFile,
  row: string[],
  order: string[],
): Warning[] {
  const [first = ''] = order;
  if (!isChange(file, row) || row.length <= order.length || foldName(first) === OPERATION)
    return [];
  return [
    createWarning('NO_HEADER', {
      file,
      explanation: `${file} looks like a change file from AWS DMS, whose rows start with I, U or D. That letter was read as "${first}", so the values may be in the wrong columns.`,
      advice: `Make ${OPERATION}: text({ optional: true }) the first column of the input ${input}.`,
    }),
  ];
}

/** Throws if a required column has no position, or if a sensitive column would be read. */
export function headerlessPositions(sourceFile: SourceFile, row: string[]): Positions {
  requireKnownOrder(sourceFile);
  const [order, listed] = [declaredOrder(sourceFile, row), listedOrder(sourceFile, row)];
  return usedColumns(sourceFile.declared.columns).map(([name, { optional }]) => {
    const given = givenPosition(sourceFile, name);
    if (given !== undefined) {
      if (given >= row.length) throw pastLastColumn(sourceFile, name, row.length);
      const there = listed[given] ?? '';
      const hasMoved = givenPosition(sourceFile, there) !== undefined;
      requireNotSensitive(sourceFile, name, given, [hasMoved ? `column ${given + 1}` : there]);
      return given;
    }
    if (order.includes(name)) return order.indexOf(name);
    if (folderCell(sourceFile, name) !== undefined) return IN_FOLDER;
    if (optional || !hasPositions(sourceFile)) return ABSENT;
    throw createError('MISSING_COLUMN', {
      ...aboutColumn(sourceFile, name),
      explanation: `${sourceFile.name} has no header, and the positions that are set leave no place for "${name}".`,
      advice: `Set inputs.${sourceFile.input}.columns.${name} in job.json to its position too.`,
    });
  });
}

function movedColumn(sourceFile: SourceFile): string | undefined {
  const columns = fileColumns(sourceFile.declared.columns);
  const isPlaced = Object.keys(columns).every(
    (name) => givenPosition(sourceFile, name) !== undefined,
  );
  return sourceFile.declared.layout || isPlaced ? undefined : reorderedKey(columns);
}

/** Throws if the declared order of the columns is lost. JavaScript moves keys such as `2026` to an object's front. */
function requireKnownOrder(sourceFile: SourceFile): void {
  const { name, input } = sourceFile;
  const moved = movedColumn(sourceFile);
  if (moved === undefined) return;
  throw new BucketlineError(
    'LAYOUT_NEEDED',
    `${name} has no header, and the order of the columns of ${input} is not known, because JavaScript moves a name such as "${moved}" to the front. List them in the input's layout, or give the file a header.`,
  );
}

export function fitsDeclaredOrder(sourceFile: SourceFile, { cells, filled }: SplitLine): boolean {
  const { length } = declaredOrder(sourceFile, cells);
  return filled <= length && length <= cells.length;
}

/**
 * Whether a line is a row of data, and not a header with wrong names. It is data if it has numbers or dates in the
 * columns that need them. If all columns are text, it is data if one of its cells is repeated lower in the same
 * column, which never happens to a heading.
 */
export function looksLikeData(sourceFile: SourceFile, cells: string[], below: string[][]): boolean {
  const known = knownHeaders(sourceFile);
  const order = declaredOrder(sourceFile, cells);
  const typed = usedColumns(sourceFile.declared.columns)
    .filter(([name, { type }]) => type !== 'text' && order.includes(name))
    .map(([name, { type }]) => ({ type, cell: cells[order.indexOf(name)] ?? '' }))
    .filter(({ cell }) => cell !== '');
  if (cells.some((cell) => known.includes(foldName(cell)))) return false;
  // The column order is unknown. Treat the line as a row, so that the error asks for a `layout`.
  if (movedColumn(sourceFile) !== undefined) return true;
  if (typed.length === 0) {
    return cells.some((cell, at) => cell !== '' && below.some((row) => row[at] === cell));
  }
  return typed.every(({ type, cell }) => looksLikeType(type, cell));
}
