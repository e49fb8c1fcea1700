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
const FORMS = {
  yearLast: String.raw`\d{1,2}(?:[-/]|\. ?)\d{1,2}(?:[-/]|\. ?)\d{4}`,
  yearFirst: String.raw`\d{4}${GAP}(?:\d{1,2}|${NAME})${GAP}\d{1,2}`,
  dayThenName: String.raw`${DAY}${GAP}${NAME}${GAP}\d{4}`,
  nameThenDay: String.raw`${NAME}${GAP}${DAY}${GAP}\d{4}`,
  // No day and month before a year read as this, since no month is 19 or 20.
  compact: String.raw`(?:19|20)\d{6}`,
};

const AND = '(?:t|,? +)';
const HALF = String.raw`[ \u202f]?([ap])\.?m\.?`;
const TIME = String.raw`([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?(?:${HALF})?`;
const ZONE = String.raw`(?: ?(?:z|utc|gmt))?(?: ?([-+][01]\d)(?::?([0-5]\d))?)?`;
const ZERO = String.raw`:00(?::00(?:[.,]0+)?)?`;
const MIDNIGHT = String.raw`(?:0?0${ZERO}|12${ZERO}[ \u202f]?a\.?m\.?)`;

const whole = (day: string, time: string): RegExp =>
  new RegExp(`^(?:${day})(?:${AND}${time}${ZONE})?$`, 'i');

/** A date in any form, perhaps with a time. */
export const STAMP = whole(Object.values(FORMS).join('|'), TIME);
export const YEAR_LAST = /^(\d{1,2})(?:[-/]|\. ?)(\d{1,2})(?:[-/]|\. ?)\d{4}(?:\D|$)/;

const DAY_PARTS = /^(\d+|[a-z]+)[a-z]*\W+(\d+|[a-z]+)[a-z]*\W+(\d+)/i;
const TIME_PARTS = new RegExp(`[t ]${TIME}${ZONE}$`, 'i');

/** The trimmed cell's value, or null where it has none. A two-digit year is never guessed. */
export function dateSql(
  d: Dialect,
  cell: string,
  type: 'date' | 'timestamp',
  order: DateOrder,
): string {
  // Spreadsheets write dates with a time of midnight. Any other time would be lost.
  const day = daySql(d, cell, order, type === 'date' ? MIDNIGHT : TIME);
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
function daySql(d: Dialect, cell: string, order: DateOrder, time: string): string {
  const part = (group: number): string => d.extract(cell, DAY_PARTS, group);
  const named = (group: number): string => monthNumberSql(d, part(group));
  const parts: Record<keyof typeof FORMS, string[]> = {
    yearLast: (order === 'dmy' ? [3, 2, 1] : [3, 1, 2]).map(part),
    yearFirst: [
      part(1),
      `CASE WHEN ${part(2)} < 'A' THEN ${part(2)} ELSE ${named(2)} END`,
      part(3),
    ],
    dayThenName: [part(3), named(2), part(1)],
    nameThenDay: [part(3), named(1), part(2)],
    compact: ['1, 4', '5, 2', '7, 2'].map((span) => `substr(${cell}, ${span})`),
  };
  const branches = Object.entries(FORMS).map(
    ([form, pattern]) =>
      `WHEN ${d.matches(cell, whole(pattern, time))} THEN ${parts[form as keyof typeof FORMS].join(` || '-' || `)}`,
  );
  return `(CASE WHEN ${d.matches(cell, /^0000|^[^:]*\D0000/)} THEN NULL ${branches.join(' ')} END)`;
}
