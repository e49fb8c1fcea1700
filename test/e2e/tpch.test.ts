/** TPC-H's 22 queries, as SQL steps and with methods, against the official answers. */
import { inputs } from '../../bench/inputs/tpch/inputs';
import { generate, type Official } from '../../bench/inputs/tpch/official';
import { folderWith, runOn } from '../support/run';
import { AS_DOUBLES, expectAnswer, QUERIES, SCALE, withSteps } from './support/tpch-answers';
import { withMethods } from './support/tpch-methods';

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
    run = await runOn(withSteps(official), data);
  });

  test('reads every row, with no warning', () => {
    expectAllRead(run);
    expect(run.warnings).toEqual([]);
  });

  test.each(QUERIES)('%s gives the official answer', (name) => {
    expectAnswer(official[name], outputOf(run, name), AS_DOUBLES);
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
    expectAnswer(official[name], outputOf(run, name), {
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

function outputOf(run, name: string) {
  return { ...run.outputs.find((output) => output.name === name), csv: run.csv(name) };
}
