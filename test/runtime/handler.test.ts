import { createHash } from 'node:crypto';
import { BucketlineError } from '../../shared/core/errors';
import { deploy, isolateDeployments } from '../runs/support/deployed';
import { BOTH, LOCATED, orders, PART, PUBLISHED, SALES, SHOPS } from '../runs/support/orders';

isolateDeployments();

const BAD = { 'sales.csv': 'shop,amount\na,=cmd()\nb,2\n' };

describe('a batch', () => {
  it('waits, naming what is missing, and runs when the last input comes', async () => {
    const app = deploy();
    await app.upload({ 'sales.csv': SALES });
    const { key, etag } = app.s3.store.objects.get(`${app.input}sales.csv`)!;
    expect(app.keys()).toEqual(['_status.json']);
    expect(app.status()).toMatchObject({
      state: 'waiting',
      missing: ['shops'],
      files: [{ key, version: etag }],
    });

    await app.upload({ 'reference/shops.csv': SHOPS });
    expect(app.status()).toMatchObject({ state: 'succeeded', missing: [], error: null });
    expect(app.keys()).toEqual(PUBLISHED);
    expect(app.text(PART)).toBe(LOCATED);
  });

  it('gets a manifest of exact versions, after all else but the history and the status', async () => {
    const app = deploy();
    const writes = await app.writesOf(() => app.upload(BOTH));
    expect(writes.slice(-3)).toEqual([
      '_manifest.json',
      'output/orders/_history-orders.json',
      '_status.json',
    ]);
    expect(writes.indexOf('located/_SUCCESS')).toBeGreaterThan(writes.indexOf(PART));
    const exactly = (key: string) => {
      const { versionId, bytes } = app.s3.store.objects.get(key)!;
      return { key, version: versionId, bytes };
    };
    const checksum = `sha256:${createHash('sha256').update(LOCATED).digest('hex')}`;
    expect(app.manifest()).toMatchObject({
      ...{ formatVersion: 1, job: 'orders', batch: 'may', engine: 'duckdb', params: { least: 0 } },
      inputs: [
        { name: 'sales', ...exactly(`${app.input}sales.csv`), rowsRead: 2, rowsRejected: 0 },
        { name: 'shops', ...exactly(`${app.input}shops.csv`), readAs: { delimiter: ',' } },
      ],
      outputs: [{ name: 'located', rows: 2, files: [{ ...exactly(app.output + PART), checksum }] }],
    });
    expect(Object.keys(app.manifest().timings).join()).toBe('find,fetch,compute,publish,total');
  });

  it('leaves its sub-batches alone', async () => {
    const app = deploy();
    await app.upload({ ...BOTH, 'late/sales.csv': 'shop,amount\na,9\n', 'late/shops.csv': SHOPS });
    expect(app.text(PART)).toBe(LOCATED);
    await app.upload({ 'job.json': '{"format":"parquet"}' });
    expect(app.text(`late/${PART}`)).toBe('shop,amount,town\na,9,Ayr\n');
  });

  it("is refused where its results would lie in its parent's output", async () => {
    const app = deploy(orders, 'may/located');
    await app.upload(BOTH);
    expect(app.status().error.code).toBe('RESERVED_BATCH_NAME');
    expect(app.keys()).toEqual(['_report.html', '_status.json']);
  });

  it('keeps its outputs while an input is gone, and computes nothing on its return', async () => {
    const app = deploy();
    await app.upload(BOTH);
    await app.upload({ 'shops.csv': null });
    expect(app.status()).toMatchObject({ state: 'waiting', missing: ['shops'] });
    expect(app.text(PART)).toBe(LOCATED);
    expect(await app.writesOf(() => app.upload(BOTH))).toEqual(['_status.json']);
    expect(app.status().state).toBe('succeeded');
  });

  it('counts identical copies once, whatever their ETags, but not files that only start alike', async () => {
    const app = deploy();
    const long = `shop,amount\n${'a,1\n'.repeat(20_000)}`;
    const event = app.stage({
      'sales.csv': `${long}b,2\n`,
      'sales (1).csv': `${long}b,2\n`,
      'sales_2.csv': `${long}b,3\n`,
      'shops.csv': SHOPS,
    });
    app.s3.store.objects.get(`${app.input}sales (1).csv`)!.etag = 'multipart-2';
    await app.invoke(event);
    expect(app.manifest().outputs[0].rows).toBe(40_002);
    expect(app.manifest().warnings).toEqual([
      {
        code: 'DUPLICATE_FILE',
        message: '"sales (1).csv" is identical to "sales.csv", so it counts once.',
      },
    ]);
  });

  it('may have 2,500 parts', async () => {
    const app = deploy();
    for (let n = 0; n < 2_500; n += 1) {
      app.stage({ [`sales/part-${n}.csv`]: `shop,amount\na,${n}\n` });
    }
    await app.upload({ 'shops.csv': SHOPS });
    const rows = Array.from({ length: 2_500 }, (_, n) => `a,${n},Ayr\n`);
    expect(app.text(PART)).toBe(`shop,amount,town\n${rows.join('')}`);
    expect(app.manifest().inputs).toHaveLength(2_501);
  });

  it.each([
    ['TOO_MANY_FILES', '10,000 files', 10_000, 1],
    ['OUT_OF_DISK', 'scratch disk is limited to', 1, 2 ** 50],
  ])('is refused with %s before anything is downloaded', async (code, limit, count, bytes) => {
    const app = deploy();
    for (let n = 0; n < count; n += 1) app.stage({ [`sales_${n}.csv`]: 'x' });
    app.s3.store.objects.get(`${app.input}sales_0.csv`)!.bytes = bytes;
    await app.upload({ 'shops.csv': SHOPS });
    expect(app.status().error).toMatchObject({ code, message: expect.stringContaining(limit) });
    expect(app.s3.calls.filter(({ key }) => key.startsWith('input/'))).toEqual([]);
  });
});

describe('work', () => {
  it.each([
    ['succeeded', BOTH],
    ['failed', { ...BOTH, ...BAD }],
    ['failed', { ...BOTH, 'job.json': '{' }],
    ['waiting', { 'sales.csv': SALES }],
  ])('is not repeated for a batch that is %s', async (state, files) => {
    const app = deploy();
    await app.upload(files);
    expect(app.status().state).toBe(state);
    expect(await app.writesOf(() => app.upload(files))).toEqual([]);
  });

  it.each([
    ['the code', () => (process.env.BUCKETLINE_CODE_HASH = 'new')],
    ['a setting', () => (process.env.BUCKETLINE_SETTINGS = '{"maxRejectRatio":0}')],
    ['a stray file', (app) => app.stage({ 'other.csv': '' })],
    ['a part', (app) => app.s3.store.put(app.output + PART, 'edited')],
    ['a missing part', (app) => app.s3.store.delete(app.output + PART)],
    ['a missing _SUCCESS', (app) => app.s3.store.delete(`${app.output}located/_SUCCESS`)],
    ['the manifest', (app) => app.s3.store.put(`${app.output}_manifest.json`, '[')],
  ])('is done again after a change by %s', async (_, change) => {
    const app = deploy();
    await app.upload(BOTH);
    await change(app);
    expect(await app.writesOf(() => app.upload(BOTH))).toContain(PART);
    expect(app.text(PART)).toBe(LOCATED);
  });

  it('is done again once for each _RERUN, and not for its removal', async () => {
    const app = deploy();
    await app.upload(BOTH);
    const event = app.stage({ _RERUN: '' });
    expect(await app.writesOf(() => app.invoke(event))).toContain(PART);
    expect(await app.writesOf(() => app.invoke(event))).toEqual([]);
    expect(await app.writesOf(() => app.upload({ _RERUN: '' }))).toContain(PART);
    expect(await app.writesOf(() => app.upload({ _RERUN: null }))).toEqual(['_status.json']);
  });

  it("removes the parts of an earlier format, and nobody else's files", async () => {
    const app = deploy();
    await app.upload(BOTH);
    app.s3.store.put(`${app.output}located/part-00001.csv`, 'mine');
    await app.upload({ 'job.json': '{"format":"parquet"}' });
    expect(app.keys().filter((key) => key.includes('part'))).toEqual([
      'located/part-00000.parquet',
      'located/part-00001.csv',
    ]);
  });
});

describe('bad input', () => {
  it('fails with rejects and a report, leaves the outputs, and is forgotten once mended', async () => {
    const app = deploy();
    await app.upload(BOTH);
    const manifest = app.manifest();
    await app.upload(BAD);
    const { state, error } = app.status();
    expect(state).toBe('failed');
    expect(app.text('_report.html')).toContain(error.code);
    expect(app.text('_rejects.csv')).toMatch(
      /^file,line,column,code,value\nsales.csv,2,amount,\w+,'=cmd\(\)\n$/,
    );
    expect([app.text(PART), app.manifest()]).toEqual([LOCATED, manifest]);

    await app.upload(BOTH);
    expect(app.keys()).toEqual(PUBLISHED);
    expect(app.text('_report.html')).not.toContain(error.code);
  });

  it.each([
    ['{\n  "format": "csv",\n}', 'job.json is not valid JSON at line 3, column 1'],
    ['id,card\n1,4111', 'job.json is not valid JSON: Unexpected token'],
    ['{"format": ', 'job.json is not valid JSON'],
    ['', 'job.json is empty'],
    ['[]', 'job.json cannot be used'],
    ['{"fromat":"csv"}', 'Did you mean "format"?'],
    [`{}${' '.repeat(65_535)}`, '64 KiB'],
    ['{"engine":"spark"}', 'Spark'],
  ])('in job.json is explained (%#)', async (content, message) => {
    const app = deploy();
    await app.upload({ ...BOTH, 'job.json': content });
    expect(app.status().error.message).toContain(message);
    expect(app.status().error.message).not.toContain('4111');
  });
});

describe('settings', () => {
  it.each(['utf8', 'utf16le'])(
    "in job.json, saved as %s with a mark, beat the deployment's",
    async (encoding) => {
      process.env.BUCKETLINE_SETTINGS = '{"params":{"least":9},"format":"parquet"}';
      const app = deploy();
      await app.upload({
        ...BOTH,
        'job.json': Buffer.from('\uFEFF{"params":{"least":2}}', encoding),
      });
      expect(app.manifest()).toMatchObject({
        params: { least: 2 },
        outputs: [{ format: 'parquet', rows: 1 }],
      });
    },
  );

  it('make a batch wait for a _READY that is at least as new as its inputs', async () => {
    const app = deploy();
    const steps = [
      [1, { ...BOTH, 'job.json': '{"waitForReady":true}' }, 'waiting'],
      [1, { _READY: '' }, 'succeeded'],
      [2, { 'sales_2.csv': 'shop,amount\na,3\n' }, 'waiting'],
      [3, { _READY: '' }, 'succeeded'],
    ] as const;
    for (const [second, files, state] of steps) {
      app.s3.store.now = () => second * 1000;
      await app.upload(files);
      const { state: found, waitingForReady } = app.status();
      expect([found, waitingForReady ?? false]).toEqual([state, state === 'waiting']);
    }
    expect(app.manifest().outputs[0].rows).toBe(3);
  });

  it("include the job's instructions, which may change its outputs or be refused", async () => {
    const warning = { code: 'NOTED', message: 'Noted.' };
    const apply = ({ name }) => {
      if (!name) throw new BucketlineError('NO_NAME', 'Give a name.');
      return {
        job: { ...orders, outputs: { [name]: orders.outputs.located } },
        warnings: [warning],
      };
    };
    const app = deploy({ ...orders, instructions: { file: 'how.json', apply } });
    await app.upload(BOTH);
    await app.upload({ 'how.json': '{"name":"other"}' });
    expect([app.text(PART), app.text('other/part-00000.csv')]).toEqual([undefined, LOCATED]);
    expect(app.manifest().warnings).toEqual([warning]);
    expect(await app.writesOf(() => app.upload(BOTH))).toEqual([]);
    await app.upload({ 'how.json': '{}' });
    expect(app.status().error.code).toBe('NO_NAME');
  });
});
