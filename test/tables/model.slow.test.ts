import { Random } from '../runs/simulation/random';
import { jobNamed, lakehouse, randomStep } from './support/lakehouse';
import { canonical, modelOf, type Row } from './support/model';

const HISTORIES = Number(process.env.BUCKETLINE_HISTORIES ?? 1);
const FIRST_SEED = Number(process.env.BUCKETLINE_FIRST_SEED ?? 0);

const shop = jobNamed('shop');

/** What a commit did, in a table whose rows are told apart by these columns. */
function changesBetween(before: Row[], after: Row[], identity: string[]) {
  const idOf = (row) => JSON.stringify(identity.map((name) => row[name]));
  const earlier = new Map(before.map((row) => [idOf(row), canonical([row])[0]]));
  const kept = after.filter((row) => earlier.has(idOf(row)));
  return {
    added: after.length - kept.length,
    changed: kept.filter((row) => earlier.get(idOf(row)) !== canonical([row])[0]).length,
    removed: before.length - kept.length,
  };
}

it.each(Array.from({ length: HISTORIES }, (_, at) => FIRST_SEED + at))(
  'keeps every mode equal to the model through loads, corrections and retractions (seed %d)',
  async (seed) => {
    const [random, house, batches] = [new Random(seed), lakehouse(), new Map<string, Row[]>()];
    const tables = Object.entries(shop.tables);
    for (let step = 0; step < 24; step += 1) {
      const before = new Map(batches);
      house.skip(86_400_000);
      const { status, manifest } = await randomStep(house, shop, batches, random);
      for (const [at, [name, rules]] of tables.entries()) {
        const expected = modelOf(rules, batches);
        expect([step, name, canonical(await house.rowsOf(`shop.${name}`))]).toEqual([
          step,
          name,
          canonical(expected),
        ]);
        if (status.retracted || !rules.key) continue;
        const identity = rules.mode === 'history' ? [...rules.key, rules.order] : rules.key;
        expect(manifest.tables[at]).toMatchObject({
          name,
          ...changesBetween(modelOf(rules, before), expected, identity),
        });
      }
    }
    await expect(house.rowsOf('shop.log', 0)).rejects.toMatchObject({ code: 'NO_SUCH_VERSION' });
  },
  300_000,
);
