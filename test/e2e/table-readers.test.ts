import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { S3Store } from '../../shared/storage/s3-store';
import { Random } from '../runs/simulation/random';
import { folderWith } from '../support/run';
import { changedBatches, changedJob } from '../tables/support/changed-columns';
import { JOB_FILE, jobNamed, lakehouse, randomStep } from '../tables/support/lakehouse';
import { canonical, modelOf, type Row } from '../tables/support/model';
import { askDeltalake, askSpark } from '../tables/support/readers';
import { csvOf, KEYS, randomRows, TIMES, typed } from '../tables/support/rows';
import { deployWithGlue } from './glue/deployment';
import { batchIn, s3Event } from './support/batches';

const TIMEOUT = 900_000;

const [shop, branch] = ['shop', 'branch'].map(jobNamed);
const random = new Random(1);
const batches = new Map<string, Row[]>();

/** Each as SQL, and as the model has it. Their values are those at which statistics go wrong. */
const FILTERS: [string, (row) => boolean][] = [
  [`name = '${KEYS[4][1]}'`, ({ name }) => name === KEYS[4][1]],
  [`at >= TIMESTAMP '${TIMES[3]}'`, ({ at }) => at >= TIMES[3]],
  [`id = ${KEYS[6][0]}`, ({ id }) => id === KEYS[6][0]],
  [`region = 'a/b=c' OR region IS NULL`, ({ region }) => region === 'a/b=c' || region === null],
  [`at < TIMESTAMP '1970-01-01 00:00:00'`, ({ at }) => at === TIMES[0]],
  [
    `day = DATE '1900-02-28' AND NOT gone`,
    ({ day, gone }) => day === '1900-02-28' && gone === false,
  ],
  ['amount > 19.9 OR ratio < 0', ({ amount, ratio }) => Number(amount) > 19.9 || ratio < 0],
  [`name > '～'`, ({ name }) => name === KEYS[5][1]],
  [`_batch = 'day-30'`, ({ _batch }) => _batch === 'day-30'],
];

let stack: Awaited<ReturnType<typeof deployWithGlue>>;
let firstCommits: string[];
let house: ReturnType<typeof lakehouse>;
/** Each table's version at an earlier time, and the batches of that time. */
let earlier: { versions: Record<string, number>; batches: typeof batches };

async function load(batch: string, share = 0.25) {
  batches.set(batch, randomRows(random, share));
  const { status, manifest } = await house.put(shop, batch, 'rows.csv', csvOf(batches.get(batch)));
  expect(status.error).toBeNull();
  return Object.fromEntries(manifest.tables.map(({ name, version }) => [name, version]));
}

const keysUnder = async (prefix: string) =>
  (await house.store.list(prefix, { recursive: true })).objects.map(({ key }) => key);

/** Questions about each table of a job, with the model's answers. */
function questions(job, root: string, loaded = batches, versions = {}, filters = FILTERS) {
  return Object.keys(shop.tables).flatMap((name) =>
    [['true', () => true], ...filters].map(([where, keeps]) => ({
      request: {
        uri: `${root}/tables/${job.name}/${name}`,
        sql: `SELECT * FROM t WHERE ${where}`,
        version: versions[name],
      },
      rows: modelOf(job.tables[name], loaded).filter(keeps),
    })),
  );
}

async function expectAnswers(ask, asked: ReturnType<typeof questions>) {
  const answers = await ask(asked.map(({ request }) => request));
  for (const [at, { request, rows }] of asked.entries()) {
    expect([request, canonical(typed(answers[at].columns, answers[at].rows))]).toEqual([
      request,
      canonical(rows),
    ]);
  }
}

const deltalake = (requests) => askDeltalake(stack.port, requests);

beforeAll(async () => {
  stack = await deployWithGlue(`${JOB_FILE}#branch`, 0.0015);
  house = lakehouse(new S3Store(stack.s3, stack.bucket));
  for (let day = 11; day > 0; day -= 1) await load(`day-${day}`, 0.15);
  for (let step = 0; step < 9; step += 1) await randomStep(house, shop, batches, random);
  firstCommits = await house.commitsOf('shop', 'log');
  // To the next commit, all that is in the bucket is past the retention period.
  house.skip(8 * 86_400_000);
  earlier = { versions: await load('day-30'), batches: new Map(batches) };
  for (let step = 0; step < 3; step += 1) await randomStep(house, shop, batches, random);
}, TIMEOUT);

afterAll(() => stack?.stop());

it('has been through checkpoints, compaction and clean-up', async () => {
  const log = await keysUnder('tables/shop/log/_delta_log/');
  expect(log[0]).toMatch(/020.checkpoint.parquet$/);
  expect(new Set(firstCommits)).toEqual(new Set(['load', 'retract', 'optimize']));
  expect(FILTERS.filter(([, keeps]) => !modelOf(shop.tables.log, batches).some(keeps))).toEqual([]);
});

it(
  'is read from S3 by deltalake as the model has it, now and at an earlier version',
  () =>
    expectAnswers(deltalake, [
      ...questions(shop, 's3://lake'),
      ...questions(shop, 's3://lake', earlier.batches, earlier.versions),
    ]),
  TIMEOUT,
);

/** The tables of `shop` under another job's name, whose columns have been changed. */
const [unchanged, changed] = [
  { ...shop, name: 'changed' },
  changedJob({ ...shop, name: 'changed' }),
];
const [beforeChange, afterChange] = [new Map<string, Row[]>(), new Map<string, Row[]>()];

/** The filters are on a renamed key, a renamed partition column, and a date that has become a timestamp. */
function changedQuestions(root: string) {
  const about = (name: string, where = 'true', keeps = (row): boolean => Boolean(row)) => ({
    request: { uri: `${root}/tables/changed/${name}`, sql: `SELECT * FROM t WHERE ${where}` },
    rows: modelOf(changed.tables[name], changedBatches(changed.tables[name], afterChange)).filter(
      keeps,
    ),
  });
  const versionBefore = Object.fromEntries(Object.keys(shop.tables).map((name) => [name, 1]));
  return [
    ...Object.keys(shop.tables).map((name) => about(name)),
    about('last_seen', `label = 'apple'`, ({ label }) => label === 'apple'),
    about('current', `area = 'north'`, ({ area }) => area === 'north'),
    about('log', `day > TIMESTAMP '2024-02-28 12:00:00'`, ({ day }) => day > '2024'),
    ...questions(unchanged, root, beforeChange, versionBefore, []).slice(2, 3),
  ];
}

it(
  'is read by deltalake after columns are renamed, dropped and widened, and from before that',
  async () => {
    const own = new Random(2);
    for (const [batch, job] of Object.entries({ a: unchanged, b: unchanged, c: changed })) {
      const rows = randomRows(own, 0.4);
      if (job === unchanged) beforeChange.set(batch, rows);
      afterChange.set(batch, rows);
      expect((await house.put(job, batch, 'rows.csv', csvOf(rows))).status.error).toBeNull();
    }
    afterChange.delete('b');
    await house.retract(changed, 'b');

    const asked = changedQuestions('s3://lake');
    expect(asked.filter(({ rows }) => rows.length === 0)).toEqual([]);
    await expectAnswers(deltalake, asked);
  },
  TIMEOUT,
);

const atBranch = new Map<string, Row[]>();

it(
  'takes a batch that Spark computes from a table, and then one that DuckDB does',
  async () => {
    const upload = async (name: string, rows: Row[]) => {
      atBranch.set(name, rows);
      const batch = batchIn(stack, 'branch', name);
      await stack.invoke(s3Event(stack.bucket, await batch.put('rows.csv', csvOf(rows))));
      return batch;
    };
    const large = await upload('2', randomRows(random, 0.8));
    await stack.invoke(await stack.execute(stack.glue.runs[0]));
    expect(await large.status()).toMatchObject({ state: 'succeeded', error: null });
    expect(await large.manifest()).toMatchObject({
      engine: 'spark',
      sources: [{ job: 'shop', table: 'current' }],
    });
    const copied = modelOf(shop.tables.current, batches).map((row) => ({ ...row, _batch: '2' }));
    expect(canonical(await house.rowsOf('branch.copy'))).toEqual(canonical(copied));

    atBranch.set('10', randomRows(random, 0.3));
    await house.put(branch, '10', 'job.json', '{ "engine": "duckdb" }');
    await upload('10', atBranch.get('10'));
    await expectAnswers(deltalake, questions(branch, 's3://lake', atBranch));
    expect([...stack.asFunction.denied, ...stack.asSpark.denied]).toEqual([]);
  },
  TIMEOUT,
);

it(
  "is read by Spark with Delta's connector as the model has it",
  async () => {
    const copy = folderWith();
    for (const key of await keysUnder('tables/')) {
      mkdirSync(dirname(join(copy, key)), { recursive: true });
      writeFileSync(join(copy, key), (await house.store.read(key)).body);
    }
    // Spark takes about a second for each, so each filter goes to one or two tables in turn.
    const now = questions(shop, copy).filter(
      (_, at) => at % 10 === 0 || at % 6 === Math.floor(at / 10),
    );
    const then = questions(shop, copy, earlier.batches, earlier.versions, []).slice(1, 3);
    await expectAnswers(askSpark, [
      ...now,
      ...then,
      ...changedQuestions(copy).slice(2),
      ...questions(branch, copy, atBranch, {}, []).slice(4),
    ]);
  },
  TIMEOUT,
);

it(
  'goes on rightly after deltalake has compacted, checkpointed and vacuumed it',
  async () => {
    const names = Object.keys(shop.tables);
    const removed = await deltalake(
      names.map((name) => ({ uri: `s3://lake/tables/shop/${name}`, compact: true })),
    );
    expect(removed[names.indexOf('log')]).toBeGreaterThan(1);

    const [first, second] = [...batches]
      .filter(([, rows]) => rows.length > 2)
      .map(([name]) => name);
    await load(first);
    batches.delete(second);
    await house.retract(shop, second);
    await load('day-31');

    await expectAnswers(deltalake, questions(shop, 's3://lake'));
  },
  TIMEOUT,
);
