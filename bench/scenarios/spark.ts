/** Our plan on Spark against a PySpark script that trusts its input, each in a Spark of its own. */
import { delimiter, dirname } from 'node:path';
import { withJvmOptions } from '../../shared/engines/spark/local-jvm';
import { type Entry, OURS, ours, peer, sparkPython } from '../contenders';
import { JOBS } from '../inputs/generate';
import { rewritten } from '../inputs/irregular';
import type { Contender } from '../race';
import { checkRejects } from './irregular';
import { inputOf, ratio, type Scenario, sizeText } from './scenario';

const BAD_ROWS = 'with 0.1% bad rows';
const SAME_JVM = 'PySpark with our JVM options';
const RUNS = 3;
/** The large scenario's size, as a multiple of the usual 500 MB. */
const LARGE_TIMES = 4;

async function onSpark(entry: Entry): Promise<Contender> {
  const PATH = [dirname(sparkPython()), process.env.PATH].join(delimiter);
  const env = { ...process.env, PATH, SPARK_HOME: undefined, SPARK_CONF_DIR: undefined };
  return { ...(await ours(entry, ['--engine', 'spark'])), env };
}

/** A local run has JVM options of its own, so the peer is given those too. */
async function pyspark(entry: Entry, bytes: number): Promise<Contender> {
  const plain = await peer('pyspark', entry);
  return { ...plain, name: SAME_JVM, env: withJvmOptions(bytes, plain.env) };
}

export const spark: Scenario = {
  name: 'spark',
  title: (size) => `${sizeText(size)} on Spark`,
  jobs: ['chargepoints', 'clients', 'trees'],
  targets: [
    { ...ratio(OURS, SAME_JVM, 'at most', 1), jobs: ['chargepoints'] },
    { ...ratio(BAD_ROWS, SAME_JVM, 'at most', 1), jobs: ['chargepoints'] },
    { ...ratio(OURS, SAME_JVM, 'at most', 1.1), jobs: ['clients'] },
    { ...ratio(OURS, SAME_JVM, 'at most', 1.5), jobs: ['trees'] },
  ],
  async contenders({ job, size }) {
    const entry = { job, input: await inputOf(job, size), runs: RUNS };
    const field = [await onSpark(entry), await pyspark(entry, size * 1e6)];
    if (job !== 'chargepoints') return field;
    const bad = await onSpark({ ...entry, input: await rewritten(entry.input, 'bad-rows') });
    return [...field, { ...bad, name: BAD_ROWS, agreesWith: OURS, after: checkRejects }];
  },
};

export const sparkLarge: Scenario = {
  name: 'spark-large',
  title: (size) => `${sizeText(LARGE_TIMES * size)} on Spark`,
  jobs: ['chargepoints'],
  targets: [ratio(OURS, SAME_JVM, 'at most', 0.6)],
  async contenders({ job, size }) {
    const entry = { job, input: await inputOf(job, LARGE_TIMES * size), runs: RUNS };
    return [await onSpark(entry), await pyspark(entry, LARGE_TIMES * size * 1e6)];
  },
};

export const sparkReal: Scenario = {
  name: 'spark-real',
  title: () => 'Inputs of the real sizes, on Spark',
  jobs: JOBS,
  targets: [ratio(OURS, SAME_JVM, 'at most', 1.5)],
  async contenders({ job }) {
    const entry = { job, input: await inputOf(job, 'real'), runs: RUNS };
    return [await onSpark(entry), await pyspark(entry, 0)];
  },
};
