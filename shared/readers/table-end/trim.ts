/** Works out which bytes of a file the reader must leave out, so that it reads only the table. */
import type { Warning } from '../../core/errors';
import type { LinesLeftOut } from '../../schema/results';
import { readPart, sizeOf } from '../files';
import type { CsvSource } from '../prepare';
import type { RowSummary } from './summaries';
import { bytesToSurvey, survey } from './survey';
import { countLines, type Table } from './walk';

export interface Trimmed {
  source: CsvSource;
  warnings: Warning[];
  /** Counts of the removed lines. Totals are read as blank lines, and the lines below the table are not read. */
  removed: Pick<LinesLeftOut, 'totals' | 'secondTable' | 'belowLastRow'>;
}

/** Whether the file's settings, or its first and last lines, call for a survey of all of it. */
export function needsWholeSurvey(source: CsvSource): boolean {
  return bytesToSurvey(tableOf(source)) === Infinity;
}

/** `mustSurvey` forces a survey of the whole file, as when the reader has met a possible second header. */
export function trimToTable(
  given: CsvSource,
  mustSurvey: boolean,
  summaries?: RowSummary[],
): Trimmed {
  const { sourceFile, layout } = given;
  const table = tableOf(given);
  const reach = mustSurvey ? Infinity : bytesToSurvey(table);
  if (reach === 0) return { source: given, warnings: [], removed: {} };
  const { omitted, end, warnings } = survey(table, reach, summaries);
  const isSurveyed = reach >= table.bytes || end !== undefined;
  const source = { ...given, layout: { ...layout, isSurveyed } };
  if (end === undefined && omitted.length === 0) return { source, warnings, removed: {} };
  if (!isSurveyed) return trimToTable(given, true);

  const below = sourceFile.settings.lastRow === undefined ? 'secondTable' : 'belowLastRow';
  const removed = {
    totals: omitted.reduce((sum, { line, next }) => sum + next.line - line, 0),
    [below]: end && countLines(table, end),
  };
  const totals = Float64Array.from(
    omitted
      .toSorted((a, b) => a.offset - b.offset)
      .flatMap(({ offset, next }) => [offset, next.offset]),
  );
  return { source: { ...source, leftOut: { totals, end: end?.offset } }, warnings, removed };
}

export function tableOf({ sourceFile, layout, path }: CsvSource): Table {
  const read: Table['read'] = (start, length) => readPart(path, start, length);
  return { sourceFile, layout, bytes: sizeOf(path), read };
}
