/** Matches a file's header to an input's columns. */
import { BucketlineError } from '../core/errors';
import { type Column, fileColumns, holdsSensitive, usedColumns } from '../job/columns';
import { foldName, nearest, quoted } from '../core/names';
import type { SourceFile } from './source-file';

/** Where each used column stands, in declared order. An absent one stands at -1. */
export type Positions = number[];

/** The folded headers that a declared column goes by. A setting replaces them all. */
function namesOf({ declared, settings }: SourceFile, column: string): string[] {
  const chosen = Object.hasOwn(settings.columns ?? {}, column) && settings.columns?.[column];
  const { aliases = [] } = declared.columns[column] as Pick<Column, 'aliases'>;
  return (chosen && typeof chosen === 'string' ? [chosen] : [column, ...aliases]).map(foldName);
}

/** Every folded header that the input knows. */
export function knownHeaders(sourceFile: SourceFile): string[] {
  const { columns, layout = [] } = sourceFile.declared;
  const names = Object.keys(fileColumns(columns)).flatMap((column) => namesOf(sourceFile, column));
  return [...new Set([...names, ...layout.map(foldName)])];
}

/** For each used column, the cells that could be its header. */
function candidates(sourceFile: SourceFile, cells: string[]): number[][] {
  const folded = cells.map(foldName);
  return usedColumns(sourceFile.declared.columns).map(([column]) => {
    const names = namesOf(sourceFile, column);
    const fitting = folded.flatMap((cell, at) => (names.includes(cell) ? [at] : []));
    const exact = fitting.filter((at) => cells[at] === sourceFile.settings.columns?.[column]);
    return exact.length === 1 ? exact : fitting;
  });
}

/** How many of the used columns these cells name, and whether none that is needed is missing. */
export function rateHeader(
  sourceFile: SourceFile,
  cells: string[],
): { found: number; complete: boolean } {
  const used = usedColumns(sourceFile.declared.columns);
  const fitting = candidates(sourceFile, cells);
  const found = fitting.filter(({ length }) => length > 0).length;
  const needed = used.every(([, { optional }], at) => optional === true || fitting[at]?.length);
  return { found, complete: needed && found > 0 };
}

/** Throws where a needed column is missing, or where two cells fit one column. */
export function matchHeader(sourceFile: SourceFile, cells: string[]): Positions {
  const fitting = candidates(sourceFile, cells);
  return usedColumns(sourceFile.declared.columns).map(([column, { optional }], index) => {
    const [first, second] = fitting[index] ?? [];
    if (first === undefined) {
      // A header that a setting asks for is never optional.
      if (optional && !Object.hasOwn(sourceFile.settings.columns ?? {}, column)) return -1;
      throw missingColumn(sourceFile, column, cells, fitting.flat());
    }
    if (second !== undefined) {
      throw new BucketlineError(
        'DUPLICATE_COLUMN',
        `${sourceFile.name} has two columns that fit "${column}": ${quoted(cells[first] ?? '')} (column ${first + 1}) and ${quoted(cells[second] ?? '')} (column ${second + 1}). Remove one, or give the exact header in ${settingFor(sourceFile, column)}.`,
      );
    }
    if (sensitiveHeaders(sourceFile).includes(foldName(cells[first] ?? ''))) {
      throw new BucketlineError(
        'SENSITIVE_COLUMN',
        `${quoted(cells[first] ?? '')} in ${sourceFile.name} is sensitive, and cannot be read as "${column}". Correct ${settingFor(sourceFile, column)}.`,
      );
    }
    return first;
  });
}

function sensitiveHeaders(sourceFile: SourceFile): string[] {
  return Object.entries(fileColumns(sourceFile.declared.columns))
    .filter(([, { type }]) => type === 'sensitive')
    .flatMap(([name, { aliases = [] }]) => [
      ...[name, ...aliases].map(foldName),
      ...namesOf(sourceFile, name),
    ]);
}

function settingFor({ input }: SourceFile, column: string): string {
  return `inputs.${input}.columns.${column} in job.json`;
}

function missingColumn(
  sourceFile: SourceFile,
  column: string,
  cells: string[],
  taken: number[],
): BucketlineError {
  const wanted = String(sourceFile.settings.columns?.[column] ?? column);
  const hidden = sensitiveHeaders(sourceFile);
  const free = cells.filter(
    (cell, at) => cell !== '' && !taken.includes(at) && !hidden.includes(foldName(cell)),
  );
  // A line that names no known column may be data, and its cells may be sensitive.
  const mayShow = taken.length > 0 || !holdsSensitive(sourceFile.declared.columns);
  const guess = mayShow ? nearest(wanted, free) : undefined;
  const others = holdsSensitive(sourceFile.declared.columns) ? [] : free.slice(0, 10).map(quoted);

  const advice =
    guess !== undefined
      ? [`The nearest is ${quoted(guess)}. To use it, set ${settingFor(sourceFile, column)}.`]
      : [
          ...(others.length > 0 ? [`Its other headers are ${others.join(', ')}.`] : []),
          `If the column has another header, set ${settingFor(sourceFile, column)}.`,
        ];
  if (taken.length === 0) {
    const setting = cells.length === 1 ? 'delimiter' : 'header to false';
    const cause = cells.length === 1 ? 'another separator' : 'no header';
    advice.push(`If the file has ${cause}, set inputs.${sourceFile.input}.${setting}.`);
  }
  return new BucketlineError(
    'MISSING_COLUMN',
    `${sourceFile.name} has no column ${quoted(wanted)}. ${advice.join(' ')}`,
  );
}
