import { once } from 'node:events';
import { BOTH, LOCATED, orders, PART, SALES, SHOPS } from '../runs/support/orders';
import { refusal } from '../storage/fake-s3';
import { consoleOn, until } from './support';

const may = { job: 'orders', batch: 'may' };

describe('who may ask', () => {
  it('listens on 127.0.0.1, under a token that is new each time', async () => {
    const [one, other] = [await consoleOn(), await consoleOn()];
    expect(one.address).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/[\w-]{32}\/$/);
    expect((await one.raw(one.root)).status).toBe(200);
    expect((await one.raw(other.root)).status).toBe(403);
    expect((await one.raw(one.root.slice(0, -1))).headers.location).toBe(one.root);
    await expect(consoleOn({ port: Number(one.port) })).rejects.toMatchObject({
      code: 'PORT_IN_USE',
    });
  });

  it('refuses any path without the whole token, before it asks anything of the bucket', async () => {
    const { raw, root, s3 } = await consoleOn();
    const token = root.slice(1, -1);
    const before = s3.calls.length;
    const paths = ['/', '/ui.js', '/api/overview', `/api/overview?token=${token}`, `//${token}/`];
    paths.push(`/${token.slice(0, -1)}/`, `/${token}x/`, `/x/../${token}/`);
    for (const path of paths) {
      const { status, text } = await raw(path);
      expect([path, status, text.includes(token)]).toEqual([path, 403, false]);
    }
    expect(s3.calls).toHaveLength(before);
  });

  it('refuses other hosts, origins and sites, even with the token', async () => {
    const { raw, pathOf, port, store } = await consoleOn({ declared: [orders] });
    const put = async (headers) =>
      (await raw(pathOf('file', { ...may, name: 'a.csv' }), { method: 'PUT', headers, body: 'a' }))
        .status;
    for (const headers of [
      { host: `rebound.example:${port}` },
      { host: `rebound.example:${port}`, origin: `http://rebound.example:${port}` },
      { host: `127.0.0.1.example:${port}` },
      { host: '127.0.0.1' },
      { origin: 'https://other.example' },
      { origin: 'null' },
      { origin: `http://127.0.0.1:${Number(port) + 1}` },
      { 'sec-fetch-site': 'cross-site' },
      { 'sec-fetch-site': 'same-site' },
    ])
      expect([headers, await put(headers)]).toEqual([headers, 403]);
    expect(store.keys('')).toEqual([]);
    expect(await put({ host: `localhost:${port}`, origin: `http://localhost:${port}` })).toBe(200);
  });

  it('changes nothing for a GET, serves no file of its own by path, and allows no outside source', async () => {
    const { raw, root, pathOf } = await consoleOn({ declared: [orders] });
    for (const path of [pathOf('rerun', may), `${root}../package.json`, `${root}constructor`])
      expect((await raw(path)).status).toBe(404);
    const policy = (await raw(root)).headers['content-security-policy'];
    expect(policy).toMatch(/^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/);
    expect(policy).not.toMatch(/unsafe|\*|https?:|data:/);
  });
});

describe('uploads', () => {
  it('keeps awkward names as they are', async () => {
    const { upload, ask, store } = await consoleOn({ declared: [orders] });
    const [batch, name] = ['2026/<b> #1?&=+%2e é', 'sales "<img>" 100%+.csv'];
    expect(await upload({ job: 'orders', batch, name }, SALES)).toEqual({});
    expect(store.keys('')).toEqual([`input/orders/${batch}/${name}`]);
    expect(await ask('batch', { job: 'orders', batch })).toMatchObject({
      files: [{ name, bytes: SALES.length }],
      isQueued: true,
    });
  });

  it('refuses a name that would leave its batch, or that no job would read', async () => {
    const { upload, store } = await consoleOn({ declared: [orders] });
    const names = ['', '..', '../a.csv', 'june/a.csv', '/a.csv', '..\\a.csv', 'a\n.csv'];
    for (const name of [...names, '.hidden', '_RETRACT', '~$a.xlsx', 'é'.repeat(510)])
      expect([name, (await upload({ ...may, name }, 'a')).code]).toEqual([name, 'CANNOT_UPLOAD']);
    for (const [place, code] of [
      [{ batch: '../../tables' }, 'BAD_REQUEST'],
      [{ batch: 'a//b' }, 'BAD_REQUEST'],
      [{ batch: 'may/sales' }, 'USAGE'],
      [{ job: '../tables' }, 'NO_SUCH_JOB'],
      [{ job: 'absent' }, 'NO_SUCH_JOB'],
    ] as const)
      expect((await upload({ ...may, name: 'a.csv', ...place }, 'a')).code).toBe(code);
    expect(store.keys('')).toEqual([]);
  });

  it("replaces a file in an input's folder", async () => {
    const { upload, run, store } = await consoleOn({ deployed: ['orders'] });
    await run(orders, 'may', 'reference/shops.csv', 'old');
    await upload({ ...may, name: 'reference/shops.csv' }, SHOPS);
    expect(store.text('input/orders/may/reference/shops.csv')).toBe(SHOPS);
  });

  it.each([
    ['its file', { declared: [orders] }],
    ['only its name', { deployed: ['orders'], served: [orders] }],
  ])('plans a dropped folder for a job of which it has %s', async (_, options) => {
    const { post, store } = await consoleOn(options);
    const paths = ['job.json', 'shops.csv', 'till_roll/a.csv', 'june/a.csv', '.DS_Store'];
    const plan = async (...given) => (await post('plan', may, { paths: given })).files;
    expect(await plan(...paths.map((path) => `export/${path}`), 'reference/x/b.csv')).toEqual([
      { name: 'job.json', goesFirst: true },
      { name: 'shops.csv', mayReplace: [] },
      { name: 'till_roll/a.csv', mayReplace: [] },
      { problem: expect.stringContaining('would start another batch') },
      { isHidden: true },
      { name: 'reference/x/b.csv', mayReplace: [] },
    ]);
    const clash = { problem: expect.stringContaining('Two of these files') };
    expect(await plan('a/sales.csv', 'b/sales.csv')).toEqual([clash, clash]);
    expect(store.keys('')).toEqual([]);
  });

  it('offers to replace the files of the same input, and any file if the name does not tell', async () => {
    const { post, run } = await consoleOn({ declared: [orders] });
    const files = { 'job.json': '{}', 'sales.csv': SALES, 'reference/shops.csv': SHOPS };
    for (const [name, content] of Object.entries(files)) await run(orders, 'may', name, content);
    const offered = async (...paths) =>
      (await post('plan', may, { paths })).files.map(({ mayReplace = [] }) => mayReplace);
    expect(await offered('sales (1).csv', 'shops.csv', 'fixed.csv', 'job.json')).toEqual([
      ['sales.csv'],
      ['reference/shops.csv'],
      ['reference/shops.csv', 'sales.csv'],
      [],
    ]);
    expect(await offered('sales.csv', 'sales-2.csv')).toEqual([[], []]);
  });

  it('sends a large file on as it arrives, and leaves nothing of one that breaks off', async () => {
    const { open, pathOf, s3, store } = await consoleOn({ declared: [orders] });
    const headers = { 'content-length': String(100 * 2 ** 20) };
    const request = open(pathOf('file', { ...may, name: 'big.csv' }), { method: 'PUT', headers });
    request.on('error', () => {}).write(Buffer.alloc(9 * 2 ** 20));
    await until(() => s3.uploads.get('input/orders/may/big.csv')?.length);
    request.destroy();
    await until(() => s3.uploads.size === 0);
    expect(store.keys('')).toEqual([]);
  });

  it('says why, when the bucket refuses a file that is still arriving', async () => {
    const { open, pathOf, s3 } = await consoleOn({ declared: [orders] });
    s3.intercept = ({ method }, serve) =>
      method === 'GET' ? serve() : refusal(403, 'AccessDenied');
    const request = open(pathOf('file', { ...may, name: 'big.csv' }), { method: 'PUT' });
    const [[response]] = await Promise.all([
      once(request, 'response'),
      once(request.end(Buffer.alloc(48 * 2 ** 20)), 'finish'),
    ]);
    expect(String(await once(response, 'data'))).toContain('AccessDenied');
  });
});

describe('a batch', () => {
  async function finished(files: Record<string, string> = BOTH) {
    const ui = await consoleOn({ deployed: ['orders'] });
    for (const [name, content] of Object.entries(files)) await ui.run(orders, 'may', name, content);
    return ui;
  }

  it('gives its results as downloads, in the version that the manifest names, and no other object', async () => {
    const { raw, pathOf, ask, store } = await finished();
    expect((await ask('batch', may)).outputs).toEqual([
      { name: 'located', rows: 2, parts: [{ path: PART, bytes: LOCATED.length }], moreParts: 0 },
    ]);
    store.put(`output/orders/may/${PART}`, 'written since');
    expect(await raw(pathOf('file', { ...may, name: PART }))).toMatchObject({
      text: LOCATED,
      headers: {
        'content-disposition': 'attachment; filename="orders-may-located-part-00000.csv"',
      },
    });

    const name = '../../../input/orders/may/sales.csv';
    const manifest = store.json('output/orders/may/_manifest.json');
    manifest.outputs[0].files[0].key = `output/orders/may/${name}`;
    store.put('output/orders/may/_manifest.json', JSON.stringify(manifest));
    for (const each of [name, 'sales.csv', '_rejects.csv'])
      expect((await ask('file', { ...may, name: each })).code).toBe('NO_SUCH_FILE');
  });

  it('shows its report only in a frame that runs no script', async () => {
    const { raw, pathOf } = await finished();
    const framed = await raw(pathOf('report', may), { headers: { 'sec-fetch-dest': 'iframe' } });
    expect(framed.text).toContain('Bath');
    expect(framed.headers['content-security-policy']).toMatch(
      /^default-src 'none'.*; sandbox allow-same-origin$/,
    );
    expect((await raw(pathOf('report', may))).headers['content-disposition']).toMatch(
      /^attachment/,
    );
  });

  it('lists its rejects a page at a time, with each cell as it was', async () => {
    const cells = ['=1+1', '<b>x</b>', ...Array(20).fill('many')];
    const sales = `shop,amount\n${cells.map((cell) => `a,${cell}\n`).join('')}`;
    const { ask } = await finished({ ...BOTH, 'sales.csv': sales });
    expect((await ask('rejects', may)).rows.slice(0, 2)).toMatchObject([
      { file: 'sales.csv', line: 2, column: 'amount', value: '=1+1' },
      { value: '<b>x</b>', reason: expect.stringContaining('should hold a number') },
    ]);
    expect(await ask('rejects', { ...may, offset: 20 })).toMatchObject({
      total: 22,
      rows: [{ line: 22 }, { line: 23 }],
    });
  });

  it('is queued by a rerun, unless it does not exist', async () => {
    const { ask, post, store } = await finished();
    expect(await ask('batch', may)).toMatchObject({
      isQueued: false,
      row: { figures: { rows: 4, written: 2 } },
    });
    await post('rerun', may);
    expect(store.keys('input/orders/may/')).toContain('_RERUN');
    expect((await ask('batch', may)).isQueued).toBe(true);
    expect((await post('rerun', { ...may, batch: 'june' })).code).toBe('NO_SUCH_BATCH');
  });

  it('removes only a file of its own, and only the version that was shown', async () => {
    const { ask, post, store, run } = await finished();
    await run(orders, 'may/late', 'sales.csv', SALES);
    const [{ name, version }] = (await ask('batch', may)).files;
    const before = store.keys('input/');
    for (const other of ['late/sales.csv', '../may/sales.csv', 'input/orders/may/sales.csv', ''])
      expect((await post('remove', { ...may, name: other, version })).code).toBe('NO_SUCH_FILE');
    store.put('input/orders/may/sales.csv', 'newer');
    expect((await post('remove', { ...may, name, version })).code).toBe('SUPERSEDED');
    expect(store.keys('input/')).toEqual(before);
  });

  it('is not retracted if its job has no table', async () => {
    const { post, store } = await finished();
    expect((await post('retract', may)).code).toBe('NO_SUCH_BATCH');
    expect(store.keys('input/orders/may/')).not.toContain('_RETRACT');
  });

  it('can be marked as ready', async () => {
    const { ask, post, store } = await finished({ 'job.json': '{"waitForReady":true}', ...BOTH });
    expect((await ask('batch', may)).waitsForReady).toBe(true);
    await post('ready', may);
    expect(store.keys('input/orders/may/')).toContain('_READY');
  });
});
