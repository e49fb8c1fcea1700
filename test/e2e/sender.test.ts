/** A link's page in Chromium, over the real handler and engine, and a bucket in memory that a small server serves. */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import type { Browser, Page } from 'playwright-core';
import { askJob } from '../../cli/link/ask-job';
import { NAME_FIELD } from '../../cli/link/config';
import { renderPage } from '../../cli/link/document';
import { configOf } from '../../cli/link/link';
import { Signer } from '../../cli/link/sign';
import { batchOf } from '../../cli/remote/batch';
import { S3Store } from '../../shared/storage/s3-store';
import { bucketline } from '../cli/support';
import { rejectedRows, verdict } from '../link/sender';
import { GOOD_SALES, GOOD_SHOPS, REFUND_RULE, sale, sales, shop, SKU_RULE } from '../link/shop';
import { workbook } from '../readers/support/workbook';
import { deploy, isolateDeployments } from '../runs/support/deployed';
import { s3Event } from '../runs/support/s3-event';
import { BUCKET } from '../storage/fake-s3';
import { dropFiles, inspect, launchBrowser, newPage } from '../ui/browser';

let browser: Browser;
let server: Server;
let app: ReturnType<typeof deploy>;
const faults: string[] = [];
const names = new Map<string, string>();

isolateDeployments();

/** Answers a link's requests as S3 would. The tests on the emulator cover signatures and expiry. */
async function serve(request: IncomingMessage): Promise<[number, object?, Buffer?]> {
  if (request.method === 'POST') {
    const headers = { 'content-type': request.headers['content-type']! };
    const form = await new Response(await buffer(request), { headers }).formData();
    const key = form.get('key') as string;
    names.set(key, form.get(NAME_FIELD) as string);
    const { etag } = app.s3.store.put(
      key,
      Buffer.from(await (form.get('file') as File).arrayBuffer()),
    );
    await app.invoke(s3Event(key));
    return [204, { etag }];
  }
  const key = request.url!.split('?')[0].slice(BUCKET.length + 2);
  const object = app.s3.store.objects.get(key);
  if (!object) return [404];
  const headers = {
    etag: object.etag,
    'last-modified': new Date(object.modifiedAt).toUTCString(),
    'content-type': key.endsWith('.html') ? 'text/html; charset=utf-8' : 'application/json',
    [NAME_FIELD]: names.get(key) ?? '',
  };
  return [200, headers, object.body];
}

beforeAll(async () => {
  // This builds the page's script.
  await bucketline(['--version']);
  browser = await launchBrowser();
  server = createServer(async (request, response) => {
    const [status, headers, body] = await serve(request);
    response.writeHead(status, { ...headers }).end(body);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
});

beforeEach(() => {
  app = deploy(shop);
  app.s3.intercept = async ({ method, key }, next) => {
    const reply = await next();
    if (method === 'PUT' && key.startsWith('input/')) await app.invoke(s3Event(key));
    return reply;
  };
});

afterEach(async () => {
  await Promise.all(browser.contexts().map((context) => context.close()));
  if (faults.length > 0) throw new Error(faults.splice(0).join('\n'));
});

afterAll(async () => {
  await browser?.close();
  server?.close();
});

async function openLink(input: string): Promise<Page> {
  const store = new S3Store(app.s3.client, BUCKET);
  const form = await askJob(
    store,
    { job: 'shop', batch: 'may', id: 'a'.repeat(32) },
    { seconds: 30 },
  );
  const endpointUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const signer = await Signer.for({ name: BUCKET, client: app.s3.client }, { endpointUrl }, 3600);
  const inputs = form.inputs.filter(({ name }) => name === input);
  const config = await configOf(batchOf('shop', 'may'), { ...form, inputs }, signer, 100e6);
  app.s3.store.put(`${input}.html`, renderPage(config));
  const page = await newPage(browser, endpointUrl, faults);
  await page.goto(await signer.page(`${input}.html`));
  return page;
}

const look = async (name: string, page: Page) => faults.push(...(await inspect(page, name)));
const send = (page: Page, name: string, content: string | Buffer) =>
  dropFiles(page.locator('.drop'), { [name]: content });
const said = (page: Page) => page.getByRole('status').innerText();
const label = (page: Page, text: string) =>
  page.locator('header .state', { hasText: text }).waitFor();

async function download(page: Page, name: string) {
  const [file] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('link', { name }).click(),
  ]);
  return readFileSync(await file.path());
}

it('says which cells must be filled in, what the checks mean, and how large a workbook may be', async () => {
  const page = await openLink('sales');
  await label(page, '1 file to send');
  expect(await page.locator('details td:last-child').allInnerTexts()).toEqual([
    ...['No', 'Yes', 'No', 'Yes', 'Yes', 'Only in some rows'],
  ]);
  expect(await page.locator('details').innerText()).toMatch(
    new RegExp(`${SKU_RULE}[^]*${REFUND_RULE}`),
  );
  expect(await page.locator('header dl').innerText()).toMatch(
    /Largest workbook\s+50 MB\s+Largest other file\s+100 MB/,
  );
  await look('link-rules', page);

  await page.locator('input').evaluate((input: HTMLInputElement) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([new Uint8Array(51e6)], 'year.xlsx'));
    input.files = transfer.files;
    input.dispatchEvent(new Event('change'));
  });
  expect(await page.getByRole('alert').innerText()).toContain('a workbook may have up to 50 MB');
  expect(app.s3.store.keys('input/shop/may/')).toEqual([]);
});

it("checks each of two senders' files as it arrives, and shows each only their own faults", async () => {
  const [first, second] = [await openLink('sales'), await openLink('shops')];
  const rows = [
    sale(1),
    '2,2026-12-01,a,oops,1,',
    sale(1, 'b'),
    sale(4, ''),
    '5,2026-12-01,a,A1,-1,',
  ];
  await send(first, 'may.csv', sales(...rows));
  await verdict(first, 'Not accepted');
  expect(await rejectedRows(first)).toEqual([
    ['2', 'id', '1', 'Line 4 has the same id'],
    ['3', 'sku', 'oops', SKU_RULE],
    ['4', 'id', '1', 'Line 2 has the same id'],
    ['5', 'shop', ' ', 'This cell must be filled in'],
    ['6', 'items, reason', '-1', REFUND_RULE],
  ]);
  await look('link-own-faults', first);

  await send(first, 'may 2.csv', GOOD_SALES);
  await verdict(first, 'Checked, but not in use yet');
  expect(await said(first)).toMatch(/No problem was found in its 2 rows[^]*other files/);
  await look('link-checked', first);

  await send(second, 'shops.csv', `${GOOD_SHOPS}a,Alloa\n`);
  await verdict(second, 'Not accepted');
  expect((await rejectedRows(second)).map(([line]) => line)).toEqual(['2', '4']);
  await look('link-duplicate-key', second);
  await first.reload();
  await first.getByText('Something else holds it up').waitFor();
  expect(await first.locator('main').innerText()).not.toMatch(/CONFLICT|Alloa/);
  await look('link-held-up', first);

  await send(second, 'shops.csv', GOOD_SHOPS);
  await verdict(second, 'Accepted');
  await first.reload();
  await verdict(first, 'Accepted');

  await send(second, 'shops 2.csv', 'shop\na\n');
  await verdict(second, 'Not accepted');
  await first.reload();
  await label(first, 'Accepted');
  expect(await said(first)).toMatch(/2 rows were taken\. There is nothing more to do\.$/);
  await look('link-still-accepted', first);
});

it('shows an unread sheet, and keeps the accepted rows when a template or a bad correction is sent', async () => {
  app.stage({ 'sales.csv': GOOD_SALES });
  const page = await openLink('shops');
  const [header, ...towns] = GOOD_SHOPS.trim()
    .split('\n')
    .map((line) => line.split(','));
  await send(
    page,
    'shops.xlsx',
    workbook({ North: [header, ...towns], South: [header, ['c', 'Cowes']] }),
  );
  await verdict(page, 'Accepted');
  expect(await page.locator('.notes').innerText()).toMatch(
    /shops\.xlsx: read the sheet "North" alone.*"South"/,
  );
  await look('link-unread-sheet', page);

  for (const [kind, name] of [
    ['CSV', 'empty.csv'],
    ['Excel', 'empty.xlsx'],
  ]) {
    await send(page, name, await download(page, `${kind} template`));
    await page.getByText(`${name} has no rows`).waitFor();
    expect(await said(page)).toMatch(/^Not accepted[^]*still counts, with its 2 rows/);
    expect(app.manifest().outputs[0].rows).toBe(2);
  }
  await look('link-empty-template', page);
});

it('takes the empty template from a sender who has nothing to report, if the job allows that', async () => {
  app.stage({ 'job.json': '{"inputs":{"sales":{"allowEmpty":true}}}' });
  const page = await openLink('sales');
  await page.getByText('If you have nothing to report, send the template').waitFor();
  await send(page, 'may.xlsx', await download(page, 'Excel template'));
  await page.getByText('It has no rows.').waitFor();
  await app.upload({ 'shops.csv': GOOD_SHOPS });
  await page.reload();
  await verdict(page, 'Accepted');
  expect(app.manifest().outputs[0].rows).toBe(0);
  await look('link-nothing-to-report', page);
});

it('names all missing headers at once, and gives advice on ambiguous dates that works in Excel', async () => {
  const page = await openLink('sales');
  await send(page, 'old.csv', 'id,days,shop,reason\n1,2026-12-01,a,\n');
  await verdict(page, 'Not accepted');
  expect(await said(page)).toMatch(/old\.csv has no columns "day", "sku" and "items"/);
  await look('link-missing-columns', page);

  await send(page, 'may.csv', sales('1,01/02/2026,a,A1,1,'));
  await page.getByText('may.csv, sent').waitFor();
  await verdict(page, 'Not accepted');
  expect(await said(page)).toMatch(/either part may be the day\. In Excel, .*not as text.*\.xlsx/);
  await look('link-ambiguous-dates', page);
});

it('does not stay green after a send that fails, or ask for a file when it is offline', async () => {
  app.stage({ 'sales.csv': GOOD_SALES });
  const page = await openLink('shops');
  await send(page, 'shops.csv', GOOD_SHOPS);
  await label(page, 'Accepted');

  await page.route(
    ({ pathname }) => !pathname.endsWith('.html'),
    (route) => route.abort(),
  );
  await send(page, 'corrected.csv', `${GOOD_SHOPS}c,Cowes\n`);
  await label(page, 'Not sent');
  await verdict(page, 'Your earlier file: Accepted');
  expect(await page.locator('.succeeded').count()).toBe(0);
  await look('link-not-sent', page);

  await page.reload();
  await label(page, 'No connection');
  expect(await said(page)).toContain('cannot tell whether you have sent a file');
  await look('link-offline', page);
  await page.unrouteAll();
  await label(page, 'Accepted');
});
