/** SQL steps, and random plans, on a real Spark. */
import { generate, type Official } from '../../bench/inputs/tpch/official';
import { defineJob, integer, numeric, sql, sum } from '../../index';
import { useSpark } from '../engines/spark/parity';
import { inputs, randomFiles, randomQueries } from '../plan/random-queries';
import { CASES, COLUMNS_OF } from '../sql/spark-steps/cases';
import { FILES, jobOf } from '../sql/spark-steps/rows';
import { folderWith } from '../support/run';
import { AS_DOUBLES, expectAnswer, QUERIES, SCALE, withSteps } from './support/tpch-answers';

const PLANS = Number(process.env.BUCKETLINE_SPARK_PLANS ?? 4);
const LONG = 900_000;

jest.setTimeout(LONG);
const { expectParity, onDuckDb, onSpark } = useSpark();

describe('on awkward values, both engines agree', () => {
  let runs;
  beforeAll(async () => {
    runs = [await onSpark(jobOf(CASES), FILES), await onDuckDb(jobOf(CASES), FILES)];
  }, LONG);

  it.each(Object.keys(CASES))('on %s', (name) => {
    expect(runs.map(({ error }) => error)).toEqual([undefined, undefined]);
    const [found, expected] = runs.map(({ outputs }) => {
      const { types, rows } = outputs.find((output) => output.name === name).content;
      const columns = COLUMNS_OF[name]?.map((text, at) => [
        text,
        types[at + 2],
        rows.map((row) => row[at + 2]),
      ]);
      return columns ?? rows;
    });

    expect(expected.length).toBeGreaterThan(10);
    expect(found).toEqual(expected);
  });
});

it('keeps the order, the values and the declared columns of a step, and runs its own Spark text', async () => {
  const [odd, none] = ["\\' or ${x} `", []];
  const { outputs } = await expectParity(
    jobOf({
      translated: (v) =>
        sql`select id, n from ${v} where id in ${[2, 3, 4, 11, 12]} and id not in ${none} and d > ${'2000-01-01'}
            and length(${odd}) = ${odd.length} order by k desc, -id limit ${3}`
          .returns({ id: integer(), n: numeric(14, 3) })
          .derive((r) => ({ all: sum(r.n).over({}) })),
      own: (v) =>
        sql`select k, mode(n) as n, ${odd} as odd from ${v} where k in ${[1, 4]} group by k order by k desc`.onSpark(
          sql`select ${odd} as odd, mode(n) as n, cast(k as int) as k from ${v}
              where k in ${[1, 4]} and k not in ${none} and array_contains(${[1, 4]}, k) group by k`,
        ),
    }),
    FILES,
  );

  expect(outputs.map(({ content }) => content.rows.map((row) => row.join()))).toEqual([
    ['4,-2.500,1.500', '12,1.500,1.500', '3,2.500,1.500'],
    [`4,,${odd}`, `1,1.50,${odd}`],
  ]);
});

it.each([
  ['a quotient is infinite', 'NOT_FINITE', (v) => sql`select 1 / i as e from ${v}`],
  [
    'a subquery gives several rows',
    'QUERY_FAILED',
    (v) => sql`select (select i from ${v} b where b.i = a.i) as e from ${v} a`,
  ],
  [
    'Spark text gives more places',
    'QUERY_FAILED',
    (v) => sql`select i * 1.5 as n from ${v}`.onSpark(sql`select i * 1.55 as n from ${v}`),
  ],
  [
    'Spark text gives another type',
    'QUERY_FAILED',
    (v) => sql`select i from ${v}`.onSpark(sql`select double(i) as i from ${v}`),
  ],
  [
    'Spark text gives a column too many',
    'QUERY_FAILED',
    (v) => sql`select i from ${v}`.onSpark(sql`select i, i as k from ${v}`),
  ],
])('fails the run where %s', async (_, code, query) => {
  const job = defineJob({
    name: 'failing',
    description: '',
    inputs: { v: { columns: { i: integer() } } },
    outputs: { out: { query: ({ v }) => query(v) } },
  });

  expect((await onSpark(job, { 'v.csv': 'i\n0\n1\n1\n' })).error?.code).toBe(code);
});

describe('TPC-H', () => {
  let official: Record<string, Official>;
  let run;
  beforeAll(async () => {
    const data = folderWith();
    official = generate(data, SCALE);
    run = await onSpark(withSteps(official), data);
  }, LONG);

  it.each(QUERIES)('%s gives the official answer', (name) => {
    expect([run.error, run.rejects]).toEqual([undefined, []]);
    const { content, columns } = run.outputs.find((output) => output.name === name);
    expectAnswer(official[name], { csv: content, columns }, AS_DOUBLES);
  });
});

// Four plans share a job, and so the cost of reading its files.
it.each(Array.from({ length: Math.ceil(PLANS / 4) }, (_, at) => at + 1))(
  'gives the rows that DuckDB gives for the random plans of seed %i',
  async (seed) => {
    const outputs = Object.fromEntries(
      [0, 1, 2, 3].map((at) => [
        `out${at}`,
        { query: ({ a, b }) => randomQueries(seed, [a, b], 4)[at] },
      ]),
    );
    const job = defineJob({ name: 'random', description: '', inputs, outputs });

    expect(await expectParity(job, randomFiles(seed))).toMatchObject({ ok: true });
  },
);
