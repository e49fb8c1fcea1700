import { type Dialect, WHITESPACE } from '../dialect';

/** The scalar functions that every dialect writes alike. Each gets its arguments' SQL, then its constants. */
// eslint-disable-next-line @typescript-eslint/explicit-module-boundary-types -- the table is its own type
export function commonFunctions(d: Dialect) {
  return {
    isNull: (value: string) => `(${value} IS NULL)`,
    isNotNull: (value: string) => `(${value} IS NOT NULL)`,
    isIn: (value: string, ...list: string[]) => `(${value} IN (${list.join(', ')}))`,
    orElse: (value: string, other: string) => `coalesce(${value}, ${other})`,
    and: (a: string, b: string) => `(${a} AND ${b})`,
    or: (a: string, b: string) => `(${a} OR ${b})`,
    not: (value: string) => `(NOT ${value})`,

    lower: (text: string) => d.lower(text),
    contains: (text: string, part: string) => `contains(${text}, ${part})`,
    matches: (text: string, pattern: RegExp) => d.matches(text, pattern),
    extract: (text: string, pattern: RegExp, group: number) =>
      `nullif(${d.trim(d.extract(text, pattern, group), WHITESPACE)}, '')`,
    parseInteger: (digits: string) => `try_cast(${digits} AS BIGINT)`,

    year: (time: string) => `CAST(year(${time}) AS BIGINT)`,
    month: (time: string) => `CAST(month(${time}) AS BIGINT)`,
    toDate: (time: string) => `CAST(${time} AS DATE)`,
  };
}
