/**
 * For random jobs and changes, what `diff` foresees must be what a real rerun then does. The rerun's effect is worked
 * out here in plain JavaScript, from the published rows before and after it. BUCKETLINE_DIFFS sets the number of seeds.
 */
import { defineJob } from '../../shared/job/job';
import * as t from '../../shared/transforms';
import { inputs, randomFiles, randomQueries } from '../plan/random-queries';
import { Random } from '../runs/simulation/random';
import { shop } from '../tables/support/jobs';
import { csvOf, randomExport } from '../tables/support/rows';
import { countsOf, inBucket, inFolder } from './support';

const FIRST_SEED = Number(process.env.BUCKETLINE_FIRST_SEED ?? 0);
const seedsOf = (count) => Array.from({ length: count }, (_, at) => FIRST_SEED + at);
const WANTED = process.env.BUCKETLINE_DIFFS;

const placeOf = (seed) => (seed % 2 === 0 ? inFolder() : inBucket());

/** A column that a row lacks counts as null. */
const textOf = (row) =>
  JSON.stringify(
    Object.entries(row)
      .filter(([, value]) => value !== null)
      .sort(([a], [b]) => (a < b ? -1 : 1)),
  );

function changesBetween(before, after, key = []) {
  const unmatched = (rows, others) => {
    const left = others.map(textOf);
    return rows.filter((row) => {
      const at = left.indexOf(textOf(row));
      return at === -1 || left.splice(at, 1).length === 0;
    });
  };
  const [added, removed] = [unmatched(after, before), unmatched(before, after)];
  const idOf = (row) => JSON.stringify(key.map((name) => row[name]));
  const replaced = added.filter((row) => removed.some((other) => idOf(other) === idOf(row)));
  const changed = key.length > 0 ? replaced.length : 0;
  return [added.length - changed, removed.length - changed, changed];
}

/** Diffs the chosen batches, checks that nothing was written, runs them again, and returns both accounts. */
async function foreseenAndReal(place, job, chosen, readAll, keys = {}) {
  const [before, state] = [await readAll(), place.state()];
  const found = await place.diff(job, chosen);
  expect(place.state()).toEqual(state);

  const errors = [];
  for (const batch of chosen) errors.push((await place.rerun(job, batch)).error?.code);
  const after = await readAll();
  const real = Object.keys(before).map((name) => [
    name,
    changesBetween(before[name], after[name], keys[name]),
  ]);
  const nothing = Object.fromEntries(real.map(([name]) => [name, [0, 0, 0]]));
  return {
    foreseen: {
      counts: { ...nothing, ...countsOf(found) },
      errors: found.batches.map(({ error }) => error?.code),
    },
    real: { counts: Object.fromEntries(real), errors },
  };
}

describe('outputs', () => {
  const NAMES = ['x', 'y', 'z'];
  const first = (table) => Object.keys(table.columns)[0];
  const last = (table) => Object.keys(table.columns).at(-1);
  const CHANGES = [
    (table) => table,
    (table) => table.filter((row) => row[last(table)].isNotNull()),
    (table) => table.distinct(),
    (table) => t.stack(table, table.limit(2)),
    (table) => table.limit(3),
    (table) => table.derive((row) => ({ extra: row[first(table)].toText() })),
    (table) => table.select([first(table)]),
    (table) => table.rename({ [last(table)]: 'renamed' }),
    (table) => table.derive((row) => ({ [last(table)]: row[first(table)] })),
    (table) => table.expect({ unique: [first(table)] }),
  ];

  /**
   * Each output has a twin in JSON Lines, with the same rows. The test reads the twin, and `diff` must find the
   * same in the output itself, whatever its format and partitions.
   */
  function randomJob(seed, random, isChanged) {
    const outputs = NAMES.filter(() => random.chance(0.9)).flatMap((name) => {
      const change = isChanged ? random.pick(CHANGES) : CHANGES[0];
      const own = isChanged && random.chance(0.1) ? seed + 1 : seed;
      const query = ({ a, b }) => {
        const rows = change(randomQueries(own, [a, b], 3)[NAMES.indexOf(name)]);
        return rows.derive((row) => ({ part: row[first(rows)].isNull() }));
      };
      const format = random.pick(['csv', 'csv', 'parquet', 'json', 'jsonl', 'xlsx']);
      const options = {
        ...(random.chance(0.3) && { partitionBy: ['part'] }),
        ...(format === 'csv' && { header: random.chance(0.7), delimiter: random.pick([',', '|']) }),
      };
      return [
        [name, { query, format, ...options }],
        [`${name}_twin`, { query, format: 'jsonl' }],
      ];
    });
    const always = { query: ({ b }) => b, format: 'jsonl' };
    const all = { always, ...Object.fromEntries(outputs) };
    return defineJob({ name: 'random', description: '', inputs, outputs: all });
  }

  /** Keeps each value as it is written, so that 1 and 1.0 differ. */
  const parseLine = (line) =>
    Object.fromEntries(
      [...line.matchAll(/"(\w+)":("[^"]*"|[^,}]+)/g)].map(([, name, value]) => [
        name,
        value === 'null' ? null : value.replaceAll('"', ''),
      ]),
    );

  it.each(seedsOf(Number(WANTED ?? 4)))('of seed %i change as diff says', async (seed) => {
    const [random, place] = [new Random(seed), placeOf(seed)];
    const [job, changed] = [randomJob(seed, random, false), randomJob(seed, random, true)];
    const batches = ['day-1', 'day-2'];
    for (const [at, batch] of batches.entries())
      await place.publish(job, batch, randomFiles(2 * seed + at));

    const readAll = () =>
      Object.fromEntries(
        batches.flatMap((batch) =>
          NAMES.flatMap((name) => {
            const lines = place.parts(job, batch, `${name}_twin`).join('').split('\n');
            const rows = lines.filter(Boolean).map(parseLine);
            return [name, `${name}_twin`].map((each) => [`${batch}/${each}`, rows]);
          }).concat([[`${batch}/always`, []]]),
        ),
      );
    const { foreseen, real } = await foreseenAndReal(place, changed, batches, readAll);
    expect(foreseen).toEqual(real);
  });
});

describe('tables', () => {
  const keyed = { key: ['id'], order: 'at' };
  const TABLES = {
    ...shop.tables,
    exported: { mode: 'merge', ...keyed, complete: true },
    exports: { mode: 'history', ...keyed, complete: true },
    changes: { mode: 'history', ...keyed, onlyChanges: true, deleted: 'gone' },
  };
  const CHANGES = [
    (rows) => rows,
    (rows) => rows.filter((row) => row.id.lt(8)),
    (rows) => rows.filter((row) => row.region.isNull()),
    (rows) => rows.derive((row) => ({ region: row.region.orElse('south') })),
    (rows) => rows.derive((row) => ({ gone: row.gone.not() })),
    (rows) => rows.derive((row) => ({ ratio: t.choose('decimal', [[row.id.gt(0), 2.5]], 0.1) })),
    (rows) => rows.derive((row) => ({ extra: row.region.upper() })),
    (rows) => t.stack(rows, rows.limit(2)),
  ];

  it.each(seedsOf(Number(WANTED ?? 2)))('of seed %i change as diff says', async (seed) => {
    const [random, place] = [new Random(seed), placeOf(seed)];
    // A seed has every other table. Two seeds try every mode, and four try each in both places.
    const names = Object.keys(TABLES).filter((_, at) => at % 2 === (seed + (seed >> 1)) % 2);
    const jobOf = (changes) => {
      const tables = names.map((name) => {
        const change = random.pick(changes);
        return [name, { ...TABLES[name], query: ({ rows }) => change(rows) }];
      });
      const { inputs: own } = shop;
      return defineJob({
        name: 'shop',
        description: '',
        inputs: own,
        tables: Object.fromEntries(tables),
      });
    };
    const [job, changed] = [jobOf(CHANGES.slice(0, 3)), jobOf(CHANGES)];
    for (const day of [2, 1, 3]) {
      const files = { 'rows.csv': csvOf(randomExport(random, day, true)) };
      expect((await place.publish(job, `day-${day}`, files)).error).toBeNull();
    }

    const chosen = random.pick([[3], [1, 3], [2, 3], [1, 2, 3], [2]]).map((day) => `day-${day}`);
    const readAll = async () => {
      const tables = {};
      for (const name of names) tables[name] = await place.table(`shop.${name}`);
      return tables;
    };
    const keys = Object.fromEntries(
      Object.entries(TABLES).map(([name, { mode, key }]) => [
        name,
        mode === 'history' ? [...key, 'valid_from'] : key,
      ]),
    );
    const { foreseen, real } = await foreseenAndReal(place, changed, chosen, readAll, keys);
    expect(foreseen).toEqual(real);
  });
});
