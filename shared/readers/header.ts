/** Matches a file's header to an input's columns. */
import { BucketlineError } from '../core/errors';
import { holdsSensitive, usedColumns } from '../job/columns';
import { foldName, nearest, quoted } from '../core/names';
import type { Place } from './source-file';

/** Where each used column stands, in declared order. An absent one stands at -1. */
export type Positions = number[];

/** The folded headers that a declared column goes by. A setting replaces them all. */
function namesOf({ declared, settings }: Place, column: string): string[] {
  const chosen = Object.hasOwn(settings.columns ?? {}, column) && settings.columns?.[column];
  return (chosen ? [chosen] : [column, ...(declared.columns[column]?.aliases ?? [])]).map(foldName);
}

/** Every folded header that the input knows. */
export function knownHeaders(place: Place): string[] {
  const { columns, layout = [] } = place.declared;
  const names = Object.keys(columns).flatMap((column) => namesOf(place, column));
  return [...new Set([...names, ...layout.map(foldName)])];
}

/** For each used column, the cells that could be its header. */
function candidates(place: Place, cells: string[]): number[][] {
  const folded = cells.map(foldName);
  return usedColumns(place.declared.columns).map(([column]) => {
    const names = namesOf(place, column);
    const fitting = folded.flatMap((cell, at) => (names.includes(cell) ? [at] : []));
    const exact = fitting.filter((at) => cells[at] === place.settings.columns?.[column]);
    return exact.length === 1 ? exact : fitting;
  });
}

/** How many of the used columns these cells name, and whether none that is needed is missing. */
export function rateHeader(place: Place, cells: string[]): { found: number; complete: boolean } {
  const used = usedColumns(place.declared.columns);
  const fitting = candidates(place, cells);
  const found = fitting.filter(({ length }) => length > 0).length;
  const needed = used.every(([, { optional }], at) => optional === true || fitting[at]?.length);
  return { found, complete: needed && found > 0 };
}

/** Throws where a needed column is missing, or where two cells fit one column. */
export function matchHeader(place: Place, cells: string[]): Positions {
  const fitting = candidates(place, cells);
  return usedColumns(place.declared.columns).map(([column, { optional }], index) => {
    const [first, second] = fitting[index] ?? [];
    if (first === undefined) {
      // A header that a setting asks for is never optional.
      if (optional && !Object.hasOwn(place.settings.columns ?? {}, column)) return -1;
      throw missingColumn(place, column, cells, fitting.flat());
    }
    if (second !== undefined) {
      throw new BucketlineError(
        'DUPLICATE_COLUMN',
        `${place.file} has two columns that fit "${column}": ${quoted(cells[first] ?? '')} (column ${first + 1}) and ${quoted(cells[second] ?? '')} (column ${second + 1}). Remove one, or give the exact header in ${settingFor(place, column)}.`,
      );
    }
    if (sensitiveHeaders(place).includes(foldName(cells[first] ?? ''))) {
      throw new BucketlineError(
        'SENSITIVE_COLUMN',
        `${quoted(cells[first] ?? '')} in ${place.file} is sensitive, and cannot be read as "${column}". Correct ${settingFor(place, column)}.`,
      );
    }
    return first;
  });
}

function sensitiveHeaders(place: Place): string[] {
  return Object.entries(place.declared.columns)
    .filter(([, { type }]) => type === 'sensitive')
    .flatMap(([name, { aliases = [] }]) => [
      ...[name, ...aliases].map(foldName),
      ...namesOf(place, name),
    ]);
}

function settingFor({ input }: Place, column: string): string {
  return `inputs.${input}.columns.${column} in job.json`;
}

function missingColumn(
  place: Place,
  column: string,
  cells: string[],
  taken: number[],
): BucketlineError {
  const wanted = place.settings.columns?.[column] ?? column;
  const hidden = sensitiveHeaders(place);
  const free = cells.filter(
    (cell, at) => cell !== '' && !taken.includes(at) && !hidden.includes(foldName(cell)),
  );
  // A line that names no known column may be data, and its cells may be sensitive.
  const mayShow = taken.length > 0 || !holdsSensitive(place.declared.columns);
  const guess = mayShow ? nearest(wanted, free) : undefined;
  const others = holdsSensitive(place.declared.columns) ? [] : free.slice(0, 10).map(quoted);

  const advice =
    guess !== undefined
      ? [`The nearest is ${quoted(guess)}. To use it, set ${settingFor(place, column)}.`]
      : [
          ...(others.length > 0 ? [`Its other headers are ${others.join(', ')}.`] : []),
          `If the column has another header, set ${settingFor(place, column)}.`,
        ];
  if (taken.length === 0) {
    const setting = cells.length === 1 ? 'delimiter' : 'header to false';
    const cause = cells.length === 1 ? 'another separator' : 'no header';
    advice.push(`If the file has ${cause}, set inputs.${place.input}.${setting}.`);
  }
  return new BucketlineError(
    'MISSING_COLUMN',
    `${place.file} has no column ${quoted(wanted)}. ${advice.join(' ')}`,
  );
}
