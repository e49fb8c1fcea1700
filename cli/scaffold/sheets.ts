/** Picks the sheet of a workbook that a job is most likely meant for. */
import { dirname } from 'node:path';
import { foldName, quoted } from '../../shared/core/names';
import type { InputSettings } from '../../shared/job/settings';
import { freeDisk } from '../../shared/readers/limits';
import type { CsvSource } from '../../shared/readers/prepare';
import { Archive } from '../../shared/readers/xlsx/archive';
import { openWorkbook, type Sheet } from '../../shared/readers/xlsx/workbook';
import { setFlag } from './doubts';
import { hasCode } from './read-sample';
import type { Survey } from './survey';
import { surveyHead } from './table-head';

/** Each that is looked at is unpacked whole. */
const MOST_SHEETS = 12;

/** The first visible sheet whose table is not dwarfed by another's, as a cover or a list of notes is. */
export async function chooseSheet(
  first: CsvSource,
  given: InputSettings,
  open: (sheet: string) => Promise<CsvSource>,
): Promise<Survey> {
  const visible = (await sheetsOf(first)).filter(({ hidden }) => !hidden).map(({ name }) => name);
  const surveys = [];
  for (const name of visible.slice(0, MOST_SHEETS)) {
    try {
      const survey = surveyHead(name === first.sourceFile.sheet ? first : await open(name), given);
      const { header, rows } = survey.table;
      const isTable = header.length > 0 && survey.headings.length > 1;
      const size = rows.reduce((cells, { count }) => cells + count, 1) * (isTable ? 1 : 0.01);
      surveys.push({ ...survey, name, size });
    } catch (error) {
      if (!hasCode(error, 'EMPTY_FILE', 'MISSING_COLUMN')) throw error;
    }
  }
  const headersOf = ({ headings }: Survey): string =>
    headings.map(({ header }) => foldName(header)).join();
  const largest = Math.max(...surveys.map(({ size }) => size));
  const large = surveys.find(({ size }) => 4 * size > largest);
  const chosen = large && surveys.find((each) => headersOf(each) === headersOf(large));
  if (chosen === undefined) return surveyHead(first, given);

  // A sheet's name often changes with the month, so it is set only where a run might take another.
  if (chosen !== surveys[0]) chosen.settings.sheet = chosen.name;
  // A run tells of those that have the same columns.
  const others = [
    ...surveys
      .filter((each) =>
        chosen.settings.sheet !== undefined
          ? each !== chosen
          : headersOf(each) !== headersOf(chosen),
      )
      .map(({ name }) => name),
    ...visible.slice(MOST_SHEETS),
  ];
  const [other] = others;
  if (other !== undefined) {
    const flag = setFlag('sheet', /^\d+$/.test(other) ? `"${other}"` : other);
    const message = `${first.sourceFile.name}: took the sheet ${quoted(chosen.name)}, and not ${others.slice(0, 10).map(quoted).join(', ')}. For another, give its name, as in ${flag}.`;
    chosen.warnings.push({ code: 'SHEETS_IGNORED', message });
  }
  return chosen;
}

async function sheetsOf({ sourceFile, path }: CsvSource): Promise<Sheet[]> {
  // A sheet is written out beside its workbook.
  const archive = await Archive.open(sourceFile.name, path.replace(/\.csv$/, ''));
  try {
    return (await openWorkbook(archive, sourceFile, freeDisk(dirname(path)))).sheets;
  } finally {
    archive.close();
  }
}
