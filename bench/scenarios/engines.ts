import { delimiter } from 'node:path';
import { pythonEnv } from '../../infra/local/tools';
import { PYSPARK } from '../../shared/engines/spark/submit';
import { OURS, ours } from '../contenders';
import { inputOf, type Scenario, sizeText } from './scenario';

/** What the estimates of docs/scaling.md rest on. The run of the real size is all start-up. */
export const engines: Scenario = {
  name: 'engines',
  title: (size) => `${sizeText(size)} on each engine`,
  jobs: ['chargepoints', 'clients'],
  targets: [],
  async contenders({ job, size, quick }) {
    const large = { job, input: await inputOf(job, size), runs: 1 };
    const small = { job, input: await inputOf(job, 'real'), runs: 1 };
    const PATH = [pythonEnv('spark', [PYSPARK]), process.env.PATH].join(delimiter);
    const env = { ...process.env, PATH, SPARK_HOME: undefined, SPARK_CONF_DIR: undefined };
    const flags = ['--engine', 'spark'];
    return [
      await ours(large),
      { ...(await ours(large, flags)), name: 'on Spark', env, agreesWith: OURS },
      ...(quick
        ? []
        : [{ ...(await ours(small, flags)), name: 'on Spark, at the real size', env }]),
    ];
  },
};
