/** Awkward values, and jobs that put SQL steps to them. */
import { asStep } from '../../../bench/inputs/tpch/step';
import {
  boolean,
  date,
  decimal,
  defineJob,
  integer,
  numeric,
  sql,
  text,
  timestamp,
} from '../../../index';

const COLUMNS = {
  id: integer(),
  k: integer(),
  i: integer(),
  big: integer(),
  n: numeric(12, 2),
  w: numeric(38, 10),
  f: numeric(3, 3),
  x: decimal(),
  b: boolean(),
  s: text({ trim: false }),
  d: date(),
  t: timestamp(),
};

// In `s`, <e> is empty text, <n> a line feed and <t> a tab.
const ROWS = `
1|1|0|0|0.00|0|0.000|0|true|<e>|2024-02-29|2024-02-29 23:59:59.999999
2|1|1|9223372036854775807|1.50|1234567890123456.1234567891|0.500|0.5|false|abc|2024-01-31|2024-01-31 00:00:00
3|1|-1|9223372036854775807|2.50|-0.0000000005|-0.505|1.5|true|a%c|2023-12-31|2023-12-31 12:30:00.5
4|2|2|-9223372036854775807|-2.50|2.5|0.999|2.5||a_c|2021-01-03|2021-01-03 00:00:01
5|2|-2|9007199254740993|-0.01|-99999999999999.9999999999|-0.001|-0.3|false|a\\c|1969-12-31|1969-12-31 23:59:59.5
6|2|3|-7|9999999.99|0.1|0.045|1.005|true| ßΣ İǅᾳ\u00a0|1970-01-01|1970-01-01 00:10:00
7|3|-7|7|0.05|7|0.250|-2.5|true|😀é,b,,😀|0002-03-01|0002-03-01 01:02:03
8|3|7|100|1234.56|-1.0000000001|0.125|2.675|false|ab 12 ab 345<n>|1582-10-10|1582-10-10 13:00:00
9||15|-1|-15.45|900719.9254740993|0.001|1e-7||<t>A'b$1 \\|9990-12-31|9990-12-31 23:00:00
10||25|2|0.10|123456789.987654321|0.100|123456789012.345|true|%|2026-03-29|2026-03-29 01:30:00
11|4||||||||||
12|1|1|1|1.50|3|0.500|0.49999999999999994|false|ABC|2024-03-31|2024-01-31 00:00:00
13|5|4|4|3.00|4|0.300|-0.7|true|c|2024-01-08|2024-01-07 23:59:59`;

export const FILES = {
  'raw.csv': [
    Object.keys(COLUMNS),
    ...ROWS.trim()
      .split('\n')
      .map((row) => row.split('|')),
  ]
    .map((cells) => `${cells.map((cell) => (/[, ]/.test(cell) ? `"${cell}"` : cell)).join()}\n`)
    .join(''),
};

export const rowsOf = (raw) =>
  sql`select * replace (replace(replace(replace(s, '<e>', ''), '<n>', chr(10)), '<t>', chr(9)) as s) from ${raw}`;

/** An output for each query, which is a function of the rows, or text that calls them `v`. */
export function jobOf(queries: Record<string, string | ((v) => unknown)>) {
  const outputs = Object.entries(queries).map(([name, query]) => [
    name,
    {
      format: 'parquet',
      query: ({ raw }) =>
        typeof query === 'string' ? stepOf(query, rowsOf(raw)) : query(rowsOf(raw)),
    },
  ]);
  const inputs = { raw: { columns: COLUMNS } };
  return defineJob({
    name: 'awkward',
    description: '',
    inputs,
    outputs: Object.fromEntries(outputs),
  });
}

export const stepOf = (query: string, rows) =>
  asStep(`with v as (FROM awkward) select * from (${query})`, { awkward: rows });

/** Each expression for each pair of rows, `a` and `b`. */
export const overPairs = (expressions: string[]) =>
  `select a.id as a, b.id as b, ${expressions.map((each, at) => `${each} as e${at}`).join(', ')} from v a, v b`;

/** The rows of many queries as lines of one, since each output costs Spark several jobs. */
export const asLines = (queries: string[]) =>
  queries
    .map(
      (query, at) =>
        `select ${at} as query, concat_ws('|', unpack(coalesce(columns(*)::varchar, 'null'))) as line from (${query})`,
    )
    .join(' union all ');
