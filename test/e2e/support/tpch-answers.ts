/** TPC-H's official text as a job, and what is asked of any answer to it. */
import { parse } from 'csv-parse/sync';
import { inputs } from '../../../bench/inputs/tpch/inputs';
import type { Official } from '../../../bench/inputs/tpch/official';
import { asStep } from '../../../bench/inputs/tpch/step';
import { defineJob } from '../../../index';

/** The smallest with official answers in which no query comes out null. */
export const SCALE = 0.1;

export const QUERIES = Array.from({ length: 22 }, (_, at) => `q${at + 1}`);

export function withSteps(official: Record<string, Official>) {
  const outputs = Object.fromEntries(
    QUERIES.map((name) => [name, { query: (tables) => asStep(official[name].text, tables) }]),
  );
  return defineJob({ name: 'tpch-sql', description: 'TPC-H, in SQL', inputs, outputs });
}

export const AS_DOUBLES: Quotients = {
  type: 'decimal',
  agrees: (found, wanted) => Math.abs(Number(found) - wanted) <= 1e-9 * Math.abs(wanted),
};

/** What is asked of an average or a quotient, which DuckDB by itself gives as a DOUBLE. */
interface Quotients {
  type: string;
  agrees: (found: string, wanted: number) => boolean;
}

/** The same columns, and the same rows in the same order. Every cell but a quotient is compared as text. */
export function expectAnswer({ answer, types }: Official, { csv, columns }, quotients: Quotients) {
  const [header, ...wanted] = answer
    .replace(/\n$/, '')
    .split('\n')
    .map((line) => line.split('|'));
  const [names, ...found] = parse(csv);
  expect(wanted.length).toBeGreaterThan(0);

  // q18 leaves its sum unnamed, and so to the engine.
  expect(names.map((each) => each.replace(/^sum\(.*/, 'sum'))).toEqual(header);
  expect(columns.map(({ type }) => type)).toEqual(
    types.map((type) => (type === 'DOUBLE' ? quotients.type : typeFor(type))),
  );

  const expected = wanted.map((row, line) =>
    row.map((cell, at) => {
      if (types[at] !== 'DOUBLE') return withAllPlaces(cell, types[at]);
      const ours = found[line]?.[at];
      return quotients.agrees(ours, Number(cell)) ? ours : cell;
    }),
  );
  expect(found).toEqual(expected);
}

function typeFor(duckdbType: string) {
  if (duckdbType.startsWith('DECIMAL')) return 'numeric';
  return {
    VARCHAR: 'text',
    DATE: 'date',
    INTEGER: 'integer',
    BIGINT: 'integer',
    HUGEINT: 'integer',
  }[duckdbType];
}

/** The answers write quantities as whole numbers, although their type has two places. */
function withAllPlaces(cell: string, duckdbType: string) {
  const scale = /^DECIMAL\(\d+,(\d+)\)$/.exec(duckdbType)?.[1];
  return scale && !cell.includes('.') ? `${cell}.${'0'.repeat(Number(scale))}` : cell;
}
