/** Finds the columns of a delimited text file or a sheet, from its first lines. */
import type { Code } from '../../../shared/core/codes';
import type { Warning } from '../../../shared/core/errors';
import { type InputSettings, MOST_HEADER_ROWS } from '../../../shared/job/input-settings';
import { emptyFile } from '../../../shared/readers/container';
import { Head } from '../../../shared/readers/csv/head';
import { joinHeaderRows } from '../../../shared/readers/csv/header-rows';
import { lineSpan } from '../../../shared/readers/csv/find-layout';
import { isConverted } from '../../../shared/readers/csv/quoting';
import { isChange } from '../../../shared/readers/dms';
import type { SourceFile } from '../../../shared/readers/source-file';
import { SAMPLED_CELLS } from '../../../shared/readers/limits';
import { setFlag } from '../flags';
import { findTable, type Table } from './find-header';
import { type Line, splitLines } from './lines';
import type { Heading, Survey } from './headings';

/** How many empty columns to keep after the last filled column, in case they have cells further down the file. */
const SPARE_COLUMNS = 20;

/** The fewest fields in a space-separated log. Shorter lines of prose often have the same word count by chance. */
const MIN_LOG_FIELDS = 10;

/** `head` is the start of the file, in UTF-8. `isWhole` is true if `head` is the entire file. */
export function surveyHead(
  sourceFile: SourceFile,
  head: Buffer,
  isWhole: boolean,
  given: InputSettings,
): Survey & { table: Table } {
  const splits = [...new Head(sourceFile, head, isWhole).lines()];
  const split = splitLines(
    splits.filter(([first]) => (first?.line ?? 0) <= (given.lastRow ?? Infinity)),
  );
  if (split.lines.length === 0) throw emptyFile(sourceFile.name);
  const isDelimited = !isConverted(sourceFile);
  const isNarrow = split.lines.some(({ cells }) => cells.length < MIN_LOG_FIELDS);
  const mayBeLog =
    isDelimited && given.delimiter === undefined && split.lines.length > 1 && isNarrow;
  if (mayBeLog && isSpaceSeparated(sourceFile, head, isWhole)) {
    const settings = { ...given, delimiter: ' ' };
    const survey = surveyHead({ ...sourceFile, settings }, head, isWhole, settings);
    return { ...survey, settings: { ...survey.settings, delimiter: ' ' } };
  }
  const isHeaderless = isChange(sourceFile.name, split.lines[0]?.cells ?? []);
  const table = findTable(split.lines, isHeaderless ? { header: false, ...given } : given);
  const { header, rows, mostHeaderRows = 0 } = table;
  const headings = headingsOf(
    given.rowNames === true ? { ...table, header: header.map(withRowNames) } : table,
    sourceFile.sheet !== undefined,
  ).map((heading, at) => ({
    ...heading,
    firstCells: rows.slice(0, SAMPLED_CELLS).map(({ cells }) => cells[at] ?? ''),
  }));

  const settings: InputSettings = {};
  const warnings: Warning[] = [];
  // PostgreSQL, MySQL and Hive write a null as \N, even in text columns.
  if (given.nulls === undefined && rows.some(({ cells }) => cells.includes('\\N'))) {
    settings.nulls = ['\\N'];
  }
  if (header.length === 0) {
    settings.header = false;
    // Without header names to look for, a run is worse at detecting the separator, so the job states it.
    if (isDelimited && split.delimiter !== ',') settings.delimiter = split.delimiter;
    const message = `${sourceFile.name} seems to have no header, since line ${rows[0]?.number ?? 1} looks like the rows below it. Name its columns with --set columns.<name>=<position>. Give --set header=true if that line is a header.`;
    if (given.header === undefined && !isHeaderless)
      warnings.push(flagWarning('NO_HEADER', message));
  } else if (header.length > 1 && given.headerRows === undefined) {
    settings.headerRows = header.length;
    const span = lineSpan(header[0]?.number ?? 0, header.at(-1)?.number ?? 0);
    const message = `${sourceFile.name}: took ${span} for one header. Give --set headerRows=1 if that is wrong.`;
    warnings.push(flagWarning('HEADER_ROWS_ASSUMED', message));
  }
  if (
    given.headerRows === undefined &&
    mostHeaderRows > header.length &&
    mostHeaderRows <= MOST_HEADER_ROWS
  ) {
    const message = `${sourceFile.name} has words straight below its header, where the later rows have values. Give --set headerRows=${mostHeaderRows} if they are part of it.`;
    warnings.push(flagWarning('HEADER_MAY_GO_ON', message));
  }
  if (headings.length === 1 && isDelimited) {
    const written = splits.map(([first]) => first?.written ?? '');
    warnings.push(...oneColumn(sourceFile.name, written));
  }
  return { headings, settings, warnings, table };
}

/**
 * Detects logs like those of load balancers, S3 and VPCs, where each line has the
 * same number of space-separated fields.
 */
function isSpaceSeparated(sourceFile: SourceFile, head: Buffer, isWhole: boolean): boolean {
  const lines = new Head({ ...sourceFile, settings: {} }, head, isWhole).rowsFrom(' ', 0);
  const fields = lines[0]?.length ?? 0;
  return (
    fields >= MIN_LOG_FIELDS &&
    lines.length > 1 &&
    lines.every((cells) => cells.length === fields && !cells.includes(''))
  );
}

/** Adds a blank heading at the start of a header line, for the column of row names. */
function withRowNames(line: Line): Line {
  return { ...line, cells: ['', ...line.cells], filled: line.filled + 1 };
}

function headingsOf({ header, rows }: Table, isSheet: boolean): Heading[] {
  const headerFilled = Math.max(0, ...header.map((line) => line.filled));
  const filled = Math.max(headerFilled, ...rows.map((line) => line.filled));
  const usual = rows.map(({ cells }) => cells.length).sort((a, b) => a - b)[rows.length >> 1] ?? 0;
  if (header.length === 0) {
    const width = isSheet ? filled : Math.min(filled + SPARE_COLUMNS, usual);
    return Array.from({ length: width }, (_, at) => ({ header: '', position: at + 1 }));
  }
  // A cell beyond the header's last separator is an error in its row, not a new column.
  const width = Math.min(
    Math.max(...header.map(({ cells }) => cells.length)),
    filled + SPARE_COLUMNS,
    // A trailing separator that only the header has does not start a column either.
    isSheet ? Infinity : Math.max(usual, headerFilled),
  );
  // If the top row names every column, the rows below it hold units or remarks, not names.
  const top = header[0]?.cells.slice(0, filled) ?? [];
  const isNested = header.length > 1 && new Set(['', ...top]).size <= filled;
  return joinHeaderRows(header.map(({ cells }) => cells))
    .slice(0, width)
    .map(({ full, lower }, at) => ({
      header: full,
      lower: isNested ? lower : undefined,
      position: at + 1,
    }));
}

/** A warning whose message offers a flag for `bucketline new`. */
function flagWarning(code: Code, message: string): Warning {
  return { code, message, facts: { offersFlag: true } };
}

/** For a file that was read as one column but seems to have several, suggests a flag that would split its lines. */
function oneColumn(file: string, lines: string[]): Warning[] {
  const isSteady = (sign: string): boolean => {
    const [count = 0, ...others] = lines.map((line) => line.split(sign).length);
    return count > 1 && others.length > 0 && others.every((other) => other === count);
  };
  const sign = ['~', '^', ':', '#', '!'].find(isSteady);
  const widths = widthsOf(lines);
  const flag = sign
    ? setFlag('delimiter', sign)
    : widths.length > 1
      ? setFlag('widths', widths.join())
      : isSteady(' ') && setFlag('delimiter', ' ');
  if (!flag) return [];
  return [
    flagWarning('ONE_COLUMN', `${file} is read as one column. Try ${flag} if it has several.`),
  ];
}

/** Guesses the widths of fixed-width columns, from the positions at which every line has a space. */
function widthsOf(lines: string[]): number[] {
  if (lines.length < 2 || !lines.some((line) => /\S {2}/.test(line))) return [];
  const length = Math.max(...lines.map((line) => line.length));
  const taken = Array.from({ length }, (_, at) =>
    lines.some((line) => (line[at] ?? ' ') !== ' ') ? 'x' : ' ',
  );
  return (taken.join('').match(/ *x+ ?/g) ?? []).map((column) => column.length);
}
