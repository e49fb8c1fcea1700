import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { explanation, planFromFlags } from '../../cli/authoring/explanation';
import * as t from '../../index';
import { Stopwatch } from '../../shared/core/stopwatch';
import { withScratch } from '../../shared/runs/batch/scratch';
import { withResult } from '../../shared/runs/compute';
import { thisMachine } from '../../shared/runs/machine';
import { cachePrefix } from '../../shared/runs/incremental/cache-prefix';
import { useTemporaryFolders } from '../storage/temporary-folder';
import { lakehouse } from '../tables/support/lakehouse';
import { cacheKeys, expectAsWhole, requestOf, watchReads } from './support';

const query = ({ rows }) => rows;
const shop = t.defineJob({
  name: 'shop',
  description: '',
  inputs: { rows: { columns: { day: t.integer(), shop: t.text(), units: t.integer() } } },
  // Files of different partitions are never compacted.
  tables: { sales: { query, mode: 'append', partitionBy: ['day'] } },
});
const columns = { shop: t.text(), region: t.text() };
const shops = t.defineJob({
  name: 'shops',
  description: '',
  inputs: { rows: { columns } },
  tables: { all: { query, mode: 'snapshot' } },
});

const reader = (queries, inputs = {}, more = {}) =>
  t.defineJob({
    name: 'reader',
    description: '',
    inputs: { sales: t.fromTable(shop, 'sales'), ...inputs },
    outputs: Object.fromEntries(Object.entries(queries).map(([name, query]) => [name, { query }])),
    ...more,
  });
const total = (rows, key = 'shop') => rows.aggregate([key], (r) => ({ units: t.sum(r.units) }));
const totals = reader({ totals: ({ sales }) => total(sales) });
const byRegion = ({ sales, shops }) =>
  total(sales.join(shops.select(['shop', 'region']), { on: 'shop' }), 'region');

/** Each day has two rows. */
const csvOf = (days: number[], units = '1') =>
  `day,shop,units\n${days.map((day) => `${day},a,${units}\n${day},b,2\n`).join('')}`;
const range = (count: number) => Array.from({ length: count }, (_, at) => at + 1);

async function withDays(count: number) {
  const house = lakehouse();
  const load = (day: number, units?: string) =>
    house.put(shop, `day-${day}`, 'rows.csv', csvOf([day], units));
  await house.put(shop, 'start', 'rows.csv', csvOf(range(count)));
  const rowsRead = async (job = totals, options = {}) =>
    (await expectAsWhole(house, job, options)).rowsRead.sales;
  return { house, load, rowsRead };
}

it('reads only the new files after a load, a correction and a retraction', async () => {
  const { house, load, rowsRead } = await withDays(3);
  const found = [await rowsRead(), await rowsRead()];
  for (const change of [() => load(4), () => load(4, '7'), () => house.retract(shop, 'day-4')]) {
    await change();
    found.push(await rowsRead());
  }
  expect(found).toEqual([6, 0, 2, 2, 0]);
});

it('makes few requests however many files and runs there have been, and keeps no stale object', async () => {
  const { house, load, rowsRead } = await withDays(60);
  const reads = watchReads(house);
  await rowsRead();
  const base = cacheKeys(house, 'reader').find((key) => key.includes('per-file'));
  for (let day = 61; day <= 72; day++) {
    await load(day);
    expect(await rowsRead()).toBe(2);
    const cached = reads(/_cache/).map(({ key }) => key);
    expect(cached.length).toBeLessThanOrEqual(7);
    expect(cached).not.toContain(base);
    expect(cacheKeys(house, 'reader').length).toBeLessThanOrEqual(9);
  }
  const before = cacheKeys(house, 'reader');
  await rowsRead(reader({ totals: ({ sales }) => total(sales, 'day') }));
  expect(cacheKeys(house, 'reader').filter((key) => before.includes(key))).toEqual([
    `${cachePrefix('reader')}index.json`,
  ]);
  await rowsRead(reader({ all: ({ sales }) => sales }));
  expect(cacheKeys(house, 'reader')).toHaveLength(1);
});

it.each([
  ['index', (body) => String(body).replace(/"files":\["[^"]*",/, '"files":[')],
  ['index', () => '{'],
  ['merged', (body) => Buffer.from(body).fill(7, 20, 21)],
  ['merged', () => undefined],
])('ignores and replaces a damaged %s file', async (kind, damage) => {
  const { house, rowsRead } = await withDays(3);
  await rowsRead();
  const key = cacheKeys(house, 'reader').find((each) => each.includes(kind));
  const body = damage(house.store.objects.get(key).body);
  if (body) house.store.put(key, body);
  else await house.store.delete(key);

  expect([await rowsRead(), await rowsRead()]).toEqual([6, 0]);
  expect(cacheKeys(house, 'reader')).toHaveLength(3);
});

it('gives the result where the cache cannot be written', async () => {
  const { house, rowsRead } = await withDays(2);
  house.store.upload = () => Promise.reject(new Error('Access Denied'));
  expect([await rowsRead(), await rowsRead()]).toEqual([4, 4]);
});

it('leaves nothing behind if the cache is deleted during a run', async () => {
  const { house, load, rowsRead } = await withDays(2);
  await rowsRead();
  await load(3);
  const list = house.store.list.bind(house.store);
  house.store.list = (prefix, options) => {
    if (prefix === cachePrefix('reader')) house.store.objects.delete(`${prefix}index.json`);
    return list(prefix, options);
  };
  const before = cacheKeys(house, 'reader');

  expect(await rowsRead()).toBe(2);
  expect(before).toEqual(expect.arrayContaining(cacheKeys(house, 'reader')));
});

it('starts again when a joined table changes, and still warns of keys in cached files', async () => {
  const { house, load, rowsRead } = await withDays(2);
  const job = reader({ byRegion }, { shops: t.fromTable(shops, 'all') });
  await house.put(shops, 'x', 'rows.csv', 'shop,region\na,north\n');
  await rowsRead(job);
  const again = await expectAsWhole(house, job);
  await load(3);
  const afterLoad = await rowsRead(job);
  await house.put(shops, 'x', 'rows.csv', 'shop,region\na,south\nb,south\n');

  expect(again).toMatchObject({ rowsRead: { sales: 0 }, warnings: [{ code: 'UNMATCHED_KEYS' }] });
  expect([afterLoad, await rowsRead(job)]).toEqual([2, 6]);
});

it('shares results between batches whose joined file has the same rows', async () => {
  const { house, rowsRead } = await withDays(2);
  const job = reader({ byRegion }, { shops: { columns } });
  const found = [];
  for (const [batch, rows] of [
    'a,north\nb,south',
    'b,south\na,north',
    'a,south\nb,north',
  ].entries()) {
    house.store.put(`input/reader/${batch}/shops.csv`, `shop,region\n${rows}\n`);
    found.push(await rowsRead(job, { batch: String(batch) }));
  }
  expect(found).toEqual([4, 0, 4]);
});

it('starts again for a parameter under the aggregate, but not for one above it', async () => {
  const { rowsRead } = await withDays(2);
  const kept = ({ sales }, { least, most }) =>
    total(sales.filter((r) => r.units.gte(least))).filter((r) => r.units.lte(most));
  const params = { least: t.z.number().default(0), most: t.z.number().default(9) };
  const job = reader({ kept }, {}, { params });
  const found = [];
  for (const given of [{}, { most: 3 }, { least: 2 }])
    found.push(await rowsRead(job, { params: given }));
  expect(found).toEqual([4, 0, 4]);
});

it("caches a JavaScript function's results only for a known version of its code", async () => {
  const { rowsRead } = await withDays(2);
  const jobOf = (factor: number, codeDigest?: string) => {
    const scaled = t.defineJsFunction('scaled', ['integer'], 'integer', (n) => Number(n) * factor);
    const scaledTotal = ({ sales }) => total(sales.derive((r) => ({ units: scaled(r.units) })));
    return Object.assign(reader({ scaledTotal }), { codeDigest });
  };
  const found = [];
  for (const job of [jobOf(2), jobOf(3), jobOf(2, 'a'), jobOf(2, 'a'), jobOf(3, 'b')])
    found.push(await rowsRead(job));
  expect(found).toEqual([4, 4, 4, 0, 4]);
});

it('keeps sums exact beyond 64 bits, and names the column whose merged sum overflows', async () => {
  const { house, load } = await withDays(1);
  const big = '9223372036854775807';
  const squares = reader({
    squares: ({ sales }) => sales.aggregate([], (r) => ({ mean: t.average(r.units) })),
  });
  await load(2, big);
  await load(3, `-${big}`);
  expect((await expectAsWhole(house, totals)).outputs[0].content).toBe('shop,units\na,1\nb,6\n');
  await load(4, big);
  expect((await expectAsWhole(house, totals)).error.message).toContain(
    'the column "units" overflows',
  );
  expect((await expectAsWhole(house, squares)).ok).toBe(true);
});

it('counts every row that breaks an expectation, and shows the first ones, from the cache', async () => {
  const house = lakehouse();
  const rows = (day) => range(9).map((units) => `${day},a,${(units * day) % 7}\n`);
  await house.put(shop, 'x', 'rows.csv', `day,shop,units\n${range(3).flatMap(rows).join('')}`);
  const conditions = { large: (r) => r.units.gt(5) };
  const job = reader({
    checked: ({ sales }) => total(sales.expect({ conditions, severity: 'warn' })),
  });
  await expectAsWhole(house, job);

  expect(await expectAsWhole(house, job)).toMatchObject({
    rowsRead: { sales: 0 },
    breaches: [{ count: 23 }],
  });
});

it('reads for one output the files that it needs, while another comes from the cache', async () => {
  const { rowsRead } = await withDays(4);
  const job = reader({
    totals: ({ sales }) => total(sales),
    last: ({ sales }) => sales.filter((r) => r.day.eq(4)),
  });
  expect([await rowsRead(job), await rowsRead(job)]).toEqual([8, 2]);
});

it('runs in the function on a table that is too large to be read whole there', async () => {
  const { house, load } = await withDays(3);
  const capacity = { memoryMb: 2048, timeoutSeconds: 900, diskMb: 1024, thresholdMb: 1 / 2 ** 20 };
  const follow = async (job) => {
    await house.announce(job, 'tables/shop/sales/_delta_log/0.json', capacity);
    const { status, manifest } = await house.resultOf(job);
    return status.error?.code ?? manifest.sources[0].rowsRead;
  };
  const found = [await follow(totals)];
  await load(4);
  found.push(await follow(totals));
  found.push(await follow(reader({ none: ({ sales }) => sales.filter((r) => r.day.gt(9)) })));
  found.push(await follow(reader({ all: ({ sales }) => sales })));
  found.push(await follow(reader({ step: ({ sales }) => t.sql`SELECT day FROM ${sales}` })));
  expect(found).toEqual([6, 2, 0, 'BATCH_TOO_LARGE', 'BATCH_TOO_LARGE']);
});

describe('on a disk that holds only one of the files', () => {
  async function runOn(house, job) {
    const { objects } = await house.store.list('tables/shop/sales/part-');
    const small = (use) =>
      withScratch((scratch) => use({ ...scratch, freeBytes: objects[0].bytes }));
    const request = await requestOf(house, job, { ...thisMachine, withScratch: small });
    return withResult(request, { stopwatch: new Stopwatch(), useCache: true }, async (run) => run);
  }

  it('continues from where a run was cut short', async () => {
    const { house, rowsRead } = await withDays(5);
    const download = house.store.download.bind(house.store);
    let left = 3;
    house.store.download = (object, path) =>
      left-- === 0 ? Promise.reject(new Error('Cut short')) : download(object, path);

    await expect(runOn(house, totals)).rejects.toThrow('Cut short');
    expect((await runOn(house, totals)).sources).toMatchObject([{ rows: 10, rowsRead: 4 }]);
    expect(await rowsRead()).toBe(0);
  });

  it('gives the error of a query, and not that of the disk', async () => {
    const { house, load } = await withDays(5);
    await load(6, '1000');
    const narrow = ({ sales }) => total(sales.derive((r) => ({ units: r.units.toNumeric(3, 0) })));

    expect((await runOn(house, reader({ narrow }))).error.message).toContain('a value overflows');
  });
});

describe('in a folder', () => {
  const folderOf = useTemporaryFolders();

  it('keeps the cache beside the tables, and does without it', async () => {
    const [tables, out] = [folderOf(), folderOf()];
    const found = [];
    for (const day of [1, 2, 3]) {
      const inputs = [folderOf({ 'rows.csv': csvOf([day]) })];
      await t.runJob(shop, { inputs, tables, batch: `day-${day}`, out: folderOf() });
      if (day === 3) rmSync(join(tables, cachePrefix('reader', '')), { recursive: true });
      found.push((await t.runJob(totals, { tables, out })).manifest.sources[0].rowsRead);
    }
    expect(found).toEqual([2, 2, 6]);
    expect(readFileSync(join(out, 'totals', 'part-00000.csv'), 'utf8')).toBe(
      'shop,units\na,3\nb,6\n',
    );
  });
});

it.each([
  [
    ({ sales }) => total(sales),
    /incrementally.*new files of sales[^]*sales, new files: the columns shop, units/,
  ],
  [byRegion, /After a change to shops[^]*match in shops \(checked incrementally\)/],
  [
    ({ sales }) => sales.filter((r) => r.day.gt(3)),
    /whole: it keeps rows of sales[^]*skipped by day/,
  ],
  [({ sales }) => sales.aggregate([], (r) => ({ m: t.median(r.units) })), /whole: the median/],
  [({ sales }) => total(sales.latest({ by: ['shop'], order: { day: 'desc' } })), /whole: a window/],
  [
    ({ sales, shops }) => total(sales.join(shops.select(['shop']), { on: 'shop', how: 'full' })),
    /whole: its full join/,
  ],
  [({ sales }) => total(sales.expect({ unique: ['day'] })), /unique \(every run reads/],
  [({ sales }) => t.sql`select count(*) as n from ${sales}`, /whole: a SQL step/],
])('explains how a result is computed: %#', async (result, expected) => {
  const job = reader({ result }, { shops: t.fromTable(shops, 'all') });
  const lines = explanation(job, await planFromFlags(job), 'duckdb');
  expect(lines.map((line) => line.flat().join('')).join('\n')).toMatch(expected);
});
