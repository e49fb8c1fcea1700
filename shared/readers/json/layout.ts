/** Works out from a JSON file's first records how to read the rest, or throws if the file cannot be read. */
import { createError } from '../../core/errors';
import { cellText } from '../../core/facts';
import { foldName, quoted } from '../../core/names';
import { once } from '../../core/once';
import { fileColumns, hiddenColumns, holdsSensitive, usedColumns } from '../../job/columns';
import {
  aboutColumn,
  ABSENT,
  exactName,
  folderCell,
  givenAliases,
  IN_FOLDER,
  type Positions,
  rankedNames,
  settingFor,
} from '../header';
import { MAX_COLUMNS } from '../limits';
import { missingColumnsError, type Unmatched } from '../missing-columns';
import type { SourceFile } from '../source-file';
import { type JsonHead, SAMPLE_RECORDS, type Shape } from './head';
import {
  chosenKey,
  KeyMatcher,
  type KeyRules,
  keyRules,
  namesOf,
  OUTER_MARK,
  pathsFromRoot,
  pathsOf,
  stepsOf,
} from './keys';
import { countBreaks } from './parse';
import type { JsonRecord } from './record';
import { refuseWrapper } from './wrapper';

/** How to read one JSON file. Plain data, so it can be sent to a worker thread. */
export interface JsonLayout {
  shape: Shape;
  rules: KeyRules;
  /** True if records share a line. Each record is then reported by its record number, and not by its line number. */
  isNumbered: boolean;
  /** The first record up to the end of its first key, such as `{"id"`. Other records probably start the same way. */
  opening: string;
  /** True if the records are one array inside a larger document. Reading then stops at the end of that array. */
  isEnclosed?: boolean;
}

/**
 * The columns that one file lacks. Programs often omit a key whose value is null, so a column counts as missing only
 * if none of the input's files has it.
 */
export interface KeysFound {
  /** Each required column that no record has, by its index. It is an error if no other file has it either. */
  missing: Map<number, Unmatched>;
  /** For each used column that was found, by its index: the path from the root of the first key that it reads. */
  paths: Map<number, string>;
  hasRecords: boolean;
}

/** The keys that have been seen in a file so far. */
export class KeysSeen {
  /** The indexes of the used columns that at least one record has, each with its key in the first such record. */
  readonly columns = new Map<number, string>();
  /** Some of the keys, for messages. */
  readonly paths = new Set<string>();
  records = 0;

  addColumn(index: number, path: string): void {
    if (!this.columns.has(index)) this.columns.set(index, path);
  }

  addPath(path: string): void {
    if (this.paths.size < MAX_COLUMNS && !path.startsWith(OUTER_MARK)) this.paths.add(path);
  }
}

/** Reads records until every column has been found, or until about `most` records have been read. */
export function findJsonLayout(
  sourceFile: SourceFile,
  head: JsonHead,
  most = SAMPLE_RECORDS,
): { layout: JsonLayout; seen: KeysSeen } {
  const rules = keyRules(sourceFile);
  refuseSensitive(sourceFile);
  const matcher = new KeyMatcher(rules);
  refuseWrapper(sourceFile, head, matcher);
  // One parent may have a single row on its line, and the next several.
  const records = head.first(rules.hasOuter ? most : 2);
  const [first] = records;
  if (first) settleSpellings(sourceFile, matcher, first);

  const seen = new KeysSeen();
  for (const record of head.records()) {
    record.requireWithinColumns(sourceFile.name);
    for (const [at, [hit]] of matcher.match(record).hits.entries())
      if (hit) seen.addColumn(at, hit.path);
    if (++seen.records > most || seen.columns.size === rules.names.length) break;
    for (const { path } of record.fields()) seen.addPath(path);
  }
  const { shape, text } = head;
  const isNumbered =
    shape !== 'lines' &&
    records
      .slice(1)
      .some(
        ({ value }, at) => countBreaks(text.slice(records[at]?.value.start, value.start)) === 0,
      );
  const opening = first?.text.slice(first.value.start, first.value.fields?.[0]?.key.end ?? 0) ?? '';
  return { layout: { shape, rules, isNumbered, opening }, seen };
}

/**
 * Works out where each used column comes from. Throws if the records have none of the columns. A file with no records
 * is not missing any column.
 */
export function positionsOf(
  sourceFile: SourceFile,
  seen: KeysSeen,
): { positions: Positions; keys: KeysFound } {
  const missing = new Map<number, Unmatched>();
  const spare = once(() => spareKeys(sourceFile, seen));
  const used = usedColumns(sourceFile.declared.columns);
  const positions = used.map(([column, { optional }], at) => {
    if (seen.columns.has(at) || seen.records === 0) return at;
    if (folderCell(sourceFile, column) !== undefined) return IN_FOLDER;
    // A key that a setting asks for is never optional.
    if (!optional || chosenKey(sourceFile, column) !== undefined)
      missing.set(at, missingKey(sourceFile, column, spare()));
    return ABSENT;
  });
  if (seen.columns.size === 0 && positions.includes(ABSENT)) {
    // If every column is optional, the file must still have one of them.
    const unmatched =
      missing.size > 0
        ? [...missing.values()]
        : used
            .filter((_, at) => positions[at] === ABSENT)
            .map(([column]) => missingKey(sourceFile, column, spare()));
    throw missingColumnsError(sourceFile, unmatched, { isJson: true });
  }
  const paths = new Map(
    [...seen.columns]
      .filter(([, path]) => !path.startsWith(OUTER_MARK))
      .map(([at, path]) => [at, [...stepsOf(sourceFile), path].join('.')]),
  );
  return { positions, keys: { missing, paths, hasRecords: seen.records > 0 } };
}

/**
 * Chooses between two keys that match one column, such as `id` and `_id`. Throws unless the job or a setting spells
 * one of them exactly.
 */
function settleSpellings(sourceFile: SourceFile, matcher: KeyMatcher, record: JsonRecord): void {
  const { hits } = matcher.match(record);
  for (const [at, [column]] of usedColumns(sourceFile.declared.columns).entries()) {
    const paths = [...new Set(hits[at]?.map(({ path }) => path))];
    if (paths.length < 2) continue;
    const exact = exactName(sourceFile, column, paths);
    if (exact === undefined) {
      throw createError('DUPLICATE_COLUMN', {
        ...aboutColumn(sourceFile, column),
        isJson: true,
        matches: paths.slice(0, 2).map(cellText),
        explanation: `${sourceFile.name} has two keys that fit "${column}": ${paths.slice(0, 2).map(quoted).join(' and ')}.`,
        advice: `Remove one, or give the exact key in ${settingFor(sourceFile, column)}.`,
      });
    }
    matcher.rules.exact[at] = exact;
  }
}

/** What `paths` gives for the columns that `reader` may not read, both with the settings and as the job declares them. */
function sensitivePaths(sourceFile: SourceFile, reader: string, paths = pathsOf): string[] {
  const { rows } = sourceFile.settings;
  return hiddenColumns(sourceFile.declared.columns, reader).flatMap(([name]) =>
    [sourceFile.settings, { rows }, {}].flatMap((settings) =>
      paths({ ...sourceFile, settings }, name),
    ),
  );
}

/** Every path from the root of the file at which a column is looked for. */
function soughtPaths(sourceFile: SourceFile, column: string): string[] {
  return rankedNames(sourceFile, column).flatMap((keys) => pathsFromRoot(sourceFile, keys));
}

/**
 * Throws if a used column would read a sensitive key. Only the job's code, and never a setting, may read a field
 * inside a sensitive object, or a field at another depth that has a sensitive key's name.
 */
function refuseSensitive(sourceFile: SourceFile): void {
  const { declared, settings } = sourceFile;
  if (!holdsSensitive(declared.columns)) return;
  const isMoved = settings.rows !== undefined && settings.rows !== declared.rows;
  for (const [column] of usedColumns(declared.columns)) {
    const hidden = sensitivePaths(sourceFile, column, soughtPaths);
    const anywhere = [...hidden, ...sensitivePaths(sourceFile, column, namesOf)];
    const chosen = chosenKey(sourceFile, column);
    const isInside = (path: string): boolean =>
      anywhere.some((each) => `.${path}.`.includes(`.${each}.`));
    const isHidden = (path: string): boolean =>
      chosen !== undefined || isMoved ? isInside(path) : hidden.includes(path);
    const alias = givenAliases(sourceFile, column).find((key) =>
      pathsFromRoot(sourceFile, [key]).some(isInside),
    );
    const path = soughtPaths(sourceFile, column).find(isHidden);
    const key = alias ?? (path === undefined ? undefined : (chosen ?? path));
    if (key === undefined) continue;
    throw createError('SENSITIVE_COLUMN', {
      ...aboutColumn(sourceFile, column),
      isJson: true,
      matches: [cellText(key)],
      explanation: `${quoted(key)} in ${sourceFile.name} is sensitive, and cannot be read as "${column}".`,
      advice: `Correct ${settingFor(sourceFile, column, alias === undefined ? 'columns' : 'aliases')}.`,
    });
  }
}

/** The file's keys that no column reads. */
function spareKeys(sourceFile: SourceFile, { paths }: KeysSeen): string[] {
  const columns = Object.keys(fileColumns(sourceFile.declared.columns));
  const taken = new Set(columns.flatMap((name) => pathsOf(sourceFile, name)));
  return [...paths].filter((path) => !taken.has(foldName(path)));
}

function missingKey(sourceFile: SourceFile, column: string, spare: string[]): Unmatched {
  const hidden = sensitivePaths(sourceFile, column);
  const free = spare.filter(
    (path) => !hidden.some((each) => `${foldName(path)}.`.startsWith(`${each}.`)),
  );
  return { column, expectedHeader: chosenKey(sourceFile, column) ?? column, free };
}
