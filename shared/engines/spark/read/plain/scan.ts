/** The one pass over a file that looks plain. It keeps the values of each plain line, and the text of any other. */
import { usedColumns } from '../../../../job/columns';
import { IN_FOLDER } from '../../../../readers/header';
import { MAX_RECORD_BYTES } from '../../../../readers/limits';
import { bareSql, rulesSql } from '../../../../readers/values/cells';
import { isNumeric } from '../../../../readers/values/conventions';
import { cellRules } from '../../../../readers/values/rules';
import { spark as d } from '../../../../sql/dialects/spark';
import { withFolderCells } from '../folders';
import type { TextGroup } from '../group';
import { layered, linesOf } from '../text/records';
import { plainEvidence, plainValue } from './cells';
import { inFileOrder, plainLine, plainSpellings } from './line';

/** The columns of `linesOf`, then `plain`, and the values `v0`, `v1`… with the evidence `e0`, `e1`… of numbers. */
export function scanSql(group: TextGroup): string {
  const { sourceFile, planned, form, files } = group;
  const { positions } = form;
  const spellings = plainSpellings(sourceFile, planned) ?? [];
  const inOrder = inFileOrder(positions);
  // No line has a line feed, so one can stand between the cells.
  const captured = inOrder.map((_, nth) => `\n$${2 * nth + 1}$${2 * nth + 2}`).join('');
  const pattern = d.text(plainLine(sourceFile, planned, form));
  const cells = `split(regexp_replace(text, ${pattern}, ${d.text(captured)}), '\\n')`;

  const columns = usedColumns(sourceFile.declared.columns).map(([name, column], at) => {
    const [cell, value, position] = [`c${at}`, `v${at}`, positions[at] ?? -1];
    const convention = planned.conventions[at];
    const rules = cellRules(name, column, sourceFile.settings);
    const bare = rules.nulls?.length ? bareSql(d, cell, column, rules) : cell;
    const found = `get(cells, ${inOrder.indexOf(position) + 1})`;
    const isText = column.type === 'text';
    const raw = isText ? `replace(${found}, '""', '"')` : `nullif(${found}, '')`;
    const doubts = [
      position === IN_FOLDER && `NOT ${d.matches(cell, new RegExp(`^${spellings[at]}$`))}`,
      // The marks of a spreadsheet, or a day that no calendar has.
      isText
        ? `contains(${cell}, 'E+') OR contains(${cell}, '="')`
        : `${value} IS NULL AND ${bare} IS NOT NULL`,
      ...rulesSql(d, value, column).map(([when]) => when),
    ];
    const evidence = givesEvidence(group, at) && plainEvidence(bare, convention);
    return {
      cell: `${position < 0 ? 'CAST(NULL AS STRING)' : raw} AS ${cell}`,
      value: `${plainValue(bare, column, convention)} AS ${value}`,
      doubts: doubts.filter(Boolean),
      kept: evidence ? `${value}, ${evidence} AS e${at}` : value,
    };
  });

  const isAbove = `block = 0 AND place < ${planned.firstLine - 1}`;
  const doubts = [
    `size(cells) < 2 OR octet_length(text) > ${MAX_RECORD_BYTES}`,
    ...columns.flatMap((each) => each.doubts),
  ];
  const isPlain = `CASE ${doubts.map((when) => `WHEN ${when} THEN false`).join(' ')} ELSE true END`;
  const withCells = layered(
    linesOf(group),
    `*, ${cells} AS cells`,
    `*, ${columns.map(({ cell }) => cell).join(', ')}`,
  );
  return layered(
    withFolderCells(withCells, positions, files),
    `*, ${columns.map(({ value }) => value).join(', ')}`,
    `*, NOT (${isAbove}) AND ${isPlain} AS plain`,
    `f, block, place, if(plain, NULL, text) AS text, plain, ${columns.map(({ kept }) => kept).join(', ')}`,
  );
}

/** One row for each file: its plain rows and their evidence, and whether it has other lines below its header. */
export function plainTallySql(group: TextGroup): string {
  const { view, sourceFile, planned } = group;
  const counts = usedColumns(sourceFile.declared.columns).flatMap(([, column], at) =>
    (isNumeric(column) ? [0, 1, 2, 3] : []).map(
      (bit) =>
        `${givesEvidence(group, at) ? `count_if(plain AND e${at} = ${1 << bit})` : '0L'} AS e${at}_${bit}`,
    ),
  );
  const list = [
    `count_if(plain) AS rows_read, count_if(NOT plain) >= ${planned.firstLine} AS has_odd`,
    'min(CASE WHEN block = 0 THEN place END) AS misplaced',
    ...counts,
  ];
  return `SELECT f, ${list.join(', ')} FROM ${view}_scan GROUP BY f`;
}

/** A plain date shows nothing of the order of day and month. */
function givesEvidence({ sourceFile, planned }: TextGroup, at: number): boolean {
  const column = usedColumns(sourceFile.declared.columns)[at]?.[1];
  return planned.guessed[at] === true && column !== undefined && isNumeric(column);
}
