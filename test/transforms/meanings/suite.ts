/** What methods mean, as cases that the tests run on DuckDB and on Spark. */
import { parse } from 'csv-parse/sync';
import { stringify } from 'csv-stringify/sync';
import { integer } from '../../../shared/job/columns';
import { defineJob } from '../../../shared/job/job';

/** Stands for null in an expected list. */
export const _ = null;

/** A title, an expression of the row, and its value for each row as text. */
export type ValueCase = [title: string, compute: (r) => unknown, expected: unknown[]];

export interface Suite {
  columns: object;
  rows: unknown[][];
  values: ValueCase[];
}

const NULL = '∅';

/** One job with one output for each suite, in which each case is a column. */
export function jobOfSuites(suites: Record<string, Suite>) {
  const entries = Object.entries(suites);
  const query =
    (name: string, { values }: Suite) =>
    (inputs) =>
      inputs[name].select((r) => ({
        at: r.at,
        ...Object.fromEntries(
          values.map(([, compute], at) => [
            `c${at}`,
            (compute(r) as typeof r).toText().orElse(NULL),
          ]),
        ),
      }));
  const job = defineJob({
    name: 'meanings',
    description: 'What each method gives',
    defaults: { escapeFormulas: false },
    inputs: Object.fromEntries(
      entries.map(([name, { columns }]) => [name, { columns: { at: integer(), ...columns } }]),
    ),
    outputs: Object.fromEntries(
      entries.map(([name, suite]) => [name, { query: query(name, suite) }]),
    ),
  });
  const files = entries.map(([name, { columns, rows }]) => [
    `${name}.csv`,
    stringify([['at', ...Object.keys(columns)], ...rows.map((row, at) => [at, ...row])]),
  ]);
  return [job, Object.fromEntries(files)] as const;
}

/** Each case's title with its values, from a suite's output. */
export function foundIn(csv: string, { values }: Suite) {
  const rows: string[][] = parse(csv, { from_line: 2 });
  return values.map(([title], at) => [
    title,
    rows.map((row) => (row[at + 1] === NULL ? null : row[at + 1])),
  ]);
}

export function expectedOf({ values }: Suite) {
  return values.map(([title, , expected]) => [
    title,
    expected.map((each) => (each === null ? null : String(each))),
  ]);
}
