import { date, decimal, integer, text, timestamp } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { resolveSettings } from '../../shared/job/settings';
import { jobDigest } from '../../shared/job/plan-job';
import { inputTable } from '../../shared/job/plan-job';
import * as t from '../../shared/transforms';
import { answer } from '../support/query';
import { lines, runOn } from '../support/run';

const columns = { name: text(), n: integer(), x: decimal() };
const a = [columns, 'p,3,0.1', 'q,3,0.2', 'r,1,-2.5', 's,,'];
const b = [{ name: text(), n: integer(), note: text() }, 'P,3,one', 'q,4,two', 'q,3,three'];

it.each([
  [
    'filter drops rows where the condition is null',
    ({ a }) => t.filter(a, (r) => r.n.lt(2.5)),
    'name,n,x r,1,-2.5',
  ],
  ['filterBy takes numbers', ({ a }) => t.select(t.filterBy(a, 'n', [1]), ['name']), 'name r'],
  ['filterBy with no values keeps nothing', ({ a }) => t.filterBy(a, 'name', []), 'name,n,x'],
  [
    'rename can swap two columns',
    ({ a }) => t.rename(t.top(a, 'x', 1), { n: 'x', x: 'n' }),
    'name,x,n q,3,0.2',
  ],
  ['drop leaves the other columns, nulls last', ({ a }) => t.drop(a, ['name', 'x']), 'n 1 3 3 ""'],
  [
    'round goes half away from zero',
    ({ a }) => t.select(t.round(a, ['x'], 0), ['x']),
    'x -3.0 0.0 0.0 ""',
  ],
  [
    'rank shares a place and leaves a gap',
    ({ a }) => t.drop(t.rank(a, 'n'), ['n', 'x']),
    'name,rank p,1 q,1 r,3 s,',
  ],
  [
    'top keeps ties for the last place',
    ({ a }) => t.select(t.top(a, 'n', 1), ['name']),
    'name p q',
  ],
  [
    'top never keeps a null',
    ({ a }) => t.select(t.top(a, 'x', 9), ['name', 'x']),
    'name,x q,0.2 p,0.1 r,-2.5',
  ],
  [
    'sort outlasts a rename',
    ({ a }) => t.rename(t.sort(t.drop(a, ['x']), { n: 'asc' }), { n: 'm' }),
    'name,m r,1 p,3 q,3 s,',
  ],
  ['stack keeps repeats', ({ a }) => t.select(t.top(t.stack(a, a), 'x', 1), ['name']), 'name q q'],
  [
    'join takes several keys',
    ({ a, b }) => t.join(a, b, { on: ['name', 'n'], ignoreCase: true }),
    'name,n,x,note p,3,0.1,one q,3,0.2,three',
  ],
  [
    'leftJoin keeps every row of the left',
    ({ a, b }) => t.select(t.leftJoin(a, t.drop(b, ['n']), { on: 'name' }), ['name', 'note']),
    'name,note p, q,three q,two r, s,',
  ],
  [
    'aggregate adds exactly, and groups nulls together',
    ({ a }) =>
      t.aggregate(a, ['n'], (r) => ({
        sum: t.sum(r.x),
        all: t.count(),
        known: t.count(r.x),
        low: t.min(r.name),
      })),
    'n,sum,all,known,low 1,-2.5,1,1,r 3,0.3,2,2,p ,,1,0,s',
  ],
  [
    'aggregate with no keys gives one row',
    ({ a }) => t.aggregate(a, [], (r) => ({ sum: t.sum(r.n), mean: t.average(r.n) })),
    'sum,mean 7,2.333333333',
  ],
  [
    'arithmetic is settled once, at the end, and dividing by zero gives null',
    ({ a }) =>
      t.select(t.top(a, 'x', 1), (r) => ({
        sum: r.x.plus(0.1),
        back: r.x.dividedBy(3).times(3),
        none: r.x.dividedBy(0),
        whole: r.x.times(12.5).toInteger(),
      })),
    'sum,back,none,whole 0.3,0.2,,3',
  ],
])('%s', async (_, query, expected) => {
  expect((await answer({ a, b }, query)).join(' ')).toBe(expected);
});

it('takes dates apart and compares them', async () => {
  const when = [{ day: date(), at: timestamp() }, '2026-02-28,2026-03-01 23:30:00', '2025-01-01,'];
  const query = ({ when }) =>
    t.select(
      t.filter(when, ({ day }) => day.gte('2026-01-01')),
      ({ day, at }) => ({ year: day.year(), month: at.month(), on: at.toDate() }),
    );
  expect(await answer({ when }, query)).toEqual(['year,month,on', '2026,3,2026-03-01']);
});

it('counts the rows of each file while it computes several aggregates in one pass', async () => {
  const job = defineJob({
    name: 'parts',
    description: 'Two aggregates of one input',
    inputs: { a: { columns } },
    outputs: {
      by_n: { query: ({ a }) => t.aggregate(a, ['n'], () => ({ rows: t.count() })) },
      total: { query: ({ a }) => t.aggregate(a, [], (row) => ({ x: t.sum(row.x) })) },
    },
  });
  const run = await runOn(job, {
    'a_1.csv': lines('name,n,x', 'p,1,1', 'q,,2'),
    'a_2.csv': lines('x;n;name'),
    'a_3.csv': lines('name,n,x', 'r,1,4'),
  });
  expect(run.inputs.map(({ rowsRead }) => rowsRead)).toEqual([2, 0, 1]);
  expect([run.csv('by_n'), run.csv('total')]).toEqual([
    lines('n,rows', '1,2', ',1'),
    lines('x', '7.0'),
  ]);
});

it('fails with a code when an integer sum overflows', async () => {
  const big = [{ n: integer() }, '9223372036854775807', '1'];
  const query = ({ big }) => t.aggregate(big, [], ({ n }) => ({ n: t.sum(n) }));
  await expect(answer({ big }, query)).rejects.toThrow(/QUERY_FAILED/);
});

it.each([
  [(table) => t.drop(table, ['nmae']), /no column "nmae". The columns are: name, n, x/],
  [(table) => t.rename(table, { n: 'X' }), /Two columns would be named "x"/],
  [(table) => t.join(table, table, { on: 'name' }), /Two columns would be named "n"/],
  [(table) => t.round(table, ['x'], 10), /from 0 to 9/],
  [(table) => t.top(table, 'x', 0), /from 1/],
])('refuses a mistaken transform, case %#', (transform, message) => {
  expect(() => transform(inputTable('a', { columns }))).toThrow(message);
});

it("changes a job's digest with its query or its checks, and with nothing else", () => {
  const digest = (limit, least) => {
    const job = defineJob({
      name: 'digest',
      description: String(Math.random()),
      inputs: { a: { columns: { n: integer({ checks: { LOW: (n) => n.gt(least) } }) } } },
      outputs: { out: { query: ({ a }) => t.filter(a, ({ n }) => n.lt(limit)) } },
    });
    return jobDigest(job, resolveSettings(job));
  };
  expect(digest(9, 0)).toBe(digest(9, 0));
  expect(new Set([digest(9, 0), digest(8, 0), digest(9, 1)]).size).toBe(3);
});

describe('a lookup by whole numbers', () => {
  const ids = [
    '-9223372036854775808',
    '-33',
    '-1',
    '0',
    '31',
    '32',
    '63',
    '9223372036854775807',
    '',
  ];
  const rows = ids.map((id) => `${id},x`);
  const lookUp = (...more) =>
    answer({ a: [{ id: integer(), v: text() }, ...rows, ...more] }, ({ a }) => t.lookup(a, 'id'));

  it.each(rows)('counts a repeat of %s once, and keeps every other key', async (row) => {
    expect(await lookUp(row)).toEqual(['id,v', ...rows]);
  });
});
