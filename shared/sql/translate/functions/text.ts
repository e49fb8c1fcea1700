/** DuckDB's functions of text. */
import { literalPattern } from '../../../core/patterns';
import { INTERNAL } from '../../../schema/schema';
import { spark as d } from '../../dialects/spark';
import { functionsOf } from '../../functions';
import { refuse } from '../bound-plan';
import { type Call, constantOf, failure, type Functions, type Value } from '../values';

const methods = functionsOf(d);

/** What `trim` removes by default: Unicode's spaces, but no tab or line end. */
const SPACES = d.text(
  ' \u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000',
);

/** DuckDB gives each letter one capital or none, where Spark may give it several. These have one. */
const SINGLE_CAPITALS = [
  [0xdf, 0x1e9e],
  ...[0x1fb3, 0x1fc3, 0x1ff3].map((code) => [code, code + 9]),
  ...[0x1f80, 0x1f90, 0x1fa0].flatMap((first) =>
    Array.from({ length: 8 }, (_, at) => [first + at, first + at + 8]),
  ),
];

function upper(_: Call, { sql }: Value): string {
  const [small, capital] = [0, 1].map((side) =>
    d.text(String.fromCharCode(...SINGLE_CAPITALS.map((pair) => pair[side] ?? 0))),
  );
  const each = `${INTERNAL}letter`;
  const one = `CASE WHEN length(upper(${each})) > 1 THEN translate(${each}, ${small}, ${capital}) ELSE upper(${each}) END`;
  const letters = d.map(`regexp_extract_all(${sql}, '(?s).', 0)`, each, one);
  return `(CASE WHEN length(upper(${sql})) > length(${sql}) THEN array_join(${letters}, '') ELSE upper(${sql}) END)`;
}

/** In DuckDB a backslash is a character like any other. `fold` is applied to both sides. */
function like(text: Value, { sql, constant }: Value, fold = (each: string) => each): string {
  const replaced = (value: string, from: string, to: string): string =>
    `replace(${value}, ${d.text(from)}, ${d.text(to)})`;
  // Spark's LIKE can miss a character that takes two UTF-16 units, such as an emoji.
  if (constant && constant.length === Array.from(constant).length)
    return `(${fold(text.sql)} LIKE ${replaced(fold(sql), '\\', '\\\\')})`;
  const quoted = d.replace(fold(sql), /[\\^$.*+?()[\]{}|]/, ['\\', 0]);
  const pattern = replaced(replaced(quoted, '_', '.'), '%', '.*');
  return `regexp_like(${fold(text.sql)}, '(?s)^' || ${pattern} || ${d.text('\\z')})`;
}

const likeAnyCase = (text: Value, pattern: Value): string =>
  like(text, pattern, (sql) => d.lower(sql));

const int = (sql: string): string => `CAST(${sql} AS INT)`;

/** Unlike `greatest`, it keeps a null. */
const atLeast = (sql: string, least: number): string =>
  `(CASE WHEN ${sql} < ${least} THEN ${least} ELSE ${sql} END)`;

function substring({ shared }: Call, { sql }: Value, start: Value, length: Value): string {
  if (Number(start.constant) > 0 && Number(length.constant ?? -1) >= 0)
    return `substr(${sql}, ${int(start.sql)}, ${int(length.sql)})`;
  if (Number(start.constant) < 0) refuse('substring() with a negative start and a length');
  const at = shared(
    `(${start.sql} + CASE WHEN ${start.sql} < 0 THEN length(${sql}) + 1 ELSE 0 END)`,
  );
  // A negative length counts back from the start.
  const [from, to] = ['<', '>'].map((side) =>
    shared(
      atLeast(
        shared(`(${at} + CASE WHEN 0 ${side} ${length.sql} THEN 0 ELSE ${length.sql} END)`),
        1,
      ),
    ),
  ) as [string, string];
  // There, DuckDB's own answer depends on whether the whole column is ASCII.
  const isOutside = `${start.sql} < -length(${sql}) AND ${length.sql} > 0 OR ${start.sql} > length(${sql}) + 1 AND ${length.sql} < 0`;
  const outside = failure('substring() in a SQL step counts back from a place outside its text');
  return `(CASE WHEN ${sql} <> '' AND (${isOutside}) THEN ${outside} ELSE substr(${sql}, ${int(from)}, ${int(`${to} - ${from}`)}) END)`;
}

/** A negative count leaves out that many from the other end. */
const side =
  (name: string) =>
  (_: Call, { sql }: Value, { sql: count }: Value): string =>
    `${name}(${sql}, ${int(`CASE WHEN ${count} < 0 THEN length(${sql}) + ${count} ELSE ${count} END`)})`;

const padded =
  (name: string) =>
  (_: Call, text: Value, length: Value, fill: Value): string => {
    if (constantOf(fill, `${name}() with a filler`) === '')
      refuse(`${name}() with an empty filler`);
    return `${name}(${text.sql}, ${atLeast(length.sql, 0)}, ${fill.sql})`;
  };

const trimmed =
  (end: string) =>
  (_: Call, text: Value, characters?: Value): string =>
    `trim(${end} ${characters?.sql ?? SPACES} FROM ${text.sql})`;

const list = (values: Value[]): string => values.map(({ sql }) => sql).join(', ');

const called =
  (name: string) =>
  (_: Call, ...args: Value[]): string =>
    `${name}(${list(args)})`;

export const TEXT_FUNCTIONS: Functions = {
  '||(text, text)': called('concat'),
  // Spark's concat is null if any part is.
  'concat(text...)': (_, ...texts) => `concat_ws('', ${list(texts)})`,
  'concat_ws(text...)': called('concat_ws'),
  '~~(text, text)': (_, text, pattern) => like(text, pattern),
  '!~~(text, text)': (_, text, pattern) => `(NOT ${like(text, pattern)})`,
  '~~*(text, text)': (_, text, pattern) => likeAnyCase(text, pattern),
  '!~~*(text, text)': (_, text, pattern) => `(NOT ${likeAnyCase(text, pattern)})`,
  'lower(text)': (_, { sql }) => d.lower(sql),
  'upper(text)': upper,
  'length(text)': called('length'),
  'strlen(text)': called('octet_length'),
  'contains(text, text)': called('contains'),
  'starts_with(text, text)': called('startswith'),
  'ends_with(text, text)': called('endswith'),
  'instr(text, text)': called('instr'),
  'replace(text, text, text)': called('replace'),
  'substring(text, integer)': (_, text, start) => `substr(${text.sql}, ${int(start.sql)})`,
  'substring(text, integer, integer)': substring,
  'left(text, integer)': side('left'),
  'right(text, integer)': side('right'),
  'lpad(text, integer, text)': padded('lpad'),
  'rpad(text, integer, text)': padded('rpad'),
  'repeat(text, integer)': (_, text, count) => `repeat(${text.sql}, ${int(count.sql)})`,
  'trim(text)': trimmed('BOTH'),
  'trim(text, text)': trimmed('BOTH'),
  'ltrim(text)': trimmed('LEADING'),
  'ltrim(text, text)': trimmed('LEADING'),
  'rtrim(text)': trimmed('TRAILING'),
  'rtrim(text, text)': trimmed('TRAILING'),
  'md5(text)': called('md5'),
  'sha256(text)': (_, { sql }) => methods.sha256(sql),
  // `split_part` is a macro of these two.
  'string_split(text, text)': (_, text, separator) =>
    d.split(
      text.sql,
      literalPattern(constantOf(separator, 'a separator') || refuse('an empty separator')),
    ),
  'array_extract(list, integer)': (_, pieces, { sql }) =>
    d.element(pieces.sql, `CASE WHEN ${sql} <> 0 THEN ${sql} END`),
};
