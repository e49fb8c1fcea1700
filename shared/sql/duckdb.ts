import { type Dialect, portablePattern, RAISED } from './dialect';

function text(value: string): string {
  const literal = `'${value.toWellFormed().replaceAll("'", "''")}'`;
  // A NUL would end the statement at the C interface.
  return value.includes('\0') ? `(${literal.replaceAll('\0', "' || chr(0) || '")})` : literal;
}

const regex = (pattern: RegExp): string => text(portablePattern(pattern));

export const duckdb: Dialect = {
  name: 'duckdb',
  id: (name) => `"${name.replaceAll('"', '""')}"`,
  text,
  types: {
    text: 'VARCHAR',
    integer: 'BIGINT',
    decimal: 'DOUBLE',
    boolean: 'BOOLEAN',
    date: 'DATE',
    timestamp: 'TIMESTAMP',
    wide: 'HUGEINT',
    sum: 'BIGINT',
  },
  lower: (value) => `lower(${value})`,
  compose: (value) => `nfc_normalize(${value})`,
  trim: (value, characters) => `trim(${value}, ${text(characters)})`,
  matches: (value, pattern) => `regexp_matches(${value}, ${regex(pattern)})`,
  extract: (value, pattern, group) => `regexp_extract(${value}, ${regex(pattern)}, ${group})`,
  remove: (value, pattern) => `regexp_replace(${value}, ${regex(pattern)}, '', 'g')`,
  floor: (value) => `CAST(floor(${value}) AS BIGINT)`,
  digits: (value) => `CAST(${value} AS VARCHAR)`,
  quotient: (dividend, divisor) => `(${dividend} // ${divisor})`,
  exactly: (value) => `CAST(${value} AS HUGEINT)`,
  addMinutes: (timestamp, minutes) => `(${timestamp} + to_minutes(${minutes}))`,
  bind: (variable, value, body) => `list_transform([${value}], lambda ${variable}: ${body})[1]`,
  struct: (values) => `{${values.map((value, at) => `f${at}: ${value}`).join(', ')}}`,
  raise: (code) => `error(${text(RAISED + code)})`,
};
