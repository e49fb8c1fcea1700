import { OURS, ours, peer } from '../contenders';
import { COUNTRIES } from '../inputs/clients';
import type { Contender } from '../race';
import { inputOf, ratio, type Scenario, sizeText, type Target } from './scenario';

const TENTH = 'a tenth of the input';

/** A gigabyte as Lambda counts it. */
const MEMORY_MIB = 1_024;
const SMALL_MIB = 512;

export const withinMemory: Target = {
  label: 'peak memory',
  value: (of) => of(OURS).peakMib,
  bound: 'at most',
  limit: MEMORY_MIB,
  unit: ' MiB',
};

/** Tells a run how much memory it has. On Linux the kernel also refuses it more, touched or not. */
function confined(contender: Contender, mib: number): Contender {
  const limit = process.platform === 'linux' ? ['prlimit', `--data=${mib * 2 ** 20}`] : [];
  return {
    ...contender,
    command: (out) => [...limit, ...contender.command(out)],
    env: { ...process.env, BUCKETLINE_MEMORY_MB: String(mib) },
  };
}

export const scale: Scenario = {
  name: 'scale',
  title: (size) => `${sizeText(10 * size)} in one file, with ${SMALL_MIB} MB of memory`,
  jobs: ['chargepoints'],
  targets: [ratio(OURS, TENTH, 'at most', 11), { ...withinMemory, limit: SMALL_MIB }],
  async contenders({ job, size }) {
    const whole = { job, input: await inputOf(job, 10 * size), runs: 2 };
    const tenth = { job, input: await inputOf(job, size), runs: 3 };
    return [
      confined(await ours(whole), SMALL_MIB),
      { ...confined(await ours(tenth), SMALL_MIB), name: TENTH },
      await peer('duckdb', { ...whole, runs: 1 }),
    ];
  },
};

export const spill: Scenario = {
  name: 'spill',
  title: (size) => `A join and sort of ${sizeText(4 * size)}, with 1 GB of memory`,
  jobs: ['clients'],
  targets: [withinMemory],
  async contenders({ job, size }) {
    const entry = { job, input: await inputOf(job, 4 * size), runs: 3 };
    // The default countries would leave only a tenth of the rows to join and sort.
    const countries = Object.keys(COUNTRIES);
    const limited = await ours(entry, ['--set', `params.countries=${JSON.stringify(countries)}`]);
    const unlimited = await peer('duckdb', { ...entry, runs: 1 }, countries);
    return [
      { ...limited, env: { ...process.env, BUCKETLINE_MEMORY_MB: String(MEMORY_MIB) } },
      { ...unlimited, name: `${unlimited.name}, with no limit` },
    ];
  },
};
