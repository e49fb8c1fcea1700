/** The console's tables, SQL box and traces in Chromium, over a bucket in memory. */
import type { Browser, Page } from 'playwright-core';
import { bin } from '../cli/support';
import { inspect, launchBrowser, newPage } from '../ui/browser';
import { MARKUP, shop, shopConsole } from '../ui/shop';
import { consoleOn } from '../ui/support';

const TABLE = '#job=shop&table=orders';
const ENDLESS = 'select sum(hash(range)) from range(1000000000000)';

let browser: Browser;
let page: Page;
const faults: string[] = [];

beforeAll(async () => {
  // This builds the page, if there is no build yet.
  bin('bucketline');
  browser = await launchBrowser();
});
afterAll(() => browser.close());
afterEach(async () => {
  await page.close();
  const found = faults.splice(0);
  if (found.length > 0) throw new Error(found.join('\n'));
});

async function visit({ address }: { address: string }, place: string) {
  page = await newPage(browser, address, faults);
  await page.goto(address + place);
}

const look = async (name: string) => void faults.push(...(await inspect(page, `console-${name}`)));
const heading = (name: string) => page.getByRole('heading', { name }).waitFor();
const press = (name: string) => page.getByRole('button', { name, exact: true }).click();
const region = (name: string) => page.getByRole('region', { name });
const trace = (within: string, text: string) =>
  region(within).getByRole('row').filter({ hasText: text }).getByRole('link').click();

async function rowsOf(name: string) {
  await region(name).waitFor();
  const rows = await region(name).locator('tbody tr').all();
  return Promise.all(rows.map((row) => row.locator('td').allInnerTexts()));
}

async function run(sql: string) {
  await page.getByLabel('SQL').fill(sql);
  await press('Run');
}

it('tells a table that does not exist from one that has no commits yet', async () => {
  const ui = await consoleOn({ declared: [shop] });
  await visit(ui, TABLE);
  await heading('No commits yet');
  await look('table-no-commits');
  await page.goto(`${ui.address}#job=shop&table=odrers`);
  await heading('No such table');
  expect(await page.locator('main').innerText()).toContain('Did you mean shop.orders?');
  await look('table-unknown');
});

it('shows the tables, keeps each query for Back and Reload, and shows no stale result', async () => {
  await visit(await shopConsole(), TABLE);
  const box = page.getByLabel('SQL');
  await run('show tables');
  expect(await rowsOf('Result')).toEqual([['shop.orders']]);
  expect(await page.getByText('cannot be traced').count()).toBe(0);

  await run(ENDLESS);
  await page.getByText('Running…').waitFor();
  expect(await region('Result').count()).toBe(0);
  await run('select amout from shop.orders');
  await page.getByRole('alert').waitFor();
  expect(
    await page.locator('section:has(.alert) table, section:has(.alert) ~ * table').count(),
  ).toBe(0);
  await look('sql-error-alone');

  await run('describe shop.orders');
  expect((await rowsOf('Result')).map(([name]) => name)).toEqual([
    'id',
    'region',
    'amount',
    '_batch',
  ]);
  await box.fill('select 1 -- not run yet');
  await region('Commits').getByRole('link', { name: 'mon' }).click();
  await heading('Downloads');
  await page.goBack();
  expect(await rowsOf('Result')).toHaveLength(4);
  expect(await box.inputValue()).toBe('select 1 -- not run yet');
  await page.goBack();
  await page.getByRole('alert').waitFor();
  expect(await box.inputValue()).toBe('select amout from shop.orders');
  await page.reload();
  expect(await box.inputValue()).toBe('select amout from shop.orders');
});

it('leads from a row of a preview, and of a query, to the lines behind it', async () => {
  await visit(await shopConsole(), TABLE);
  await trace('Preview', 'onerror');
  await heading('The trace is exact');
  expect(await rowsOf('From the input orders')).toEqual([
    ['mon', 'monday.csv', '5', '4', MARKUP, 'null'],
  ]);

  await page.goBack();
  await run('select region, sum(amount) as total from shop.orders group by region');
  await region('Result').waitFor();
  await look('sql-traceable');
  await trace('Result', 'North');
  await heading('The trace is exact');
  expect((await rowsOf('From the input orders')).map((row) => row.slice(0, 4))).toEqual([
    ['mon', 'monday.csv', '2', '1'],
    ['mon', 'monday.csv', '4', '3'],
    ['tue', 'tuesday.csv', '3', '5'],
  ]);
  expect(await region('Rows set aside').innerText()).toContain('tuesday.csv, line 4, amount');
  expect(await page.content()).not.toContain('secret');
  await look('trace-exact');

  await page.goBack();
  expect(await rowsOf('Result')).toContainEqual(['North', '37.50']);
  await run('select sum(amount) from shop.orders group by region');
  await page.getByText('groups by a value that it does not select').waitFor();
  expect(await region('Result').getByRole('link').count()).toBe(0);
  await look('sql-untraceable');
});

it("leads from a batch's output to its lines, shows progress, and can be cancelled", async () => {
  await visit(await shopConsole(), '#job=shop&batch=mon');
  await page.getByRole('link', { name: 'Trace by_sql' }).waitFor();
  await look('trace-outputs');
  await page.getByRole('link', { name: 'Trace by_sql' }).click();
  await heading('Choose a row');
  await look('trace-listing');
  await trace('Chosen rows', 'North');
  await heading('The trace is not exact');
  expect((await rowsOf('From the input orders')).map(([, , line]) => line)).toEqual(['2', '4']);
  await look('trace-inexact');

  await page.getByLabel('Condition').fill(`(${ENDLESS}) > 0`);
  await press('Trace');
  await page.getByText('Tracing shop/mon: computing by_sql').waitFor();
  await look('trace-running');
  await press('Cancel');
  await page.getByText('Cancelled', { exact: true }).waitFor();
  expect(await region('Chosen rows').count()).toBe(0);
});

it('says why a row cannot be traced', async () => {
  const ui = await shopConsole([]);
  await visit(ui, TABLE);
  await trace('Preview', 'South');
  expect(await page.getByRole('alert').innerText()).toContain('was not given its job file');
  await look('trace-no-job-file');
  await page.close();

  await ui.store.delete('output/shop/mon/_manifest.json');
  await visit(await consoleOn({ declared: [shop] }, ui.s3), '#job=shop&trace=orders&where=id<3');
  await heading('The trace is incomplete');
  expect((await rowsOf('From the input orders')).map((row) => row.slice(0, 3))).toContainEqual([
    'tue',
    'tuesday.csv',
    '2',
  ]);
  await look('trace-incomplete');
});
