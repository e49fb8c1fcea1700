import { randomUUID } from 'node:crypto';
import { realClock } from '../../shared/runtime/clock';
import { stageRows } from '../../shared/tables/batch-rows';
import { loadBatch, retractBatch, undoBatch } from '../../shared/tables/batches';
import { cleanUp } from '../../shared/tables/clean-up';
import { writeCheckpoint } from '../../shared/tables/delta/log';
import { TableFolder } from '../../shared/tables/folder';
import { readState } from '../../shared/tables/state';
import { Random } from '../runs/simulation/random';
import { disk } from '../runs/simulation/toy';
import { MemoryStore } from '../storage/memory-store';
import { toyTableEngine } from './simulation/toy';

const layout = {
  mode: 'append',
  key: [],
  partitionBy: [],
  schema: [{ name: '_batch', type: 'text' }],
};

it('reads back a long ledger that is stored as changes, through undos, retractions and clean-ups', async () => {
  let now = Date.now();
  const [store, random] = [new MemoryStore(disk, () => now), new Random(1)];
  const clock = { ...realClock, now: () => now };
  const tableStore = { store, prefix: '', engine: toyTableEngine, clock, newId: randomUUID };
  const folder = new TableFolder(tableStore, 'shop', 'log');
  const expected = new Map<string, string>();
  const lengths: number[] = [];

  for (let step = 0; step < 150; step += 1) {
    now += 6 * 3_600_000;
    const about = { batch: `day-${random.below(100)}`, run: `run-${step}` };
    if (expected.has(about.batch) && random.chance(0.3)) {
      await retractBatch(about, [folder]);
      expected.delete(about.batch);
    } else {
      const own = await stageRows(folder, layout, []);
      await loadBatch(about, [{ folder, definition: { layout, retentionDays: 2 }, own }]);
      if (step > 0 && random.chance(0.2)) await undoBatch(about, [folder]);
      else expected.set(about.batch, own.id);
    }
    if (step % 3 === 0) {
      const state = await readState(folder);
      await writeCheckpoint(folder, state.snapshot, 0);
      await cleanUp(folder, state);
    }

    const { ledger, metadata } = await readState(folder);
    const found = [...ledger.batches].flatMap(([name, { own }]) => (own ? [[name, own.id]] : []));
    expect(new Map(found)).toEqual(expected);
    const number = metadata.configuration['bucketline.ledger'];
    lengths.push(store.json(`${folder.privateRoot}ledgers/${number}.json`).batches.length);
  }

  expect(lengths.slice(-50).filter((length) => length > 15).length).toBeLessThan(10);
  const { configuration } = (await readState(folder)).metadata;
  expect(JSON.parse(configuration['bucketline.rules']).formatVersion).toBe(4);
});
