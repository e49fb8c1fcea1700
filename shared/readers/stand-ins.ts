/** Finds which of a file's headers stand in for the job's own because of a setting, and warns of one that is used twice. */
import type { Warning } from '../core/errors';
import { cutShort, foldName, quoted } from '../core/names';
import { holdsSensitive, usedColumns } from '../job/columns';
import type { InputSettings } from '../job/settings';
import type { StandIn } from '../schema/results';
import type { Layout } from './csv/layout';
import { chosenFor, givenAliases, rankedNames } from './header';
import { pathsFromRoot } from './json/keys';
import type { KeysFound } from './json/layout';
import type { SourceFile } from './source-file';

/** Where a file's columns were found. Only JSON has `keys`. */
type Found = Pick<Layout, 'header' | 'headerRows' | 'positions'> & { keys?: KeysFound };

/** Where a column is read from: a position counted from 0, or the path of a JSON key. */
type Place = number | string;

/**
 * Warns if a setting makes two columns read the same place. `defaults` are the job's own settings: what they choose
 * is usual, even if that is one header for two columns.
 */
export function standInsOf(
  sourceFile: SourceFile,
  found: Found,
  defaults: InputSettings,
): { standIns: StandIn[]; warnings: Warning[] } {
  const { columns = {}, aliases } = sourceFile.settings;
  const standIns: StandIn[] = [];
  const warnings: Warning[] = [];
  if (aliases === undefined && Object.keys(columns).length === 0) return { standIns, warnings };
  const asDefined = { ...sourceFile, settings: defaults };
  const readers = new Map<Place, { column: string; standIn?: StandIn }>();
  for (const [index, [column]] of usedColumns(sourceFile.declared.columns).entries()) {
    const place = found.keys ? found.keys.paths.get(index) : found.positions[index];
    if (place === undefined || (typeof place === 'number' && place < 0)) continue;
    const standIn = standInAt(sourceFile, asDefined, found, column, place);
    const other = readers.get(place);
    const set = standIn ?? other?.standIn;
    if (other && set && !shareHeader(asDefined, other.column, column))
      warnings.push(usedTwice(sourceFile, set, [other.column, column]));
    readers.set(place, { column, standIn });
    if (standIn) standIns.push(standIn);
  }
  // In a file with no header, a position stands in for nothing.
  return { standIns: found.header === null && !found.keys ? [] : standIns, warnings };
}

function standInAt(
  sourceFile: SourceFile,
  asDefined: SourceFile,
  found: Found,
  column: string,
  place: Place,
): StandIn | undefined {
  const chosen = chosenFor(sourceFile, column);
  if (typeof chosen === 'number' && typeof place === 'number') {
    if (chosen === chosenFor(asDefined, column)) return undefined;
    // A line that is matched only by position may be a row, and not a header.
    const header = holdsSensitive(sourceFile.declared.columns) ? '' : found.header?.[place];
    return { column, ...(header && { header: cutShort(header) }), position: chosen };
  }
  if (chosen === undefined && givenAliases(sourceFile, column).length === 0) return undefined;
  const isThere = (names: string[]): boolean =>
    typeof place === 'string'
      ? pathsFromRoot(sourceFile, names).includes(foldName(place))
      : headingsAt(sourceFile, found, place).some((cell) => names.map(foldName).includes(cell));
  if (rankedNames(asDefined, column).some(isThere)) return undefined;
  const [header] = rankedNames(sourceFile, column).find(isThere) ?? [];
  return header === undefined ? undefined : { column, header };
}

/** The headings above a position, normalised by `foldName`: all of them joined, and then that of each header row. */
function headingsAt({ settings }: SourceFile, found: Found, position: number): string[] {
  const inRow = position - Number(settings.rowNames === true);
  const cells = [found.header?.[position], ...(found.headerRows ?? []).map((row) => row[inRow])];
  return cells.flatMap((cell) => (cell ? foldName(cell) : []));
}

function shareHeader(asDefined: SourceFile, a: string, b: string): boolean {
  const placesOf = (column: string): Place[] => {
    const chosen = chosenFor(asDefined, column);
    return typeof chosen === 'number' ? [chosen] : rankedNames(asDefined, column).flat();
  };
  return placesOf(a).some((place) => placesOf(b).includes(place));
}

function usedTwice(
  { name, input }: SourceFile,
  { column, header, position }: StandIn,
  [first, second]: [string, string],
): Warning {
  const place = header === undefined ? `Column ${position}` : quoted(header);
  return {
    code: 'HEADER_READ_TWICE',
    message: `${place} in ${name} was read as both "${first}" and "${second}". If that is a mistake, give "${column}" a header of its own, in inputs.${input}.columns or inputs.${input}.aliases in job.json.`,
  };
}
