/** TPC-H's 22 queries, as SQL steps and with methods, against the official answers. */
import { parse } from 'csv-parse/sync';
import { inputs } from '../../bench/inputs/tpch/inputs';
import { generate, type Official } from '../../bench/inputs/tpch/official';
import { asStep } from '../../bench/inputs/tpch/step';
import { defineJob } from '../../index';
import { folderWith, runOn } from '../support/run';
import { withMethods } from './support/tpch-methods';

/** The smallest with official answers in which no query comes out null. */
const SCALE = 0.1;

const QUERIES = Array.from({ length: 22 }, (_, at) => `q${at + 1}`);

let data: string;
let official: Record<string, Official>;

// The first run installs DuckDB for Python.
beforeAll(() => {
  data = folderWith();
  official = generate(data, SCALE);
}, 300_000);

describe('the official text, as SQL steps', () => {
  let run;
  beforeAll(async () => {
    const outputs = Object.fromEntries(
      QUERIES.map((name) => [name, { query: (tables) => asStep(official[name].text, tables) }]),
    );
    run = await runOn(
      defineJob({ name: 'tpch-sql', description: 'TPC-H, in SQL', inputs, outputs }),
      data,
    );
  });

  test('reads every row, with no warning', () => {
    expectAllRead(run);
    expect(run.warnings).toEqual([]);
  });

  test.each(QUERIES)('%s gives the official answer', (name) => {
    expectAnswer(run, name, {
      type: 'decimal',
      agrees: (found, wanted) => Math.abs(Number(found) - wanted) <= 1e-9 * Math.abs(wanted),
    });
  });
});

describe('the same questions, with methods', () => {
  let run;
  beforeAll(async () => {
    run = await runOn(withMethods, data);
  });

  // A third of TPC-H's customers have placed no order, and q13's left join counts them.
  test('reads every row, and warns only of the customers who have no orders', () => {
    expectAllRead(run);
    expect(run.warnings).toEqual([
      {
        code: 'UNMATCHED_KEYS',
        message: expect.stringMatching(/orders has no match for 5,000 c_custkey values.*rows stay/),
      },
    ]);
  });

  test.each(QUERIES)('%s gives the official answer', (name) => {
    expectAnswer(run, name, {
      type: 'numeric',
      agrees: (found, wanted) => found === wanted.toFixed(9),
    });
  });
});

function expectAllRead(run) {
  expect(run.error).toBeNull();
  expect(run.rejects).toEqual([]);
  expect(run.inputs.map(({ name }) => name).sort()).toEqual(Object.keys(inputs).sort());
}

/** What is asked of an average or a quotient, which DuckDB by itself gives as a DOUBLE. */
interface Quotients {
  type: string;
  agrees: (found: string, wanted: number) => boolean;
}

/** The same columns, and the same rows in the same order. Every cell but a quotient is compared as text. */
function expectAnswer(run, name: string, quotients: Quotients) {
  const { answer, types } = official[name];
  const [header, ...wanted] = answer
    .replace(/\n$/, '')
    .split('\n')
    .map((line) => line.split('|'));
  const [names, ...found] = parse(run.csv(name));
  expect(wanted.length).toBeGreaterThan(0);

  // q18 leaves its sum unnamed, and so to the engine.
  expect(names.map((each) => each.replace(/^sum\(.*/, 'sum'))).toEqual(header);
  const { columns } = run.outputs.find((output) => output.name === name);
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
