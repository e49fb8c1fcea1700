import { boolean, defineJob, fromTable, integer } from '../../index';
import { withTableStore } from '../../shared/runs/tables/location';
import { listLog, readSnapshot, writeCheckpoint } from '../../shared/tables/delta/log';
import { TableFolder } from '../../shared/tables/folder';
import { lakehouse } from './support/lakehouse';
import { expireTransactions, vacuum } from './support/other-writers';

const DAY = 86_400_000;
const HEADER = 'id,price,gone\n';
const BESIDE = 'tables/shop/_bucketline/current/';
const query = ({ rows }) => rows;

const shop = defineJob({
  name: 'shop',
  description: '',
  inputs: { rows: { columns: { id: integer(), price: integer(), gone: boolean() } } },
  tables: { current: { query, mode: 'merge', key: ['id'], deleted: 'gone' } },
});

/** The batch b changes the price of 1 and deletes 2. */
async function loaded() {
  const house = lakehouse();
  const put = (batch: string, rows: string) => house.put(shop, batch, 'rows.csv', HEADER + rows);
  await put('a', '1,10,\n2,20,\n');
  await put('b', '1,11,\n2,0,true\n');
  return {
    ...house,
    put,
    rows: async () => String(await house.query('select id, price from shop.current order by id')),
    async remove(prefix: string) {
      for (const key of house.store.keys(prefix)) await house.store.delete(prefix + key);
    },
  };
}

it.each([
  ['a VACUUM of every file that the log does not name', vacuum],
  ['a checkpoint that drops every txn action, and the log before it', expireTransactions],
])('takes corrections after %s', async (_, change) => {
  const house = await loaded();
  await change(house.place, 'shop.current');
  expect((await house.put('a', '1,12,\n2,22,\n3,32,\n')).status.error).toBeNull();
  expect(await house.rows()).toBe('1,11,3,32');
  await house.retract(shop, 'b');
  expect(await house.rows()).toBe('1,12,2,22,3,32');
});

it("carries a checkpoint's removed files into the next, for other writers' VACUUM", async () => {
  const house = await loaded();
  const checkpointedRemovals = () =>
    withTableStore(house.place, async (tableStore) => {
      const folder = new TableFolder(tableStore, 'shop', 'current');
      await writeCheckpoint(folder, await readSnapshot(folder), 0);
      const [file] = (await listLog(folder)).checkpoints.at(-1).files;
      const { path } = await house.store.download(file, await tableStore.engine.tempPath());
      const lines = await tableStore.engine.readCheckpoint([path], 'removals');
      return lines.map((line) => JSON.parse(line).remove.path);
    });
  const first = await checkpointedRemovals();
  await house.put('c', '1,12,\n');
  expect(first).toHaveLength(1);
  // A checkpoint lists its files in no particular order.
  const second = await checkpointedRemovals();
  expect(second).toContain(first[0]);
  expect(second.filter((path) => path !== first[0])).toEqual([expect.stringMatching(/^part-/)]);
  expect(second).toHaveLength(2);
});

it('is rebuilt as the error says once its ledger is lost, and can be read until then', async () => {
  const house = await loaded();
  await house.remove(BESIDE);
  expect((await house.put('a', '3,30,\n')).status.error).toEqual({
    code: 'DAMAGED_TABLE',
    message: expect.stringMatching(
      `lacks its ledger, ${BESIDE}ledgers/1\\d{6}.json. .* delete tables/shop/current/, .*rerun shop --all`,
    ),
  });
  expect(await house.rows()).toBe('1,11');

  // A job that reads the table is granted only the table's own folder.
  const inputs = { rows: fromTable(shop, 'current') };
  const reader = defineJob({
    name: 'reader',
    description: '',
    inputs,
    outputs: { all: { query } },
  });
  await house.announce(reader, 'tables/shop/current/_delta_log/0.json');
  expect((await house.resultOf(reader)).manifest.sources).toMatchObject([{ version: 1, rows: 1 }]);

  await house.remove('tables/shop/current/');
  for (const batch of ['a', 'b']) {
    house.store.put(`input/shop/${batch}/_RERUN`, '');
    await house.announce(shop, `input/shop/${batch}/_RERUN`);
  }
  expect(await house.rows()).toBe('1,11,3,30');
});

it('takes nothing from the files beside a deleted table of the same name, and cleans them up', async () => {
  const house = await loaded();
  const stale = house.store.keys(BESIDE);
  expect(new Set(stale.map((path) => path.split('/')[0]))).toEqual(
    new Set(['batches', 'ledgers', 'tombstones']),
  );
  await house.remove('tables/shop/current/');

  // The old b would win both of these keys.
  await house.put('a', '1,12,\n2,22,\n');
  await house.put('c', '1,13,\n');
  expect(await house.rows()).toBe('1,13,2,22');

  house.skip(8 * DAY);
  await house.put('d', '4,40,\n');
  expect(house.store.keys(BESIDE).filter((path) => stale.includes(path))).toEqual([]);
  await house.retract(shop, 'c');
  expect(await house.rows()).toBe('1,12,2,22,4,40');
});
