import { OURS, ours, type Peer, peer, PEERS, POLARS_JOBS } from '../contenders';
import { JOBS, LARGE_JOBS, type Size } from '../inputs/generate';
import type { Contender } from '../race';
import { inputOf, ratio, type Scenario, sizeText, type Trial } from './scenario';

export const real: Scenario = {
  name: 'real',
  title: () => 'Inputs of the real sizes',
  jobs: JOBS,
  targets: [ratio(PEERS.pyspark, OURS, 'at least', 20), ratio(OURS, PEERS.duckdb, 'at most', 1.4)],
  contenders: (trial) => field(trial, 'real', { usual: 41, pyspark: 1 }),
};

export const clean: Scenario = {
  name: 'clean',
  title: (size) => `${sizeText(size)}, clean`,
  jobs: LARGE_JOBS,
  targets: [
    ratio(PEERS.pyspark, OURS, 'at least', 5),
    { ...ratio(OURS, PEERS.duckdb, 'at most', 0.8), jobs: ['chargepoints'] },
    { ...ratio(OURS, PEERS.duckdb, 'at most', 1), jobs: ['clients'] },
    { ...ratio(OURS, PEERS.duckdb, 'at most', 1.25), jobs: ['vehicles', 'trees'] },
    { ...ratio(OURS, PEERS.polars, 'at most', 1), jobs: ['chargepoints', 'vehicles'] },
    { ...ratio(OURS, PEERS.polars, 'at most', 1.1), jobs: ['clients'] },
  ],
  contenders(trial) {
    const peers = trial.peers.filter((name) => !trial.quick || name !== 'pyspark');
    return field({ ...trial, peers }, trial.size, { usual: 5, pyspark: 1 });
  },
};

async function field(
  { job, peers }: Trial,
  size: Size,
  runs: { usual: number; pyspark: number },
): Promise<Contender[]> {
  const entry = { job, input: await inputOf(job, size), runs: runs.usual };
  const enter = (name: Peer): Promise<Contender> =>
    peer(name, name === 'pyspark' ? { ...entry, runs: runs.pyspark } : entry);
  const able = peers.filter((name) => name !== 'polars' || POLARS_JOBS.includes(job));
  return Promise.all([ours(entry), ...able.map(enter)]);
}
