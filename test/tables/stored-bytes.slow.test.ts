import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { literal, withDatabase } from '../../bench/database';
import { dailyOrders, merge, NEW_ROWS } from '../../bench/inputs/orders';
import { withTableStore } from '../../shared/runs/tables/location';
import { describeTable } from '../../shared/tables/catalog';
import { TableFolder } from '../../shared/tables/folder';
import { folderWith } from '../support/run';
import { lakehouse } from './support/lakehouse';

const BATCHES = Number(process.env.BUCKETLINE_BATCHES ?? 16);

const KINDS = {
  'data files': 'orders/part-',
  log: 'orders/_delta_log/',
  batches: '_bucketline/orders/batches/',
  ledgers: '_bucketline/orders/ledgers/',
  all: '',
};

it(
  `stores at most 5 times its rows after ${BATCHES} small batches, with every version kept`,
  async () => {
    const [house, file] = [lakehouse(), join(folderWith(), 'orders.csv')];
    await withDatabase(async (database) => {
      for (let day = 0; day < BATCHES; day += 1) {
        await database(`COPY (${dailyOrders(day)}) TO ${literal(file)} (FORMAT csv)`);
        await house.put(merge, `day-${day}`, 'orders.csv', readFileSync(file, 'utf8'));
      }
    });

    const table = await withTableStore(house.place, (tableStore) =>
      describeTable(new TableFolder(tableStore, 'merge', 'orders')),
    );
    const bytes: Record<string, number> = { rows: table.bytes };
    for (const [kind, prefix] of Object.entries(KINDS)) {
      const { objects } = await house.store.list(`tables/merge/${prefix}`, { recursive: true });
      bytes[kind] = objects.reduce((total, object) => total + object.bytes, 0);
    }
    if (process.env.BUCKETLINE_BATCHES) console.info({ files: table.files, bytes });

    expect(table.rows).toBe(BATCHES * NEW_ROWS + 100);
    expect(await house.query('select count(*) from merge.orders', 0)).toEqual([['2000']]);
    expect(bytes.all / bytes.rows).toBeLessThanOrEqual(5);
  },
  60_000 + BATCHES * 3_000,
);
