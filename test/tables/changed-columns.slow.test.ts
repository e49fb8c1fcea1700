import { date, defineJob, fromTable, integer, numeric, text, timestamp } from '../../index';
import { lakehouse } from './support/lakehouse';

const COLUMNS = { id: integer(), amount: integer(), note: text(), day: date() };
const HEADER = 'id,amount,note,day\n';
const same = (rows) => rows;
const toGross = (rows) => rows.rename({ amount: 'gross' });
const RENAMED = { renamed: { amount: 'gross' } };

/** A job whose tables `log` and `current` both have this query and these options. */
function shopWith(change = same, options = {}, columns = {}, current = {}) {
  const table = { query: ({ rows }) => change(rows), ...options };
  return defineJob({
    name: 'shop',
    description: '',
    inputs: { rows: { columns: { ...COLUMNS, ...columns } } },
    tables: {
      log: { ...table, mode: 'append' },
      current: { ...table, mode: 'merge', key: ['id'], ...current },
    },
  });
}

/** The batch b has displaced a's row for the id 2. */
async function loaded() {
  const house = lakehouse();
  const put = async (job, batch: string, rows: string) =>
    (await house.put(job, batch, 'rows.csv', HEADER + rows)).status;
  await put(shopWith(), 'a', '1,10,x,2026-01-01\n2,2000,y,2026-01-01\n');
  await put(shopWith(), 'b', '2,21,z,2026-01-02\n');
  return {
    ...house,
    put,
    putC: (job) => put(job, 'c', '3,30,w,2026-01-03\n'),
    select: async (columns: string) =>
      (await house.query(`select ${columns} from shop.current order by id`)).join(' '),
    commits: () => house.store.keys('tables/').filter((key) => key.includes('_delta_log')),
  };
}

it('renames once, with no input files, and then lets a new column take the old name', async () => {
  const house = await loaded();
  for (const batch of ['a', 'b']) await house.store.delete(`input/shop/${batch}/rows.csv`);
  await house.putC(shopWith(toGross, RENAMED));
  const reused = shopWith((rows) => toGross(rows).derive((r) => ({ amount: r.note })), RENAMED);
  for (const id of [4, 5]) await house.put(reused, `d${id}`, `${id},${id}0,new,2026-01-04\n`);
  await house.retract(reused, 'b');

  expect(await house.select('gross, amount')).toBe('10, 2000, 30, 40,new 50,new');
  expect((await house.commitsOf('shop', 'current')).join()).toBe(
    'load,load,change columns,load,load,load,retract',
  );
  expect(await house.query('select sum(amount) from shop.current', 1)).toEqual([['31']]);
});

it.each([
  ['two renames of one column', { amount: 'gross', gross: 'total' }, { amount: 'total' }, 'total'],
  [
    'a name that moves on',
    { note: 'amount', amount: 'gross' },
    { amount: 'gross', note: 'amount' },
    'gross',
  ],
  ['a change of case', { amount: 'Amount' }, { amount: 'Amount' }, 'Amount'],
])('follows %s', async (_, renamed, inQuery, column) => {
  const house = await loaded();
  const job = shopWith((rows) => rows.rename(inQuery), { renamed });
  await house.putC(job);
  await house.retract(job, 'b');
  expect((await house.put(job, 'd', '4,40,v,2026-01-04\n')).error).toBeNull();
  expect(await house.select(column)).toBe('10 2000 30 40');
});

it('does not bring back the values of a dropped column when it is added again', async () => {
  const house = await loaded();
  await house.putC(shopWith((rows) => rows.drop(['note']), { dropped: ['note'] }));
  await house.put(shopWith(), 'd', '4,40,v,2026-01-04\n');
  await house.retract(shopWith(), 'b');
  expect(await house.select('id, note')).toBe('1, 2, 3, 4,v');
});

it("widens a history's order, and the dates of its versions with it", async () => {
  const house = lakehouse();
  const job = (day) => shopWith(same, {}, { day }, { mode: 'history', order: 'day' });
  await house.put(job(date()), 'a', 'rows.csv', `${HEADER}1,10,,2026-01-01\n1,12,,2026-01-02\n`);
  await house.put(job(timestamp()), 'b', 'rows.csv', `${HEADER}1,11,,2026-01-01 12:00:00\n`);
  expect(await house.query('select amount, valid_to from shop.current order by 1')).toEqual([
    ['10', '2026-01-01 12:00:00'],
    ['11', '2026-01-02 00:00:00'],
    ['12', null],
  ]);
});

it('refuses what does not fit the stored tables, and changes none of them', async () => {
  const house = await loaded();
  const before = house.commits();
  const without = (name: string) => (rows) => rows.drop([name]);
  const secondOverflows = {
    query: ({ rows }) => toGross(rows).derive((r) => ({ gross: r.gross.toNumeric(5, 2) })),
  };
  const cases = [
    [shopWith(toGross), /renamed: { amount: 'gross' }.*dropped: \['amount'\]/],
    [shopWith(without('note'), { dropped: ['notes'] }), /has "notes". Did you mean/],
    [shopWith(toGross, { renamed: { amuont: 'gross' } }), /no column "amuont".*id, amount, note/],
    [shopWith(toGross, { renamed: { amount: 'gros' } }), /gives no column "gros".*id, gross/],
    [shopWith(without('amount'), { renamed: { amount: 'note' } }), /already has a column "note"/],
    [shopWith(without('id'), { dropped: ['id'] }, {}, { key: ['day'] }), /key id.* day.*rebuild/],
    [shopWith(toGross, RENAMED, { note: integer() }), /"note" as text.*can only get wider/],
    [
      shopWith(toGross, RENAMED, {}, secondOverflows),
      /shop.current was left as it is. The batch "a" .*"amount" .*numeric\(5, 2\).*numeric\(21, 2\)/,
    ],
  ] as const;
  for (const [at, [job, message]] of cases.entries()) {
    const { error } = await house.put(job, `c${at}`, '3,30,1,2026-01-03\n');
    expect(error).toEqual({
      code: 'TABLE_SCHEMA_CHANGED',
      message: expect.stringMatching(message),
    });
  }
  expect(house.commits()).toEqual(before);
});

it('refuses a batch of the earlier job, and a numeric that loses digits on one side', async () => {
  const house = await loaded();
  await house.putC(shopWith(toGross, RENAMED, { amount: numeric(8, 2) }));
  const narrower = [integer(), numeric(9, 4), numeric(12, 1)].map((amount) =>
    shopWith(toGross, RENAMED, { amount }),
  );
  for (const [at, job] of [shopWith(), ...narrower].entries()) {
    const { error } = await house.put(job, `d${at}`, '4,40,v,2026-01-04\n');
    expect(error.message).toMatch(at === 0 ? /"amount" renamed to "gross"/ : /only get wider/);
  }
  expect(await house.select('gross')).toBe('10.00 21.00 30.00');
});

it.each([
  ['among the stored batches', '_bucketline/current/batches/', 3],
  ["between the two tables' changes", 'current/_delta_log/', 1],
  ["between the two tables' loads", 'current/_delta_log/', 2],
])('recovers from a crash %s', async (_, place, nth) => {
  const house = await loaded();
  const job = shopWith(toGross, RENAMED);
  const [write, read] = [house.store.write.bind(house.store), house.store.read.bind(house.store)];
  let seen = 0;
  const down = () => Promise.reject(new Error('503'));
  house.store.read = (key) => (seen >= nth ? down() : read(key));
  house.store.write = (key, ...rest) =>
    (seen += Number(key.includes(place))) >= nth ? down() : write(key, ...rest);
  await expect(house.put(job, 'b', '2,22,z,2026-01-02\n')).rejects.toThrow('503');
  Object.assign(house.store, { write, read });

  // The corrected b then fails, so both tables must have the first b again.
  house.skip(1_000_000);
  await house.put(job, 'b', 'x,22,z,2026-01-02\n');
  await house.putC(job);
  expect(await house.select('gross')).toBe('10 21 30');
  expect(await house.query('select sum(gross) from shop.log')).toEqual([['2061']]);
});

it('starts again if a writer that did not wait for the lock commits first', async () => {
  const house = await loaded();
  const write = house.store.write.bind(house.store);
  const spy = jest.spyOn(house.store, 'write').mockImplementation(async (key, ...rest) => {
    if (key.includes('log/_delta_log/')) {
      spy.mockRestore();
      await house.store.delete('tables/shop/_lock');
      await house.put(shopWith(), 'd', '4,40,v,2026-01-04\n');
    }
    return write(key, ...rest);
  });
  expect((await house.putC(shopWith(toGross, RENAMED))).error).toBeNull();
  expect(await house.select('gross')).toBe('10 21 30 40');
});

it.each([
  ['renamed', shopWith(toGross, RENAMED), /"gross" under the name "amount"/, /renamed to "gross"/],
  ['widened', shopWith(same, {}, { amount: numeric(8, 2) }), /next batch of shop/, /present/],
  ['dropped', shopWith((rows) => rows.drop(['note']), { dropped: ['note'] }), null, /dropped/],
])('lets no job read a %s column as null', async (_, changed, tooEarly, tooLate) => {
  const house = await loaded();
  const errorOf = async (name: string, source) => {
    const outputs = { all: { query: ({ rows }) => rows } };
    const inputs = { rows: fromTable(source, 'current') };
    const reader = defineJob({ name, description: '', inputs, outputs });
    await house.announce(reader, 'tables/shop/current/_delta_log/0.json');
    return (await house.resultOf(reader)).status.error?.message ?? 'no error';
  };
  const matching = (message: RegExp | null) => expect.stringMatching(message ?? /^no error$/);
  expect(await errorOf('new', changed)).toEqual(matching(tooEarly));
  await house.putC(changed);
  expect(await errorOf('new', changed)).toBe('no error');
  expect(await errorOf('old', shopWith())).toEqual(matching(tooLate));
});
