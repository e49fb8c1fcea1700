import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser } from 'playwright-core';
import { councils } from '../../functions/councils/job';
import { integer, sensitive, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { bucketline, root } from '../cli/support';
import { inspect, launchBrowser, newPage } from '../ui/browser';
import { consoleOn } from '../ui/support';

let browser: Browser;

beforeAll(async () => {
  // This builds the page, if it is out of date.
  await bucketline(['--version']);
  browser = await launchBrowser();
}, 180_000);
afterAll(() => browser?.close());

const salesWith = (columns) =>
  defineJob({
    name: 'sales',
    description: '',
    inputs: { sales: { columns } },
    outputs: { all: { query: ({ sales }) => sales } },
  });

/** Runs a batch of these files, and opens its page. */
async function opened(job, files: Record<string, string>) {
  const ui = await consoleOn({ deployed: [job.name] });
  for (const [name, content] of Object.entries(files))
    ui.store.put(`input/${job.name}/may/${name}`, content);
  const put = (name: string, content = '') => ui.run(job, 'may', name, content);
  await put('_RERUN');
  const faults: string[] = [];
  const page = await newPage(browser, ui.address, faults);
  await page.goto(`${ui.address}#job=${job.name}&batch=may`);
  const select = (column: string) => page.getByLabel(column, { exact: true });
  const press = async (name: string | RegExp) => {
    const answered = page.waitForResponse((response) => response.request().method() === 'POST');
    await page.getByRole('button', { name }).click();
    expect((await answered).status()).toBe(200);
    await put('_RERUN');
  };
  const report = page.frameLocator('iframe');
  const look = async (name: string) => faults.push(...(await inspect(page, `fix-header-${name}`)));
  return { page, select, press, put, report, look, faults };
}

it("proposes no other year's prices, shows samples, and says which header stood in", async () => {
  const folder = join(root, 'data', 'councils');
  const files = Object.fromEntries(
    readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.csv'))
      .map((name) => [name, readFileSync(join(folder, name), 'utf8')]),
  );
  const [PRICES, COLUMN] = ['property_avg_price.csv', 'avg_price_nov_2019'];
  const renamed = files[PRICES].replace(COLUMN, 'Latest <b>mean</b>');
  const { page, select, press, put, report, look, faults } = await opened(councils, {
    ...files,
    [PRICES]: renamed,
  });

  expect(await select(COLUMN).inputValue()).toBe('');
  expect(await select(COLUMN).locator('option').allTextContents()).toEqual([
    'Choose a header',
    'Latest <b>mean</b>',
    'avg_price_nov_2018',
  ]);
  expect(await page.locator('body').textContent()).not.toContain('nearest');
  expect(await page.getByRole('row', { name: 'Latest' }).textContent()).toContain('214350.00');
  await look('samples');

  await select(COLUMN).selectOption({ label: 'avg_price_nov_2018' });
  await page.getByText('only by a number').waitFor();
  await look('other-year');

  await select(COLUMN).selectOption({ label: 'Latest <b>mean</b>' });
  await press('Save and run');
  const note = report.getByText(`${COLUMN} was read from "Latest <b>mean</b>"`);
  await note.scrollIntoViewIfNeeded();
  await look('stood-in');

  expect((await put(PRICES, files[PRICES])).status.state).toBe('succeeded');
  await note.waitFor({ state: 'detached' });
  expect(faults).toEqual([]);
});

it('gives each column a header of its own, in files whose headers differ', async () => {
  const { page, select, press, report, look, faults } = await opened(
    salesWith({ shop: text(), amount: integer() }),
    {
      'sales/north.csv': 'Shop name,Amount (GBP),Note\nLeeds,1,\nYork,2,\n',
      'sales/south.csv': 'shop,,Total\nDover,x,3\n',
    },
  );
  expect([await select('shop').inputValue(), await select('amount').inputValue()]).toEqual([
    '',
    '',
  ]);
  await select('shop').selectOption({ label: 'Shop name' });
  await select('amount').locator('option:disabled').waitFor({ state: 'attached' });
  expect(await select('amount').locator('option:disabled').textContent()).toBe('Shop name');
  await select('amount').selectOption({ label: 'Amount (GBP)' });
  await look('two-columns');
  await press('Save and run');

  await page.locator('.fix-header').getByText('sales/south.csv').waitFor();
  await select('amount').selectOption({ label: 'Column 2' });
  await page.getByText('This position will be read in every file').waitFor();
  await look('second-file');
  await select('amount').selectOption({ label: 'Total' });
  await press('Save and run');
  await report.getByText('amount was read from "Amount (GBP)"').waitFor();
  await report.getByText('amount was read from "Total"').waitFor();

  await press('Undo amount of sales from "Total"');
  await page.locator('.fix-header').getByText('sales/south.csv').waitFor();
  expect(await page.locator('.chosen li').count()).toBe(2);
  expect(faults).toEqual([]);
});

it('shows no samples of a file that has sensitive columns', async () => {
  const { page, select, look, faults } = await opened(
    salesWith({ shop: text(), amount: integer(), card: sensitive() }),
    { 'sales.csv': 'shop,Net,Card no\nLeeds,1,4111-secret\n' },
  );
  await select('amount').waitFor();
  await page.getByText('no samples are shown').waitFor();
  expect(await page.content()).not.toContain('secret');
  await look('sensitive');
  expect(faults).toEqual([]);
});
