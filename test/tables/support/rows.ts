/** Awkward rows for the jobs in jobs.ts. Each value is text, but for booleans and doubles. */
import { stringify } from 'csv-stringify/sync';
import type { Random } from '../../runs/simulation/random';
import type { Row } from './model';

const LONG = 'é'.repeat(300);

/** Ids with their names. Statistics cannot hold the long ones whole, nor JSON numbers the large ones. */
export const KEYS = [
  ['-9223372036854775808', 'Zebra'],
  ['0', "O'Neil"],
  ['7', 'apple'],
  ['10', `${LONG}a`],
  ['11', `${LONG}b`],
  ['9007199254740992', '😀 \\x41'],
  ['9007199254740993', '～'],
  ['9223372036854775807', 'a"b,c'],
];

export const REGIONS = [null, 'north', 'a/b=c', 'Saint Étienne', '100%25 +'];

export const TIMES = [
  '1969-12-31 23:59:59.999999',
  '2026-03-29 01:30:00.000000',
  '2026-03-29 01:30:00.000001',
  '2026-12-31 23:59:59.123456',
];

const VALUES = {
  region: REGIONS,
  amount: [null, '0.0000', '-0.0001', '19.9000', '9999999999999999.9999'],
  ratio: [null, 0, 0.1, -2.5, 123456789012.5],
  day: [null, '1900-02-28', '2024-02-29'],
  gone: [null, false, false, true],
};

export function randomRows(
  random: Random,
  share = random.pick([0, 0.1, 0.1, 0.2, 0.2, 0.3]),
): Row[] {
  return KEYS.flatMap(([id, name]) =>
    TIMES.filter(() => random.chance(share)).map((at) => ({
      id,
      name,
      at,
      ...Object.fromEntries(
        Object.entries(VALUES).map(([column, values]) => [column, random.pick<unknown>(values)]),
      ),
    })),
  );
}

/**
 * An export of the given day, in which values often repeat. If it is `dated`, its rows have times of that day.
 * Otherwise the times of all exports overlap, as the times of rows' last changes do.
 */
export function randomExport(random: Random, day: number, dated: boolean): Row[] {
  const timeOf = (hour: number) =>
    `2026-01-${String(dated ? day : 1).padStart(2, '0')} 0${hour}:00:00.000001`;
  const rowOf = ([id, name]: string[], hour: number) => ({
    ...{ id, name, at: timeOf(hour), amount: '19.9000', ratio: 0.1, day: null },
    region: random.pick([null, null, null, 'north']),
    gone: random.chance(0.1),
  });
  const [always, ...others] = KEYS.slice(0, 5);
  const hours = () => [1, 2, 3, 4, 5].filter(() => random.chance(0.25));
  return [rowOf(always, 3), ...others.flatMap((key) => hours().map((hour) => rowOf(key, hour)))];
}

export function csvOf(rows: Row[]) {
  const columns = ['id', 'name', 'at', ...Object.keys(VALUES)];
  return stringify(rows, { header: true, columns, cast: { boolean: String } });
}

/** Rows in which a reader has spelt every value as text, in the form of `randomRows`. */
export function typed(columns: string[], rows: (string | null)[][]): Row[] {
  const valueOf = (column: string, text: string) => {
    if (column === 'ratio') return Number(text);
    if (column.endsWith('gone')) return text.toLowerCase() === 'true';
    if (!/^\d{4}-\d\d-\d\d \d\d:/.test(text)) return text;
    const [seconds, fraction = ''] = text.replace(/\+00:00$/, '').split('.');
    return `${seconds}.${fraction.padEnd(6, '0')}`;
  };
  return rows.map((row) =>
    Object.fromEntries(
      columns.map((column, at) => [column, row[at] === null ? null : valueOf(column, row[at])]),
    ),
  );
}
