/**
 * The one pass over a file that looks plain. A plain line is a sound row whose used cells all have a plain
 * spelling, and pass their checks. The scan keeps the values of each, and the text of any other line.
 */
import { type Column, usedColumns } from '../../../../job/columns';
import { firstInFile } from '../../../../readers/header';
import { bareSql, rulesSql } from '../../../../readers/values/cells';
import { isNumeric } from '../../../../readers/values/conventions';
import { cellRules } from '../../../../readers/values/rules';
import { spark as d } from '../../../../sql/dialects/spark';
import { withFolderCells } from '../folders';
import type { OpenedFile, TextGroup } from '../group';
import { isLikeAName } from '../text/csv';
import type { CsvForm } from '../text/form';
import { layered, linesOf } from '../text/records';
import { plainEvidence, plainSpelling, plainValue } from './cells';
import { inFileOrder, plainCells } from './line';

type PlannedText = Pick<OpenedFile, 'sourceFile' | 'planned'> & { form: CsvForm };

/** The commonest of the spellings of a missing value. */
const MISSING = ['', 'NA', 'N/A', 'NULL', 'null', '\\N'];

const LETTERS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ';

/** Whether most lines of a file are likely to be plain, by its first rows. Only speed rests on the guess. */
export function looksPlain(
  { sourceFile, planned, form }: PlannedText,
  sample: string[][],
): boolean {
  const { delimiter, end, positions, usualCells } = form;
  const patterns = usedColumns(sourceFile.declared.columns).map(([name, column], at) =>
    plainSpelling(column, planned.conventions[at], cellRules(name, column, sourceFile.settings)),
  );
  const inFile = inFileOrder(positions);
  const hasOwnCells = inFile.length > 0 && new Set(inFile).size === inFile.length;
  const needsLineNumbers = end.omitted.length > 0 || end.endLine !== undefined;
  if (patterns.includes(undefined) || needsLineNumbers || !hasOwnCells || delimiter === ' ')
    return false;
  const isPlain = (cell: string, at: number): boolean =>
    MISSING.includes(cell) || patterns[at]?.test(cell) === true;
  const plain = sample.filter(
    (row) =>
      row.length === usualCells &&
      positions.every((position, at) => isPlain(row[position] ?? '', at)),
  );
  return plain.length * 2 >= sample.length;
}

/** The columns of `linesOf`, then `plain`, and the values `v0`, `v1`… with the evidence `e0`, `e1`… of numbers. */
export function scanSql(group: TextGroup): string {
  const { sourceFile, planned, form, files } = group;
  const columns = usedColumns(sourceFile.declared.columns).map(([name, column], at) => {
    const [cell, bare, value] = [`c${at}`, `b${at}`, `v${at}`];
    const convention = planned.conventions[at];
    const rules = cellRules(name, column, sourceFile.settings);
    const spelling = plainSpelling(column, convention, rules);
    const isSpelt = spelling ? d.matches(bare, spelling) : 'false';
    const given = rules.nulls?.length ? bareSql(d, cell, column, rules) : cell;
    const isText = column.type === 'text';
    const doubts = [
      form.positions[at] === firstInFile(form.positions) &&
        mayBeHeading(column, form) &&
        `${startsLikeAName(cell, form)} AND ${isLikeAName(cell, form)}`,
      ...(isText ? textDoubts(value, spelling) : [`${value} IS NULL AND ${bare} IS NOT NULL`]),
      ...rulesSql(d, value, column).map(([when]) => when),
    ];
    const read = plainValue(bare, column, convention);
    const isMissing = `${cell} IN (${MISSING.map((each) => d.text(each)).join(', ')})`;
    return {
      bare: `${isText ? given : `if(${isMissing}, NULL, ${given})`} AS ${bare}`,
      value: `${isText ? read : `CASE WHEN ${isSpelt} THEN ${read} END`} AS ${value}`,
      doubts: doubts.filter(Boolean),
      kept: givesEvidence(group, at)
        ? `${value}, ${plainEvidence(bare, convention)} AS e${at}`
        : value,
    };
  });

  const each = (part: 'bare' | 'value' | 'kept'): string =>
    columns.map((column) => column[part]).join(', ');
  const doubts = [
    `NOT is_row OR block = 0 AND place < ${planned.firstLine - 1}`,
    ...columns.flatMap((column) => column.doubts),
  ];
  return layered(
    withFolderCells(plainCells(linesOf(group), form), form.positions, files),
    `*, ${each('bare')}`,
    `*, ${each('value')}`,
    `*, CASE ${doubts.map((when) => `WHEN ${when} THEN false`).join(' ')} ELSE true END AS plain`,
    `f, block, place, if(plain, NULL, text) AS text, plain, ${each('kept')}`,
  );
}

/** One row for each file: its plain rows and their evidence, and whether it has other lines below its header. */
export function plainTallySql(group: TextGroup): string {
  const { view, sourceFile, planned, files } = group;
  const counts = usedColumns(sourceFile.declared.columns).flatMap(([, column], at) =>
    (hasFractions(column) ? [0, 1, 2, 3] : []).map(
      (bit) =>
        `${givesEvidence(group, at) ? `count_if(plain AND e${at} = ${1 << bit})` : '0L'} AS e${at}_${bit}`,
    ),
  );
  const list = [
    `count_if(plain) AS rows_read, count_if(NOT plain) >= ${planned.firstLine} AS has_odd`,
    'min(CASE WHEN block = 0 THEN place END) AS misplaced',
    ...counts,
  ];
  return files.length > 1
    ? `SELECT f, ${list.join(', ')} FROM ${view}_scan GROUP BY f`
    : `SELECT ${files[0].f} AS f, ${list.join(', ')} FROM ${view}_scan`;
}

/** What trimming or composing could change, and the marks of a spreadsheet. The quick tests come first. */
function textDoubts(value: string, spelling = /^$/): string[] {
  return [
    `startswith(${value}, '\\t') OR endswith(${value}, '\\t')`,
    `octet_length(${value}) <> char_length(${value}) AND NOT ${d.matches(value, spelling)}`,
    `${value} < ':' AND contains(${value}, 'E+')`,
    `NOT is_split AND contains(${value}, '="')`,
  ];
}

/** False for a cell that starts with a letter or digit that starts no heading. Comparing is quicker than a pattern. */
function startsLikeAName(cell: string, { headerNames }: CsvForm): string {
  const initials = headerNames.flatMap((name) => /[a-z\d]/.exec(name)?.[0] ?? []).join('');
  const taken = new RegExp(`[${initials}]`, 'i');
  const runs = ['0123456789', LETTERS, LETTERS.toLowerCase()].flatMap((all) => all.split(taken));
  const ranges = runs.filter(Boolean).map((run) => {
    const past = String.fromCharCode(run.charCodeAt(run.length - 1) + 1);
    return `${cell} >= '${run.charAt(0)}' AND ${cell} < '${past}'`;
  });
  return `NOT (${ranges.join(' OR ') || 'false'})`;
}

/** A plain number or date has no letters but these, so it is seldom like a heading. */
function mayBeHeading({ type }: Column, { headerNames }: CsvForm): boolean {
  const fits = (name: string): boolean =>
    /^(?:[\dt]*|n|na|null)$/.test(name.replace(/[^a-z\d]/g, ''));
  return type === 'text' || type === 'boolean' || headerNames.some(fits);
}

const hasFractions = (column: Column): boolean => isNumeric(column) && column.type !== 'integer';

/** A plain date or integer shows nothing of how its column is written. */
function givesEvidence({ sourceFile, planned }: TextGroup, at: number): boolean {
  const column = usedColumns(sourceFile.declared.columns)[at]?.[1];
  return planned.guessed[at] === true && column !== undefined && hasFractions(column);
}
