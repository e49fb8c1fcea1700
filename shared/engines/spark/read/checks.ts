/** Turns cells of text into typed values or a reject. */
import { bareSql, cleanTextSql, faultSql, valueSql } from '../../../readers/values/cells';
import type { Convention } from '../../../readers/values/conventions';
import { type CellRules, cellRules } from '../../../readers/values/rules';
import type { InputSettings } from '../../../job/input-settings';
import { type Column, holdsSensitive, usedColumns } from '../../../job/columns';
import type { Input } from '../../../job/job';
import { IS_ROW } from './text/csv';
import { clueBits, conventionBits } from './evidence';
import { spark as d } from '../../../sql/dialects/spark';
import { plainSpelling, plainValue } from './plain/cells';
import { layered } from './text/records';
import type { PlannedFile } from '../steps';

/** A reject shows no more of its cell than this many characters. */
const SHOWN = 1000;

/**
 * The columns `f`, `line`, `span`, `kind`, `surplus` and `doubt`; a reject's `code`, `culprit` and `cell`; and for each
 * used column its value `v0`, `v1`… and its evidence `e0`, `e1`… These rows are stored, so one that
 * is not accepted has no values: its cells may have shifted, and be sensitive.
 */
export function checkedRows(
  cells: string,
  input: Input,
  { conventions, guessed }: Pick<PlannedFile, 'conventions' | 'guessed'>,
  settings: InputSettings = {},
): string {
  const columns = usedColumns(input.columns);
  const each = (
    sql: (
      at: number,
      column: Column,
      convention: Convention | undefined,
      rules: CellRules,
    ) => string,
  ): string =>
    columns
      .map(([name, column], at) =>
        sql(at, column, conventions[at] ?? undefined, cellRules(name, column, settings)),
      )
      .join(', ');
  const firstBad = (then: (name: string, at: number) => string): string =>
    `CASE WHEN fault IS NOT NULL THEN NULL ${columns.map(([name], at) => `WHEN x${at} IS NOT NULL THEN ${then(name, at)}`).join(' ')} END`;
  const cell = holdsSensitive(input.columns)
    ? 'CAST(NULL AS STRING)'
    : firstBad((_, at) => `nullif(left(c${at}, ${SHOWN}), '')`);
  const evidence = each((at, column, convention, rules) => {
    const bits = guessed[at] ? conventionBits(`b${at}`, column, convention) : '0';
    const clues = clueBits(`b${at}`, `v${at}`, column, convention, rules);
    return `CASE WHEN fault IS NULL AND ${IS_ROW} THEN ${bits} + ${clues} END AS e${at}`;
  });
  return layered(
    cells,
    `*, ${each((at, column, _, rules) => `${bareSql(d, `c${at}`, column, rules)} AS b${at}`)}`,
    `*, ${each((at, ...how) => `${readSql(`b${at}`, ...how)} AS v${at}`)}`,
    `*, ${each((at, column, convention) => `${faultSql(d, `b${at}`, `v${at}`, column, convention)} AS x${at}`)}`,
    `*, CASE WHEN ${IS_ROW} THEN coalesce(fault, ${each((at) => `x${at}`)}) END AS code`,
    `f, line, span, kind, surplus, doubt, code, ${firstBad((name) => d.text(name))} AS culprit, ${cell} AS cell, ${evidence}, ` +
      each((at) => `CASE WHEN ${IS_ROW} AND code IS NULL THEN v${at} END AS v${at}`),
  );
}

/** As `valueSql`, whose many patterns are kept for the cells that need them. */
function readSql(
  raw: string,
  column: Column,
  convention: Convention | undefined,
  rules: CellRules,
): string {
  const { type } = column;
  if (type === 'text') {
    const isClean = `${raw} >= '!' AND right(${raw}, 1) >= '!' AND octet_length(${raw}) = char_length(${raw})`;
    return `CASE WHEN ${isClean} THEN ${raw} ELSE ${cleanTextSql(d, raw, column)} END`;
  }
  const careful = valueSql(d, raw, column, convention, rules);
  const plain = plainSpelling(column, convention, rules);
  if (plain === undefined) return careful;
  return `CASE WHEN ${d.matches(raw, plain)} THEN ${plainValue(raw, column, convention)} ELSE ${careful} END`;
}
