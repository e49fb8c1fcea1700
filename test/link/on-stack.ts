/* eslint-disable jest/no-export -- The suite runs on a stack that an end-to-end test deploys. */
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Page } from 'playwright-core';
import { NAME_FIELD, type PageConfig } from '../../cli/link/config';
import type { start } from '../cli/support';
import type { LocalStack } from '../e2e/support/stack';
import { PHONE } from '../ui/browser';
import { csv, HEADER, MARKUP, order, orders, rejectedRows, verdict } from './sender';

interface Setting {
  /** It has the job `orders` of examples/tables. */
  stackOf: () => LocalStack;
  cli: (...args: string[]) => ReturnType<typeof start>['ended'];
  /** A page for this address. Its faults fail the test, as do those that `look` finds. */
  newTab: (address: string) => Promise<Page>;
  look: (name: string, page: Page) => Promise<unknown>;
}

const fileOf = (name: string, buffer: Buffer) => ({ name, buffer, mimeType: 'text/html' });

/** Declares the tests of `bucketline link`. They add batches to the job, and no row to its table. */
export function testLinksOn({ stackOf, cli, newTab, look }: Setting) {
  let shortLived: Awaited<ReturnType<typeof makeLink>>;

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
    return { ...made, ...config.inputs[0] };
  }

  function post({ url, fields }, content: Buffer, changes = {}) {
    const body = new FormData();
    for (const [field, value] of Object.entries({ ...fields, [NAME_FIELD]: 'a.csv', ...changes }))
      body.append(field, value as string);
    body.append('file', new Blob([content]));
    return fetch(url, { method: 'POST', body });
  }

  beforeAll(async () => {
    shortLived = await makeLink('late', '--expires', '8s');
  });

  it('works by keyboard alone on a phone, from the template to a failed run', async () => {
    const { url } = await makeLink('phone', '--max-size', '2kB');
    const page = await newTab(url);
    await page.setViewportSize(PHONE);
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
    await press('Tab', 'Tab', 'Tab', 'Tab', 'Enter');
    const template = readFileSync(await (await download).path(), 'utf8');
    expect(template).toBe(`${HEADER}\r\n`);
    await press('Shift+Tab', 'Shift+Tab', 'Shift+Tab');
    await choose('year.csv', csv(HEADER, ...orders(100)));
    expect(await page.getByRole('alert').innerText()).toMatch(/not sent.* takes up to 2 kB/);
    await look('link-too-large', page);

    await choose(
      `${MARKUP}.csv`,
      Buffer.from(`${template.replace('amount', 'amounts')}${order(1)}`),
    );
    await verdict(page, 'Not accepted');
    expect(await page.locator('.message').innerText()).toBe(
      `${MARKUP}.csv has no column "amount". The nearest is "amounts". Add each missing column, or correct its header.`,
    );
    await look('link-missing-column', page);

    const bad = Array.from({ length: 12 }, (_, at) => order(at + 1, 'twelve pounds'));
    await choose('week 49.csv', csv(HEADER, order(0).with(1, ''), ...bad));
    await page.getByText('13 rows have a problem, so none of this file was taken').waitFor();
    await look('link-failed', page);
    await press('Shift+Tab', 'Enter');
    await page.getByText('Show fewer').waitFor();
    const lines = (await rejectedRows(page)).map(([line]) => Number(line));
    expect(lines).toEqual(Array.from({ length: 13 }, (_, at) => at + 2));
    await page.close();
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
      const { status } = await post(upload, csv(HEADER), change);
      expect([change, status]).toEqual([change, 403]);
    }
    expect(await (await post(upload, Buffer.alloc(1001, 'a'))).text()).toContain('EntityTooLarge');
    expect(await keysUnder('input/orders/limits/')).toEqual([]);
    expect((await post(upload, Buffer.alloc(1000, 'a'))).status).toBe(204);

    const others = ['_status.json', '_manifest.json', '_rejects.csv', '_report.html'];
    const refused = [
      ...others.map((name) => fetch(receiptUrl.replace('_receipt-orders.json', name))),
      fetch(receiptUrl.replace('/limits/', '/phone/')),
      ...[fileUrl, receiptUrl, url].map((target) => fetch(target, { method: 'PUT', body: 'x' })),
      fetch(fileUrl),
      fetch(fileUrl, { method: 'DELETE' }),
    ];
    expect((await Promise.all(refused)).map(({ status }) => status)).toEqual(
      refused.map(() => 403),
    );
    expect((await fetch(fileUrl, { method: 'HEAD' })).status).toBe(200);
    expect([await keysUnder('input/orders/_'), await keysUnder('output/orders/_link')]).toEqual([
      [],
      [],
    ]);
  });

  it('names the job that was meant, instead of waiting for one that is misspelt', async () => {
    const { code, stderr } = await cli('link', 'ordrs', '--batch', 'a');
    expect([code, stderr]).toEqual([2, expect.stringContaining('Did you mean "orders"?')]);
  });

  it('stops working when it said it would, and its page says so', async () => {
    const { url, upload, fileUrl, receiptUrl, expiresAt } = shortLived;
    await sleep(Math.max(0, Date.parse(expiresAt) + 2000 - Date.now()));
    const replies = await Promise.all([
      fetch(fileUrl, { method: 'HEAD' }),
      fetch(receiptUrl),
      post(upload, csv(HEADER)),
    ]);
    expect(replies.map(({ status }) => status)).toEqual([403, 403, 403]);

    const page = await newTab(url);
    await page.goto(url);
    await verdict(page, 'This link has expired');
    expect(await page.locator('input').count()).toBe(0);
    await look('link-expired', page);
    await page.close();
  });
}
