/** Decides, for one column of one file, its decimal mark or the order of day and month. */
import { BucketlineError } from '../../core/errors';
import type { Column } from '../../job/columns';
import { isNumber } from '../../schema/schema';
import { type Dialect, WHITESPACE } from '../../sql/dialects/dialect';
import { type DateOrder, YEAR_LAST } from '../../sql/parse/dates';
import { type Mark, numberPattern } from '../../sql/parse/numbers';
import type { SourceFile } from '../source-file';

export type Convention = Mark | DateOrder;

/**
 * Counts of a column's cells. For numbers: those that read only with a point, only with a comma,
 * either way with a point in them (`1.234`), and either way with a comma. For dates: only day
 * first, only month first, either way, and zero.
 */
export type Evidence = [number, number, number, number];

export function hasConvention({ type }: Column): boolean {
  return type !== 'text' && type !== 'boolean';
}

export function isNumeric({ type }: Column): boolean {
  return isNumber(type);
}

/** The condition for each count of `Evidence`. */
export function evidenceSql(d: Dialect, raw: string, column: Column): string[] {
  if (isNumeric(column)) {
    const point = d.matches(raw, numberPattern('.', column.percent));
    const comma = d.matches(raw, numberPattern(',', column.percent));
    const [hasPoint, hasComma] = [`contains(${raw}, '.')`, `contains(${raw}, ',')`];
    const marked = `(${hasPoint} OR ${hasComma})`;
    return [
      `${marked} AND ${point} AND NOT ${comma}`,
      `${marked} AND ${comma} AND NOT ${point}`,
      `${hasPoint} AND ${point} AND ${comma}`,
      `${hasComma} AND ${point} AND ${comma}`,
    ];
  }
  const part = (group: number): string =>
    `try_cast(nullif(${d.extract(d.trim(raw, WHITESPACE), YEAR_LAST, group)}, '') AS INTEGER)`;
  const month = (group: number): string => `${part(group)} BETWEEN 1 AND 12`;
  return [
    `${part(1)} BETWEEN 13 AND 31 AND ${month(2)}`,
    `${part(2)} BETWEEN 13 AND 31 AND ${month(1)}`,
    `${month(1)} AND ${month(2)} AND ${part(1)} <> ${part(2)}`,
    'false',
  ];
}

/** `Evidence` of a few numbers, counted here rather than by an engine. */
export function sampleEvidence(cells: string[], { percent }: Column): Evidence {
  const [point, comma] = [numberPattern('.', percent), numberPattern(',', percent)];
  const evidence: Evidence = [0, 0, 0, 0];
  for (const cell of cells.filter((each) => /[.,]/.test(each))) {
    if (point.test(cell) && comma.test(cell)) evidence[cell.includes('.') ? 2 : 3]++;
    else if (point.test(cell)) evidence[0]++;
    else if (comma.test(cell)) evidence[1]++;
  }
  return evidence;
}

/** The convention that a setting gives, which needs no evidence. */
export function configuredConvention(
  { settings }: SourceFile,
  column: Column,
): Convention | undefined {
  return isNumeric(column) ? settings.decimal : settings.dateOrder;
}

/** Throws, naming the setting, where the evidence and the separator leave it open. */
export function decideConvention(
  sourceFile: SourceFile,
  name: string,
  column: Column,
  evidence: Evidence,
  delimiter?: string,
): Convention {
  const decided = isNumeric(column)
    ? decideMark(column, evidence, delimiter)
    : decideOrder(evidence);
  if (decided !== undefined) return decided;
  const mixed = evidence[0] > 0 && evidence[1] > 0;
  const where = `The column "${name}" of ${sourceFile.name}`;
  if (isNumeric(column)) {
    const cause = mixed
      ? 'has some numbers with a decimal point and some with a decimal comma'
      : 'has numbers like 1,234 or 1.234, whose mark may set off either thousands or decimals';
    throw new BucketlineError(
      'AMBIGUOUS_DECIMAL',
      `${where} ${cause}. Set inputs.${sourceFile.input}.decimal to "." or "," in job.json.`,
    );
  }
  const cause = mixed
    ? 'has some dates with the day first and some with the month first'
    : 'has dates like 01/02/2026, where either part may be the day';
  throw new BucketlineError(
    'AMBIGUOUS_DATE',
    `${where} ${cause}. Set inputs.${sourceFile.input}.dateOrder to "dmy" or "mdy" in job.json.`,
  );
}

/** The likelier convention, where the rest of the column may yet settle it. */
export function guessConvention(...known: Parameters<typeof decideConvention>): Convention {
  const [, , column, evidence, delimiter] = known;
  const isUnusual = evidence[1] > evidence[0];
  if (isNumeric(column)) return decideMark(column, evidence, delimiter) ?? (isUnusual ? ',' : '.');
  return decideOrder(evidence) ?? (isUnusual ? 'mdy' : 'dmy');
}

/** Ten to one: the few cells that disagree are then taken for slips, and rejected. */
function outweighs(many: number, few: number): boolean {
  return many > few * 10;
}

/** A workbook or a Parquet file has no separator, and writes its own numbers with a point. */
export function decideMark(
  { type }: Column,
  [onlyPoint, onlyComma, eitherWithPoint, eitherWithComma]: Evidence,
  delimiter?: string,
): Mark | undefined {
  const usual = delimiter === ',' ? '.' : delimiter === ';' ? ',' : undefined;
  const either = eitherWithPoint + eitherWithComma;
  if (onlyPoint + onlyComma > 0) {
    const shown = outweighs(onlyPoint, onlyComma)
      ? '.'
      : outweighs(onlyComma, onlyPoint)
        ? ','
        : undefined;
    if (shown === usual || (delimiter === undefined && eitherWithComma === 0 && shown === '.')) {
      return shown;
    }
    // A slip or two must not decide whether a thousand other cells are thousands.
    const shownBy = onlyPoint + onlyComma;
    const isSlip = outweighs(either, shownBy < 3 ? shownBy : 10 * shownBy);
    const fractions = shown === '.' ? eitherWithPoint : eitherWithComma;
    const wouldShrink = type === 'integer' && fractions > shownBy;
    const wouldGrow = delimiter === undefined && shown === ',' && eitherWithPoint > 0;
    return isSlip || wouldShrink || wouldGrow ? undefined : shown;
  }
  if (either === 0 || usual === '.') return usual ?? '.';
  if (delimiter === undefined && eitherWithComma === 0) return '.';
  if (type === 'integer') {
    if (usual === ',') return eitherWithComma === 0 ? ',' : undefined;
    return eitherWithPoint === 0 ? '.' : undefined;
  }
  return usual === ',' && eitherWithComma > 0 ? ',' : undefined;
}

function decideOrder([onlyDayFirst, onlyMonthFirst, either]: Evidence): DateOrder | undefined {
  if (outweighs(onlyDayFirst, onlyMonthFirst)) return 'dmy';
  if (outweighs(onlyMonthFirst, onlyDayFirst)) return 'mdy';
  return onlyDayFirst + onlyMonthFirst + either === 0 ? 'dmy' : undefined;
}
