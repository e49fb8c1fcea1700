import { existsSync } from 'node:fs';
import { once } from 'node:events';
import { duckdbEngine } from '../../shared/engines/duckdb/engine';
import { interpretStatus } from '../../shared/runs/status';
import { BUCKET, refusal } from '../storage/fake-s3';
import { deploy, freezeAt, isolateDeployments } from './support/deployed';
import { sweepOnce } from './support/sweep';
import { BOTH, LOCATED, PART, PUBLISHED } from './support/orders';

isolateDeployments();

const NEWER = { 'sales.csv': 'shop,amount\na,9\n' };

it('stops near the deadline, says so, and leaves the rest to a retry', async () => {
  const app = deploy();
  let scratch = '';
  jest.spyOn(duckdbEngine, 'run').mockImplementationOnce(async ({ signal, ...task }) => {
    scratch = task.scratch;
    if (!signal!.aborted) await once(signal!, 'abort');
    throw signal!.reason;
  });
  const event = app.stage(BOTH);
  await expect(app.invoke(event, { id: 'one', remaining: 3_000 })).rejects.toThrow('deadline');
  expect(app.status()).toMatchObject({ state: 'failed', error: { code: 'TIMED_OUT' } });
  expect(app.text('_report.html')).toContain('TIMED_OUT');
  expect(existsSync(scratch)).toBe(false);

  await app.invoke(event, { id: 'one' });
  expect(app.text(PART)).toBe(LOCATED);
});

it('throws a passing fault, frees the batch, and counts no failed run', async () => {
  const app = deploy();
  const serveAll = app.s3.intercept;
  app.s3.intercept = ({ key }, serve) => (key.endsWith(PART) ? refusal(503, 'SlowDown') : serve());
  await expect(app.upload(BOTH)).rejects.toThrow('SlowDown');
  expect(app.status()).toMatchObject({ error: { code: 'INTERRUPTED' }, retryable: true });
  expect(app.metrics()).toEqual([]);

  app.s3.intercept = serveAll;
  await app.upload(BOTH);
  expect(app.text(PART)).toBe(LOCATED);
});

it.each(PUBLISHED)(
  'runs once, and counts once, when the SDK repeats the write of %s',
  async (name) => {
    const app = deploy();
    const run = jest.spyOn(duckdbEngine, 'run');
    app.s3.loseReply(({ method, key }) => method === 'PUT' && key === app.output + name);
    await app.upload(BOTH);
    const [first, second] = app.s3.calls.filter(
      ({ method, key }) => method === 'PUT' && key === app.output + name,
    );
    expect(second.body).toEqual(first.body);
    expect([app.status().state, app.text(PART)]).toEqual(['succeeded', LOCATED]);
    expect(run).toHaveBeenCalledTimes(1);
    expect(app.metrics()).toMatchObject([{ Runs: 1, Rows: 4 }]);
  },
);

describe('a listed input that is answered 404', () => {
  const hideFor = (app, milliseconds: number) => {
    const end = Date.now() + milliseconds;
    app.s3.intercept = ({ key }, serve) =>
      key.endsWith('sales.csv') && Date.now() < end ? refusal(404, 'NoSuchKey') : serve();
  };

  it('is asked for ever more slowly, until it is there', async () => {
    const app = deploy();
    hideFor(app, 60_000);
    await app.upload(BOTH);
    expect(app.text(PART)).toBe(LOCATED);
    expect(app.s3.calls.filter(({ key }) => key.endsWith('sales.csv')).length).toBeLessThan(15);
  });

  it("is read by Lambda's last attempt, if it takes S3 15 minutes", async () => {
    const app = deploy();
    hideFor(app, 15 * 60_000);
    const event = app.stage(BOTH);
    for (const minutes of [1, 2]) {
      await expect(app.invoke(event, { id: 'one' })).rejects.toThrow('sales.csv');
      expect(app.status()).toMatchObject({ state: 'failed', retryable: true });
      await app.time.skip(minutes * 60_000);
    }
    await app.invoke(event, { id: 'one' });
    expect(app.text(PART)).toBe(LOCATED);
  });
});

it('works where a missing key is answered 403', async () => {
  const app = deploy();
  app.s3.intercept = async (_, serve) => {
    const answer = await serve();
    return answer.statusCode === 404 ? refusal(403, 'AccessDenied') : answer;
  };
  await app.upload(BOTH);
  expect(app.text(PART)).toBe(LOCATED);
});

it('starts again on an input that is replaced between the listing and the download', async () => {
  const app = deploy();
  app.s3.intercept = ({ key }, serve) => {
    if (key.endsWith('sales.csv')) app.stage(NEWER);
    return serve();
  };
  await app.upload(BOTH);
  expect(app.text(PART)).toBe('shop,amount,town\na,9,Ayr\n');
  expect(app.metrics()).toHaveLength(1);
});

it('leaves an upload that comes during a run to that run', async () => {
  const app = deploy();
  const resume = await freezeAt(app, PART, app.stage(BOTH), 'first');
  expect(await app.writesOf(() => app.upload(NEWER))).toEqual([]);
  await resume();
  expect(app.text(PART)).toBe('shop,amount,town\na,9,Ayr\n');
});

describe('while a retry holds the batch, other events', () => {
  /** The first attempt meets a fault. The second stops at its part, and is never heard of again. */
  async function heldByRetry() {
    const app = deploy();
    const event = app.stage(BOTH);
    jest.spyOn(duckdbEngine, 'run').mockRejectedValueOnce(new Error());
    await expect(app.invoke(event, { id: 'retried' })).rejects.toThrow();
    return { ...app, resume: await freezeAt(app, PART, event, 'retried') };
  }

  it('end at once, and the sweeper brings one of them back when the lease has run out', async () => {
    process.env.BUCKETLINE_BUCKET = BUCKET;
    const app = await heldByRetry();
    for (let n = 0; n < 50; n += 1) await app.upload(NEWER);
    expect([app.time.skipped, app.s3.store.keys('work/').length]).toEqual([0, 1]);
    await app.time.skip(10 * 60_000);
    expect(await sweepOnce(app)).toEqual([]);
    await app.time.skip(10 * 60_000);
    expect(await sweepOnce(app)).toHaveLength(1);
    expect(app.text(PART)).toBe('shop,amount,town\na,9,Ayr\n');
    expect(app.s3.store.keys('work/')).toEqual([]);
    await app.resume();
  });

  it("are left to Lambda's retries where there is no sweeper", async () => {
    const app = await heldByRetry();
    await expect(app.upload(NEWER)).rejects.toThrow('Another attempt holds the batch');
    expect([app.time.skipped, app.s3.store.keys('work/')]).toEqual([0, []]);
    await app.resume();
  });
});

describe('a function that is killed in mid-publish', () => {
  it('reads as running until its deadline, and as failed after it', async () => {
    const app = deploy();
    const resume = await freezeAt(app, PART, app.stage(BOTH), 'killed');
    const status = app.status();
    await resume();
    const minutes = (count: number) => Date.now() + count * 60_000;
    expect(interpretStatus(status, minutes(14)).state).toBe('running');
    expect(interpretStatus(status, minutes(16))).toMatchObject({
      state: 'failed',
      error: { code: 'KILLED', message: expect.stringContaining('request id killed') },
    });
    expect(interpretStatus(app.status(), minutes(16)).state).toBe('succeeded');
  });

  it('is healed by its retry, even if the inputs are back as the manifest has them', async () => {
    const app = deploy();
    await app.upload(BOTH);
    const event = app.stage({ ...NEWER, 'job.json': '{"format":"parquet"}' });
    const resume = await freezeAt(app, '_manifest.json', event, 'killed');
    app.stage({ ...BOTH, 'job.json': null });
    await app.invoke(event, { id: 'killed' });
    expect([app.keys(), app.text(PART)]).toEqual([PUBLISHED, LOCATED]);

    // Had it only been slow, its last write would be refused.
    const manifest = app.manifest();
    await resume();
    expect(app.manifest()).toEqual(manifest);
  });
});
