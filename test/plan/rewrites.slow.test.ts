import { runOnDuckDb } from '../../shared/engines/duckdb/engine';
import { defineJob } from '../../shared/job/job';
import { planJob } from '../../shared/job/plan-job';
import { relationsOf } from '../../shared/plan/plan';
import * as t from '../../shared/transforms';
import { observed, withTask } from '../engines/spark/parity';
import { inputs, randomFiles, randomQueries } from './random-queries';

const jobOf = (...queries) =>
  defineJob({
    name: 'rewritten',
    description: 'Queries to rewrite',
    inputs,
    outputs: Object.fromEntries(queries.map((query, at) => [`output${at}`, { query }])),
  });

/** The first output's nodes from the top down, along the first inputs, each with its columns. */
function spineOf(...queries) {
  const spine = [];
  let node = planJob(jobOf(...queries), { params: {} }).outputs[0].rows;
  for (; node; node = node.inputs[0])
    spine.push(`${node.kind}(${node.schema.map(({ name }) => name)})`);
  return spine.join(' ');
}

const positive = (table, name) => t.filter(table, (r) => r[name].gt(0));
const totals = (a) => t.aggregate(a, ['k'], (r) => ({ sum: t.sum(r.x), most: t.max(r.n) }));

it('reads only the columns that are used', () => {
  expect(spineOf(({ a }) => t.select(positive(a, 'n'), ['x']))).toBe(
    'project(x) filter(x,n) scan(x,n)',
  );
});

it('moves a filter of a key below a rename and an aggregate', () => {
  expect(
    spineOf(({ a }) => t.drop(positive(t.rename(totals(a), { k: 'id' }), 'id'), ['most'])),
  ).toBe('project(id,sum) project(id,sum) aggregate(k,sum) filter(k,x) scan(k,x)');
});

it('moves no filter that can fail', () => {
  const query = ({ a }) => t.filter(t.select(a, ['x']), (r) => r.x.toInteger().gt(0));

  expect(spineOf(query)).toBe('filter(x) project(x) scan(x)');
});

it('stores once what two outputs built apart, with the columns of both', () => {
  const of =
    (name) =>
    ({ a }) =>
      t.select(positive(totals(positive(a, 'n')), 'k'), [name]);

  expect(spineOf(of('sum'), of('most'))).toMatch(/^project\(sum\) cache\(k,sum,most\) aggregate/);
});

const PLANS = Number(process.env.BUCKETLINE_PLANS ?? 60);

it(
  `gives the same rows and warnings with the rewrites as without, for ${PLANS} random jobs`,
  async () => {
    const seen = { rows: 0, kinds: new Set<string>() };
    for (let seed = 1; seed <= PLANS; seed += 1) {
      const job = jobOf(
        ...[0, 1, 2].map(
          (at) =>
            ({ a, b }) =>
              randomQueries(seed, [a, b], 3)[at],
        ),
      );
      const run = (rewrites: boolean) =>
        withTask(job, randomFiles(seed), {}, async (task) =>
          observed(await runOnDuckDb(task, { rewrites })),
        );

      const [found, expected] = [await run(true), await run(false)];

      expect({ seed, ...found }).toEqual({ seed, ...expected, ok: true });
      seen.rows += found.outputs.filter(({ rows }) => rows > 0).length;
      for (const { kind } of relationsOf(planJob(job, { params: {} }))) seen.kinds.add(kind);
    }
    expect(seen.rows).toBeGreaterThan(PLANS * 2);
    expect([...seen.kinds].sort().join()).toBe(
      'aggregate,cache,explode,filter,join,limit,lookup,project,scan,top,union',
    );
  },
  PLANS * 2000,
);
