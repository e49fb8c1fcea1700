import { join } from 'node:path';
import { sensitive, text } from '../../../index';
import { acceptBatch } from '../../../cli/remote/accept';
import { batchOf } from '../../../cli/remote/batch';
import { runOnDuckDb } from '../../../shared/engines/duckdb/engine';
import { writeAcceptance } from '../../../shared/runs/unusual/in-bucket';
import { withLocalTask } from '../../../shared/runtime/local-task';
import { functionOf } from '../../infra/template';
import { stackWith, templateOf } from '../../infra/synth';
import { accessesOf, allows, statementsOf } from '../../infra/policy';
import { BUCKET } from '../../storage/fake-s3';
import { lakehouse } from '../../tables/support/lakehouse';
import { lakehouseWithGlue } from '../../tables/support/with-glue';
import { consoleOn, until } from '../../ui/support';
import { deploy, isolateDeployments } from '../support/deployed';
import { s3Event } from '../support/s3-event';
import { columns, dateOf, HOLD, salesJob, salesOf, WEEK } from './support';

isolateDeployments();

const HISTORY = 'output/sales/_history-sales.json';
const TABLES = { tables: { rows: { mode: 'append', query: ({ sales }) => sales } } };

/** A bucket with a week of ordinary batches, and a console on it. */
async function afterAWeek(job) {
  const ui = await consoleOn({ declared: [job] });
  const lake = lakehouse(ui.store);
  const send = (day: number, content = salesOf(day)) =>
    lake.put(job, dateOf(day), 'sales.csv', content);
  for (const day of WEEK) await send(day);
  const rerun = async (day: number) => {
    await lake.announce(job, `input/sales/${dateOf(day)}/_RERUN`);
    return lake.resultOf(job, dateOf(day));
  };
  const accept = (day: number) => acceptBatch(ui.bucket, batchOf('sales', dateOf(day)));
  return { ...ui, lake, send, rerun, accept };
}

const codesOf = ({ warnings }) => warnings.map(({ code }) => code);

it('keeps the warning about a new column until the job reads that column', async () => {
  const { send, lake } = await afterAWeek(salesJob());
  await send(7, salesOf(7, { extra: 'vat,till' }).replaceAll(',x\n', ',x,y\n'));
  const headersAfterRerun = async (more) => {
    const job = salesJob({}, { columns: { ...columns, ...more } });
    const { manifest } = await lake.put(job, dateOf(7), '_RERUN', Object.keys(more).join());
    return manifest.warnings.map(({ facts }) => facts.header.text);
  };
  expect(await headersAfterRerun({})).toEqual(['vat', 'till']);
  expect(await headersAfterRerun({ vat: text() })).toEqual(['till']);
  expect(await headersAfterRerun({ vat: text(), till: text() })).toEqual([]);
});

it('warns of each fault with its figures, and publishes the batch', async () => {
  const { send, ask } = await afterAWeek(salesJob());
  const factsOf = async (day, content) =>
    (await send(day, content)).manifest.warnings.map(({ code, facts }) => ({ code, ...facts }));
  const figure = (facts) => [{ code: 'UNUSUAL_BATCH', figures: [{ ...facts, isUnusual: true }] }];

  expect(await factsOf(7, salesOf(7))).toEqual([]);
  expect(await factsOf(8, salesOf(8, { share: 0.5 }))).toMatchObject(
    figure({ measure: 'rows', value: 51, usual: expect.closeTo(102, -1) }),
  );
  expect(await factsOf(9, salesOf(9, { scale: 100 }))).toMatchObject(
    figure({ measure: 'size', column: 'amount', value: 1860, usual: 18.6 }),
  );
  expect(await factsOf(10, salesOf(10, { note: '' }))).toMatchObject(
    figure({ measure: 'nulls', column: 'note', value: 1, usual: 0 }),
  );
  expect(await factsOf(11, salesOf(7))).toMatchObject([
    { code: 'UNUSUAL_BATCH', otherBatch: dateOf(7) },
  ]);
  expect(await factsOf(12, salesOf(12, { extra: 'VAT' }))).toMatchObject([
    { code: 'NEW_COLUMN', file: 'sales.csv', header: { text: 'VAT' }, position: 4 },
  ]);
  expect(await factsOf(13, salesOf(13, { extra: 'vat' }))).toEqual([]);
  // A correction is judged afresh.
  expect(await factsOf(8, salesOf(8))).toEqual([]);

  const view = () => ask('job', { job: 'sales', filter: 'unusual' });
  const { batches } = await until(async () => [await view()].find(({ loading }) => !loading));
  expect(batches.rows.map(({ batch }) => batch).sort()).toEqual([9, 10, 11, 12].map(dateOf));
});

it('holds a correction, keeps the earlier results live, and accepts only those very files', async () => {
  const { send, store, rerun, accept, lake } = await afterAWeek(salesJob({ ...HOLD, ...TABLES }));
  const { manifest } = await send(7);
  const live = () =>
    [...store.objects.values()]
      .filter(({ key }) => /^tables|part-|_SUCCESS|_manifest|_history/.test(key))
      .map(({ key, etag }) => [key, etag]);
  const before = live();

  const { status } = await send(7, salesOf(7, { share: 0.5 }));
  expect(status).toMatchObject({ state: 'failed', held: {}, error: { code: 'BATCH_HELD' } });
  expect([codesOf(status), live()]).toEqual([['UNUSUAL_BATCH'], before]);
  expect(store.text(`output/sales/${dateOf(7)}/_report.html`)).toMatch(
    />Held<.*are in place.*Rows of sales/s,
  );
  expect(
    (await lake.put(salesJob({ ...HOLD, ...TABLES }), dateOf(7), '_RERUN', 'again')).status.held,
  ).toEqual(status.held);

  // Other files arrive between the acceptance and its run.
  await accept(7);
  expect((await send(7, salesOf(7, { share: 0.4 }))).status.error.code).toBe('BATCH_HELD');
  expect((await rerun(7)).manifest).toEqual(manifest);

  await accept(7);
  const accepted = await rerun(7);
  expect([accepted.status.state, accepted.status.held]).toEqual(['succeeded', undefined]);
  expect([codesOf(accepted.manifest), accepted.manifest.tables[0].rows]).toEqual([
    ['UNUSUAL_BATCH'],
    40,
  ]);
  await expect(accept(7)).rejects.toMatchObject({ code: 'NOT_HELD' });
  await expect(accept(99)).rejects.toMatchObject({ code: 'NO_SUCH_BATCH' });
  expect((await send(7, salesOf(7, { scale: 100 }))).status.error.code).toBe('BATCH_HELD');
});

it('shows a held batch in the console, whose Accept refuses files that it has not shown', async () => {
  const { send, ask, post, rerun } = await afterAWeek(salesJob(HOLD));
  const name = { job: 'sales', batch: dateOf(7) };
  await send(7, salesOf(7, { scale: 100 }));
  const { held, row } = await ask('batch', name);
  expect(row).toMatchObject({ state: 'held', detail: expect.stringContaining('"amount"') });
  expect(held.figures).toMatchObject([
    { column: 'amount', isUnusual: true },
    { measure: 'rows', value: 101, isUnusual: false },
    { column: 'id', isUnusual: false },
  ]);

  await send(7, salesOf(7, { scale: 1000 }));
  expect(await post('accept', { ...name, files: held.files })).toMatchObject({ code: 'NOT_HELD' });
  expect(await post('accept', name)).toMatchObject({ code: 'NOT_HELD' });
  await post('accept', { ...name, files: (await ask('batch', name)).held.files });
  expect((await rerun(7)).status.state).toBe('succeeded');
});

it('does not let an uploader turn the hold off, or accept the batch', async () => {
  const job = salesJob(HOLD);
  const { send, lake } = await afterAWeek(job);
  const { held } = (await send(7, salesOf(7, { share: 0.5 }))).status;
  const errorAfter = async (name: string, content: object) =>
    (await lake.put(job, dateOf(7), name, JSON.stringify(content))).status.error;

  expect(await errorAfter('job.json', { unusual: 'warn' })).toMatchObject({
    code: 'INVALID_SETTINGS',
    message: expect.stringContaining('cannot turn that off'),
  });
  expect((await errorAfter('job.json', { accept: true })).code).toBe('INVALID_SETTINGS');
  expect((await errorAfter('job.json', {})).code).toBe('BATCH_HELD');
  await errorAfter('_accepted.json', { formatVersion: 1, ...held });
  expect((await errorAfter('_RERUN', {})).code).toBe('BATCH_HELD');
});

it('does not hold published files when holding is turned on, even if the history has lost them', async () => {
  const { send, lake, store } = await afterAWeek(salesJob());
  await send(7, salesOf(7, { share: 0.5 }));
  const again = (text) => lake.put(salesJob(HOLD), dateOf(7), '_RERUN', text);
  expect(await again('1')).toMatchObject({
    status: { state: 'succeeded' },
    manifest: { warnings: [{ code: 'UNUSUAL_BATCH' }] },
  });
  store.put(HISTORY, JSON.stringify({ batches: store.json(HISTORY).batches.slice(0, 7) }));
  expect((await again('2')).status.state).toBe('succeeded');
});

it('holds and accepts a batch that was handed over to Spark, for which DuckDB stands in', async () => {
  const [job, house, batch] = [salesJob(HOLD), lakehouseWithGlue(), dateOf(7)];
  const { store, root, runs } = house;
  for (const day of WEEK) await house.put(job, dateOf(day), 'sales.csv', salesOf(day));
  async function finishOnGlue() {
    const run = runs.at(-1);
    const plan = JSON.parse(String((await store.read(run.key)).body));
    await withLocalTask(
      job,
      { inputs: [join(root, 'input/sales', batch)], batch },
      async (task) => {
        const outcome = await runOnDuckDb(task);
        const [output, uri] = [outcome.outputs[0], `${plan.workUri}/output/0/part-0`];
        await store.upload(uri.slice(plan.bucketUri.length), output.parts[0]);
        output.parts = [uri];
        const result = JSON.stringify({ outcome, files: plan.files, warnings: [] });
        await store.write(run.key.replace('plan.json', 'result.json'), result);
      },
    );
    run.state = 'succeeded';
    return house.wake(job, batch);
  }
  await house.put(job, batch, 'job.json', '{"engine":"spark"}');
  await house.put(job, batch, 'sales.csv', salesOf(7, { share: 0.5 }));
  const { status, manifest } = await finishOnGlue();
  expect([status.error.code, manifest]).toEqual(['BATCH_HELD', null]);

  await writeAcceptance(store, 'sales', status.held);
  await house.put(job, batch, '_RERUN', 'accepted');
  expect((await finishOnGlue()).manifest).toMatchObject({
    engine: 'spark',
    warnings: [{ code: 'UNUSUAL_BATCH' }],
  });
});

it('records batches that race, and starts again from a damaged history', async () => {
  const [job, lake] = [salesJob(HOLD), lakehouse()];
  await lake.store.write(HISTORY, '{"batches":[{"batch":"x","inputs":{"sales":null}}]}');
  const results = await Promise.all(
    WEEK.map((day) => lake.put(job, dateOf(day), 'sales.csv', salesOf(day))),
  );
  expect(results.map(({ status }) => status.state)).toEqual(WEEK.map(() => 'succeeded'));
  expect(
    lake.store
      .json(HISTORY)
      .batches.map(({ batch }) => batch)
      .sort(),
  ).toEqual(WEEK.map(dateOf));
});

it('neither names nor stores a header of an input with sensitive columns', async () => {
  const [job, lake] = [salesJob({}, { columns: { ...columns, card: sensitive() } }), lakehouse()];
  await lake.put(job, 'a1', 'sales.csv', 'id,amount,note\n1,2,x\n');
  const { manifest } = await lake.put(
    job,
    'a2',
    'sales.csv',
    'id,amount,note,card,Secret Name\n1,2,x,4111,y\n',
  );
  expect(manifest.warnings).toMatchObject([{ code: 'NEW_COLUMN', facts: { position: 5 } }]);
  const stored = lake.store.keys('output/').map((key) => lake.store.text(`output/${key}`));
  expect(stored.join()).not.toMatch(/secret ?name|,4111|"4111/i);
  expect(lake.store.json(HISTORY).batches[1].inputs.sales.headers).toMatch(/^(\w\w ){4}\w\w$/);
});

it('raises the alarm, and makes the same few requests for every batch, all within its role', async () => {
  const job = salesJob(HOLD);
  const { s3, invoke, metrics } = deploy(job);
  const callsFor = async (day: number, content = salesOf(day)) => {
    const [key, before] = [`input/sales/${dateOf(day)}/sales.csv`, s3.requests.length];
    s3.store.put(key, content);
    await invoke(s3Event(key));
    return s3.requests.length - before;
  };
  const calls = [];
  for (const day of [...WEEK, 7, 8]) calls.push(await callsFor(day));
  expect(new Set(calls).size).toBe(1);
  await callsFor(9, salesOf(9, { share: 0.5 }));
  expect(metrics().map(({ Failures }) => Failures)).toEqual([...calls.map(() => 0), 1]);

  const template = templateOf(stackWith({ bucketName: BUCKET, jobs: ['vehicles'] }).stack);
  const role = statementsOf(template, functionOf(template, 'vehicles').id);
  const accesses = s3.requests
    .filter(({ path }) => /_history|_accepted/.test(path))
    .flatMap((request) =>
      accessesOf({ ...request, path: request.path.replaceAll('sales', 'vehicles') }),
    );
  expect(accesses.map(({ resource }) => resource).join()).toMatch(/_history.*_accepted/);
  expect(accesses.filter((access) => !allows(role, access))).toEqual([]);
});
