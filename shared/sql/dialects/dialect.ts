import type { ColumnType, DataType } from '../../schema/schema';

/**
 * Where the engines' SQL differs. Everything else that queries use is common to them. Arguments
 * are SQL, except for names, literal values and patterns, which are quoted here and nowhere else.
 */
export interface Dialect {
  readonly name: 'duckdb' | 'spark';
  /** A quoted column or table name. */
  id(name: string): string;
  /** A string literal. */
  text(value: string): string;
  /** `wide` is a whole number of 38 digits. */
  readonly types: Record<Exclude<ColumnType, 'numeric'> | 'wide', string>;
  /** The most bits that an integer may have if no sum of such is to overflow. */
  readonly summedBits: number;
  lower(value: string): string;
  /** Unicode's composed form, NFC. */
  compose(value: string): string;
  /** Without any of these characters at either end. */
  trim(value: string, characters: string): string;
  matches(value: string, pattern: RegExp): string;
  /** A group of the first match, or an empty string. */
  extract(value: string, pattern: RegExp, group: number): string;
  /** With every match replaced by these texts and, for each number, that group. */
  replace(value: string, pattern: RegExp, replacement: readonly (string | number)[]): string;
  /** The list of the pieces between matches. */
  split(value: string, pattern: RegExp): string;
  /** Without every match. */
  remove(value: string, pattern: RegExp): string;
  /** The whole number at or below a decimal, as a BIGINT. One too large for that is an error. */
  floor(value: string): string;
  shiftRight(integer: string, bits: number): string;
  /** A decimal in the fewest digits that read back as it, perhaps with an exponent. */
  digits(value: string): string;
  /** The whole part of one wide number over another, both positive. */
  quotient(dividend: string, divisor: string): string;
  /** A whole decimal as the wide number that it is in binary, which may not be that of its `digits`. */
  exactly(value: string): string;
  /** A wide number over 10 to the power of `scale`, as a DECIMAL that has that scale. */
  rescale(wide: string, scale: number): string;
  /** The whole part of one BIGINT over another. */
  divide(dividend: string, divisor: string): string;
  list(values: string[]): string;
  /** The aggregate that makes a list of a group's values. */
  collect(value: string): string;
  /** A list in ascending order, without its nulls, and if told so without its repeats. */
  sorted(list: string, distinct: boolean): string;
  size(list: string): string;
  /** Counted from 1, or back from -1. Null past either end. */
  element(list: string, position: string): string;
  /** The list of `body` for each element, for which `variable` stands. */
  map(list: string, variable: string, body: string): string;
  joinList(list: string, separator: string): string;
  /** In a select list, gives a row for each element, and one with null for a null list. */
  explode(list: string): string;
  /** The window function for the first or last value that is not null. */
  edge(name: 'first' | 'last', value: string): string;
  /** Since 1970, as a BIGINT. */
  microseconds(time: string): string;
  fromMicroseconds(count: string): string;
  /** A day that the month lacks becomes its last. */
  addMonths(timestamp: string, months: string): string;
  addMinutes(timestamp: string, minutes: string): string;
  /** `body`, in which `variable` stands for `value`. */
  bind(variable: string, value: string, body: string): string;
  /** These values as the fields `f0`, `f1` and so on. */
  struct(values: string[]): string;
  /** Fails the statement with an error code of ours, and after a space the name of a column. */
  raise(code: string): string;
}

export function sqlType(d: Dialect, { type, precision, scale }: DataType): string {
  return type === 'numeric' ? `DECIMAL(${precision}, ${scale})` : d.types[type];
}

/** What a statement raises for a result that its type cannot hold. */
export const OVERFLOW = 'OVERFLOW';

/** Starts the text of an error that `raise` raised. */
export const RAISED = 'bucketline:';

/** A JavaScript pattern as RE2 and Java both read it. */
export function portablePattern(pattern: RegExp): string {
  const flags = pattern.flags.replace(/[^ims]/g, '');
  const source = pattern.source.replace(/\\(?:u([\da-f]{4})|.)/gi, (escape, code?: string) =>
    code === undefined ? escape : `\\x{${code}}`,
  );
  return flags === '' ? source : `(?${flags})${source}`;
}

/** What trimming removes: ASCII and Unicode spaces, line ends, and a stray byte-order mark. */
export const WHITESPACE =
  ' \t\n\r\u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000\ufeff';
