/** Reads the table in a file. Starts again if a record shows a possible second header, or a first backslash escape. */
import { sizeOf } from '../files';
import type { CsvSource } from '../format';
import { SumsMissing } from '../table-end/summaries';
import { columnsWithoutTotals } from '../table-end/survey';
import { needsWholeSurvey, tableOf, type Trimmed, trimToTable } from '../table-end/trim';
import {
  type Destination,
  discard,
  type FileSegments,
  FIRST_SHARE,
  readAhead,
  readFile,
} from './read-file';
import { isRestart, type Segment } from './segment';

export type TableReading = FileSegments & Trimmed;

/** Only delimited text that a person may have written can have totals or a second table. */
function isPlain({ isTyped, json }: CsvSource): boolean {
  return isTyped !== undefined || json !== undefined;
}

export function trimAtFirst(source: CsvSource, trim = trimToTable): Trimmed {
  return isPlain(source) ? { source, warnings: [], removed: {} } : trim(source, false);
}

export async function readTable(
  given: CsvSource,
  destination: Destination,
  trim = trimToTable,
): Promise<TableReading> {
  // Reading ahead helps only where the kernel finds the rows, and where most segments will not be read twice.
  const mayReadAhead =
    !isPlain(given) &&
    given.sourceFile.sheet === undefined &&
    given.remote === undefined &&
    sizeOf(given.path) > 2 * FIRST_SHARE * destination.pool.pacing.segmentBytes;
  let ahead: Segment[] = [];
  const surveyAll = async (source: CsvSource, sumsAll = false): Promise<Trimmed> => {
    if (!mayReadAhead) return trim(source, true);
    ahead = await readAhead(
      source,
      destination,
      sumsAll ? 0 : columnsWithoutTotals(tableOf(source)),
    );
    try {
      return trim(
        source,
        true,
        ahead.flatMap((segment) => segment.summaries.splice(0)),
      );
    } catch (error) {
      if (!(error instanceof SumsMissing)) throw error;
      for (const segment of ahead) discard(segment);
      return surveyAll(source, true);
    }
  };

  let trimmed =
    mayReadAhead && needsWholeSurvey(given) ? await surveyAll(given) : trimAtFirst(given, trim);
  for (;;) {
    const { source } = trimmed;
    const result = await readFile(source, destination, ahead.splice(0));
    if (!isRestart(result)) return { ...result, ...trimmed };
    if (result.restartFor === 'header') trimmed = await surveyAll(source);
    else trimmed.source = { ...source, layout: { ...source.layout, hasEscapes: true } };
  }
}
