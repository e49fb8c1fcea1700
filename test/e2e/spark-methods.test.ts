import { text } from '../../shared/job/columns';
import { useSpark } from '../engines/spark/parity';
import {
  askingTables,
  expectedOf,
  foundIn,
  jobOfSuites,
  overflows,
  suites,
  tableCases,
} from '../transforms/meanings';

jest.setTimeout(300_000);
const { expectParity, onSpark } = useSpark();

it('gives the stated values', async () => {
  const { outputs, error } = await onSpark(...jobOfSuites(suites));

  expect(error).toBeUndefined();
  const all = Object.values(suites);
  expect(all.flatMap((suite, at) => foundIn(outputs[at].content, suite))).toEqual(
    all.flatMap(expectedOf),
  );
});

it('gives the stated tables', async () => {
  const { outputs } = await expectParity(...askingTables(...tableCases.map(([, query]) => query)));

  expect(outputs.map(({ content }) => content.trimEnd().replaceAll('\n', ' '))).toEqual(
    tableCases.map(([, , expected]) => expected),
  );
});

it.each(overflows)('fails the run where %s overflows', async (_, name, compute) => {
  const { error } = await onSpark(
    ...jobOfSuites({ rows: { ...suites[name], values: [['', compute, []]] } }),
  );

  expect(error?.message).toMatch(/overflow|range|outside/i);
});

it('gives every letter the capitals that DuckDB gives it', async () => {
  const letters = Array.from({ length: 0x1f000 }, (_, at) => String.fromCodePoint(at));
  // DuckDB does not know the capitals that are new in Unicode 16, as docs/spark.md says.
  const small = /(?![\u019b\u0264\u1c8a\ua7cd\ua7db\u{10d70}-\u{10d85}])[\p{Ll}\p{Lt}]/u;
  const rows = letters.filter((each) => small.test(each)).map((each) => [`a${each}`]);
  const suite = { columns: { s: text() }, rows, values: [['upper', (r) => r.s.upper(), []]] };

  expect((await expectParity(...jobOfSuites({ rows: suite }))).outputs[0].rows).toBeGreaterThan(
    2000,
  );
});
