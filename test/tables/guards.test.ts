import { boolean, date, defineJob, fromTable, integer, sum, testJob, text } from '../../index';
import { planJob } from '../../shared/job/plan-job';
import { compareBatches } from '../../shared/schema/tables';
import { lakehouse } from './support/lakehouse';

const columns = { id: integer(), price: integer(), day: date(), gone: boolean() };
const HEADER = 'id,price,day,gone\n';
const query = ({ rows }) => rows;

/** A job with a `log` table, and a merge table `current` that has these options. */
const shopWith = (current = {}, log = {}) =>
  defineJob({
    name: 'shop',
    description: '',
    inputs: { rows: { columns } },
    tables: {
      log: { query, mode: 'append', ...log },
      current: { query, mode: 'merge', key: ['id'], order: 'day', ...current },
    },
  });
const shop = shopWith();

async function loaded() {
  const house = lakehouse();
  await house.put(shop, 'a', 'rows.csv', `${HEADER}1,10,2026-01-01,\n2,20,2026-01-01,\n`);
  const commits = () => house.store.keys('tables/').filter((key) => key.includes('_delta_log'));
  return { house, commits };
}

it('orders batches by name, with runs of digits as numbers', () => {
  const ordered = [
    '',
    '2026/9/30',
    '2026/10/1',
    'Z',
    'a',
    'a01',
    'a1',
    'a1b',
    'a2',
    'a9007199254740992',
    'a9007199254740993',
    'é',
  ];
  expect(ordered.toReversed().sort(compareBatches)).toEqual(ordered);
});

describe('a batch that fails leaves every table as it was', () => {
  const GOOD = '3,30,2026-01-02,\n';
  const changed = (change) => shopWith({ query: ({ rows }) => change(rows) });

  it.each([
    ['bad rows', shop, 'x,30,2026-01-02,\n', 'TOO_MANY_REJECTS', /id/],
    ['an empty key', shop, ',30,2026-01-02,\n', 'EXPECTATION_FAILED', /"id"/],
    ['an empty order', shop, '3,30,,\n', 'EXPECTATION_FAILED', /"day"/],
    ['a tie between rows that differ', shop, `${GOOD}3,31,2026-01-02,\n`, 'CONFLICTING_KEY', /3/],
    [
      'an expectation',
      shopWith({ expect: { accepted: { price: [1] } } }),
      GOOD,
      'EXPECTATION_FAILED',
      /price/,
    ],
    [
      'a column that is gone',
      changed((rows) => rows.drop(['price'])),
      GOOD,
      'TABLE_SCHEMA_CHANGED',
      /"price".*renamed: { price: 'new_name' }.*dropped: \['price'\]/,
    ],
    [
      'another type',
      changed((rows) => rows.derive((r) => ({ price: r.price.toText() }))),
      GOOD,
      'TABLE_SCHEMA_CHANGED',
      /as integer.* text/,
    ],
    ['another key', shopWith({ key: ['price'] }), GOOD, 'TABLE_SCHEMA_CHANGED', /key id.* price/],
    ['another mode', shopWith({ mode: 'history' }), GOOD, 'TABLE_SCHEMA_CHANGED', /mode merge/],
    [
      'other partitions',
      shopWith({ partitionBy: ['day'] }),
      GOOD,
      'TABLE_SCHEMA_CHANGED',
      /partitionBy none/,
    ],
  ])('for %s', async (_, job, rows, code, message) => {
    const { house, commits } = await loaded();
    const before = commits();
    const { status } = await house.put(job, 'a', 'rows.csv', HEADER + rows);
    expect(status).toMatchObject({
      state: 'failed',
      error: { code, message: expect.stringMatching(message) },
    });
    expect(commits()).toEqual(before);
  });

  it.each([
    [
      {
        minReaderVersion: 3,
        minWriterVersion: 7,
        readerFeatures: ['deletionVectors'],
        writerFeatures: ['deletionVectors'],
      },
      /deletionVectors/,
    ],
    [{ minReaderVersion: 1, minWriterVersion: 7, writerFeatures: ['rowTracking'] }, /rowTracking/],
    [{ minReaderVersion: 1, minWriterVersion: 4 }, /writer version 4/],
  ])("for another writer's protocol %j", async (protocol, message) => {
    const { house, commits } = await loaded();
    house.store.put(
      `tables/shop/current/_delta_log/${'1'.padStart(20, '0')}.json`,
      JSON.stringify({ protocol }),
    );
    const before = commits();
    const { status } = await house.put(shop, 'b', 'rows.csv', HEADER + GOOD);
    expect(status.error).toEqual({
      code: 'UNSUPPORTED_TABLE',
      message: expect.stringMatching(message),
    });
    expect(commits()).toEqual(before);
  });
});

it('undoes the commits of a run that stopped between two tables, though its file is then replaced by a bad one', async () => {
  const { house } = await loaded();
  const [write, read] = [house.store.write.bind(house.store), house.store.read.bind(house.store)];
  let isDown = false;
  const down = () => Promise.reject(new Error('503'));
  house.store.read = (key) => (isDown ? down() : read(key));
  house.store.write = (key, ...rest) => {
    isDown ||= key.includes('/current/_delta_log/');
    return isDown ? down() : write(key, ...rest);
  };
  await expect(house.put(shop, 'a', 'rows.csv', `${HEADER}3,30,2026-01-02,\n`)).rejects.toThrow(
    '503',
  );
  Object.assign(house.store, { write, read });
  expect(await house.query('select id from shop.log')).toEqual([['3']]);

  house.skip(1_000_000);
  await house.put(shop, 'a', 'rows.csv', `${HEADER}x,30,2026-01-02,\n`);
  expect(await house.query('select id from shop.log order by id')).toEqual([['1'], ['2']]);
});

it('takes rows that tie and are alike as one', async () => {
  const house = lakehouse();
  await house.put(shop, 'a', 'rows.csv', HEADER + '1,10,2026-01-01,\n'.repeat(2));
  expect(
    await house.query('select (select count(*) from shop.current), count(*) from shop.log'),
  ).toEqual([['1', '2']]);
});

it('adds a column, which is null in older rows, also in those that a retraction brings back', async () => {
  const { house } = await loaded();
  const wider = shopWith({
    query: ({ rows }) => rows.derive((r) => ({ label: r.price.toText() })),
  });
  await house.put(wider, 'b', 'rows.csv', `${HEADER}2,21,2026-01-02,\n`);
  const sql = 'select id, price, label from shop.current order by id';
  expect(await house.query(sql)).toEqual([
    ['1', '10', null],
    ['2', '21', '21'],
  ]);

  await house.retract(wider, 'b');
  expect(await house.query(sql)).toEqual([
    ['1', '10', null],
    ['2', '20', null],
  ]);
});

it('is rebuilt as its refusal says', async () => {
  const { house } = await loaded();
  const other = shopWith({ key: ['price'] });
  for (const key of house.store.keys('tables/shop/current/'))
    await house.store.delete(`tables/shop/current/${key}`);
  const { manifest } = await house.put(other, 'a', '_RERUN', '');
  expect(manifest.tables).toEqual([
    { name: 'log', mode: 'append', rows: 2, version: 1, added: 2, changed: 0, removed: 2 },
    { name: 'current', mode: 'merge', rows: 2, version: 0, added: 2, changed: 0, removed: 0 },
  ]);
  expect(house.store.text('output/shop/a/_report.html')).toContain(
    '2 rows added, 0 changed, 2 removed',
  );
});

it('keeps the rows of a batch whose files are deleted, and retracts them all the same', async () => {
  const { house } = await loaded();
  await house.store.delete('input/shop/a/rows.csv');
  await house.announce(shop, 'input/shop/a/rows.csv');
  expect([
    (await house.resultOf(shop, 'a')).status.state,
    await house.query('select count(*) from shop.log'),
  ]).toEqual(['waiting', [['2']]]);

  await house.retract(shop, 'a');
  expect(await house.query('select count(*) from shop.log')).toEqual([['0']]);
});

it('keeps a batch retracted through a note or a new setting, and takes it back for an input', async () => {
  const { house } = await loaded();
  await house.retract(shop, 'a');
  for (const name of ['README.md', 'job.json']) {
    expect((await house.put(shop, 'a', name, '{}')).status).toMatchObject({ retracted: true });
  }
  await house.put(shop, 'a', 'more.csv', `${HEADER}3,30,2026-01-02,\n`);
  expect(await house.query('select count(*) from shop.log')).toEqual([['3']]);
});

it('names a file that a table lacks, to a query and to a run', async () => {
  const { house } = await loaded();
  const [name] = house.store.keys('tables/shop/current/part-');
  await house.store.delete(`tables/shop/current/part-${name}`);
  const error = { code: 'DAMAGED_TABLE', message: expect.stringContaining(name) };
  await expect(house.query('from shop.current')).rejects.toMatchObject(error);
  expect(
    (await house.put(shop, 'b', 'rows.csv', `${HEADER}1,11,2026-01-02,\n`)).status.error,
  ).toEqual(error);
});

describe('a job that reads a table', () => {
  const total = { query: ({ prices }) => prices.aggregate([], (r) => ({ total: sum(r.price) })) };
  const reader = (name, more = {}) =>
    defineJob({
      name,
      description: '',
      inputs: { prices: fromTable(shop, 'current'), ...more },
      outputs: { total },
    });
  const COMMIT = 'tables/shop/current/_delta_log/00000000000000000000.json';

  it('runs after a commit that changes a row, and records the version that it read', async () => {
    const [{ house }, job] = [await loaded(), reader('totals')];
    const follow = async (rows: string) => {
      await house.put(shop, 'b', 'rows.csv', HEADER + rows);
      await house.announce(job, COMMIT);
      return [
        (await house.resultOf(job)).manifest.sources,
        house.store.text('output/totals/total/part-00000.csv'),
      ];
    };
    const read = (version) => [
      { input: 'prices', job: 'shop', table: 'current', version, rows: 2, rowsRead: 2 },
    ];
    expect(await follow('1,11,2026-01-02,\n')).toEqual([read(1), 'total\n31\n']);
    expect(await follow('1,11,2026-01-02,\n2,5,2025-01-01,\n')).toEqual([read(1), 'total\n31\n']);
    expect(await follow('1,12,2026-01-02,\n')).toEqual([read(3), 'total\n32\n']);
  });

  it('with files too, waits for the first commit, and runs on no later one', async () => {
    const [house, job] = [lakehouse(), reader('mixed', { notes: { columns: { note: text() } } })];
    const { status } = await house.put(job, 'may', 'notes.csv', 'note\nhello\n');
    expect(status).toMatchObject({
      state: 'waiting',
      missing: ['prices'],
      warnings: [{ code: 'NO_COMMIT_YET' }],
    });

    for (const price of [10, 11]) {
      await house.put(shop, 'a', 'rows.csv', `${HEADER}1,${price},2026-01-01,\n`);
      await house.announce(job, COMMIT);
      expect(house.store.text('output/mixed/may/total/part-00000.csv')).toBe('total\n10\n');
    }
  });

  it('and no file, refuses a second batch, which would double its rows', async () => {
    const { house } = await loaded();
    const { status } = await house.put(reader('totals'), 'oops', 'rows.csv', HEADER);
    expect(status.error.code).toBe('UNEXPECTED_BATCH');
  });

  it('is given its rows by testJob', async () => {
    expect(
      (await testJob(reader('totals'), { prices: [{ price: 2, _batch: 'a' }, { price: 3 }] }))
        .outputs,
    ).toEqual({ total: [{ total: 5 }] });
    await expect(testJob(reader('totals'), { prices: [{ price: 'x' }] })).rejects.toMatchObject({
      code: 'INVALID_TEST_ROWS',
    });
  });
});

it('gives testJob each table as it would be after that one batch', async () => {
  const rows = [
    { id: 1, price: 11, day: '2026-01-02' },
    { id: 1, price: 10, day: '2026-01-01' },
    { id: 2, price: 20, day: '2026-01-01', gone: true },
  ];
  const job = shopWith({ deleted: 'gone' }, { mode: 'history', key: ['id'], order: 'day' });
  const { tables } = await testJob(job, { rows });
  expect(tables.current).toEqual([
    { id: 1, price: 11, day: '2026-01-02', gone: null, _batch: 'test' },
  ]);
  expect(tables.log.map(({ price, valid_to }) => [price, valid_to])).toEqual([
    [10, '2026-01-02'],
    [11, null],
    [20, null],
  ]);
});

it.each([
  [{ mode: 'upsert' }, /mode/],
  [{ key: [] }, /needs a key/],
  [{ key: ['di'] }, /"di"/],
  [{ mode: 'history', order: undefined }, /needs an order/],
  [{ mode: 'append' }, /Only a merge or a history/],
  [{ deleted: 'price' }, /deleted.*boolean/],
  [{ complete: 'yes' }, /complete must be true or false/],
  [{ mode: 'snapshot', key: [], order: undefined, complete: true }, /can be complete/],
  [{ onlyChanges: true }, /Only a history table has onlyChanges/],
  [{ mode: 'history', complete: true, onlyChanges: false }, /always keeps only changes/],
  [{ retentionDays: 1 }, /retentionDays/],
  [{ renamed: ['cost', 'price'] }, /renamed takes old names and their new names/],
  [{ renamed: { cost: 'unit price' } }, /"unit price" is not one/],
  [{ renamed: { price: 'cost' } }, /query gives "price" and no "cost"/],
  [{ renamed: { id: 'price', price: 'id' } }, /from "id" back to "id"/],
  [{ renamed: { a: 'price', b: 'price' } }, /Two columns are renamed to "price"/],
  [{ renamed: { cost: 'price' }, dropped: ['cost'] }, /both renamed and dropped/],
  [{ dropped: 'note' }, /dropped takes a list/],
  [{ dropped: ['_batch'] }, /adds "_batch" itself/],
  [{ dropped: ['price'] }, /still gives that column/],
  [{ format: 'csv' }, /format/],
  [{ query: ({ rows }) => rows.rename({ price: '_batch' }) }, /adds "_batch" itself/],
  [
    { query: ({ rows }) => rows.rename({ price: 'unit price' }) },
    /"unit price" cannot name a column/,
  ],
])('refuses the options %j before any row is read', (options, message) => {
  expect(() => planJob(shopWith(options), { params: {} })).toThrow(message);
});
