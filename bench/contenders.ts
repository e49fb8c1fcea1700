import { execFileSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { pythonEnv } from '../infra/local/tools';
import { PYSPARK } from '../shared/engines/spark/submit';
import type { JobName } from './inputs/generate';
import { bucketlineBin, script } from './programs';
import type { Contender } from './race';

export const OURS = 'Bucketline';

/** Each peer's name in `--peers`, and in the results. */
export const PEERS = { duckdb: 'bare DuckDB', polars: 'Polars', pyspark: 'PySpark' };
export type Peer = keyof typeof PEERS;

export const POLARS = 'polars==2.2.0';
const FASTEXCEL = 'fastexcel==0.21.0';
export const DELTALAKE = 'deltalake==1.7.0';
export const POLARS_JOBS: JobName[] = ['chargepoints', 'clients', 'vehicles'];

export interface Entry {
  job: JobName;
  input: string;
  runs: number;
}

export async function ours({ job, input, runs }: Entry, flags: string[] = []): Promise<Contender> {
  const bin = await bucketlineBin();
  const command = (out: string): string[] => [
    ...[process.execPath, bin, 'run', job, input],
    ...['--out', out, ...flags],
  ];
  return { name: OURS, runs, input, command };
}

export async function peer(name: Peer, entry: Entry, extra: string[] = []): Promise<Contender> {
  const { job, input, runs } = entry;
  const program = await programOf(name);
  const command = (out: string): string[] => [...program, job, input, out, ...extra];
  // Either would have PySpark start another installation of Spark, or read its settings.
  const env = { ...process.env, SPARK_HOME: undefined, SPARK_CONF_DIR: undefined };
  return { name: PEERS[name], runs, input, command, env, agreesWith: OURS };
}

async function programOf(name: Peer): Promise<string[]> {
  if (name === 'duckdb') return [process.execPath, await script('peers/duckdb')];
  const python = compiled(name === 'polars' ? polarsPython() : sparkPython());
  return [python, join(__dirname, 'peers', `${name}_jobs.py`)];
}

/** The Python that has Polars, fastexcel and deltalake, which are installed if need be. */
export function polarsPython(): string {
  return join(pythonEnv('polars', [POLARS, FASTEXCEL, DELTALAKE]), 'python');
}

export function sparkPython(): string {
  return join(pythonEnv('spark', [PYSPARK]), 'python');
}

/** Under PYTHONDONTWRITEBYTECODE, a peer would otherwise be timed compiling its library in every run. */
export function compiled(python: string): string {
  execFileSync(python, ['-m', 'compileall', '-q', dirname(dirname(python))]);
  return python;
}
