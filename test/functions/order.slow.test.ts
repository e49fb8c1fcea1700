import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { jobs } from '../../functions';
import { chargepoints } from '../../functions/chargepoints/job';
import { describeWithReference, referenceFolders } from '../support/reference';
import { runOn } from '../support/run';

function shuffled(rows, seed) {
  const keys = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: rows.length });
  return rows
    .map((row, at) => [keys[at], row])
    .sort((a, b) => a[0] - b[0])
    .map(([, row]) => row);
}

function shuffledBatch(folder, seed) {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  return Object.fromEntries(
    names
      .filter((name) => name.endsWith('.csv'))
      .map((name) => {
        const [header, ...rows] = readFileSync(join(folder, name), 'utf8').trimEnd().split(/\r?\n/);
        return [name, [header, ...shuffled(rows, seed)].join('\n')];
      }),
  );
}

async function expectSameBytes(job, first, second) {
  const [a, b] = [await runOn(job, first), await runOn(job, second)];
  for (const name of Object.keys(job.outputs))
    expect(a.bytes(name).equals(b.bytes(name))).toBe(true);
}

it.each(jobs)("shuffling the rows of $name's sample leaves the bytes the same", async (job) => {
  const sample = join(__dirname, '../../data', job.name);
  await expectSameBytes(job, sample, shuffledBatch(sample, 1));
});

it('gives the same Parquet bytes when threads share many row groups', async () => {
  const rows = Array.from({ length: 900_000 }, (_, at) => `CP${at % 410_003},${(at % 977) / 7}`);
  const file = (all) => ({ 'events.csv': `CPID,PluginDuration\n${all.join('\n')}\n` });
  await expectSameBytes(chargepoints, file(rows), file(rows.toReversed()));
});

describeWithReference('on the real inputs', () => {
  const plain = referenceFolders.filter(({ name }) => name !== 'trees-citywide');
  it.each(plain)('shuffling the rows of $name leaves the bytes the same', async (folder) => {
    const job = jobs.find(({ name }) => name === folder.job);
    await expectSameBytes(job, folder.input, shuffledBatch(folder.input, 2));
  });
});
