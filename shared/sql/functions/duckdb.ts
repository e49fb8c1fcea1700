/** The scalar functions that DuckDB writes in its own way. */
import { INTERNAL } from '../../schema/schema';
import { duckdb as d } from '../dialects/duckdb';

const local = (time: string, zone: string): string =>
  `timezone(${d.text(zone)}, timezone('UTC', CAST(${time} AS TIMESTAMP)))`;

export const duckdbFunctions = {
  // DuckDB gives each letter one capital, where Unicode may give it several: ß is SS.
  upper: (text: string): string => {
    const letters = lettersWithLongCapitals();
    const listOf = (texts: string[]): string => `[${texts.map((each) => d.text(each)).join(', ')}]`;
    const each = `${INTERNAL}letter`;
    const long = `${listOf(letters.map((letter) => letter.toUpperCase()))}[list_position(${listOf(letters)}, ${each})]`;
    const capitals = d.map(
      `regexp_extract_all(${text}, '(?s).')`,
      each,
      `coalesce(${long}, upper(${each}))`,
    );
    const hasOne = `strlen(${text}) > length(${text}) AND regexp_matches(${text}, '[${letters.join('')}]')`;
    return `(CASE WHEN ${hasOne} THEN ${d.joinList(capitals, `''`)} ELSE upper(${text}) END)`;
  },
  startsWith: (text: string, start: string): string => `starts_with(${text}, ${start})`,
  endsWith: (text: string, end: string): string => `ends_with(${text}, ${end})`,
  sha256: (text: string): string => `sha256(${text})`,

  toTimeZone: local,
  // DuckDB takes a time that comes twice for the later one. Spark, and this, take it for the earlier.
  fromTimeZone: (time: string, zone: string): string => {
    const [before, after] = ['-', '+'].map((sign) => {
      const near = `(${time} ${sign} INTERVAL 1 DAY)`;
      return `(${time} - (${local(near, zone)} - ${near}))`;
    }) as [string, string];
    const isLater = `${local(before, zone)} <> ${time} AND ${local(after, zone)} = ${time}`;
    return `(CASE WHEN ${isLater} THEN ${after} ELSE ${before} END)`;
  },
};

let longCapitals: string[] | undefined;

function lettersWithLongCapitals(): string[] {
  const blocks = [
    [0xdf, 0x587],
    [0x1e96, 0x1ffc],
    [0xfb00, 0xfb17],
  ] as const;
  return (longCapitals ??= blocks
    .flatMap(([first, last]) => Array.from({ length: last - first + 1 }, (_, at) => first + at))
    .map((code) => String.fromCharCode(code))
    .filter((letter) => letter.toUpperCase().length > 1));
}
