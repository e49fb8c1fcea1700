/** The SQL that turns cells of text into typed values or a reject, on any engine. */
import { type Column, conditionsOf } from '../../job/columns';
import { type Dialect, WHITESPACE } from '../../sql/dialects/dialect';
import { compileExpression } from '../../sql/compile-expression';
import { type Convention, isNumeric } from './conventions';
import { booleanSql, isOneOf } from '../../sql/parse/booleans';
import { dateSql } from '../../sql/parse/dates';
import { MISSING, numberFaultSql, numberSql } from '../../sql/parse/numbers';

/** Trimmed, unless the column says not, and composed; null when nothing is left. */
export function cleanTextSql(d: Dialect, raw: string, { trim }: Pick<Column, 'trim'> = {}): string {
  return `nullif(${d.compose(trim === false ? raw : d.trim(raw, WHITESPACE))}, '')`;
}

/** The cell's value, or null where it is missing or cannot be read. */
export function valueSql(d: Dialect, raw: string, column: Column, convention?: Convention): string {
  const trimmed = d.trim(raw, WHITESPACE);
  switch (column.type) {
    case 'text':
      return cleanTextSql(d, raw, column);
    case 'integer':
    case 'decimal':
    case 'numeric':
      return numberSql(d, raw, column, convention === ',' ? ',' : '.');
    case 'boolean':
      return booleanSql(d, trimmed);
    case 'date':
    case 'timestamp':
      return dateSql(d, trimmed, column.type, convention === 'mdy' ? 'mdy' : 'dmy');
  }
}

/** What the declaration asks of a value: each condition that rejects the row, with its code. */
export function rulesSql(
  d: Dialect,
  value: string,
  column: Column,
): [when: string, code: string][] {
  const rules = conditionsOf('value', column).map(([code, condition]): [string, string] => [
    `NOT ${compileExpression(d, condition, { column: () => value })}`,
    code,
  ]);
  return column.key ? [[`${value} IS NULL`, 'EMPTY_KEY'], ...rules] : rules;
}

/** The cell's reject code, or null. `value` is what `valueSql` gave for `raw`. */
export function faultSql(
  d: Dialect,
  raw: string,
  value: string,
  column: Column,
  convention?: Convention,
): string {
  const branches = rulesSql(d, value, column).map(
    ([when, code]) => `WHEN ${when} THEN ${d.text(code)}`,
  );
  if (column.type !== 'text') {
    const unread = `CASE WHEN ${value} IS NULL THEN NOT ${isOneOf(d, d.trim(raw, WHITESPACE), MISSING)} END`;
    const code = isNumeric(column)
      ? numberFaultSql(d, raw, column, convention === ',' ? ',' : '.')
      : d.text(`NOT_A_${column.type.toUpperCase()}`);
    branches.unshift(`WHEN ${unread} THEN ${code}`);
  }
  return branches.length > 0 ? `(CASE ${branches.join(' ')} END)` : `CAST(NULL AS ${d.types.text})`;
}
