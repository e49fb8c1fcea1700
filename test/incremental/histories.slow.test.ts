import * as t from '../../index';
import { chooser } from '../engines/spark/random';
import { inputs, randomFiles, randomQueries } from '../plan/random-queries';
import { lakehouse } from '../tables/support/lakehouse';
import { cacheKeys, expectAsWhole, watchReads } from './support';

const HISTORIES = Number(process.env.BUCKETLINE_HISTORIES ?? 2);
const FIRST_SEED = Number(process.env.BUCKETLINE_FIRST_SEED ?? 1);
const [STEPS, JOBS] = [16, 2];

const LAYOUTS = [
  { mode: 'append' },
  { mode: 'merge', key: ['id'], partitionBy: ['name'] },
  { mode: 'append', partitionBy: ['k'] },
  { mode: 'merge', key: ['id'] },
];

const writerOf = (name, columns, layout) =>
  t.defineJob({
    name,
    description: '',
    inputs: { rows: { columns } },
    tables: { all: { query: ({ rows }) => rows, ...layout } },
  });

/** Steps that treat each row alone, under an aggregate. Now and then a step or a measure rules a cache out. */
function randomAggregate(seed: number, a, b, scaled) {
  const r = chooser(seed, 500);
  const partner = (at) => b.rename({ tag: `tag${at}`, y: `y${at}` });
  const steps = [
    (rows) => rows.filter((row) => row.k[r.pick('gt', 'lte', 'eq', 'ne')](r.pick(1, 2, 4))),
    (rows) => rows.filter((row) => row.name.isIn(['p', 'r']).or(row.id.lt(r.below(200)))),
    (rows) =>
      rows.filter((row) =>
        row.name
          .isNull()
          .or(row.id.gte(r.below(200)))
          .not(),
      ),
    (rows) => rows.derive((row) => ({ x: row.x.times(row.n).plus(0.1) })),
    (rows) => rows.derive((row) => ({ n: scaled(row.n) })),
    // This overflows for the largest x.
    (rows) => rows.derive((row) => ({ price: row.x.toNumeric(r.pick(8, 12, 12, 12), 2) })),
    (rows, at) => rows.join(partner(at), { on: 'k' }),
    (rows, at) => partner(at).join(rows, { on: 'k' }),
    (rows, at) => rows.join(partner(at), { on: 'k', how: r.pick('left', 'semi', 'anti', 'full') }),
    (rows, at) => partner(at).leftJoin(rows, { on: 'k' }),
    (rows, at) =>
      rows.leftJoin(
        b.aggregate(['tag'], (row) => ({ [`most${at}`]: t.max(row.y) })),
        { on: { name: 'tag' }, ignoreCase: true },
      ),
    (rows) =>
      t.stack(
        rows,
        rows.filter((row) => row.n.gt(2)),
      ),
    (rows) => rows.explode('name', 'q'),
    (rows) =>
      rows.expect([
        { notNull: ['x'], accepted: { n: [1, 2] }, severity: 'warn' },
        { accepted: { n: [1] }, share: 0.2, severity: 'warn' },
      ]),
    (rows) => rows.expect({ conditions: { small: (row) => row.id.ne(r.below(400)) } }),
  ];
  let rows = a;
  for (let left = r.below(4); left > 0; left--) rows = r.pick(...steps)(rows, left);
  const measure = (row) =>
    r.pick(
      t.sum,
      t.sum,
      t.average,
      t.standardDeviation,
      t.min,
      t.max,
      t.count,
    )(row[r.pick('x', 'n', 'price')]);
  return rows.aggregate(r.pick([], ['k'], ['name'], ['name', 'n']), (row) => ({
    first: measure(row),
    second: r.below(12) === 0 ? t.countDistinct(row.n) : measure(row).where(row.id.gt(20)),
    last: t.max(row.name.upper()),
    rows: t.count(),
  }));
}

/** `version` stands for the code of a JavaScript function, which the plan does not show. */
function randomJob(name: string, seed: number, version: number, facts, labels) {
  const scaled = t.defineJsFunction('scaled', ['integer'], 'integer', (n) => Number(n) * version);
  const anyQuery = ({ a, b }) =>
    randomQueries(seed, [a.select(Object.keys(inputs.a.columns)), b], 1)[0].aggregate([], () => ({
      rows: t.count(),
    }));
  const queries = [
    ({ a, b }) => randomAggregate(seed, a, b, scaled),
    seed % 3 === 0 ? anyQuery : ({ a, b }) => randomAggregate(-seed, a, b, scaled),
  ];
  const outputs = queries.map((query, at) => [
    `output${at}`,
    { query: ({ a, b }) => query({ a: a.drop(['_batch']), b: b.drop(['_batch']) }) },
  ]);
  const job = t.defineJob({
    name,
    description: '',
    inputs: { a: t.fromTable(facts, 'all'), b: t.fromTable(labels, 'all') },
    outputs: Object.fromEntries(outputs),
  });
  return Object.assign(job, { codeDigest: `version ${version}` });
}

it(
  `gives the result of computing it whole after each step of ${HISTORIES} random histories`,
  async () => {
    const seen = {
      succeeded: 0,
      merged: 0,
      perFile: 0,
      partly: 0,
      warnings: 0,
      commits: new Set(),
    };
    for (let seed = FIRST_SEED; seed < FIRST_SEED + HISTORIES; seed += 1) {
      const [r, house] = [chooser(seed, 2000), lakehouse()];
      const columns = { ...inputs.a.columns, id: t.integer(), price: t.numeric(30, 2) };
      const facts = writerOf('facts', columns, LAYOUTS[(seed - 1) % LAYOUTS.length]);
      const labels = writerOf('labels', inputs.b.columns, { mode: 'snapshot' });
      const load = async (day: number) => {
        const [header, ...lines] = randomFiles(r.below(1e6))['a.csv'].trimEnd().split('\n');
        const rows = lines.map(
          (line, at) =>
            `${line},${day * 10 + at},${r.pick('', '-0.05', '1234567890123456789.01')}\n`,
        );
        const csv = `${header},id,price\n${rows.join('')}`;
        expect((await house.put(facts, `day-${day}`, 'rows.csv', csv)).status.error).toBeNull();
      };
      const relabel = () =>
        house.put(labels, 'only', 'rows.csv', randomFiles(r.below(1e6))['b.csv']);
      const authors = r.times(JOBS, (at) => ({ name: `job${at}`, seed: r.below(1e6), version: 1 }));
      let days = 0;
      await relabel();
      // With these, the tenth small file and so a compaction come within the history.
      while (days < 6) await load(days++);

      const reads = watchReads(house);
      const newDay = () => load(days++);
      const changes = [
        ...r.times(6, () => newDay),
        ...r.times(2, () => () => load(r.below(days))),
        () => house.retract(facts, `day-${r.below(days)}`),
        relabel,
        () => (r.pick(...authors).seed = r.below(1e6)),
        () => (r.pick(...authors).seed = r.below(1e6)),
        () => authors.forEach((author) => author.version++),
        () => cacheKeys(house, 'job0').forEach((key) => house.store.objects.delete(key)),
        () => cacheKeys(house, 'job1').forEach((key) => r.below(3) || house.store.put(key, 'x')),
        newDay,
      ];
      // Every history has each kind of change, in an order of its own.
      for (let step = 0; step < STEPS; step += 1) {
        await changes.splice(r.below(changes.length), 1)[0]();
        for (const { name, seed: plan, version } of authors) {
          const job = randomJob(name, plan, version, facts, labels);
          const found = await expectAsWhole(house, job).catch((error) => {
            error.message = `Seed ${seed}, step ${step}, plan ${plan}: ${error.message}`;
            throw error;
          });
          const cached = reads(/_cache/).map(({ key }) => key);
          const usedCache = cached.some((key) => key.includes('merged'));
          seen.succeeded += Number(found.ok);
          seen.warnings += Number(found.warnings.length > 0);
          seen.merged += Number(usedCache);
          seen.perFile += Number(cached.some((key) => key.includes('per-file')));
          seen.partly += Number(usedCache && found.rowsRead.a < found.sources?.[0].rows / 2);
        }
      }
      for (const action of await house.commitsOf('facts', 'all')) seen.commits.add(action);
    }
    const runs = HISTORIES * STEPS * JOBS;
    expect(seen.succeeded).toBeGreaterThan(runs / 2);
    expect(seen.merged).toBeGreaterThan(runs / 4);
    expect(seen.partly).toBeGreaterThan(runs / 8);
    expect(Math.min(seen.perFile, seen.warnings)).toBeGreaterThan(runs / 16);
    expect([...seen.commits]).toEqual(expect.arrayContaining(['load', 'retract', 'optimize']));
  },
  HISTORIES * 120_000,
);
