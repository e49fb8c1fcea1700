import { decimal } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { planJob } from '../../shared/job/plan-job';
import { compilePlan } from '../../shared/sql/compile-plan';
import { duckdb } from '../../shared/sql/dialects/duckdb';
import { spark } from '../../shared/sql/dialects/spark';
import * as t from '../../shared/transforms';
import { lines, runOn } from '../support/run';

const times = (count: number, start, step) => Array.from({ length: count }).reduce(step, start);
const inOneExpression = (step) => (count: number) => (rows) =>
  t.select(rows, (r) => ({ x: times(count, r.x, step) }));

const jobOf = (query) =>
  defineJob({
    name: 'long',
    description: 'A long chain',
    inputs: { rows: { columns: { x: decimal() } } },
    outputs: { result: { query: ({ rows }) => t.filter(query(rows), (r) => r.x.gt(0)) } },
  });

describe.each([
  ['products, each rounded', inOneExpression((x) => x.times(1.1).round(2)), '17.58'],
  ['divisors', inOneExpression((x) => t.constant('decimal', 2).dividedBy(x)), '1.0'],
  [
    'rounded terms',
    (count) => (rows) =>
      t.select(rows, (r) => ({
        x: Array.from({ length: count }, (_, at) => r.x.times(at + 0.5).round()).reduce((a, b) =>
          a.plus(b),
        ),
      })),
    '465.0',
  ],
  ['values that are each used twice', inOneExpression((x) => x.plus(x)), '1073741824.0'],
  ['choices', inOneExpression((x) => t.choose('decimal', [[x.lt(9), x.plus(1)]], x)), '9.0'],
  [
    'steps',
    (count) => (rows) =>
      times(count, rows, (step) => t.derive(step, (r) => ({ x: r.x.times(1.1).round(2) }))),
    '17.58',
  ],
])('a chain of %s', (_, chain, expected) => {
  it.each([duckdb, spark])('grows in step with its length, for $name', (d) => {
    const sizeOf = (count: number) =>
      JSON.stringify(compilePlan(d, planJob(jobOf(chain(count)), { params: {} }))).length;

    expect(sizeOf(6)).toBeLessThan(20_000);
    expect(sizeOf(60)).toBeLessThan(sizeOf(30) * 2.5);
  });

  it('runs', async () => {
    const run = await runOn(jobOf(chain(30)), { 'rows.csv': lines('x', '1') });

    expect(run.csv()).toBe(lines('x', expected));
  });
});
