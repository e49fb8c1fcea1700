/**
 * Finds the sheet of a workbook that holds an input's table, and checks whether any other sheet may have been meant.
 */
import {
  type BucketlineError,
  createError,
  createWarning,
  isBucketlineError,
  type Warning,
} from '../../core/errors';
import { cellText } from '../../core/facts';
import { foldName, quoted } from '../../core/names';
import { usedColumns } from '../../job/columns';
import { emptyFile } from '../container';
import { Head } from '../csv/head';
import { findLayout } from '../csv/find-layout';
import type { Layout } from '../csv/layout';
import { rateHeader } from '../header';
import type { SourceFile } from '../source-file';
import { type Book, countRows, readHead, type Sheet } from './sheet';

/** Enough rows to find a header below any titles, and to see some rows after it. */
const HEAD_ROWS = 300;

type Table = Sheet & { layout: Layout };

/** A sheet that cannot be read as the input, and why. */
type Mismatch = Sheet & Resemblance & { error: BucketlineError };

/** Chooses the first sheet with the header, or else the first whose rows fit. Hidden sheets are tried last. */
export async function chooseSheet(
  book: Book,
  sourceFile: SourceFile,
): Promise<{ table: Table; others: (Table | Mismatch)[] }> {
  const [tables, mismatches]: [Table[], Mismatch[]] = [[], []];
  const headed = (): Table | undefined => tables.find(({ layout }) => layout.header);
  const candidates = askedFor(book.sheets, sourceFile);
  for (const sheet of candidates.toSorted((a, b) => Number(a.hidden) - Number(b.hidden))) {
    let head: Buffer = Buffer.alloc(0);
    try {
      ({ head } = await readHead(book, sheet, HEAD_ROWS));
      tables.push({
        ...sheet,
        layout: findLayout({ ...sourceFile, sheet: sheet.name }, head, true),
      });
    } catch (error) {
      if (!isBucketlineError(error)) throw error;
      if (error.code === 'EMPTY_FILE') continue;
      // Until a sheet with the header is found, skip a sheet only if it lacks a column. Any other error fails the run.
      if (error.code !== 'MISSING_COLUMN' && headed() === undefined) throw error;
      mismatches.push({ ...sheet, error, ...resemblance(sourceFile, sheet, head) });
    }
  }
  const table = headed() ?? tables[0];
  if (table === undefined) {
    throw mismatches.toSorted((a, b) => b.bytes - a.bytes)[0]?.error ?? emptyFile(sourceFile.name);
  }
  return { table, others: [...tables.filter((each) => each !== table), ...mismatches] };
}

/** Returns the sheet that the `sheet` setting names, or all sheets if it is not set. */
function askedFor(
  sheets: Sheet[],
  { name: file, input, settings: { sheet } }: SourceFile,
): Sheet[] {
  if (sheet === undefined) return sheets;
  const found =
    sheets.find(({ name }) => name === sheet) ??
    (typeof sheet === 'number' ? sheets[sheet - 1] : undefined) ??
    sheets.find(({ name }) => foldName(name) === foldName(String(sheet)));
  if (found) return [found];
  const names = sheets.slice(0, 20).map(({ name }) => name);
  throw createError('MISSING_SHEET', {
    input,
    file,
    fixes: [{ setting: 'sheet', values: names.map(cellText) }],
    explanation: `${file} has no sheet ${typeof sheet === 'number' ? sheet : quoted(sheet)}.`,
    advice: `Set inputs.${input}.sheet in job.json to one of ${names.map(quoted).join(', ')}.`,
  });
}

/** How closely the first lines of a sheet resemble the input's table. */
interface Resemblance {
  /** The size of those lines. */
  bytes: number;
  /** The fraction of the required columns that the most likely header line names. */
  named: number;
  /** Whether some line has a cell for each needed column. */
  isWideEnough: boolean;
  /** The row after that header. */
  firstRow: number;
}

function resemblance(sourceFile: SourceFile, { name }: Sheet, head: Buffer): Resemblance {
  const required = usedColumns(sourceFile.declared.columns).filter(([, { optional }]) => !optional);
  const needed = Math.max(1, required.length);
  const lines = [...new Head({ ...sourceFile, sheet: name }, head, true).lines()].flat();
  const found = lines.map(({ cells }) => rateHeader(sourceFile, cells).found);
  const most = Math.max(0, ...found);
  return {
    bytes: head.length,
    named: most / needed,
    isWideEnough: lines.some(({ cells }) => cells.filter(Boolean).length >= needed),
    firstRow: (lines[found.indexOf(most)]?.line ?? 0) + 1,
  };
}

/**
 * Throws if a skipped sheet may well be the one that the sender meant. Otherwise warns about skipped sheets that have
 * more rows than the chosen table (which has `rows`), or that have at least half of its columns.
 */
export async function checkOtherSheets(
  book: Book,
  sourceFile: SourceFile,
  { table, others, rows }: { table: Table; others: (Table | Mismatch)[]; rows: number },
): Promise<Warning[]> {
  const [fitting, doubtful]: [Sheet[], Sheet[]] = [[], []];
  for (const other of others) {
    const fits = 'layout' in other;
    const { named, isWideEnough, firstRow } = fits
      ? { named: 1, isWideEnough: true, firstRow: other.layout.start.line }
      : other;
    const isLarger = await countRows(book, other, firstRow, rows).then(
      (count) => count > rows,
      (error: unknown) => {
        // A sheet that cannot be read may be of any size.
        if (isBucketlineError(error)) return true;
        throw error;
      },
    );
    const isPreferred = table.hidden && !other.hidden;
    // If a visible sheet fits, the sender is unlikely to have meant a hidden one.
    const mayBeMeant = table.hidden || !other.hidden;
    if (mayBeMeant && (named > 0 ? isLarger || isPreferred : isLarger && isWideEnough)) {
      throw ambiguousSheet(sourceFile, table, other, isLarger);
    }
    if (fits) fitting.push(other);
    else if (isLarger || isPreferred || named >= 0.5) doubtful.push(other);
  }
  return fitting.length + doubtful.length > 0
    ? [sheetsIgnored(sourceFile, table, fitting, doubtful)]
    : [];
}

function ambiguousSheet(
  { name: file, input }: SourceFile,
  table: Table,
  other: Table | Mismatch,
  isLarger: boolean,
): BucketlineError {
  const [chosen, rival] = [quoted(table.name), quoted(other.name)];
  const doubt = isLarger ? `the sheet ${rival} has more rows` : `it is hidden, and ${rival} is not`;
  const unclear = `${file}: it is not clear which sheet to read. The sheet ${chosen} fits the columns, but ${doubt}.`;
  const error = 'error' in other ? other.error : undefined;
  // The other sheet's error names the file. Name the sheet there instead, which is more useful.
  const aboutRival = (text?: string): string =>
    text?.replace(file, () => rival) ?? `${rival} fits too.`;
  return createError('AMBIGUOUS_SHEET', {
    input,
    file,
    sheet: cellText(table.name),
    fixes: [{ setting: 'sheet', values: [other.name, table.name].map(cellText) }],
    explanation: `${unclear} ${aboutRival(error && (error.facts?.explanation?.text ?? `${rival} cannot be read.`))}`,
    message: `${unclear} ${aboutRival(error?.message)} To choose the sheet, set inputs.${input}.sheet in job.json to ${rival} or ${chosen}.`,
  });
}

function sheetsIgnored(
  { name: file, input }: SourceFile,
  table: Table,
  fitting: Sheet[],
  doubtful: Sheet[],
): Warning {
  const list = (sheets: Sheet[]): string =>
    sheets
      .slice(0, 10)
      .map(({ name }) => quoted(name))
      .join(', ');
  const sentences = [
    `${file}: read the ${table.hidden ? 'hidden ' : ''}sheet ${quoted(table.name)} alone.`,
    fitting.length > 0 && `The columns are also in ${list(fitting)}.`,
    doubtful.length > 0 &&
      `There are other rows in ${list(doubtful)}, where the columns do not fit.`,
  ];
  return createWarning('SHEETS_IGNORED', {
    input,
    file,
    sheet: cellText(table.name),
    fixes: [{ setting: 'sheet' }],
    explanation: sentences.filter(Boolean).join(' '),
    advice: `To choose one sheet, set inputs.${input}.sheet in job.json. To have more read, save each as a file of its own.`,
  });
}
