import { deploy, isolateDeployments } from './support/deployed';
import { orders, PART, SHOPS } from './support/orders';

isolateDeployments();

const DAYS = [1, 2, 3, 4].map((day) => [`sales_${day}.csv`, `shop,amount\na,${day}\n`]);
const FILES = {
  'job.json': '{"params":{"least":2}}',
  ...Object.fromEntries(DAYS),
  'shops.csv': SHOPS,
};
const located = (...days: number[]) =>
  `shop,amount,town\n${days.map((day) => `a,${day},Ayr\n`).join('')}`;

/** Deletes every file in order, with a pause after each, while the functions go on. */
async function archive(app: ReturnType<typeof deploy>, pause: number) {
  const names = Object.keys(FILES);
  names.forEach((name, index) => app.time.after(index * pause, () => app.upload({ [name]: null })));
  await app.time.skip(names.length * pause);
}

describe('a batch that is archived', () => {
  it.each([10, 15_000])('with pauses of %d ms keeps its whole results', async (pause) => {
    const app = deploy();
    await app.upload(FILES);
    const [manifest, report] = [app.manifest(), app.text('_report.html')];
    await archive(app, pause);
    expect([app.text(PART), app.manifest(), app.text('_report.html')]).toEqual([
      located(2, 3, 4),
      manifest,
      report,
    ]);
    expect(app.status()).toMatchObject({ state: 'waiting', missing: ['sales', 'shops'] });
  });

  it('keeps them when the code has changed since they were published', async () => {
    const app = deploy();
    await app.upload(FILES);
    process.env.BUCKETLINE_CODE_HASH = 'new';
    await archive(app, 15_000);
    expect(app.metrics()).toHaveLength(1);
  });
});

describe('a batch that loses one part', () => {
  it('is run on the rest within two minutes', async () => {
    const app = deploy();
    await app.upload(FILES);
    await app.upload({ 'sales_3.csv': null });
    expect([app.text(PART), app.status().state]).toEqual([located(2, 4), 'succeeded']);
    expect(app.time.skipped).toBeLessThan(30_000);
  });

  it("is run by Lambda's retry if the function has no time to wait", async () => {
    const app = deploy();
    await app.upload(FILES);
    const event = app.stage({ 'sales_3.csv': null });
    await expect(app.invoke(event, { id: 'one', remaining: 1_000 })).rejects.toThrow('deadline');
    expect([app.text(PART), app.status().lease]).toEqual([located(2, 3, 4), undefined]);
    await app.time.skip(60_000);
    const { skipped } = app.time;
    await app.invoke(event, { id: 'one' });
    expect([app.text(PART), app.time.skipped]).toEqual([located(2, 4), skipped]);
  });
});

describe.each([
  [
    'job.json, which goes first',
    () => ({ 'job.json': '{"recomputeOnDelete":false,"params":{"least":2}}' }),
  ],
  ['the deployment', () => void (process.env.BUCKETLINE_SETTINGS = '{"recomputeOnDelete":false}')],
])('with recomputeOnDelete turned off in %s', (_, turnOff) => {
  it('no deletion changes anything, however slow', async () => {
    const app = deploy(orders);
    await app.upload({ ...FILES, ...turnOff() });
    expect(await app.writesOf(() => archive(app, 3_600_000))).toEqual([]);
    expect([app.text(PART), app.status().state]).toEqual([located(2, 3, 4), 'succeeded']);
  });

  it.each([
    [{ 'sales_5.csv': 'shop,amount\na,5\n' }, located(2, 4, 5)],
    [{ _RERUN: '' }, located(2, 4)],
  ])('the upload of %j still runs the batch, on what it then holds', async (files, expected) => {
    const app = deploy(orders);
    await app.upload({ ...FILES, ...turnOff() });
    await app.upload({ 'sales_3.csv': null });
    await app.upload(files);
    expect(app.text(PART)).toBe(expected);
  });
});
