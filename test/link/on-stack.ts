/* eslint-disable jest/no-export -- The suite runs on a stack that an end-to-end test deploys. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Browser, Page } from 'playwright-core';
import { NAME_FIELD, type PageConfig } from '../../cli/link/config';
import { bucketline, root } from '../cli/support';
import type { LocalStack } from '../e2e/support/stack';
import { workbook } from '../readers/support/workbook';
import { expectSound, launchChromium, PHONE } from './browser';

/** The job that the stack must have. */
export const LINKED_JOB = `${join(root, 'examples', 'tables', 'job.ts')}#orders`;

const HEADER = ['id', 'placed', 'amount', 'cancelled', 'updated'];
const MARKUP = '<img src=x onerror=alert(1)>';

const order = (id: number, amount: unknown = 10) => [
  id,
  '2026-12-01',
  amount,
  'no',
  '2026-12-01 09:00',
];
const orders = (count: number) => Array.from({ length: count }, (_, at) => order(at + 1));
const csv = (rows: unknown[][]) => Buffer.from(rows.map((row) => `${row}\n`).join(''));
const fileOf = (name: string, buffer: Buffer) => ({ name, buffer, mimeType: 'text/html' });

/** Declares the tests of `bucketline link`. They leave 1,000 rows of the batch `2026/12` in `orders.current`. */
export function testLinksOn(stackOf: () => LocalStack) {
  let browser: Browser;
  let shortLived: Awaited<ReturnType<typeof makeLink>>;

  const cli = (...args: string[]) => bucketline([...args, '--port', String(stackOf().port)]);
  const keysUnder = async (Prefix: string) => {
    const { Contents = [] } = await stackOf().s3.listObjectsV2({
      Bucket: stackOf().bucket,
      Prefix,
    });
    return Contents.map(({ Key }) => Key);
  };

  async function makeLink(batch: string, ...flags: string[]) {
    const { code, stdout, stderr } = await cli(
      'link',
      'orders',
      '--batch',
      batch,
      '--json',
      ...flags,
    );
    if (code !== 0) throw new Error(stderr);
    const made = JSON.parse(stdout);
    const { Body } = await stackOf().s3.getObject({ Bucket: made.bucket, Key: made.page });
    const html = await Body!.transformToString();
    const escaped = /data-config="([^"]*)"/.exec(html)![1];
    const config: PageConfig = JSON.parse(
      escaped.replaceAll('&quot;', '"').replaceAll('&amp;', '&'),
    );
    return { ...made, html, ...config.inputs[0] };
  }

  /** A new tab. `strays` gets its errors, its breaches of its policy, and its requests to any other host. */
  async function newTab(viewport = { width: 1100, height: 700 }) {
    const page = await browser.newPage({ viewport, timezoneId: 'Europe/London' });
    const strays: string[] = [];
    page.on('pageerror', ({ message }) => strays.push(message));
    page.on('console', (line) => /Security Policy/.test(line.text()) && strays.push(line.text()));
    page.on('request', (request) => {
      if (!request.url().startsWith(`http://127.0.0.1:${stackOf().port}/`))
        strays.push(request.url());
    });
    return { page, strays };
  }

  const verdict = (page: Page, name: string) =>
    page.getByRole('heading', { name, exact: true }).waitFor();
  const rejectedRows = async (page: Page) =>
    Promise.all(
      (await page.locator('.rejects tbody tr').all()).map((row) =>
        row.locator('td').allTextContents(),
      ),
    );

  /** Keeps back the page's requests of a kind, until the function that it gives is called. */
  async function holdBack(page: Page, isHeld: (url: URL) => boolean) {
    let release = () => {};
    const released = new Promise<void>((resolve) => (release = resolve));
    await page.route(isHeld, (route) => released.then(() => route.continue()));
    return release;
  }

  async function drop(page: Page, name: string, content: Buffer) {
    const dataTransfer = await page.evaluateHandle(`{
      const transfer = new DataTransfer();
      transfer.items.add(new File([new Uint8Array([${content.join()}])], ${JSON.stringify(name)}));
      transfer;
    }`);
    await page.locator('.drop').dispatchEvent('drop', { dataTransfer });
  }

  function post({ url, fields }, content: Buffer, changes = {}) {
    const body = new FormData();
    for (const [field, value] of Object.entries({ ...fields, [NAME_FIELD]: 'a.csv', ...changes }))
      body.append(field, value as string);
    body.append('file', new Blob([content]));
    return fetch(url, { method: 'POST', body });
  }

  beforeAll(async () => {
    [browser, shortLived] = await Promise.all([
      launchChromium(),
      makeLink('late', '--expires', '8s'),
    ]);
  });
  afterAll(() => browser?.close());

  it('shows a sender the bad line of a workbook, and takes the corrected file in its place', async () => {
    const { stdout, stderr } = await cli('link', 'orders', '--batch', '2026/12');
    expect(stdout).toMatch(/^http:\S+\n$/);
    expect(stderr).toMatch(/one file for orders, of up to 100.0 MB\.\nIt expires at .* UTC\.\n$/);
    const { page, strays } = await newTab();
    await page.goto(stdout.trim());
    expect(await page.locator('details tbody b').allInnerTexts()).toEqual(HEADER);
    await expectSound(page, 'fresh');

    const letUpload = await holdBack(page, ({ search }) => search === '');
    const rows = orders(1000).with(810, order(811, MARKUP));
    await drop(page, 'Orders für Dezember.xlsx', workbook({ Orders: [HEADER, ...rows] }));
    await verdict(page, 'Sending');
    await expectSound(page, 'uploading');
    const letReceipt = await holdBack(page, ({ pathname }) => pathname.endsWith('.json'));
    letUpload();
    await verdict(page, 'Checking');
    await expectSound(page, 'checking');
    letReceipt();
    await verdict(page, 'Accepted, except for 1 row');
    expect(await rejectedRows(page)).toEqual([['812', 'amount', MARKUP, 'This is not a number']]);
    await expectSound(page, 'rejected-rows');

    await drop(page, 'corrected.csv', csv([HEADER, ...orders(1000)]));
    await verdict(page, 'Accepted');
    await page.reload();
    await verdict(page, 'Accepted');
    expect(await page.getByRole('status').innerText()).toMatch(
      /corrected\.csv, sent[^]*1,000 rows were taken/,
    );
    await expectSound(page, 'accepted');
    expect(strays).toEqual([]);
    expect(await keysUnder('input/orders/2026/12/')).toEqual([
      'input/orders/2026/12/orders.upload',
    ]);
    const sql = `select count(*) n, sum(amount) total from orders.current where _batch = '2026/12'`;
    expect((await cli('query', sql)).stdout).toMatch(/1,?000\s+10,?000/);
  });

  it('works by keyboard alone on a phone, from the template to a failed run', async () => {
    const { url } = await makeLink('phone', '--max-size', '2kB');
    const { page, strays } = await newTab(PHONE);
    await page.goto(url);
    const press = async (...keys: string[]) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    const choosing = () => page.waitForEvent('filechooser');
    let chooser = choosing();
    const choose = async (name: string, content: Buffer) => {
      await press('Enter');
      await (await chooser).setFiles(fileOf(name, content));
      chooser = choosing();
      chooser.catch(() => undefined);
    };

    const download = page.waitForEvent('download');
    await press('Tab', 'Tab', 'Tab', 'Enter');
    const template = readFileSync(await (await download).path(), 'utf8');
    expect(template).toBe(`${HEADER}\r\n`);
    await press('Shift+Tab', 'Shift+Tab');
    await choose('year.csv', csv([HEADER, ...orders(100)]));
    expect(await page.getByRole('alert').innerText()).toMatch(/not sent.* takes up to 2 kB/);
    await expectSound(page, 'phone-too-large');

    await choose(
      `${MARKUP}.csv`,
      Buffer.from(`${template.replace('amount', 'amounts')}${order(1)}`),
    );
    await verdict(page, 'Not accepted');
    expect(await page.locator('.message').innerText()).toBe(
      `${MARKUP}.csv has no column "amount". The nearest is "amounts". Add that column, or correct its header.`,
    );
    await expectSound(page, 'phone-missing-column');

    const bad = Array.from({ length: 12 }, (_, at) => order(at + 1, 'twelve pounds'));
    await choose('week 49.csv', csv([HEADER, order(0).with(1, ''), ...bad]));
    await page.getByText('13 rows have a problem, so none of this file was taken').waitFor();
    await expectSound(page, 'phone-failed');
    await press('Shift+Tab', 'Enter');
    await page.getByText('Show fewer').waitFor();
    const lines = (await rejectedRows(page)).map(([line]) => Number(line));
    expect(lines).toEqual(Array.from({ length: 13 }, (_, at) => at + 2));
    expect(strays).toEqual([]);
  });

  it('lets its holder send that one file, and do nothing else', async () => {
    const { upload, fileUrl, receiptUrl, url } = await makeLink('limits', '--max-size', '1kB');
    const names = [
      'job.json',
      '_RERUN',
      '_RETRACT',
      'orders.csv',
      'orders.upload/x',
      'below/orders.upload',
    ];
    const changes = [
      ...names.map((name) => ({ key: `input/orders/limits/${name}` })),
      { key: 'input/orders/other/orders.upload' },
      { key: 'output/orders/limits/_receipt-orders.json' },
      { 'Content-Type': 'text/html' },
      { acl: 'public-read' },
      { success_action_redirect: 'http://127.0.0.1:1/' },
    ];
    for (const change of changes) {
      const { status } = await post(upload, csv([HEADER]), change);
      expect([change, status]).toEqual([change, 403]);
    }
    expect(await (await post(upload, Buffer.alloc(1001, 'a'))).text()).toContain('EntityTooLarge');
    expect(await keysUnder('input/orders/limits/')).toEqual([]);
    expect((await post(upload, Buffer.alloc(1000, 'a'))).status).toBe(204);

    const others = ['_status.json', '_manifest.json', '_rejects.csv', '_report.html'];
    const refused = [
      ...others.map((name) => fetch(receiptUrl.replace('_receipt-orders.json', name))),
      fetch(receiptUrl.replace('/limits/', '/2026/12/')),
      ...[fileUrl, receiptUrl, url].map((target) => fetch(target, { method: 'PUT', body: 'x' })),
      fetch(fileUrl),
      fetch(fileUrl, { method: 'DELETE' }),
    ];
    expect((await Promise.all(refused)).map(({ status }) => status)).toEqual(
      refused.map(() => 403),
    );
    expect((await fetch(fileUrl, { method: 'HEAD' })).status).toBe(200);
    expect([await keysUnder('input/orders/_'), await keysUnder('output/orders/_')]).toEqual([
      [],
      [],
    ]);
  });

  it('stops working when it said it would, and a page that is still open says so', async () => {
    const { url, html, upload, receiptUrl, expiresAt } = shortLived;
    await sleep(Math.max(0, Date.parse(expiresAt) + 2000 - Date.now()));
    const replies = await Promise.all([fetch(url), fetch(receiptUrl), post(upload, csv([HEADER]))]);
    expect(replies.map(({ status }) => status)).toEqual([403, 403, 403]);

    const { page } = await newTab();
    await page.route(
      ({ pathname }) => pathname.endsWith('.html'),
      (route) => route.fulfill({ contentType: 'text/html', body: html }),
    );
    await page.goto(url);
    await verdict(page, 'This link has expired');
    expect(await page.locator('input').count()).toBe(0);
    await expectSound(page, 'expired');
  });
}
