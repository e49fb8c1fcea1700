/**
 * A plain line is one that no rule of `text/` could take for anything but a sound row: it has the usual
 * number of cells, simple quotes, and a plain spelling in each used cell. One pattern finds that, and the cells.
 */
import { usedColumns } from '../../../../job/columns';
import { firstInFile, type Positions } from '../../../../readers/header';
import type { SourceFile } from '../../../../readers/source-file';
import { labelWords } from '../../../../readers/table-end/labels';
import { cellRules } from '../../../../readers/values/rules';
import type { PlannedFile } from '../../steps';
import { headingLetters } from '../text/csv';
import { BLANK } from '../text/grammar';
import type { CsvForm } from '../text/form';
import { plainSpelling, SIMPLE } from './cells';

const r = String.raw;

/** The commonest of the spellings of a missing value. */
const MISSING = r`NA|N/A|NULL|null|\\N`;

/** For each used column, the pattern of its plain cells. Undefined if some column has none. */
export function plainSpellings(
  { declared, settings }: SourceFile,
  { conventions }: PlannedFile,
): string[] | undefined {
  const spellings = usedColumns(declared.columns).map(([name, column], at) =>
    plainSpelling(column, conventions[at], cellRules(name, column, settings)),
  );
  return spellings.every((each) => each !== undefined) ? spellings : undefined;
}

/** Whether most lines of a file are likely to be plain, by its first rows. Only speed rests on this. */
export function looksPlain(
  sourceFile: SourceFile,
  planned: PlannedFile,
  { delimiter, end, positions, usualCells }: CsvForm,
  sample: string[][],
): boolean {
  const inFile = inFileOrder(positions);
  const spellings = plainSpellings(sourceFile, planned);
  const needsLineNumbers = end.omitted.length > 0 || end.endLine !== undefined;
  const hasOwnCells = inFile.length > 0 && new Set(inFile).size === inFile.length;
  if (!spellings || needsLineNumbers || !hasOwnCells || !/[,;\t|]/.test(delimiter)) return false;
  const patterns = spellings.map((each) => new RegExp(`^(?:${each}|${MISSING}|)$`));
  const plain = sample.filter(
    (row) =>
      row.length === usualCells &&
      patterns.every((pattern, at) => pattern.test(row[positions[at] ?? -1] ?? '')),
  );
  return plain.length * 2 >= sample.length;
}

/** Any character beyond ASCII but the one that Java puts for bytes that are not UTF-8. */
const OTHER = r`\x80-\ufffc\ufffe-\x{10ffff}`;

/** Printable ASCII less these, and then `others`. Java tests characters that are listed singly with one look-up. */
function runOf(barred: string, others: string): string {
  const ascii = Array.from({ length: 95 }, (_, at) => String.fromCharCode(32 + at))
    .filter((sign) => !barred.includes(sign))
    .join('')
    .replace(/[-&[\\\]^]/g, '\\$&');
  return `(?>[${ascii}]*)(?:${others}(?>[${ascii}]*))*+`;
}

/** A Java pattern of a whole line. It has two groups for each used cell, in the file's order: with quotes, and without. */
export function plainLine(sourceFile: SourceFile, planned: PlannedFile, form: CsvForm): string {
  const { delimiter, width, usualCells, positions, header, end } = form;
  const mark = r`\x{${delimiter.charCodeAt(0).toString(16)}}`;
  const columns = usedColumns(sourceFile.declared.columns);
  const spellings = plainSpellings(sourceFile, planned) ?? [];
  const bare = (others: string): string => runOf(`"${delimiter}`, `[${others}]`);
  // A backslash in quotes may be an escape.
  const enclosed = (others: string): string => runOf('"\\', `(?:[${others}]|"")`);
  const unused = `(?>"${enclosed(OTHER)}"|${bare(OTHER)})`;
  const used = (at: number): string => {
    const guard = positions[at] === firstInFile(positions) ? isNoName(form, mark) : '';
    if (columns[at]?.[1].type === 'text')
      return `${guard}(?:"(${enclosed(SIMPLE)})"|(${bare(SIMPLE)}))`;
    const spelling = spellings[at] ?? '';
    const unquoted = planned.conventions[at] === delimiter ? '(?!)' : spelling;
    return `${guard}(?:"(${spelling}|)"|(${unquoted})|${MISSING}|)`;
  };
  const skipped = (count: number): string => (count > 0 ? `(?:${unused}${mark}){${count}}+` : '');
  let [cells, next] = ['', 0];
  for (const position of inFileOrder(positions)) {
    cells += `${skipped(position - next)}${used(positions.indexOf(position))}${position < width - 1 ? mark : ''}`;
    next = position + 1;
  }
  if (next < width) cells += skipped(width - next - 1) + unused;

  // A note has one cell, or else a space at the start of every later one.
  const filled = `"?+[^"${mark}${BLANK}]`;
  const lead = width < 2 ? 0 : Math.max(0, header?.findIndex(Boolean) ?? 0) + 1;
  const guards = [
    `(?=${skipped(lead)}(?:(?!${filled})${unused}${mark})*+${filled})`,
    width === 2 && delimiter === ',' && r`(?![^;]*+;)`,
    end.seeks.totals && r`(?!(?s:.*?)(?<![a-zA-Z])(?=[^\x00-@])(?iu:${labelWords().join('|')}))`,
  ];
  return r`^${guards.filter(Boolean).join('')}${cells}${mark.repeat(usualCells - width)}\z`;
}

export function inFileOrder(positions: Positions): number[] {
  return positions.filter((position) => position >= 0).sort((a, b) => a - b);
}

/** Fails at the start of a cell that has the letters of a heading, and so may be in a repeated header. */
function isNoName(form: CsvForm, mark: string): string {
  const hasLetter = r`[^a-z\d"${mark}]*+[a-z\d]`;
  const names = headingLetters(form);
  const isNamed = r`[^a-z\d]*+(?:${[...names.filter(Boolean), '(?!)'].join('|')})(?!${hasLetter})`;
  return `(?i:(?!${isNamed})${names.includes('') ? `(?="?${hasLetter})` : ''})`;
}
