import { createHash, randomUUID } from 'node:crypto';
import { defineJob, text } from '../../index';
import { readErasedList } from '../../shared/runs/erase/erased-list';
import { cachePrefix } from '../../shared/runs/incremental/cache-prefix';
import { erasingBucket, jobs } from './support/bucket';
import { DAYS, EMAIL, textOf } from './support/people';

const { shop, follower, regions, visits, dropping, hashed, small } = jobs;

jest.setTimeout(300_000);

let loaded: ReturnType<typeof erasingBucket>;

beforeAll(async () => {
  loaded = erasingBucket();
  await loaded.load(shop);
  await loaded.follow(follower);
  await loaded.follow(regions);
  await loaded.put(visits, 'week-1', 'seen.csv', 'id\n1\n2\n');
  loaded.store.put(`${cachePrefix('follower')}plan/partial`, 'Zzyzx');
  loaded.store.put('work/shop/runs/abandoned/result.json', EMAIL);
});

async function expectOthersToRemain(bucket: typeof loaded) {
  const names = async (table: string) =>
    (await bucket.query(`SELECT name FROM ${table} ORDER BY 1`)).join();
  expect(await names('shop.log')).toBe('Bo,Bo,Cy,Ed,Flo');
  expect(await names('shop.versions')).toBe('Bo,Bo,Cy,Ed,Flo');
  expect(await names('shop.current')).toBe('Bo,Cy,Ed,Flo');
  expect(await names('follower.names')).toBe('Bo,Cy,Ed,Flo');
  expect(bucket.store.text('output/regions/counts/part-00000.csv')).toBe(
    'name,n\nBo,1\nCy,1\nEd,1\nFlo,1\n',
  );
  expect(bucket.store.text('output/visits/week-1/who/part-00000.csv')).toMatch(/^id.*\n2,bo@.*\n$/);
  expect(bucket.store.text('sent/day-1/people.csv')).toBe(
    'id,contact,name,region,born,spent\n2,bo@example.com,Bo,north,1991-01-01,20\n3,cy@example.com,Cy,south,,30\n',
  );
  expect(bucket.store.json('sent/latest.json')).toMatchObject([{ name: 'Flo' }]);
}

it('finds the person in every kind of file before they are erased', async () => {
  const kinds = [
    ...['_delta_log/', 'ledgers/', 'batches/', 'current/part-', '_rejects.csv', '_report.html'],
    ...['_manifest.json', '.xlsx', '.jsonl', 'sent/', 'by-person/', 'follower/names', 'regions/'],
    ...['visits/', '_cache/', 'work/'],
  ];
  const keys = await loaded.traces();
  expect(kinds.filter((kind) => !keys.some((key) => key.includes(kind)))).toEqual([]);
});

it('lets a role that cannot read the list run a job, until someone is erased', async () => {
  const bucket = loaded.copy();
  const denied = Object.assign(new Error('Access Denied'), { $metadata: { httpStatusCode: 403 } });
  const read = (key: string) =>
    key.startsWith('tables/_erased/') ? Promise.reject(denied) : bucket.store.read(key);
  const place = { store: { read }, prefix: 'tables/' } as never;
  expect(await readErasedList(place, 'shop')).toBeUndefined();
  await bucket.erase(shop);
  await expect(readErasedList(place, 'shop')).rejects.toBe(denied);
});

it('runs the batches that hold the person again, and leaves nothing of them', async () => {
  const bucket = loaded.copy();
  const report = await bucket.erase(shop);
  expect([report.remaining, report.warnings]).toEqual([[], []]);
  expect(report.inputs).toEqual([
    { job: 'shop', batch: 'day-1', file: 'input/shop/day-1/people.csv', rows: 1 },
    { job: 'shop', batch: 'day-2', file: 'input/shop/day-2/people.csv', rows: 2 },
  ]);
  expect(report.batches.map(({ job, batch, how }) => `${job}/${batch} ${how}`).sort()).toEqual([
    ...['follower/ rerun', 'regions/ rerun', 'shop/day-1 rerun', 'shop/day-2 rerun'],
    'visits/week-1 edited',
  ]);
  expect(await bucket.traces()).toEqual([]);
  await expectOthersToRemain(bucket);
  expect(bucket.store.text('input/shop/day-1/people.csv')).toBe(DAYS['day-1']);
  expect(bucket.store.text('output/shop/day-1/totals/part-00000.csv')).toBe(
    'region,spent\nnorth,20\nsouth,30\n',
  );
  expect((await bucket.resultOf(shop, 'day-2')).manifest.inputs).toMatchObject([
    { rowsRead: 5, rowsRejected: 1, erased: 2 },
  ]);
  expect(bucket.store.text('output/shop/day-3/_rejects.csv')).toContain('soon');
  await expect(bucket.query('FROM shop.current', 0)).rejects.toMatchObject({
    code: 'NO_SUCH_VERSION',
  });

  // A rebuild deletes the job's tables, and runs its batches again.
  bucket.expire('tables/shop/');
  await bucket.put(shop, 'day-2', '_RERUN', randomUUID());
  expect(await bucket.query('SELECT count(*) FROM shop.log')).toEqual([['2']]);
  expect(await bucket.traces()).toEqual([]);
});

it('edits the results of the batches whose files are gone, and names those files', async () => {
  const bucket = loaded.copy();
  bucket.expire('input/');
  const report = await bucket.erase(shop);
  expect(report.remaining).toEqual([]);
  expect(report.warnings.join('\n')).toMatch(/expired.*input\/shop\/day-2\/people.csv/);
  expect(report.warnings.at(-1)).toMatch(/^The output totals of shop has totals.*"day-3"/);
  expect(report.tables).toContainEqual(expect.objectContaining({ table: 'log', removed: 2 }));
  expect(await bucket.traces()).toEqual([]);
  await expectOthersToRemain(bucket);

  // Each edited file is what a run without the person writes, and the manifest describes it.
  const clean = erasingBucket();
  await clean.put(shop, 'day-1', 'people.csv', DAYS['day-1'].replace(/^1,.*\n/m, ''));
  const [{ manifest }, expected] = await Promise.all(
    [bucket, clean].map((each) => each.resultOf(shop, 'day-1')),
  );
  for (const [at, { name, rows, files }] of manifest.outputs.slice(0, -1).entries()) {
    const wanted = expected.manifest.outputs[at];
    expect([name, rows, files.length]).toEqual([wanted.name, wanted.rows, wanted.files.length]);
    for (const { key, checksum, etag } of files) {
      const { body, ...stored } = bucket.store.objects.get(key);
      expect(checksum).toBe(`sha256:${createHash('sha256').update(body).digest('hex')}`);
      expect(etag).toBe(stored.etag);
      // The widths of a sheet's columns stay as they were.
      const content = async (file: Buffer) =>
        (await textOf(file)).replace(/<cols>.*<\/cols>|\n(?=<row)|\n(?:PK\x03|PAR1).*/gs, ''); // eslint-disable-line no-control-regex
      expect(await content(body)).toBe(await content(clean.store.objects.get(key).body));
    }
  }
  expect(bucket.store.text('output/shop/day-2/_rejects.csv')).toContain('5,born,NOT_A_DATE,\n');

  // The tables still take corrections and retractions.
  await bucket.retract(shop, 'day-2');
  expect(await bucket.query('SELECT name, spent FROM shop.current ORDER BY 1')).toEqual([
    ['Bo', '20'],
    ['Cy', '30'],
    ['Flo', '60'],
  ]);
  expect(await bucket.traces()).toEqual([]);
});

describe('a job that drops the column', () => {
  const bucket = erasingBucket();
  beforeAll(() => bucket.load(dropping, ['day-1', 'day-2']));

  it('is erased by running its batches again', async () => {
    const copy = bucket.copy();
    expect(await copy.traces()).not.toEqual([]);
    expect((await copy.erase(dropping)).remaining).toEqual([]);
    expect(await copy.traces()).toEqual([]);
    expect(await copy.query('SELECT count(*) FROM dropping.names')).toEqual([['4']]);
  });

  it('reports a table that the job no longer declares, which no rerun reaches', async () => {
    const earlier = jobs.dropping;
    jobs.dropping = { ...earlier, tables: {} };
    const report = await bucket
      .copy()
      .erase(jobs.dropping)
      .finally(() => (jobs.dropping = earlier));
    expect(report.remaining).toEqual([expect.stringMatching(/^The table dropping.names /)]);
  });

  it('says what it cannot erase once the files are gone, which another column can', async () => {
    bucket.expire('input/dropping/day-1/');
    expect((await bucket.erase(dropping)).remaining).toEqual([
      expect.stringMatching(/^The output list of dropping does not keep email.*batch "day-1" /),
      expect.stringMatching(/^The table dropping.names does not keep email.*batch "day-1" /),
    ]);
    expect((await bucket.erase(dropping, { column: 'id', value: '01' })).remaining).toEqual([]);
    expect(await bucket.traces()).toEqual([]);
    expect(await bucket.query('SELECT count(*) FROM dropping.names')).toEqual([['4']]);
  });
});

it('warns once of a shared file that has changed since several batches read it', async () => {
  const job = defineJob({
    ...{ name: 'daily', description: 'Visitors by town' },
    inputs: {
      people: { from: 'in/{batch}.csv', columns: { email: text(), shop: text() } },
      shops: { from: 'reference/shops.csv', columns: { shop: text(), town: text() } },
    },
    outputs: { all: { query: ({ people, shops }) => people.join(shops, { on: 'shop' }) } },
  });
  const bucket = erasingBucket();
  bucket.store.put('reference/shops.csv', 'shop,town\nS,Leeds\n');
  for (const key of ['in/a.csv', 'in/b.csv']) {
    bucket.store.put(key, `email,shop\n${EMAIL},S\nbo@example.com,S\n`);
    await bucket.announce(job, key);
  }
  bucket.store.put('reference/shops.csv', 'shop,town\nS,York\n');
  const { warnings, remaining } = await bucket.erase(job);
  expect([remaining, warnings]).toEqual([
    [],
    [expect.stringMatching(/the batches "a", "b" of daily read.*: reference\/shops.csv\./)],
  ]);
  expect(bucket.store.text('output/daily/b/all/part-00000.csv')).toBe(
    'email,shop,town\nbo@example.com,S,Leeds\n',
  );
  expect(bucket.store.text('output/daily/b/_report.html')).not.toContain('The first 0');
});

it('takes the plain value for a pseudonym, and warns of a key that had another value', async () => {
  process.env.BUCKETLINE_SECRET_PEOPLE_KEY = 'a key for tests';
  const bucket = erasingBucket();
  await bucket.put(hashed, 'day-0', 'people.csv', DAYS['day-3'].replace(/^6,/m, '1,'));
  await bucket.load(hashed, ['day-1']);
  const [[pseudonym]] = await bucket.query('SELECT email FROM hashed.current WHERE id = 1');
  const report = await bucket.erase(hashed, { value: EMAIL.toUpperCase() });
  expect(report.warnings).toEqual([
    expect.stringMatching(/^hashed.current still has 1 row with the same id .* another email/),
  ]);
  expect(await bucket.traces(new RegExp(`${pseudonym}|zzyzx`, 'i'))).toEqual([]);
});

it('keeps a retracted batch out, and erases from a failed one and from replaced files', async () => {
  const bucket = erasingBucket();
  await bucket.load(small, ['day-1', 'day-2']);
  await bucket.retract(small, 'day-1');
  await bucket.put(small, 'day-2', 'people.csv', DAYS['day-3']);
  const conflicting = `${DAYS['day-1']}1,${EMAIL},Zzyzx,west,,13\n`;
  const { status } = await bucket.put(small, 'day-4', 'people.csv', conflicting);
  expect(status.error.message).toContain(EMAIL);

  const report = await bucket.erase(small);
  expect(report.remaining).toEqual([]);
  expect(report.warnings).toEqual([expect.stringMatching(/earlier versions.*day-2\/people.csv/)]);
  expect(await bucket.traces()).toEqual([]);
  expect(await bucket.query('SELECT name FROM small.current')).toEqual([['Flo']]);
  expect((await bucket.resultOf(small, 'day-4')).status.error.code).toBe('CONFLICTING_KEY');
});

it("reports the value in someone else's row, and neither removes that row nor quotes the value", async () => {
  const bucket = erasingBucket();
  const rows = `8,j${EMAIL},Jo,west,,1\n9,hal@example.com,"Ask ${EMAIL}.",west,,1\n`;
  await bucket.put(small, 'day-1', 'people.csv', DAYS['day-1'] + rows);
  const report = await bucket.erase(small);
  expect(report.remaining).toEqual([
    expect.stringMatching(/^The value is still in .*people\/part-00000.csv.*current\/part-/),
  ]);
  expect(report.remaining[0]).not.toContain('_delta_log/_last');
  expect(JSON.stringify(report)).not.toContain('quill');
  expect(await bucket.query('SELECT count(*) FROM small.current')).toEqual([['4']]);
});

it('asks for the file of a job that reads the table, if its batch cannot be run again', async () => {
  const bucket = erasingBucket();
  await bucket.load(shop, ['day-1']);
  await bucket.put(visits, 'week-1', 'seen.csv', 'id\n1\n2\n');
  bucket.expire('input/visits/');
  expect((await bucket.erase(shop, { otherJobs: [] })).remaining).toEqual([
    expect.stringMatching(/^The output who of visits may hold the person.*--jobs/),
  ]);
});

describe('a run that is under way', () => {
  /** Starts a run of day-2, and holds it at its first write of a key that matches. */
  async function heldRun(pattern: RegExp) {
    const bucket = erasingBucket();
    await bucket.load(small, ['day-1']);
    const write = bucket.store.write.bind(bucket.store);
    let resume: () => void;
    let running: Promise<unknown>;
    await new Promise<void>((held) => {
      bucket.store.write = async (key, ...rest) => {
        if (pattern.test(key) && resume === undefined)
          await new Promise<void>((resolve) => ((resume = resolve), held()));
        return write(key, ...rest);
      };
      running = bucket.load(small, ['day-2']);
    });
    return { bucket, finish: () => (resume(), running) };
  }

  it('does not commit the person, if it read the list before the erasure and showed itself after', async () => {
    const { bucket, finish } = await heldRun(/day-2\/_status/);
    await bucket.erase(small);
    await finish();
    expect(await bucket.traces()).toEqual([]);
    expect(await bucket.query('SELECT count(*) FROM small.current')).toEqual([['3']]);
  });

  it('is waited for, if it has begun to commit', async () => {
    const { bucket, finish } = await heldRun(/_delta_log\/0+1\.json/);
    let looks = 0;
    const beforeCall = (method, [key]) =>
      method === 'read' && key.endsWith('day-2/_status.json') && ++looks === 4 && finish();
    expect((await bucket.erase(small, { beforeCall })).remaining).toEqual([]);
    expect(await bucket.traces()).toEqual([]);
    expect(await bucket.query('SELECT count(*) FROM small.current')).toEqual([['3']]);
  });
});
