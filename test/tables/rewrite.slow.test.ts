import { withTableStore } from '../../shared/runs/tables/location';
import { TableFolder } from '../../shared/tables/folder';
import { rewriteTable } from '../../shared/tables/rewrite';
import { Random } from '../runs/simulation/random';
import { jobNamed, lakehouse } from './support/lakehouse';
import { canonical, modelOf, type Row, type Rules } from './support/model';
import { csvOf, randomRows } from './support/rows';

it('removes rows from every mode, as if the batches had never held them', async () => {
  const [house, job, random] = [lakehouse(), jobNamed('shop'), new Random(1)];
  const batches = new Map<string, Row[]>();
  for (const batch of ['a', 'b', 'c']) {
    const rows = randomRows(random, 0.3);
    await house.put(job, batch, 'rows.csv', csvOf(rows));
    batches.set(
      batch,
      rows.filter(({ region }) => region !== 'north'),
    );
  }
  const remove = (name: string) =>
    withTableStore(house.place, (tableStore) =>
      rewriteTable(new TableFolder(tableStore, 'shop', name), () => ({
        operation: 'DELETE',
        without: `region = 'north'`,
      })),
    );
  const expectModel = async () => {
    for (const [name, rules] of Object.entries<Rules>(job.tables)) {
      const rows = await house.rowsOf(`shop.${name}`);
      expect([name, canonical(rows)]).toEqual([name, canonical(modelOf(rules, batches))]);
    }
  };

  for (const name of Object.keys(job.tables)) expect(await remove(name)).toBeDefined();
  await expectModel();
  expect(await remove('current')).toBeUndefined();

  await house.retract(job, 'c');
  batches.delete('c');
  await expectModel();
}, 120_000);
