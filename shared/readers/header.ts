/** Matches a file's header to an input's columns. */
import { type BucketlineError, createError } from '../core/errors';
import { cellText, type Facts } from '../core/facts';
import {
  type Column,
  fileColumns,
  hiddenColumns,
  holdsSensitive,
  type KeptColumn,
  usedColumns,
} from '../job/columns';
import { counted, foldName, quoted } from '../core/names';
import { ownEntry } from '../core/own-entry';
import { partitionsOfFile } from './hive';
import { freeHeadings, type Heading, matchKept } from './kept-headings';
import { missingColumnsError } from './missing-columns';
import type { SourceFile } from './source-file';

/**
 * The position in the file of each used column, in declared order. A position counts from 0, or is `ABSENT` (the file
 * lacks the column) or `IN_FOLDER` (a folder such as `year=2026/` gives the value).
 */
export type Positions = number[];
export const [ABSENT, IN_FOLDER] = [-1, -2];

/** The names of a file's columns, then lists of alternative names, best first. See `namesInRows` for an example. */
export type Names = [cells: string[], ...others: string[][]];

/** The position of the first used column that is in the file. That cell is tested first when looking for a header. */
export function firstInFile(positions: Positions): number {
  return positions.find((position) => position >= 0) ?? 0;
}

/** The header or the position that the `columns` setting gives this column. */
export function chosenFor(
  { settings }: Pick<SourceFile, 'settings'>,
  column: string,
): string | number | undefined {
  return ownEntry(settings.columns, column);
}

/** The position, from 0, that the `columns` setting gives this column, if it gives one. */
export function givenPosition(sourceFile: SourceFile, column: string): number | undefined {
  const chosen = chosenFor(sourceFile, column);
  return typeof chosen === 'number' ? chosen - 1 : undefined;
}

/** The headers that the `aliases` setting gives this column. */
export function givenAliases({ settings }: SourceFile, column: string): string[] {
  return ownEntry(settings.aliases, column) ?? [];
}

/**
 * The headers that match a declared column, in groups that are tried in turn. The first group is the usual headers:
 * the column's name and the job's aliases, or else only the one that `columns` gives. Each header of the `aliases`
 * setting is then a group of its own.
 */
export function rankedNames(sourceFile: SourceFile, column: string): string[][] {
  const chosen = chosenFor(sourceFile, column);
  const { aliases = [], kept } = sourceFile.declared.columns[column] as Column;
  if (kept) return [[kept.header]];
  const usual = chosen && typeof chosen === 'string' ? [chosen] : [column, ...aliases];
  return [usual, ...givenAliases(sourceFile, column).map((alias) => [alias])];
}

function writtenNames(sourceFile: SourceFile, column: string): string[] {
  return rankedNames(sourceFile, column).flat();
}

function namesOf(sourceFile: SourceFile, column: string): string[] {
  return writtenNames(sourceFile, column).map(foldName);
}

/** Every header that the input's columns and layout can match, normalised by `foldName`. */
export function knownHeaders(sourceFile: SourceFile): string[] {
  const { columns, layout = [] } = sourceFile.declared;
  const names = Object.keys(fileColumns(columns)).flatMap((column) => namesOf(sourceFile, column));
  return [...new Set([...names, ...layout.map(foldName)])];
}

/** The value that a folder such as `year=2026/`, or a capture, gives to every row. Undefined if none names the column. */
export function folderCell(sourceFile: SourceFile, column: string): string | undefined {
  const partitions = partitionsOfFile(sourceFile);
  if (partitions.length === 0) return undefined;
  const names = namesOf(sourceFile, column);
  const found = partitions.findLast(([key]) => names.includes(foldName(key)));
  return found && (found[1] ?? '');
}

/** The `folderCell` of each used column. */
export function folderCells(sourceFile: SourceFile): (string | undefined)[] {
  return usedColumns(sourceFile.declared.columns).map(([name]) => folderCell(sourceFile, name));
}

/** For each used column, the positions of the cells that could be its header. */
function candidates(sourceFile: SourceFile, names: Names): number[][] {
  const [cells] = names;
  const lists = names.map((list) => list.map(foldName));
  return usedColumns(sourceFile.declared.columns).map(([column]) => {
    const given = givenPosition(sourceFile, column);
    if (given !== undefined) return given < cells.length ? [given] : [];
    const [fitting = []] = rankedNames(sourceFile, column)
      .map((group) => group.map(foldName))
      .flatMap((wanted) =>
        lists.map((list) => list.flatMap((cell, at) => (wanted.includes(cell) ? [at] : []))),
      )
      .filter(({ length }) => length > 0);
    const spellings = fitting.map((at) => cells[at] ?? '');
    const exact = exactName(sourceFile, column, spellings);
    return exact === undefined ? fitting : fitting.filter((at) => cells[at] === exact);
  });
}

/**
 * Chooses among the headers that match a column. The usual header beats one from the `aliases` setting. Of two
 * spellings of one name, such as `id` and `_id`, it takes the one that the job or a setting has exactly.
 */
export function exactName(
  sourceFile: SourceFile,
  column: string,
  spellings: string[],
): string | undefined {
  const groups = rankedNames(sourceFile, column);
  const best = groups.length > 1 ? bestRanked(groups, spellings) : spellings;
  if (best.length === 1 && spellings.length > 1) return best[0];
  // If the header has both a column's name and its alias, either could be meant, so neither is chosen.
  if (new Set(best.map(foldName)).size > 1) return undefined;
  return groups.flat().find((name) => best.includes(name));
}

/** The spellings that match the earliest group. A JSON key may be only the end of a path such as `orders.id`. */
function bestRanked(groups: string[][], spellings: string[]): string[] {
  const ranks = spellings.map(foldName).map((spelling) => {
    const rankBy = (fits: (name: string) => boolean): number =>
      groups.findIndex((group) => group.map(foldName).some(fits));
    const rank = rankBy((name) => name === spelling);
    return rank >= 0 ? rank : rankBy((name) => name.endsWith(`.${spelling}`));
  });
  const best = Math.min(...ranks);
  return spellings.filter((_, at) => ranks[at] === best);
}

/** Scores a possible header: how many used columns it names, and whether every required column is present. */
export function rateHeader(
  sourceFile: SourceFile,
  ...names: Names
): { found: number; complete: boolean } {
  const used = usedColumns(sourceFile.declared.columns);
  const fitting = candidates(sourceFile, names);
  // A position from the settings fits any line that is long enough. So it counts only if the name matches too.
  const found = used.filter(([column], at) => {
    const given = givenPosition(sourceFile, column);
    if (given === undefined) return fitting[at]?.length;
    return names.some((list) => namesOf(sourceFile, column).includes(foldName(list[given] ?? '')));
  }).length;
  const needed = used.every(
    ([column, { optional }], at) =>
      optional === true || !!fitting[at]?.length || folderCell(sourceFile, column) !== undefined,
  );
  return { found, complete: needed && found > 0 };
}

/** Finds the position of each used column. Throws if a required column is missing, or two cells match one column. */
export function matchHeader(sourceFile: SourceFile, ...names: Names): Positions {
  const [cells] = names;
  const fitting = candidates(sourceFile, names);
  const used = usedColumns(sourceFile.declared.columns);
  const declared = used.filter(([, { kept }]) => kept === undefined);
  const missing = declared
    .filter(
      ([column, { optional }], index) =>
        fitting[index]?.length === 0 &&
        givenPosition(sourceFile, column) === undefined &&
        folderCell(sourceFile, column) === undefined &&
        // Even an optional column is required once a setting names its header.
        (!optional || chosenFor(sourceFile, column) !== undefined),
    )
    .map(([column]) => column);
  const positions = declared.map(([column], index) => {
    const [first, second] = fitting[index] ?? [];
    if (first === undefined) {
      if (missing.includes(column))
        throw missingHeaders(sourceFile, missing, cells, fitting.flat());
      if (givenPosition(sourceFile, column) !== undefined) {
        throw pastLastColumn(sourceFile, column, cells.length);
      }
      return folderCell(sourceFile, column) === undefined ? ABSENT : IN_FOLDER;
    }
    if (second !== undefined) {
      throw createError('DUPLICATE_COLUMN', {
        ...aboutColumn(sourceFile, column, [first + 1, second + 1]),
        matches: [first, second].map((at) => cellText(cells[at] ?? '')),
        explanation: `${sourceFile.name} has two columns that fit "${column}": ${quoted(cells[first] ?? '')} (column ${first + 1}) and ${quoted(cells[second] ?? '')} (column ${second + 1}).`,
        advice: `Remove one, or choose by position: set ${settingFor(sourceFile, column)} to ${first + 1} or ${second + 1}.`,
      });
    }
    requireNotSensitive(
      sourceFile,
      column,
      first,
      names.map((list) => list[first] ?? ''),
    );
    return first;
  });
  const kept = used.flatMap(([, column]) => column.kept ?? []);
  return [...positions, ...keptPositions(sourceFile, kept, freeHeadings(cells, positions))];
}

/**
 * The positions of the undeclared columns that the input keeps. They were found in each file's first header, so this
 * throws if a later header of the file has another one.
 */
function keptPositions(sourceFile: SourceFile, kept: KeptColumn[], headings: Heading[]): Positions {
  if (!sourceFile.declared.isWidened) return [];
  const {
    matches,
    left: [added],
  } = matchKept(kept, headings);
  if (added === undefined) return matches.map((heading) => heading?.position ?? ABSENT);
  throw createError('HEADER_CHANGED', {
    file: sourceFile.name,
    explanation: `${sourceFile.name} has a second header, with a column at position ${added.position + 1} that its first header lacks. Split the file at that header.`,
  });
}

/** Throws if `column` would be read from a sensitive column. `headers` are the file's names for that position. */
export function requireNotSensitive(
  sourceFile: SourceFile,
  column: string,
  position: number,
  headers: string[],
): void {
  const hidden = sensitiveHeaders(sourceFile, column);
  const isSensitive =
    headers.some((header) => hidden.includes(foldName(header))) ||
    hiddenColumns(sourceFile.declared.columns, column).some(
      ([name]) => givenPosition(sourceFile, name) === position,
    );
  if (!isSensitive) return;
  const isAlias = givenAliases(sourceFile, column).some(
    (alias) => foldName(alias) === foldName(headers[0] ?? ''),
  );
  throw createError('SENSITIVE_COLUMN', {
    ...aboutColumn(sourceFile, column),
    matches: [cellText(headers[0] ?? '')],
    explanation: `${quoted(headers[0] ?? '')} in ${sourceFile.name} is sensitive, and cannot be read as "${column}".`,
    advice: `Correct ${settingFor(sourceFile, column, isAlias ? 'aliases' : 'columns')}.`,
  });
}

/** The headers that the column named `reader` may not read. */
function sensitiveHeaders(sourceFile: SourceFile, reader: string): string[] {
  return hiddenColumns(sourceFile.declared.columns, reader).flatMap(([name, { aliases = [] }]) => [
    ...[name, ...aliases].map(foldName),
    ...namesOf(sourceFile, name),
  ]);
}

export function settingFor(
  { input }: SourceFile,
  column: string,
  key: 'columns' | 'aliases' = 'columns',
): string {
  return `inputs.${input}.${key}.${column} in job.json`;
}

/** The facts for an error that the setting `columns.<column>` can fix. `values` are suggestions for that setting. */
export function aboutColumn(
  { input, name }: SourceFile,
  column: string,
  values?: number[],
): Required<Pick<Facts, 'input' | 'file' | 'column' | 'fixes'>> {
  return { input, file: name, column, fixes: [{ setting: `columns.${column}`, values }] };
}

export function pastLastColumn(
  sourceFile: SourceFile,
  column: string,
  width: number,
): BucketlineError {
  return createError('MISSING_COLUMN', {
    ...aboutColumn(sourceFile, column),
    explanation: `${sourceFile.name} has ${counted(width, 'column')}, so none at position ${String(chosenFor(sourceFile, column))}.`,
    advice: `Correct ${settingFor(sourceFile, column)}.`,
  });
}

function missingHeaders(
  sourceFile: SourceFile,
  columns: string[],
  cells: string[],
  taken: number[],
): BucketlineError {
  // A line that names no known column may be a row of sensitive data, so the message must not quote its cells.
  const mayBeSensitive =
    sourceFile.jobHoldsSensitive ?? holdsSensitive(sourceFile.declared.columns);
  const mayShow = taken.length > 0 || !mayBeSensitive;
  const placed = hiddenColumns(sourceFile.declared.columns).map(([name]) =>
    givenPosition(sourceFile, name),
  );
  const spare = mayShow
    ? cells.filter((cell, at) => cell !== '' && !taken.includes(at) && !placed.includes(at))
    : [];
  const unmatched = columns.map((column) => {
    const hidden = sensitiveHeaders(sourceFile, column);
    return {
      column,
      expectedHeader: writtenNames(sourceFile, column)[0] ?? column,
      free: hidden.length > 0 ? spare.filter((cell) => !hidden.includes(foldName(cell))) : spare,
    };
  });
  if (taken.length > 0) return missingColumnsError(sourceFile, unmatched, {});
  const settings = `inputs.${sourceFile.input}`;
  const other =
    cells.length === 1
      ? {
          advice: `If the file has another separator, set ${settings}.delimiter.`,
          fix: { setting: 'delimiter' },
        }
      : {
          advice: `If the file has no header, set ${settings}.header to false.`,
          fix: { setting: 'header', values: [false] },
        };
  return missingColumnsError(sourceFile, unmatched, { other });
}
