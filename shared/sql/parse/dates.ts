/** How dates and times may be spelt, and the SQL that reads them on any engine. */
import type { Dialect } from '../dialects/dialect';

export type DateOrder = 'dmy' | 'mdy';

export const MONTH_NAMES =
  'January February March April May June July August September October November December'.split(
    ' ',
  );

/** Ten characters each, so that where a name or its first letters stand gives its number. */
const MONTHS = MONTH_NAMES.map((name) => ` ${name.toLowerCase()}`.padEnd(10)).join('');

/** The number of the month that has this name or these first letters, as text. It is 0 for none. */
export function monthNumberSql(d: Dialect, name: string): string {
  return `CAST(CAST(floor((instr('${MONTHS}', ' ' || lower(${name})) + 9) / 10) AS INTEGER) AS ${d.types.text})`;
}

const GAP = String.raw`(?:[-/]|\. ?|,? )`;
const NAME = '[a-z]{3,9}';
const DAY = String.raw`\d{1,2}(?:st|nd|rd|th)?`;
const MARK = String.raw`(?:[-/]|\. ?)`;
const LONG_YEAR = String.raw`\d{4}`;
const ANY_YEAR = String.raw`(?:\d{4}|\d\d)`;

type Form = 'yearLast' | 'yearFirst' | 'dayThenName' | 'nameThenDay' | 'compact';

const formsWith = (lastYear: string): Record<Form, string> => ({
  yearLast: String.raw`\d{1,2}${MARK}\d{1,2}${MARK}${lastYear}`,
  yearFirst: String.raw`\d{4}${GAP}(?:\d{1,2}|${NAME})${GAP}\d{1,2}`,
  dayThenName: `${DAY}${GAP}${NAME}${GAP}${lastYear}`,
  nameThenDay: `${NAME}${GAP}${DAY}${GAP}${lastYear}`,
  // No day and month before a year read as this, since no month is 19 or 20.
  compact: String.raw`(?:19|20)\d{6}`,
});

/** As in POSIX: a year of two digits from this one on is 19xx, and one below it 20xx. */
export const YEAR_PIVOT = 69;

/** The four digits of a year of two. */
export function fullYearSql(short: string, pivot: number): string {
  return `(CASE WHEN try_cast(${short} AS INTEGER) < ${pivot} THEN '20' ELSE '19' END) || ${short}`;
}

const AND = '(?:t|,? +)';
const HALF = String.raw`[ \u202f]?([ap])\.?m\.?`;
const TIME = String.raw`([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?(?:${HALF})?`;
const ZONE = String.raw`(?: ?(?:z|utc|gmt))?(?: ?([-+][01]\d)(?::?([0-5]\d))?)?`;
const ZERO = String.raw`:00(?::00(?:[.,]0+)?)?`;
const MIDNIGHT = String.raw`(?:0?0${ZERO}|12${ZERO}[ \u202f]?a\.?m\.?)`;

const whole = (day: string, time: string): RegExp =>
  new RegExp(`^(?:${day})(?:${AND}${time}${ZONE})?$`, 'i');

/** A date in any form, perhaps with a time. */
export const STAMP = whole(Object.values(formsWith(ANY_YEAR)).join('|'), TIME);
export const YEAR_LAST = new RegExp(
  String.raw`^(\d{1,2})${MARK}(\d{1,2})${MARK}${ANY_YEAR}(?:\D|$)`,
);

/** Like `24-03-25`, whose year may be at either end. */
export const MAYBE_YEAR_FIRST = /^\d\d-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])(?:\D|$)/;

/** Of the cells that are dates, those whose year has two digits. */
export const SHORT_YEAR = /^(?:\d\d?|[a-z]+)[a-z]*\W+(?:\d\d?|[a-z]+)[a-z]*\W+\d\d(?:\D|$)/i;

/** Of the cells that are timestamps, those that say how far they are from UTC. */
export const HAS_OFFSET = /:.*[-+ztc]/i;

const DAY_PARTS = /^(\d+|[a-z]+)[a-z]*\W+(\d+|[a-z]+)[a-z]*\W+(\d+)/i;
const TIME_PARTS = new RegExp(`[t ]${TIME}${ZONE}$`, 'i');

/** The trimmed cell's value, or null where it has none. A year of two digits is read only with a `pivot`. */
export function dateSql(
  d: Dialect,
  cell: string,
  type: 'date' | 'timestamp',
  order: DateOrder,
  pivot?: number,
): string {
  // Spreadsheets write dates with a time of midnight. Any other time would be lost.
  const day = daySql(d, cell, order, type === 'date' ? MIDNIGHT : TIME, pivot);
  if (type === 'date') return `try_cast(${day} AS DATE)`;

  const part = (group: number): string => `nullif(${d.extract(cell, TIME_PARTS, group)}, '')`;
  const number = (group: number): string =>
    `coalesce(try_cast(${d.extract(cell, TIME_PARTS, group)} AS INTEGER), 0)`;
  const half = `lower(${d.extract(cell, TIME_PARTS, 4)})`;
  const hour = `(CASE WHEN ${half} = '' THEN ${number(1)} WHEN ${number(1)} <= 12 THEN ${number(1)} % 12 + CASE WHEN ${half} = 'p' THEN 12 ELSE 0 END END)`;
  const seconds = `replace(coalesce(${part(3)}, '00'), ',', '.')`;
  const time = `CAST(${hour} AS ${d.types.text}) || ':' || coalesce(${part(2)}, '00') || ':' || ${seconds}`;
  const west = `${d.extract(cell, TIME_PARTS, 5)} LIKE '-%'`;
  const offset = `(${number(5)} * 60 + ${number(6)} * CASE WHEN ${west} THEN -1 ELSE 1 END)`;
  return d.addMinutes(`try_cast(${day} || ' ' || ${time} AS ${d.types.timestamp})`, `-${offset}`);
}

/** The cell's day as `2026-3-2`, or null where it has no known form. */
function daySql(d: Dialect, cell: string, order: DateOrder, time: string, pivot?: number): string {
  const part = (group: number): string => d.extract(cell, DAY_PARTS, group);
  const named = (group: number): string => monthNumberSql(d, part(group));
  const year =
    pivot === undefined
      ? part(3)
      : `CASE WHEN length(${part(3)}) = 2 THEN ${fullYearSql(part(3), pivot)} ELSE ${part(3)} END`;
  const parts: Record<Form, string[]> = {
    yearLast: [year, ...(order === 'dmy' ? [2, 1] : [1, 2]).map(part)],
    yearFirst: [
      part(1),
      `CASE WHEN ${part(2)} < 'A' THEN ${part(2)} ELSE ${named(2)} END`,
      part(3),
    ],
    dayThenName: [year, named(2), part(1)],
    nameThenDay: [year, named(1), part(2)],
    compact: ['1, 4', '5, 2', '7, 2'].map((span) => `substr(${cell}, ${span})`),
  };
  const branches = Object.entries(formsWith(pivot === undefined ? LONG_YEAR : ANY_YEAR)).map(
    ([form, pattern]) =>
      `WHEN ${d.matches(cell, whole(pattern, time))} THEN ${parts[form as Form].join(` || '-' || `)}`,
  );
  return `(CASE WHEN ${d.matches(cell, /^0000|^[^:]*\D0000/)} THEN NULL ${branches.join(' ')} END)`;
}
