import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runJob } from '../../shared/runtime/run-job';
import { ordersJob } from '../infra/orders-job';
import type { JobRun } from '../runs/support/fake-glue';
import { scheduledEvent } from '../runs/support/glue-events';
import { folderWith } from '../support/run';
import { deployWithGlue } from './glue/deployment';
import { batchIn, s3Event } from './support/batches';

const TIMEOUT = 900_000;
const BATCH = 'día 1+2';

let stack: Awaited<ReturnType<typeof deployWithGlue>>;

beforeAll(async () => {
  stack = await deployWithGlue(join(folderWith({ 'orders.ts': ordersJob() }), 'orders.ts'), 0.01);
}, TIMEOUT);

afterAll(() => stack?.stop());

/** Orders in no order, of which one in 5,000 has no number for a total. */
function orders(count: number, salt = 0) {
  const rows = Array.from({ length: count }, (_, at) => {
    const id = ((at * 7919) % count).toString(36).padStart(24, 'x');
    return `${id},${at % 5000 === 4999 ? 'n.a' : (at + salt) % 97}.5\n`;
  });
  return `id,total\n${rows.join('')}`;
}

async function upload(name: string, file: string, content: string) {
  const batch = batchIn(stack, 'orders', name);
  await stack.invoke(s3Event(stack.bucket, await batch.put(file, content)));
  return batch;
}

async function read(Key: string, VersionId?: string) {
  const { Body } = await stack.s3.getObject({ Bucket: stack.bucket, Key, VersionId });
  return Body!.transformToString();
}

/** Starts a run, and keeps Spark waiting for the first bytes of its input until `readOn` is called. */
async function pausedAtInput(run: JobRun) {
  const paused = stack.asSpark.hold('/input/');
  const ending = stack.execute(run);
  const readOn = await Promise.race([paused, ending]);
  if (typeof readOn !== 'function') throw new Error(`Spark read no input: ${run.ErrorMessage}`);
  return { ending, readOn };
}

/** What is left under work/, and what either role would not have allowed. */
async function loose() {
  const { Contents = [] } = await stack.s3.listObjectsV2({ Bucket: stack.bucket, Prefix: 'work/' });
  return [
    ...Contents.map(({ Key }) => Key),
    ...stack.asFunction.denied,
    ...stack.asSpark.denied,
    ...stack.deniedGlueCalls(),
  ];
}

it(
  'publishes what DuckDB would from the newest upload, which came during a run',
  async () => {
    const file = 'orders 100% [é].csv';
    const batch = await upload(BATCH, file, orders(2_000));
    const [first] = stack.glue.runs;
    expect(await batch.status()).toMatchObject({ state: 'running', spark: { runId: first.Id } });

    const newest = orders(400_000, 1);
    const { ending, readOn } = await pausedAtInput(first);
    await upload(BATCH, file, newest);
    const stopped = await ending;
    readOn();
    expect(stopped.detail.state).toBe('STOPPED');
    await stack.invoke(stopped);
    expect(await batch.manifest()).toBeUndefined();

    await stack.invoke(scheduledEvent(), 10);
    const succeeded = await stack.execute(stack.glue.runs[1]);
    expect(succeeded.detail).toMatchObject({ message: 'Job run succeeded' });
    await stack.invoke(succeeded, 10);
    expect(await batch.status()).toMatchObject({ state: 'succeeded' });

    const manifest = await batch.manifest();
    const out = folderWith();
    const local = await runJob(stack.job, { inputs: [folderWith({ [file]: newest })], out });
    const [input] = manifest.inputs;
    expect(manifest.engine).toBe('spark');
    expect(input).toMatchObject({ rowsRead: 400_000, rowsRejected: 80 });
    expect((await read(input.key, input.version)) === newest).toBe(true);
    expect(await read(`output/orders/${BATCH}/_rejects.csv`)).toBe(
      readFileSync(join(out, '_rejects.csv'), 'utf8'),
    );

    const [{ files, rows }] = manifest.outputs;
    const parts = await Promise.all(files.map(({ key, version }) => read(key, version)));
    const sum = (text: string) => `sha256:${createHash('sha256').update(text).digest('hex')}`;
    const joined = parts.map((part, at) => (at === 0 ? part : part.replace('id,total\n', '')));
    expect(files.length).toBeGreaterThan(1);
    expect(files.map(({ checksum }) => checksum)).toEqual(parts.map(sum));
    const [expected] = local.manifest!.outputs;
    expect([rows, sum(joined.join(''))]).toEqual([expected.rows, expected.files[0].checksum]);

    for (const event of [stopped, succeeded]) await stack.invoke(event, 10);
    expect([await batch.manifest(), stack.glue.runs.length]).toEqual([manifest, 2]);
    expect(await loose()).toEqual([]);
  },
  TIMEOUT,
);

it(
  'does not fail a batch whose Spark run failed because the file was replaced under it',
  async () => {
    const batch = await upload('replaced', 'orders.csv', orders(2_000));
    const { ending, readOn } = await pausedAtInput(stack.glue.runs.at(-1)!);
    // The upload's own event is late, so nothing stops the run.
    await batch.put('orders.csv', orders(10));
    readOn();
    const failed = await ending;
    expect(failed.detail.state).toBe('FAILED');

    await stack.invoke(failed);
    expect(await batch.status()).toMatchObject({ state: 'succeeded' });
    expect((await batch.manifest()).inputs).toMatchObject([{ rowsRead: 10 }]);
    expect(await loose()).toEqual([]);
  },
  TIMEOUT,
);

it(
  'marks the batch failed when Spark fails, and keeps its earlier outputs',
  async () => {
    const batch = await upload('fault', 'orders.csv', orders(10));
    const manifest = await batch.manifest();
    expect(manifest.engine).toBe('duckdb');
    await upload('fault', 'orders.csv', orders(2_000));
    const run = stack.glue.runs.at(-1)!;
    const Key = run.Arguments['--plan'].replace(`s3://${stack.bucket}/`, '');
    await stack.s3.deleteObject({ Bucket: stack.bucket, Key });

    const failed = await stack.execute(run);
    expect(failed.detail).toMatchObject({
      state: 'FAILED',
      message: expect.stringContaining('plan.json does not exist'),
    });
    await stack.invoke(failed);
    expect(await batch.status()).toMatchObject({
      state: 'failed',
      error: { code: 'SPARK_FAILED', message: expect.stringContaining(run.Id) },
    });
    expect([await batch.manifest(), await loose()]).toEqual([manifest, []]);
  },
  TIMEOUT,
);

it(
  'reports bad input that Spark finds as DuckDB does, though the event is lost',
  async () => {
    const content = orders(1_000) + 'late,many\n'.repeat(100);
    const batch = await upload('bad', 'orders.csv', content);
    await stack.execute(stack.glue.runs.at(-1)!);
    await stack.invoke(scheduledEvent());

    const out = folderWith();
    const local = await runJob(stack.job, { inputs: [folderWith({ 'orders.csv': content })], out });
    expect(local.status.state).toBe('failed');
    expect(await batch.status()).toMatchObject({ state: 'failed', error: local.status.error });
    expect(await read('output/orders/bad/_rejects.csv')).toBe(
      readFileSync(join(out, '_rejects.csv'), 'utf8'),
    );
    expect([await batch.manifest(), await loose()]).toEqual([undefined, []]);
  },
  TIMEOUT,
);
