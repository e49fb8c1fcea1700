/** The spellings of a value that Spark's own cast reads rightly, and that need no other check. */
import type { Column } from '../../../../job/columns';
import type { Convention } from '../../../../readers/values/conventions';
import type { CellRules } from '../../../../readers/values/rules';
import { sqlType } from '../../../../sql/dialects/dialect';
import { spark as d } from '../../../../sql/dialects/spark';
import { plainNumeric } from '../../../../sql/parse/numbers';

const r = String.raw;

/**
 * Characters beyond ASCII that neither composing nor trimming changes: Latin, Greek, Cyrillic,
 * dashes and quotes, the euro, kana, Han and Hangul.
 */
export const SIMPLE = r`\xa1-\u02ff\u0388-\u0482\u2010-\u2027\u20ac\u3041-\u3096\u30a1-\u30fc\u4e00-\u9fff\uac00-\ud7a3`;

/** The pattern of a whole cell. Undefined where a setting changes how cells read. */
export function plainSpelling(
  column: Column,
  convention: Convention | null | undefined,
  { format, zone }: CellRules,
): RegExp | undefined {
  if (format !== undefined || zone) return undefined;
  const mark = convention === ',' ? ',' : '.';
  const day = r`[1-9]\d{3}-\d\d-\d\d`;
  const source = {
    text: `[ -~${SIMPLE}]*`,
    boolean: '(?:[tT]rue|TRUE|[fF]alse|FALSE|[yY]es|YES|[nN]o|NO|[tfynTFYN01])',
    integer: r`-?\d{1,18}`,
    decimal: r`-?\d{1,17}(?:[${mark}]\d+)?`,
    numeric: plainNumeric(column, mark).source.slice(1, -1),
    date: day,
    timestamp: r`${day}[ T](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?`,
  }[column.type];
  return new RegExp(`^${source}$`);
}

/** The value of a cell that is null, or has its plain spelling. Null for a day that no calendar has. */
export function plainValue(cell: string, column: Column, convention?: Convention | null): string {
  if (column.type === 'text')
    return `nullif(${column.trim === false ? cell : `trim(${cell})`}, '')`;
  const pointed = convention === ',' ? `replace(${cell}, ',', '.')` : cell;
  return `try_cast(${pointed} AS ${sqlType(d, column)})${column.type === 'decimal' ? ' + 0e0' : ''}`;
}

/** The evidence of a plain number for its column's decimal mark, as a bit for each of `evidenceSql`'s counts. */
export function plainEvidence(cell: string, convention?: Convention | null): string {
  const [mark, clear, unclear] = convention === ',' ? [',', 2, 8] : ['.', 1, 4];
  const mayBeGrouped = `octet_length(${cell}) - instr(${cell}, '${mark}') = 3 AND ${d.matches(cell, /^-?[1-9]\d{0,2}\D/)}`;
  return `CASE WHEN contains(${cell}, '${mark}') THEN if(${mayBeGrouped}, ${unclear}Y, ${clear}Y) ELSE 0Y END`;
}
