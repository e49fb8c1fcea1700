import { stringify } from 'csv-stringify/sync';
import { date, fileName, integer, numeric, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';

/** Each value, and the folder that it names. */
export const PLACES: [string | null, string][] = [
  ['..', '..'],
  ['100%25 + "x"', '100%2525 + %22x%22'],
  ['Saint Étienne', 'Saint Étienne'],
  ['a/b', 'a%2Fb'],
  ['a=b', 'a%3Db'],
  ['c:\\d\n#?', 'c%3A%5Cd%0A%23%3F'],
  [null, '__HIVE_DEFAULT_PARTITION__'],
];

export const partitionedJob = (output = {}) =>
  defineJob({
    name: 'places',
    description: 'Rows in folders',
    inputs: {
      rows: {
        columns: {
          id: integer(),
          place: text(),
          day: date(),
          amount: numeric(8, 2),
          file: fileName(),
        },
      },
    },
    outputs: {
      by_place: {
        query: ({ rows }) => rows.sort({ id: 'desc' }),
        partitionBy: ['place', 'day'],
        ...output,
      },
    },
  });

export const rowsFile = (rows: unknown[][]) =>
  stringify([['id', 'place', 'day', 'amount'], ...rows]);

/** Two rows for each place, each in a file of its own. */
export const PLACE_FILES = Object.fromEntries(
  [0, 1].map((n) => [
    `rows_${n}.csv`,
    rowsFile(PLACES.map(([place], at) => [at * 2 + n, place, '2026-12-31', '1.50'])),
  ]),
);
