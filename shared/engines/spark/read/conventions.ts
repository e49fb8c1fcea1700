/** Guesses each column's decimal mark or date order from the head of a file. */
import { usedColumns } from '../../../job/columns';
import { Fallback } from '../../../readers/kernel/protocol';
import type { SourceFile } from '../../../readers/source-file';
import {
  configuredConvention,
  type Convention,
  type Evidence,
  guessConvention,
  hasConvention,
  isNumeric,
  marksInFile,
  sampleEvidence,
} from '../../../readers/values/conventions';
import { fallbackOf, formatOf, requireStoredDates } from '../../../readers/values/formats';
import { WRAPPED } from '../../../readers/values/spreadsheet';
import { YEAR_LAST } from '../../../sql/parse/dates';
import type { PlannedFile } from '../steps';

/** `cellsOf` gives a column's first cells, or undefined where it is not stored as text. */
export function conventionsOf(
  sourceFile: SourceFile,
  delimiter: string | undefined,
  cellsOf: (at: number) => string[] | undefined,
): Pick<PlannedFile, 'conventions' | 'guessed'> {
  const { declared, settings } = sourceFile;
  const columns = usedColumns(declared.columns).map(([name, column], at) => {
    const cells = cellsOf(at)
      ?.map((cell) => cell.trim().replace(WRAPPED, '$1'))
      .filter((cell) => !settings.nulls?.includes(cell));
    const evidence =
      cells && (isNumeric(column) ? sampleEvidence(cells, column) : dateEvidence(cells));
    return { name, column, evidence };
  });
  const inFile = marksInFile(columns);
  const chosen = columns.map(({ name, column, evidence }): [Convention | null, boolean] => {
    if (!hasConvention(column)) return [null, false];
    if (evidence === undefined) {
      requireStoredDates(sourceFile, name);
      return ['.', false];
    }
    if (fallbackOf(formatOf(settings, name)) !== Fallback.All) return ['dmy', false];
    const configured = configuredConvention(sourceFile, column);
    if (configured) return [configured, false];
    return [guessConvention(sourceFile, name, column, evidence, delimiter, inFile), true];
  });
  return { conventions: chosen.map(([each]) => each), guessed: chosen.map(([, each]) => each) };
}

function dateEvidence(cells: string[]): Evidence {
  const above12 = (part: number): number =>
    cells.filter((cell) => Number(YEAR_LAST.exec(cell)?.[part]) > 12).length;
  return [above12(1), above12(2), 0, 0];
}
