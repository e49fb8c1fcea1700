/** Tells whether a file that names no column has simply no header. */
import { BucketlineError } from '../../core/errors';
import { reorderedKey } from '../../schema/schema';
import { fileColumns, usedColumns } from '../../job/columns';
import { foldName } from '../../core/names';
import { STAMP } from '../../sql/parse/dates';
import { knownHeaders } from '../header';
import { MISSING, numberPattern } from '../../sql/parse/numbers';
import type { SourceFile } from '../source-file';

/** The columns of a file with no header. Optional ones at the end may be left off. */
export function declaredOrder({ declared }: SourceFile, cells: number): string[] {
  const order = [...(declared.layout ?? Object.keys(fileColumns(declared.columns)))];
  const isOptional = (name = ''): boolean =>
    usedColumns(declared.columns).some(([used, { optional }]) => used === name && optional);
  while (order.length > cells && isOptional(order.at(-1))) order.pop();
  return order;
}

function movedColumn({ declared }: SourceFile): string | undefined {
  return declared.layout ? undefined : reorderedKey(fileColumns(declared.columns));
}

/** Throws where the order in which the columns were declared is lost. */
export function requireKnownOrder(sourceFile: SourceFile): void {
  const { name, input } = sourceFile;
  const moved = movedColumn(sourceFile);
  if (moved === undefined) return;
  throw new BucketlineError(
    'LAYOUT_NEEDED',
    `${name} has no header, and the order of the columns of ${input} is not known, because JavaScript moves a name such as "${moved}" to the front. List them in the input's layout, or give the file a header.`,
  );
}

export function fitsDeclaredOrder(sourceFile: SourceFile, cells: number, filled: number): boolean {
  const { length } = declaredOrder(sourceFile, cells);
  return filled <= length && length <= cells;
}

/**
 * A line is a row, and no misnamed header, when it has a number or a date where one belongs. Where
 * all is text, it is a row when one of its cells recurs below it, as a heading never does.
 */
export function looksLikeData(sourceFile: SourceFile, cells: string[], below: string[][]): boolean {
  const known = knownHeaders(sourceFile);
  const order = declaredOrder(sourceFile, cells.length);
  const typed = usedColumns(sourceFile.declared.columns)
    .filter(([name, { type }]) => type !== 'text' && order.includes(name))
    .map(([name, { type }]) => ({ type, cell: cells[order.indexOf(name)] ?? '' }))
    .filter(({ cell }) => cell !== '');
  if (cells.some((cell) => known.includes(foldName(cell)))) return false;
  // With no order to judge it by, it is taken for a row, so that the error asks for a layout.
  if (movedColumn(sourceFile) !== undefined) return true;
  if (typed.length === 0) {
    return cells.some((cell, at) => cell !== '' && below.some((row) => row[at] === cell));
  }
  return typed.every(({ type, cell }) => {
    if (MISSING.includes(cell.toLowerCase())) return true;
    if (type === 'boolean') return /^(?:true|false|yes|no|[tfyn01])$/i.test(cell);
    if (type === 'date' || type === 'timestamp') return STAMP.test(cell);
    return numberPattern('.', true).test(cell) || numberPattern(',', true).test(cell);
  });
}
