import type { ColumnType } from '../schema/schema';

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
  /** `wide` is a whole number of 38 digits; `sum` is an integer whose sums cannot overflow. */
  readonly types: Record<ColumnType | 'wide' | 'sum', string>;
  lower(value: string): string;
  /** Unicode's composed form, NFC. */
  compose(value: string): string;
  /** Without any of these characters at either end. */
  trim(value: string, characters: string): string;
  matches(value: string, pattern: RegExp): string;
  /** A group of the first match, or an empty string. */
  extract(value: string, pattern: RegExp, group: number): string;
  /** Without every match. */
  remove(value: string, pattern: RegExp): string;
  /** The whole number at or below a decimal, as a BIGINT. One too large for that is an error. */
  floor(value: string): string;
  /** A decimal in the fewest digits that read back as it, perhaps with an exponent. */
  digits(value: string): string;
  /** The whole part of one wide number over another, both positive. */
  quotient(dividend: string, divisor: string): string;
  /** A whole decimal as the wide number that it is in binary, which may not be that of its `digits`. */
  exactly(value: string): string;
  addMinutes(timestamp: string, minutes: string): string;
  /** `body`, in which `variable` stands for `value`. */
  bind(variable: string, value: string, body: string): string;
  /** These values as the fields `f0`, `f1` and so on. */
  struct(values: string[]): string;
  /** Fails the statement with an error code of ours, and after a space the name of a column. */
  raise(code: string): string;
}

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
