import { createHash } from 'node:crypto';
import * as t from '../../index';
import { queryStoredTables } from '../../shared/runs/tables/query';
import { S3Store } from '../../shared/storage/s3-store';
import { BUCKET, FakeS3 } from '../storage/fake-s3';
import { lakehouse } from '../tables/support/lakehouse';
import { expectAsWhole, watchReads } from './support';

const columns = {
  id: t.integer(),
  region: t.text(),
  open: t.boolean(),
  name: t.text(),
  day: t.date(),
  at: t.timestamp(),
  note: t.text(),
};
const shop = t.defineJob({
  name: 'shop',
  description: '',
  inputs: { rows: { columns } },
  tables: { log: { query: ({ rows }) => rows, mode: 'append', partitionBy: ['region', 'open'] } },
});
const readerOf = (query) =>
  t.defineJob({
    name: 'reader',
    description: '',
    inputs: { log: t.fromTable(shop, 'log') },
    outputs: { result: { query: ({ log }) => query(log) } },
  });
const HEADER = `${Object.keys(columns).join()}\n`;
const DATA = /\/log\/part-/;

describe('skipping files', () => {
  const house = lakehouse();
  const LONG = 'z'.repeat(80);
  // Three files, of 1, 2 and 4 rows, so that the number of rows read names the files.
  beforeAll(() =>
    house.put(
      shop,
      'all',
      'rows.csv',
      `${HEADER}9007199254740993,north,true,Ａ,2026-01-01,2026-01-01 10:00:00.000500,
10,south,false,a,2026-02-01,2026-02-01 00:00:00,
20,south,false,${LONG}b,2026-02-28,2026-02-28 00:00:00,
${'-5,,true,😀,1969-12-31,1969-12-31 23:59:59.5,\n'.repeat(4)}`,
    ),
  );

  it.each([
    [(r) => r.region.eq('north'), `region = 'north'`, 1],
    [(r) => r.region.ne('north'), `region <> 'north'`, 2],
    [(r) => r.region.isNull(), 'region IS NULL', 4],
    [(r) => r.region.isIn(['south', 'east']), `region IN ('south', 'east')`, 2],
    [(r) => r.open, 'open', 5],
    [(r) => r.open.not(), 'NOT open', 2],
    [(r) => r.id.gt(9007199254740992n), 'id > 9007199254740992', 1],
    [(r) => r.id.gte(20).and(r.id.lt(21)), 'id BETWEEN 20 AND 20', 2],
    [(r) => r.id.eq(-5).or(r.id.eq(15)), 'id = -5 OR id = 15', 6],
    [(r) => r.id.gte(10).not(), 'NOT id >= 10', 4],
    [(r) => r.name.gt('Ａ'), `name > 'Ａ'`, 4],
    [(r) => r.name.eq(`${LONG}b`), `name = '${LONG}b'`, 2],
    [(r) => r.day.lt('2026-01-01'), `day < '2026-01-01'`, 4],
    [(r) => r.day.gte('2026-02-28'), `day >= '2026-02-28'`, 2],
    [(r) => r.at.eq('2026-01-01 10:00:00.0005'), `"at" = '2026-01-01 10:00:00.0005'`, 1],
    [(r) => r.at.lte('1969-12-31 23:59:59.5'), `"at" <= '1969-12-31 23:59:59.5'`, 4],
    [(r) => r.note.isNull(), 'note IS NULL', 7],
    [(r) => r.region.upper().eq('NORTH'), `upper(region) = 'NORTH'`, 7],
    [(r) => r.id.eq(10).or(r.name.isNotNull()), 'id = 10 OR name IS NOT NULL', 7],
  ])(
    'gives a job and a query the same rows from the same files: %#',
    async (condition, sql, rows) => {
      const job = readerOf((log) => log.filter(condition).select(['id']));
      const { rowsRead, outputs } = await expectAsWhole(house, job);
      const reads = watchReads(house);
      const answer = await house.query(`SELECT id FROM shop.log WHERE ${sql} ORDER BY id`);

      expect([rowsRead.log, answer]).toEqual([rows, outputs[0].preview]);
      expect(answer.length).toBeGreaterThan(0);
      expect(reads(DATA)).toHaveLength(rows.toString(2).replaceAll('0', '').length);
    },
  );

  it('keeps the files that another reader of the table needs', async () => {
    const both = `SELECT (SELECT count(*) FROM shop.log WHERE id = 10), (SELECT count(*) FROM shop.log WHERE id < 0)`;
    const checked = readerOf((log) =>
      log.expect({ notNull: ['region'] }).filter((r) => r.id.eq(10)),
    );

    expect(await house.query(both)).toEqual([['1', '4']]);
    expect((await expectAsWhole(house, checked)).error.message).toContain('4 rows break that');
  });

  it.each([
    [(log) => t.sql`SELECT id FROM ${log} WHERE region = 'south' AND day >= '2026-02-02'`, 2],
    [(log) => t.sql`SELECT count(*) AS n FROM ${log} WHERE open AND "at" > '2000-01-01'`, 1],
    [(log) => t.sql`SELECT * FROM ${log} WHERE id IN (10, -5) UNION FROM ${log} WHERE id = 20`, 6],
    [(log) => t.sql`SELECT a.id FROM ${log} a NATURAL LEFT JOIN ${log} b WHERE a.id = 10`, 7],
    [(log) => t.sql`SELECT CAST(l AS VARCHAR) AS whole FROM ${log} l WHERE region IS NULL`, 4],
    [(log) => t.sql`SELECT (SELECT max(name) FROM ${log}) AS last FROM ${log} WHERE id = 10`, 7],
  ])('skips the files that a SQL step filters out: %#', async (query, most) => {
    const { rowsRead, outputs } = await expectAsWhole(house, readerOf(query));

    expect(outputs[0].rows).toBeGreaterThan(0);
    expect(rowsRead.log).toBeLessThanOrEqual(most);
  });

  it('fetches nothing for a query that is invalid', async () => {
    const reads = watchReads(house);
    await expect(house.query('SELECT idd FROM shop.log')).rejects.toThrow(/"idd" not found/);
    expect(reads(DATA)).toEqual([]);
  });
});

describe('fetching columns', () => {
  const s3 = new FakeS3();
  const house = lakehouse(s3.store);
  // These make two row groups.
  const ROWS = 130_000;
  let file;
  beforeAll(async () => {
    const noise = (id) => createHash('sha256').update(String(id)).digest('hex');
    const line = (_, id) => `${id},north,true,n${id % 50},2026-01-01,,${noise(id)}\n`;
    await house.put(shop, 'all', 'rows.csv', HEADER + Array.from({ length: ROWS }, line).join(''));
    [file] = (await house.store.list('tables/shop/log/part-')).objects;
  });
  const shareOf = (reads) => reads.reduce((sum, { bytes }) => sum + bytes, 0) / file.bytes;

  it.each([
    (log) => log.filter((r) => r.name.eq('n7')).select(['id', 'region']),
    (log) => t.sql`SELECT id, region FROM ${log} WHERE name = 'n7'`,
  ])('takes only the ranges that a job uses: %#', async (query) => {
    const job = readerOf(query);
    const reads = watchReads(house);

    expect((await expectAsWhole(house, job)).outputs[0].rows).toBe(ROWS / 50);
    // The run that it is compared with takes the whole file once.
    expect(shareOf(reads(DATA)) - 1).toBeLessThan(0.2);
  });

  it.each([
    [`SELECT count(*) FROM shop.log`, '130000', 0.2],
    [`SELECT max(id) FROM shop.log WHERE name = 'n7'`, '129957', 0.2],
    [`WITH a AS (FROM shop.log) SELECT count(*) FROM a x JOIN a y USING (id)`, '130000', 1.01],
    [`SELECT count(DISTINCT l) FROM shop.log l`, '130000', 1.01],
    [`SELECT count(*) FROM (SUMMARIZE shop.log)`, '8', 1.01],
  ])('answers %s through the S3 client', async (sql, answer, most) => {
    const store = new S3Store(s3.client, BUCKET);
    const reads = watchReads({ store });
    const { rows } = await queryStoredTables({ ...house.place, store }, sql);

    expect(rows).toEqual([[answer]]);
    expect(shareOf(reads(DATA))).toBeLessThan(most);
  });

  it('names a file that is missing', async () => {
    const { body } = s3.store.objects.get(file.key);
    await s3.store.delete(file.key);
    const answer = await house.query('SELECT id FROM shop.log').catch((error) => error);
    s3.store.put(file.key, body);

    expect(answer).toMatchObject({
      code: 'DAMAGED_TABLE',
      message: expect.stringContaining(file.key),
    });
  });
});
