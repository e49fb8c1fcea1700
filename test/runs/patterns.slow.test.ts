import { askJob } from '../../cli/link/ask-job';
import { runBatches } from '../../cli/remote/backfill';
import { batchOf } from '../../cli/remote/batch';
import { integer, text } from '../../shared/job/columns';
import { patternsOf } from '../../shared/job/file-patterns';
import { defineJob } from '../../shared/job/job';
import { sweep, sweepPatterns } from '../../shared/runs/sweeper';
import { S3Store } from '../../shared/storage/s3-store';
import { zip } from '../readers/support/workbook';
import { BUCKET } from '../storage/fake-s3';
import { deploy, isolateDeployments } from './support/deployed';
import { s3Event } from './support/s3-event';
import { SOURCE, withSource } from './support/with-source';

isolateDeployments();

const supplier = defineJob({
  name: 'supplier',
  description: 'Daily orders',
  inputs: {
    orders: { from: 'supplier/orders_{batch}.csv', columns: { id: integer(), shop: text() } },
    shops: { from: 'reference/shops.csv', columns: { shop: text(), town: text() } },
  },
  outputs: { all: { query: ({ orders, shops }) => orders.join(shops, { on: 'shop' }) } },
});
const SHOPS = { 'reference/shops.csv': 'shop,town\nS,Leeds\n' };
const day = (name: string | number, id = 1) => ({
  [`supplier/orders_${name}.csv`]: `id,shop\n${id},S\n`,
});

const reading = (from: string, batch?: string, more = {}) =>
  defineJob({
    ...{ name: 'logs', description: 'Logs', batch },
    inputs: { events: { from, columns: { id: integer(), ...more } } },
    outputs: { all: { query: ({ events }) => events } },
  });
const trail = reading('logs/*/Trail/{region}/{year}/{month}/{day}/*.csv', '{year}-{month}-{day}', {
  region: text(),
  year: integer(),
});
const trailFile = (name: string | number, region = 'eu', account = 'a', id = 1) => ({
  [`logs/${account}/Trail/${region}/2026/12/${name}/x.csv`]: `id\n${id}\n`,
});

const deployed = (job = supplier, bucket = SOURCE) => withSource(deploy(job), job, bucket);

it.each([SOURCE, BUCKET])(
  'runs each file in the bucket %j as a batch, and its correction',
  async (bucket) => {
    const app = deployed(supplier, bucket);
    await app.land({
      ...SHOPS,
      ...day(1),
      'supplier/orders_2.csv': 'junk\n',
      'supplier/x.csv': '',
    });
    await app.land(day(1, 7));
    expect(app.rowsOf('1')).toEqual(['7,S,Leeds']);
    expect(app.statusOf('2')).toMatchObject({ state: 'failed', error: { code: 'MISSING_COLUMN' } });
    const isOurs = (key) => bucket === BUCKET && /^(output|work)\//.test(key);
    expect(app.source.writes.filter((key) => !isOurs(key))).toEqual([]);

    await app.land({ 'supplier/orders_1.csv': null });
    expect(app.statusOf('1')).toMatchObject({ state: 'waiting', missing: ['orders'] });
    expect(app.rowsOf('1')).toEqual(['7,S,Leeds']);
  },
);

it.each([
  ['a flat folder', supplier, day, 'new'],
  ['folders with wildcards above the batch', trail, trailFile, '2026-12-new'],
])(
  'makes the same requests for one new file in %s of 20 or of 2,000',
  async (_, job, file, batch) => {
    const requestsWith = async (count: number) => {
      const app = deployed(job);
      const there = Object.assign({}, SHOPS, ...Array.from({ length: count }, (_, at) => file(at)));
      for (const [key, content] of Object.entries(there)) app.source.store.put(key, content);
      const list = jest.spyOn(app.source.store, 'list');
      await app.land(file('new'));
      expect(app.statusOf(batch).state).toBe('succeeded');
      const listings = await Promise.all(list.mock.results.map(({ value }) => value));
      return {
        calls: [...app.s3.requests, ...app.source.requests]
          .map(({ method, path }) => method + path)
          .sort(),
        listed: listings.flatMap(({ objects, folders }) => [...objects, ...folders]).length,
      };
    };
    expect(await requestsWith(2000)).toEqual(await requestsWith(20));
  },
);

it('fills columns from captures, across the folders that wildcards match', async () => {
  const app = deployed(trail);
  await app.land({
    ...trailFile('01'),
    ...trailFile('01', 'us 100%=', 'b'),
    ...trailFile('02', 'eu', 'a', 2),
    'logs/a/Trail/eu/2026/12/01/_SUCCESS': '',
  });
  expect(app.rowsOf('2026-12-01')).toEqual(['1,eu,2026', '1,us 100%=,2026']);
  expect(app.rowsOf('2026-12-02')).toEqual(['2,eu,2026']);
});

it('gives odd captures batches of their own', async () => {
  const app = deployed();
  const batches = {
    'a b': 'a b',
    'a+b': 'a+b',
    '..': '%2E.',
    _x: '%5Fx',
    '%5Fx': '%255Fx',
    orders: 'orders',
  };
  await app.land(Object.assign({}, SHOPS, ...Object.keys(batches).map(day)));
  expect(Object.values(batches).map((batch) => app.rowsOf(batch))).toEqual(
    Object.keys(batches).map((_, at) => [`${at},S,Leeds`]),
  );
  await app.land(day('x'.repeat(300)));
  expect(JSON.stringify(app.printed)).toContain('UNSAFE_KEY');
});

it.each([
  ['AMBIGUOUS_KEY', 'in/{shop}_{batch}.csv', { 'in/a_b_c.csv': 'id\n1\n' }, 'b_c'],
  ['UNSUPPORTED_TABLE', 'in/{batch}/*', { 'in/b/x': 'id\n1\n', 'in/b/_delta_log/0.json': '' }, 'b'],
])('fails a batch with %s', async (code, from, files, batch) => {
  const app = deployed(reading(from));
  await app.land(files);
  expect(app.statusOf(batch).error.code).toBe(code);
});

it("takes settings and markers only from the batch's own folder, and no data from there", async () => {
  const app = deployed(reading('in/{batch}/*'));
  await app.land({ 'in/may/a.csv': 'id\n1\n', 'in/may/job.json': '{"format":"parquet"}' });
  expect(app.rowsOf('may')).toEqual(['1']);
  await app.upload({ 'job.json': '{"waitForReady":true}', 'events.csv': 'id\n2\n' });
  await app.land({ 'in/may/_READY': '', 'in/may/b.csv': 'id\n3\n' });
  expect(app.status().waitingForReady).toBe(true);
  await app.upload({ _READY: '' });
  expect(app.rowsOf('may')).toEqual(['1', '3']);
  expect(app.manifest().warnings.map(({ message }) => message)).toEqual([
    '"events.csv" was not read: logs reads only in/{batch}/*.',
    expect.stringContaining('"in/may/job.json" is not a data file'),
  ]);
});

it('refuses a job.json under lockSettings', async () => {
  process.env.BUCKETLINE_LOCK_SETTINGS = 'true';
  const app = deploy(reading(undefined));
  await app.upload({ 'events.csv': 'id\n1\n', 'job.json': '{}' });
  expect(app.status().error).toMatchObject({ message: expect.stringContaining('lockSettings') });
  await app.upload({ 'job.json': null });
  expect(app.status().state).toBe('succeeded');
});

describe('several inputs', () => {
  const pair = (from: string) =>
    defineJob({
      ...{ name: 'pair', description: 'Pair' },
      inputs: {
        ids: { from, columns: { id: integer() } },
        names: { from, columns: { name: text() } },
      },
      defaults: { maxRejectRatio: 1 },
      outputs: { ids: { query: ({ ids }) => ids }, names: { query: ({ names }) => names } },
    });

  it('read one file, which is downloaded once and counted for each', async () => {
    const app = deployed(pair('in/{batch}.csv'));
    await app.land({ 'in/b.csv': 'id,name\n1,Ann\nx,Bo\n' });
    expect([app.rowsOf('b', 'ids'), app.rowsOf('b', 'names')]).toEqual([['1'], ['Ann', 'Bo']]);
    expect(app.manifestOf('b').inputs).toMatchObject([
      { name: 'ids', key: 'in/b.csv', rowsRejected: 1 },
      { name: 'names', key: 'in/b.csv', rowsRejected: 0 },
    ]);
    expect(app.source.calls.filter(({ key }) => key !== '')).toHaveLength(1);
  });

  it.each(['zip', 'dat'])('share the members of a .%s archive by their names', async (type) => {
    const app = deployed(pair(`in/{batch}.${type}`));
    await app.land({ [`in/b.${type}`]: zip({ 'ids.csv': 'id\n1\n', 'names.csv': 'name\nAnn\n' }) });
    expect([app.rowsOf('b', 'ids'), app.rowsOf('b', 'names')]).toEqual([['1'], ['Ann']]);
  });
});

describe('a shared input', () => {
  it('wakes the batches that wait for it or failed on it, and leaves the finished ones', async () => {
    const app = deployed();
    await app.land(day(1));
    expect(app.statusOf('1')).toMatchObject({ state: 'waiting', missing: ['shops'] });
    await app.land({ 'reference/shops.csv': 'junk\n' });
    expect(app.statusOf('1').state).toBe('failed');
    await app.land(SHOPS);
    expect(app.rowsOf('1')).toEqual(['1,S,Leeds']);

    const moved = { 'reference/shops.csv': 'shop,town\nS,York\n' };
    expect(await app.writesOf(() => app.land({ ...moved, ...day(1) }))).toEqual([]);
    await app.land(day(2));
    expect(app.rowsOf('2')).toEqual(['1,S,York']);
  });

  it.each(['the shared file changes', 'the sweeper comes by'])(
    'does not compute a batch that once waited or failed with newly deployed code when %s',
    async (cause) => {
      const app = deployed();
      await app.land(day('waited'));
      await app.land({ ...SHOPS, 'supplier/orders_failed.csv': 'junk\n' });
      await app.land({ ...day('failed'), 'supplier/orders_broken.csv': 'junk\n' });

      process.env.BUCKETLINE_CODE_HASH = 'next';
      const moved = { 'reference/shops.csv': 'shop,town\nS,York\n' };
      app.source.store.put(...Object.entries(moved)[0]);
      // This correction has no event, so only the batch's reminder can start it.
      app.source.store.put(...Object.entries(day('broken'))[0]);
      if (cause === 'the shared file changes') await app.land(moved);
      else {
        const send = async (_, event) => void (await app.invoke(event));
        const when = { now: Date.now() + 2 * 3_600_000, scanUploads: false };
        await sweep({ store: app.s3.store, bucket: BUCKET, jobs: ['supplier'], send, ...when });
      }
      expect(['waited', 'failed', 'broken'].flatMap((batch) => app.rowsOf(batch))).toEqual([
        '1,S,Leeds',
        '1,S,Leeds',
        '1,S,York',
      ]);
    },
  );

  it('serves a job whose other files are uploaded to input/', async () => {
    const orders = { columns: supplier.inputs.orders.columns };
    const app = deployed(defineJob({ ...supplier, inputs: { ...supplier.inputs, orders } }));
    await app.upload({ 'any name.csv': 'id,shop\n1,S\n' });
    await app.land(SHOPS);
    expect(app.rowsOf('may')).toEqual(['1,S,Leeds']);
  });
});

it('has the sweeper announce a recent file that no run has seen, and no other', async () => {
  const app = deployed();
  app.source.store.put(...Object.entries(day('old'))[0]);
  await app.time.skip(3 * 3_600_000);

  await app.land({ ...SHOPS, ...day('seen') });
  app.source.store.put(...Object.entries(day('lost'))[0]);
  const sent = [];
  const options = { store: app.s3.store, bucket: BUCKET, now: Date.now() + 300_000 };
  const send = async (_, event) => void sent.push(event);
  await sweepPatterns({ ...options, send }, patternsOf(supplier), app.source.store);
  expect(sent).toHaveLength(1);
  await app.invoke(sent[0]);
  expect(app.statusOf('lost').state).toBe('succeeded');
});

it('runs each batch once if the sweeper comes by during a backfill, or after it', async () => {
  const app = deployed(supplier, BUCKET);
  await app.land({ ...SHOPS, ...day(3) });
  for (const name of [1, 2]) app.s3.store.put(...Object.entries(day(name))[0]);
  jest.spyOn(process.stderr, 'write').mockReturnValue(true);
  const bucket = { name: BUCKET, client: app.s3.client, store: new S3Store(app.s3.client, BUCKET) };
  const patterns = patternsOf(supplier);
  const send = async (_, event) => void (await app.invoke(event));
  const sweepOnce = () =>
    sweepPatterns(
      { ...bucket, bucket: BUCKET, now: Date.now() + 300_000, send },
      patterns,
      bucket.store,
    );
  app.s3.intercept = async ({ method, key }, serve) => {
    const reply = await serve();
    if (method === 'PUT' && key.endsWith('/_RERUN')) await app.invoke(s3Event(key)).then(sweepOnce);
    return reply;
  };

  const written = await app.writesOf(async () => {
    const flags = { all: true, concurrency: 1, timeout: 30 };
    const outcomes = await runBatches(bucket, { ...batchOf('supplier', ''), patterns }, flags);
    expect(outcomes.map(({ state }) => state)).toEqual(Array(3).fill('succeeded'));
    await sweepOnce();
  });
  expect(written.filter((key) => key.endsWith('/_manifest.json'))).toEqual(
    [1, 2, 3].map((batch) => `output/supplier/${batch}/_manifest.json`),
  );
});

describe('a link', () => {
  const ask = (app) => {
    app.s3.intercept = async ({ method, key }, serve) => {
      const reply = await serve();
      if (method === 'PUT' && key.startsWith('input/')) await app.invoke(s3Event(key));
      return reply;
    };
    const request = { job: 'supplier', batch: 'may', id: 'a'.repeat(32) };
    return askJob(new S3Store(app.s3.client, BUCKET), request, { seconds: 30 });
  };

  it("sends to the pattern's key, and gets a receipt, which other batches do not", async () => {
    const app = deployed(supplier, BUCKET);
    expect((await ask(app)).inputs).toMatchObject([
      { name: 'orders', key: 'supplier/orders_may.csv' },
    ]);
    await app.land({ ...SHOPS, ...day('may'), ...day('june') });
    expect(JSON.parse(app.text('_receipt-orders.json'))).toMatchObject({
      state: 'accepted',
      rowsAccepted: 1,
    });
    expect(app.s3.store.keys('output/supplier/june/_receipt')).toEqual([]);
  });

  it('is refused for a source bucket', async () => {
    await expect(ask(deployed())).rejects.toThrow(/never written to/);
  });
});
