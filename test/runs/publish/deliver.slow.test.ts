import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from '../../../shared/job/columns';
import { defineJob } from '../../../shared/job/job';
import { runJob } from '../../../shared/runtime/run-job';
import { refusal } from '../../storage/fake-s3';
import { folderWith, lines } from '../../support/run';
import { deploy, isolateDeployments } from '../support/deployed';
import { s3Event } from '../support/s3-event';

isolateDeployments();

const query = ({ rows }) => rows;
const job = defineJob({
  name: 'sales',
  description: '',
  inputs: { rows: { columns: { id: text(), month: text() } } },
  outputs: {
    each: { query, to: 'finance/{batch}/sales.csv' },
    last: { query, to: 'finance/latest.csv' },
    months: { query, partitionBy: ['month'], to: 'lake/sales/' },
  },
});

const csv = (...rows) => lines('id,month', ...rows);

function deployed() {
  const app = deploy(job);
  const { store } = app.s3;
  const send = (batch, content) => {
    store.put(`input/sales/${batch}/rows.csv`, content);
    return app.invoke(s3Event(`input/sales/${batch}/rows.csv`));
  };
  const delivered = () =>
    Object.fromEntries(
      ['finance/', 'lake/'].flatMap((folder) =>
        store.keys(folder).map((key) => [folder + key, store.text(folder + key)]),
      ),
    );
  return { ...app, send, delivered };
}

const CORRECTED = {
  'finance/day-1/sales.csv': csv('c,6'),
  'finance/day-2/sales.csv': csv('b,5'),
  'finance/latest.csv': csv('b,5'),
  'lake/sales/month=5/part-day-2.csv': lines('id', 'b'),
  'lake/sales/month=6/part-day-1.csv': lines('id', 'c'),
};

it("delivers each batch's files, and a correction replaces only its own", async () => {
  const app = deployed();
  await app.send('day-2', csv('b,5'));
  await app.send('day-1', csv('a,5'));
  await app.send('day-1', csv('c,6'));
  expect(app.delivered()).toEqual(CORRECTED);
  const manifest = app.s3.store.json('output/sales/day-1/_manifest.json');
  expect([manifest.undelivered, manifest.outputs[0].files[0].to]).toEqual([
    undefined,
    'finance/day-1/sales.csv',
  ]);
});

it('names a fixed key in the manifest only if the batch was delivered there', async () => {
  const app = deployed();
  await app.send('day-2', csv('b,5'));
  await app.send('day-1', csv('a,5'));
  const keyOf = (batch) =>
    app.s3.store.json(`output/sales/${batch}/_manifest.json`).outputs[1].files[0].to;
  expect([keyOf('day-1'), keyOf('day-2')]).toEqual([undefined, 'finance/latest.csv']);
});

it('delivers nothing for a run that fails, and keeps its format whatever job.json says', async () => {
  const app = deployed();
  app.s3.store.put('input/sales/day-1/job.json', '{ "format": "parquet" }');
  await app.send('day-1', csv('a,5'));
  const before = app.delivered();
  await app.send('day-1', 'other,columns\n1,2\n');
  expect([app.delivered(), before['finance/latest.csv']]).toEqual([before, csv('a,5')]);
});

it('is made up for by the retry, wherever the delivery of a correction is cut short', async () => {
  for (let allowed = 0, isCut = true; isCut; allowed++) {
    const app = deployed();
    await app.send('day-2', csv('b,5'));
    await app.send('day-1', csv('a,5'));
    let [writes, isPublished] = [0, false];
    app.s3.intercept = ({ method, key }, serve) => {
      isPublished ||= method === 'PUT' && key.endsWith('_manifest.json');
      const isRefused = isPublished && method !== 'GET' && ++writes > allowed;
      return isRefused ? refusal(403, 'AccessDenied') : serve();
    };
    await app.send('day-1', csv('c,6')).catch(() => undefined);
    isCut = writes > allowed;
    app.s3.intercept = (_, serve) => serve();
    await app.time.skip(20 * 60_000);
    await app.invoke(s3Event('input/sales/day-1/rows.csv'));
    expect([allowed, app.delivered()]).toEqual([allowed, CORRECTED]);
    jest.restoreAllMocks();
  }
});

it("leaves a fixed key with the last batch's file, though an earlier batch's copy lands later", async () => {
  const app = deployed();
  app.s3.intercept = async ({ key }, serve) => {
    if (key !== 'finance/latest.csv') return serve();
    app.s3.intercept = (_, next) => next();
    await app.send('day-10', csv('b,5'));
    return serve();
  };
  await app.send('day-9', csv('a,5'));
  expect(app.delivered()['finance/latest.csv']).toBe(csv('b,5'));
});

it('delivers under the folder that the batches of a local run share', async () => {
  const destination = folderWith();
  for (const [batch, row] of [
    ['day-2', 'b,5'],
    ['day-1', 'a,5'],
    ['day-1', 'c,6'],
  ]) {
    const inputs = [folderWith({ 'rows.csv': csv(row) })];
    await runJob(job, { inputs, batch, out: join(destination, batch), destination });
  }
  for (const [key, content] of Object.entries(CORRECTED))
    expect(readFileSync(join(destination, key), 'utf8')).toBe(content);
  expect(() => readFileSync(join(destination, 'lake/sales/month=5/part-day-1.csv'))).toThrow(
    'ENOENT',
  );
});

it('keeps the partitions of other batches that were run into the same folder, and corrects its own', async () => {
  const out = folderWith();
  for (const [batch, row] of [
    ['day-1', 'a,5'],
    ['', 'z,5'],
    ['day-2', 'b,5'],
    ['day-1', 'c,6'],
  ])
    await runJob(job, { inputs: [folderWith({ 'rows.csv': csv(row) })], batch, out });
  const found = readdirSync(join(out, 'lake/sales'), { recursive: true, encoding: 'utf8' });
  expect(found.filter((path) => path.endsWith('.csv')).sort()).toEqual([
    'month=5/part-day-2.csv',
    'month=5/part.csv',
    'month=6/part-day-1.csv',
  ]);
});
