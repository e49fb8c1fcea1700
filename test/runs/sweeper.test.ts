import { sweep } from '../../shared/runs/sweeper';
import { MemoryStore } from '../storage/memory-store';
import { deploy, isolateDeployments } from './support/deployed';
import { BOTH, LOCATED, orders, PART, SALES, SHOPS } from './support/orders';
import { sweepOnce } from './support/sweep';

isolateDeployments();

const MINUTE = 60_000;

async function scanAfter(app: ReturnType<typeof deploy>, minutes: number) {
  await app.time.skip(minutes * MINUTE);
  return sweepOnce(app, { scanUploads: true });
}

describe('an upload that brought no event', () => {
  it.each(['', 'may', '2026/12', 'a b+c%20é'])(
    'is run by the next scan, once, in "%s"',
    async (batch) => {
      const app = deploy(orders, batch);
      app.stage({ 'sales/year/part-0.csv': SALES, 'reference/shops.csv': SHOPS, '.DS_Store': '' });
      await scanAfter(app, 30);
      expect(app.text(PART)).toBe(LOCATED);
      expect(await scanAfter(app, 30)).toEqual([]);
    },
  );

  it('raises the alarm if it is bad', async () => {
    const app = deploy();
    app.stage({ ...BOTH, 'sales.csv': 'shop,price\na,1\n' });
    await scanAfter(app, 30);
    expect(await scanAfter(app, 30)).toEqual([]);
    expect(app.metrics()).toMatchObject([{ Failures: 1 }]);
  });

  it.each([
    ['a correction', { 'sales.csv': 'shop,amount\na,9\n' }],
    ['an empty _RERUN that was there before', { _RERUN: '' }],
  ])('is run if it is %s', async (_, files) => {
    const app = deploy();
    await app.upload({ ...BOTH, _RERUN: '' });
    await app.time.skip(MINUTE);
    app.stage(files);
    await scanAfter(app, 30);
    expect(app.metrics()).toHaveLength(2);
  });

  it.each([1, 3 * 60])('is left alone when it is %d minutes old', async (minutes) => {
    const app = deploy();
    app.stage(BOTH);
    expect(await scanAfter(app, minutes)).toEqual([]);
  });
});

it('does not run a recent batch again after a deployment', async () => {
  const app = deploy();
  await app.upload(BOTH);
  process.env.BUCKETLINE_CODE_HASH = 'new';
  expect(await scanAfter(app, 30)).toEqual([]);
});

it('costs two listings when the bucket is empty', async () => {
  const app = deploy();
  await scanAfter(app, 0);
  expect(app.s3.calls.map(({ query }) => query.prefix)).toEqual(['work/', 'input/']);
});

it("wakes its own jobs that are with Spark, even after a fault with one, and no other's", async () => {
  const store = new MemoryStore();
  for (const job of ['a', 'b', 'c', 'other']) store.put(`work/${job}/tickets/1`, 'may');
  store.put('work/idle/runs/1/plan.json', '');
  const woken: string[] = [];
  const send = async (job: string) => {
    if (job === 'a') throw new Error('Throttled');
    woken.push(job);
  };
  const jobs = ['a', 'b', 'c', 'idle'];
  const sweeping = sweep({ store, bucket: 'bucket', jobs, now: 0, scanUploads: false, send });
  await expect(sweeping).rejects.toThrow('Throttled');
  expect(woken).toEqual(['b', 'c']);
});
