/** Erasing while batches are with Spark, whose results are made up here as its tasks would leave them. */
import { bucketSite } from '../../cli/erase/in-bucket';
import { vehicles } from '../../functions/vehicles/job';
import { erasePerson } from '../../shared/runs/erase/erase';
import { findPerson } from '../../shared/runs/erase/person';
import { large, SMALL, useGlue } from '../runs/support/on-glue';
import { BUCKET } from '../storage/fake-s3';
import { keysWith, TRACES } from './support/people';

const onGlue = useGlue({ runsPerDay: 2 });

const ID = 'zzyzx-1042';
const FILES = { ...large(), 'observed.csv': `${large()['observed.csv']}${ID},9\n` };

async function batchOnSpark() {
  const app = await onGlue();
  const { glue, time } = app;
  const { store } = app.s3;
  await app.upload(FILES);

  const finish = (run = glue.runs.at(-1)) =>
    app.finish(run, ['A,9.0\n', ...(app.planOf(run).erased ? [] : [`${ID},9.0\n`])]);

  /** Whenever the command has waited for a minute, Spark ends its run, and the function is invoked. */
  async function passMinute() {
    const run = glue.runs.find(({ JobRunState }) => JobRunState === 'RUNNING');
    if (run) await app.invoke(finish(run));
    await app.invoke(app.stage({ 'job.json': null }));
    await app.sweep();
    time.after(60_000, passMinute);
  }

  return {
    ...app,
    finish,
    keepRunning: () => time.after(60_000, passMinute),
    async erase() {
      const { signal } = new AbortController();
      const bucket = { name: BUCKET, client: app.s3.client, store: store as never };
      const site = bucketSite(bucket, new Map(), { seconds: 1000, signal });
      const choice = { columns: ['observed.vehicleId'], value: ID };
      const person = await findPerson(vehicles, choice, site.secrets);
      return erasePerson(site, vehicles, person, { otherJobs: [], onProgress() {} });
    },
    traces: () =>
      keysWith(
        TRACES,
        [...store.versions]
          .map(([id, body]): [string, Buffer] => [store.versionKeys.get(id), body])
          .filter(([key]) => !key.startsWith('input/')),
      ),
  };
}

it('waits for a batch that is with Spark, and never publishes the run that read the person', async () => {
  const app = await batchOnSpark();
  app.keepRunning();
  expect(await app.erase()).toMatchObject({ remaining: [], inputs: [{ batch: 'may', rows: 1 }] });
  expect(app.glue.runs).toHaveLength(2);
  expect(app.s3.writes.filter((key) => key.endsWith('/_manifest.json'))).toHaveLength(1);
  expect(app.manifest()).toMatchObject({ engine: 'spark', outputs: [{ rows: 1 }] });
  expect(await app.traces()).toEqual([]);
});

it('waits for a replaced run that Glue has not yet stopped, and deletes what it wrote', async () => {
  const app = await batchOnSpark();
  await app.upload(SMALL);
  expect([app.status().state, app.glue.runs[0].JobRunState]).toEqual(['succeeded', 'STOPPING']);
  await expect(app.erase()).rejects.toMatchObject({ code: 'WAIT_TIMED_OUT' });

  const ended = app.finish();
  expect(await app.traces()).toEqual([expect.stringMatching(/^work\//)]);
  app.time.after(60_000, () => app.invoke(ended));
  expect((await app.erase()).remaining).toEqual([]);
  expect(await app.traces()).toEqual([]);
});

it("edits Spark's results once the day's runs are used up, and runs the batch on the next day", async () => {
  const app = await batchOnSpark();
  await app.invoke(app.finish());
  await app.upload({ _RERUN: 'again' });
  await app.invoke(app.finish());
  expect(await app.traces()).toContain(`${app.output}faulty_vehicles/part-00001.csv`);

  app.keepRunning();
  expect(await app.erase()).toMatchObject({
    batches: [{ how: 'edited', removed: 1 }],
    warnings: [expect.stringContaining('SPARK_LIMIT_REACHED')],
  });
  expect(app.status().error.message).toContain('runsPerDay');
  expect(await app.traces()).toEqual([]);

  app.skip(24 * 60);
  expect(await app.erase()).toMatchObject({ batches: [{ how: 'rerun' }], warnings: [] });
  expect(app.status().state).toBe('succeeded');
  expect(await app.traces()).toEqual([]);
});
