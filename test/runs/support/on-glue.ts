import { vehicles } from '../../../functions/vehicles/job';
import type { SparkOptions } from '../../../infra';
import { sparkDeploymentOf } from '../../infra/spark-deployment';
import { stackWith, templateOf } from '../../infra/synth';
import { BUCKET } from '../../storage/fake-s3';
import { deploy, isolateDeployments } from './deployed';
import { FakeGlue, type JobRun } from './fake-glue';
import { scheduledEvent } from './glue-events';

const HEADER = 'vehicleId,fuelEfficiency\n';
const COLUMNS = [
  { name: 'vehicleId', type: 'text' },
  { name: 'fuelEfficiency', type: 'decimal' },
];

/** Within the threshold of 1 KiB. */
export const SMALL = { 'observed.csv': `${HEADER}A,9\n`, 'required.csv': `${HEADER}A,1\n` };
export const large = (value = 9) => ({
  ...SMALL,
  'observed.csv': HEADER + `A,${value}\n`.repeat(300),
});

/**
 * Gives a way to deploy vehicles with the construct's own environment, over a bucket in memory and a
 * stand-in for Glue. After each test, every call is checked against the function's synthesised role.
 */
export function useGlue(spark: SparkOptions = {}) {
  isolateDeployments();
  const jobs = [{ job: 'vehicles', spark: { thresholdMb: 1 / 1024, ...spark } }];
  const template = templateOf(stackWith({ bucketName: BUCKET, jobs }).stack);
  const deployment = sparkDeploymentOf(template, 'vehicles');
  let current: { app: ReturnType<typeof deploy>; glue: FakeGlue };

  afterEach(async () => {
    const { app, glue } = current;
    await glue.close();
    expect(deployment.deniedToFunction(app.s3.requests, glue.calls)).toEqual([]);
  });

  return async () => {
    const glue = new FakeGlue(deployment.jobName, deployment.concurrentRuns);
    Object.assign(process.env, deployment.environment, {
      AWS_ENDPOINT_URL_GLUE: await glue.listen(),
      // There is no EventBridge here.
      BUCKETLINE_EVENT_BUS: '',
    });
    const app = deploy(vehicles);
    current = { app, glue };

    const keyOf = (uri: string) => uri.replace(`s3://${BUCKET}/`, '');
    const planOf = (run: JobRun) => app.s3.store.json(keyOf(run.Arguments['--plan']));
    return {
      ...app,
      glue,
      planOf,
      skip: (minutes: number) => (app.time.skipped += minutes * 60_000),
      sweep: () => app.invoke(scheduledEvent()),
      work: () => app.s3.store.keys('work/'),

      /** Leaves these parts as a run's result, ends it well, and gives Glue's event. */
      finish(run: JobRun, contents = ['A,9.0\n', 'B,7.0\n'], change = (outcome) => outcome) {
        const { workUri, files } = planOf(run);
        const parts = contents.map((_, index) => `${workUri}/output/0/part-${index}.txt`);
        parts.forEach((uri, index) => app.s3.store.put(keyOf(uri), contents[index]));
        const output = { name: 'faulty_vehicles', format: 'csv', columns: COLUMNS, parts };
        const outcome = {
          ...{ ok: true, rejects: [], warnings: [] },
          files: files.map(({ input, name }) => ({
            input,
            name,
            readAs: { container: 'csv' },
            rowsRead: 1,
            rowsRejected: 0,
          })),
          outputs: [{ ...output, rows: parts.length, escapedCells: 0, preview: [] }],
        };
        const result = { outcome: change(outcome), files, warnings: [] };
        const key = keyOf(run.Arguments['--plan']).replace('plan.json', 'result.json');
        app.s3.store.put(key, JSON.stringify(result));
        return glue.end(run, 'SUCCEEDED', 'Job run succeeded');
      },
    };
  };
}
