import { defineJob } from '../../index';
import { Random } from '../runs/simulation/random';
import { changedBatches, changedJob } from './support/changed-columns';
import { jobNamed, lakehouse, randomStep } from './support/lakehouse';
import { canonical, changesBetween, modelOf, type Row, type Rules } from './support/model';
import { csvOf, randomExport, randomRows } from './support/rows';

const HISTORIES = Number(process.env.BUCKETLINE_HISTORIES ?? 1);
const FIRST_SEED = Number(process.env.BUCKETLINE_FIRST_SEED ?? 0);

const common = { query: ({ rows }) => rows, key: ['id'], order: 'at', deleted: 'gone' };
const crm = defineJob({
  name: 'crm',
  description: 'Complete tables, and histories with deletions or only changes',
  inputs: jobNamed('shop').inputs,
  tables: {
    current: { ...common, mode: 'merge', complete: true },
    exports: { ...common, mode: 'history', complete: true, partitionBy: ['region'] },
    changes: { ...common, mode: 'history', onlyChanges: true },
    versions: { ...common, mode: 'history', key: ['name'] },
  },
});

/** Takes random steps, and compares each table, and the counts in the manifest, with the model after each. */
async function expectModelHolds(job, steps: number, random: Random, options?) {
  const [house, batches] = [lakehouse(), new Map<string, Row[]>()];
  const tables = Object.entries<Rules>(job.tables);
  for (let step = 0; step < steps; step += 1) {
    const before = new Map(batches);
    house.skip(86_400_000);
    const { status, manifest } = await randomStep(house, job, batches, random, options);
    for (const [at, [name, rules]] of tables.entries()) {
      const expected = modelOf(rules, batches);
      expect([step, name, canonical(await house.rowsOf(`${job.name}.${name}`))]).toEqual([
        step,
        name,
        canonical(expected),
      ]);
      if (status.retracted || !rules.key) continue;
      const identity = rules.mode === 'history' ? [...rules.key, rules.order] : [...rules.key];
      expect(manifest.tables[at]).toMatchObject({
        name,
        ...changesBetween(modelOf(rules, before), expected, identity),
      });
    }
  }
  return house;
}

/** Loads three batches, changes the columns with the fourth, and then takes random steps. */
async function expectModelHoldsAfterChange(job, random: Random, rowsOf) {
  const [house, batches, changed] = [lakehouse(), new Map<string, Row[]>(), changedJob(job)];
  const load = async (by, day: number) => {
    batches.set(`day-${day}`, rowsOf(day));
    const { status } = await house.put(
      by,
      `day-${day}`,
      'rows.csv',
      csvOf(batches.get(`day-${day}`)),
    );
    expect(status.error).toBeNull();
  };
  for (const day of [2, 1, 3]) await load(job, day);
  for (let step = 0; step < 4; step += 1) {
    if (step === 0) await load(changed, 4);
    else await randomStep(house, changed, batches, random, { days: 4, rowsOf });
    for (const [name, rules] of Object.entries<Rules>(changed.tables)) {
      expect([step, name, canonical(await house.rowsOf(`${job.name}.${name}`))]).toEqual([
        step,
        name,
        canonical(modelOf(rules, changedBatches(rules, batches))),
      ]);
    }
  }
}

describe.each(Array.from({ length: HISTORIES }, (_, at) => FIRST_SEED + at))('seed %d', (seed) => {
  it('keeps every mode equal to the model through loads, corrections and retractions', async () => {
    const house = await expectModelHolds(jobNamed('shop'), 19, new Random(seed));
    await expect(house.rowsOf('shop.log', 0)).rejects.toMatchObject({ code: 'NO_SUCH_VERSION' });
  }, 300_000);

  it('does the same for full exports, only changes, and deletions in a history', async () => {
    const random = new Random(seed);
    const rowsOf = (day: number) => randomExport(random, day, seed % 2 === 1);
    await expectModelHolds(crm, 10, random, { days: 5, rowsOf });
  }, 300_000);

  it('keeps every mode equal to the model after columns are renamed, dropped and widened', async () => {
    const random = new Random(seed);
    await expectModelHoldsAfterChange(jobNamed('shop'), random, () => randomRows(random, 0.2));
  }, 300_000);

  it('joins the versions that differed only in a dropped column', async () => {
    const random = new Random(seed);
    const rowsOf = (day: number) =>
      randomExport(random, day, seed % 2 === 1).map((row) => ({ ...row, ratio: random.below(2) }));
    await expectModelHoldsAfterChange(crm, random, rowsOf);
  }, 300_000);
});
