import { integer, text } from '../../shared/job/columns';
import { patternsOf } from '../../shared/job/file-patterns';
import { defineJob } from '../../shared/job/job';
import { deploy, isolateDeployments } from '../runs/support/deployed';
import { SOURCE, withSource } from '../runs/support/with-source';
import { BUCKET } from '../storage/fake-s3';
import { consoleOn, until } from './support';

isolateDeployments();

const job = defineJob({
  name: 'daily',
  description: 'Daily orders',
  batch: '{day}',
  inputs: {
    orders: {
      from: 'in/orders_{day}.csv',
      columns: { id: integer(), amount: integer(), day: text() },
    },
  },
  outputs: { all: { query: ({ orders }) => orders } },
});
const refunds = { job: 'refunds', from: { refunds: 'in/refunds_{batch}.csv' }, batch: '{batch}' };
const may = { job: 'daily', batch: 'may' };

/** A console that knows the jobs only from their deployment. */
async function opened(bucket: string) {
  const app = withSource(deploy(job), job, bucket);
  const where = bucket === SOURCE && { bucket };
  const jobs = [patternsOf(job).settings, refunds].map((each) => [
    each.job,
    { patterns: { ...each, ...where } },
  ]);
  return { app, ui: await consoleOn({ deployment: async () => new Map(jobs) }, app.s3) };
}

it('shows near misses, and how many batches have not run', async () => {
  const { app, ui } = await opened(SOURCE);
  for (const name of ['orders_may.csv', 'Orders_june.csv', 'refunds_may.csv', '.DS_Store'])
    app.source.store.put(`in/${name}`, '');
  expect(
    await until(async () => [await ui.ask('unread', may)].find((each) => each.batchesNotRun)),
  ).toEqual({
    nearMisses: [{ key: 'in/Orders_june.csv', reason: 'it does not match in/orders_{day}.csv' }],
    moreNearMisses: 0,
    batchesNotRun: 1,
  });
});

it("lists a batch's files in a source bucket and offers their headers, but uploads nothing there", async () => {
  const { app, ui } = await opened(SOURCE);
  await app.land({ 'in/orders_may.csv': 'id,total\n1,2\n' });
  expect(await ui.ask('batch', may)).toMatchObject({
    files: [{ name: 'in/orders_may.csv', bytes: 13, isReadOnly: true }],
    canFixHeader: true,
  });
  expect((await ui.ask('headers', may)).choices).toMatchObject([
    { label: 'total', value: 'total' },
  ]);
  expect(await ui.upload({ ...may, name: 'orders_may.csv' }, 'x')).toMatchObject({
    code: 'CANNOT_UPLOAD',
  });
  const [file] = (await ui.ask('batch', may)).files;
  expect((await ui.post('remove', { ...may, ...file })).code).toBe('NO_SUCH_FILE');
  expect(app.source.writes).toEqual([]);
});

it("stores an upload at its pattern's key, unless it belongs to another batch or to none", async () => {
  const { app, ui } = await opened(BUCKET);
  const codes = [];
  for (const name of [
    'orders.csv',
    'orders_may.csv',
    'in/orders_may.csv',
    'orders_june.csv',
    'x.csv',
  ])
    codes.push((await ui.upload({ ...may, name }, 'x')).code);
  expect(codes).toEqual([undefined, undefined, undefined, 'CANNOT_UPLOAD', 'CANNOT_UPLOAD']);
  expect(app.s3.store.keys('')).toEqual(['in/orders_may.csv']);
});

it("removes a batch's matched file from its own bucket, but not another batch's", async () => {
  const { app, ui } = await opened(BUCKET);
  for (const day of ['may', 'june']) app.s3.store.put(`in/orders_${day}.csv`, 'x');
  const [{ name, version }] = (await ui.ask('batch', may)).files;
  const remove = (file: string) => ui.post('remove', { ...may, name: file, version });
  expect((await remove('in/orders_june.csv')).code).toBe('NO_SUCH_FILE');
  expect(await remove(name)).toEqual({});
  expect(app.s3.store.keys('')).toEqual(['in/orders_june.csv', 'input/daily/may/_RERUN']);
});
