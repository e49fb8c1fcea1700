import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import { bucketline, folderWith, read, root, start } from '../cli/support';
import { testLinksOn } from '../link/on-stack';
import { csv, HEADER, MARKUP, order, orders, rejectedRows, verdict } from '../link/sender';
import { workbook } from '../readers/support/workbook';
import { dropFiles, holdBack, inspect, launchBrowser, newPage, tabTo } from '../ui/browser';
import { batchIn, eventually } from './support/batches';
import { DEPLOY_TIMEOUT, deployStack, type LocalStack } from './support/stack';

let stack: LocalStack;
let browser: Browser;
let bin: string;
let ui: ReturnType<typeof start>;
let address: string;
let page: Page;
const faults: string[] = [];

/** The bin in a copy of what is built, with none of the sources beside it. */
async function shippedBin() {
  await bucketline(['--version']);
  const folder = folderWith({ 'package.json': read(root, 'package.json') });
  cpSync(join(root, 'dist'), join(folder, 'dist'), { recursive: true });
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'));
  return join(folder, 'dist', 'bucketline.js');
}

const command = (...args: string[]) =>
  start(process.execPath, [bin, ...args, '--local', '--port', String(stack.port)], {
    cwd: folderWith(),
  });

beforeAll(async () => {
  stack = await deployStack({ jobs: [join(root, 'examples', 'tables', 'job.ts')] });
  bin = await shippedBin();
  // It is given no job file, so all that it knows of the jobs comes from the stack.
  ui = command('ui');
  browser = await launchBrowser();
  address = await eventually(
    () => `the console's address. ${ui.printed.stderr}`,
    () => /^.*(?=\n)/.exec(ui.printed.stdout)?.[0],
  );
  page = await newTab(address);
  await page.goto(address);
}, DEPLOY_TIMEOUT);

afterAll(async () => {
  ui?.child.kill();
  await browser?.close();
  await stack?.stop();
});

// Afterwards, so that a fault of one view does not leave the next test on the wrong page.
afterEach(() => {
  const found = faults.splice(0);
  if (found.length > 0) throw new Error(found.join('\n'));
});

const link = (name: string) => page.getByRole('link', { name, exact: true }).first();
const button = (name: string) => page.getByRole('button', { name, exact: true });
const state = (name: string) => page.locator('header .state', { hasText: name }).waitFor();
const texts = (selector: string) => page.locator(selector).allInnerTexts();

const newTab = (url: string) => newPage(browser, url, faults);
const look = async (name: string, at = page) => faults.push(...(await inspect(at, name)));

/** Reaches an element with Tab, and presses Enter on it. */
async function enter(target: ReturnType<typeof link>) {
  await tabTo(target);
  await page.keyboard.press('Enter');
}

async function query(sql: string) {
  await page.getByLabel('SQL').fill(sql);
  await button('Run').click();
  const result = page.getByRole('region', { name: 'Result' });
  await result.waitFor();
  return result.locator('td').allInnerTexts();
}

it('keeps its server out of the bundle that every command reads', () => {
  const hasServer = (name: string) => read(root, 'dist', name).includes('api/overview');
  expect(['ui.bundle.js', 'bucketline.bundle.js'].map(hasServer)).toEqual([true, false]);
});

it('shows the deployed jobs before any has run', async () => {
  await page.getByText('No batches yet').nth(1).waitFor();
  expect(await texts('.job h2, .job .row + p')).toEqual([
    ...['orders', 'Every order, as last reported'],
    ...['revenue', 'Revenue by month'],
  ]);
  await look('console-empty');
});

it('takes dropped files, shows the batch succeed, and queries the table', async () => {
  await link('orders').click();
  await page.getByLabel('Batch to add files to').fill('2026/day 1');
  await button('Add files').click();
  await dropFiles(page.getByText('Drop files here'), {
    'orders.xlsx': workbook({ Orders: [HEADER, order(1, 10.5), order(2, 4), order(3, MARKUP)] }),
    'job.json': '{ "maxRejectRatio": 0.5 }',
  });
  await state('Succeeded');
  expect((await texts('header dd')).slice(0, 3)).toEqual(['3', '1', '2']);
  expect(await page.locator('.rejects mark').innerText()).toBe(MARKUP);
  await page.frameLocator('iframe').getByText('What was read').waitFor();
  await look('console-succeeded');

  const [download] = await Promise.all([
    page.waitForEvent('download'),
    link('_rejects.csv').click(),
  ]);
  expect(read(await download.path())).toContain('orders.xlsx,4,amount,NOT_A_NUMBER');

  await link('Bucketline').click();
  await page.locator('.flow').getByText('revenue').waitFor();
  expect(await texts('.flow a')).toEqual(['orders', 'orders.current', 'revenue']);
  await link('orders.current').click();
  await page.getByRole('region', { name: 'Preview' }).getByText('10.50').waitFor();
  const result = await query(`select sum(amount), '${MARKUP}' as markup from orders.current`);
  expect(result).toEqual(['14.50', MARKUP]);
  await look('console-table');
});

it('cancels a query, and says what is wrong with another', async () => {
  await page.getByLabel('SQL').fill('select sum(hash(range)) from range(1000000000000)');
  await button('Run').click();
  await button('Cancel').click();
  await page.getByText('Cancelled', { exact: true }).waitFor();
  await page.getByLabel('SQL').fill('select amout from orders.current');
  await page.getByLabel('SQL').press('Control+Enter');
  expect(await page.getByRole('alert').innerText()).toContain('"amout" not found');
  await look('console-sql-error');
});

it('mends a renamed header, after undoing a wrong choice, by keyboard alone', async () => {
  await enter(link('orders'));
  await link('2026/day 1').waitFor();
  const batch = batchIn(stack, 'orders', MARKUP);
  await batch.put('job.json', '{ "escapeFormulas": false }');
  const header = [...HEADER.with(2, `Net ${MARKUP}`), 'remark'];
  await batch.put('orders.csv', csv(header, [...order(4, 7), 'urgent']));
  await page.locator('.batches .state.failed').waitFor();
  await page.locator('.plot canvas').waitFor();
  expect(await texts('.batches a')).toEqual([MARKUP, '2026/day 1']);
  await look('console-job');

  await enter(link(MARKUP));
  const choose = async (header: string) => {
    await tabTo(page.getByLabel('amount', { exact: true }));
    await page.keyboard.type(header);
    await enter(button('Save and run'));
  };
  await button('Save and run').waitFor();
  await look('console-failed');
  await choose('remark');
  await page.getByText('TOO_MANY_REJECTS').waitFor();
  await look('console-wrong-choice');
  await enter(button('Undo amount of orders from "remark"'));
  await choose('Net');
  await state('Succeeded');
  const { Body } = await stack.s3.getObject({
    Bucket: stack.bucket,
    Key: `input/orders/${MARKUP}/job.json`,
  });
  expect(JSON.parse(await Body.transformToString())).toEqual({
    escapeFormulas: false,
    inputs: { orders: { aliases: { amount: [`Net ${MARKUP}`] } } },
  });
});

it('replaces a file with one of another name, and runs the batch again, by keyboard alone', async () => {
  const batch = batchIn(stack, 'orders', MARKUP);
  const picking = page.waitForEvent('filechooser');
  await enter(button('Replace orders.csv'));
  const buffer = csv(HEADER.with(2, `Net ${MARKUP}`), order(4, 7), order(5, 8));
  await (await picking).setFiles({ name: 'orders (1).csv', mimeType: 'text/csv', buffer });
  await page.locator('header dd').first().getByText('2', { exact: true }).waitFor();
  expect(await texts('.files bdi')).toEqual(['job.json', 'orders.csv']);

  await enter(button('Run again'));
  await eventually(
    () => 'the rerun',
    async () => (await batch.manifest()).rerun,
  );
});

it("runs no script of a report that someone has written over a run's", async () => {
  const Key = `output/orders/${MARKUP}/_report.html`;
  await state('Succeeded');
  const Body = `<p>Forged</p><script>parent.document.title = 'taken'</script>`;
  await stack.s3.putObject({ Bucket: stack.bucket, Key, Body });
  await page.frameLocator('iframe').getByText('Forged').waitFor();
  expect(await page.title()).toBe(`${MARKUP} · orders · Bucketline`);
});

it('names the batch that is pointed at on the chart, and opens it', async () => {
  await link('orders').click();
  await page.locator('.batches .state.succeeded').nth(1).waitFor();
  const [chart, position] = [page.locator('.plot .u-over'), { x: 2, y: 50 }];
  await chart.hover({ position });
  await page.locator('.legend', { hasText: '3 rows' }).waitFor();
  await chart.click({ position });
  await state('Succeeded');
  expect(await texts('h1')).toEqual(['2026/day 1']);
});

// From here on the job has more batches than the tests above count.
it("shows a sender a workbook's bad line, and the operator the corrected batch and its rows", async () => {
  const { stdout, stderr } = await command('link', 'orders', '--batch', '2026/12').ended;
  expect(stdout).toMatch(/^http:\S+\n$/);
  expect(stderr).toMatch(
    /one file for orders, of up to 100.0 MB\.\nIt expires at .* UTC\.\n.*--expires 5d.*\n$/,
  );
  const sender = await newTab(stdout.trim());
  await sender.goto(stdout.trim());
  expect(await sender.locator('details tbody b').allInnerTexts()).toEqual(HEADER);
  await look('link-fresh', sender);
  const send = (name: string, rows: unknown[][]) =>
    dropFiles(sender.locator('.drop'), { [name]: workbook({ Orders: [HEADER, ...rows] }) });

  const letUpload = await holdBack(sender, ({ search }) => search === '');
  await send('Orders für Dezember.xlsx', orders(1000).with(810, order(1811, MARKUP)));
  await verdict(sender, 'Sending');
  await look('link-uploading', sender);
  const letReceipt = await holdBack(sender, ({ pathname }) => pathname.endsWith('.json'));
  letUpload();
  await verdict(sender, 'Checking');
  await look('link-checking', sender);
  letReceipt();
  await verdict(sender, 'Accepted, except for 1 row');
  expect(await rejectedRows(sender)).toEqual([['812', 'amount', MARKUP, 'This is not a number']]);
  await look('link-rejected-rows', sender);
  await link('orders').click();
  await link('2026/12').click();
  await page.locator('.rejects mark').waitFor();

  await send('corrected.xlsx', orders(1000));
  await verdict(sender, 'Accepted');
  await sender.reload();
  await verdict(sender, 'Accepted');
  expect(await sender.getByRole('status').innerText()).toMatch(
    /corrected\.xlsx, sent[^]*1,000 rows were taken/,
  );
  await look('link-accepted', sender);
  await sender.close();

  await page.locator('header dd').nth(1).getByText('0', { exact: true }).waitFor();
  await state('Succeeded');
  expect(await texts('.files bdi')).toEqual(['orders.upload']);
  await link('Bucketline').click();
  await link('orders.current').click();
  const result = await query(
    `select count(*), sum(amount) from orders.current where _batch = '2026/12'`,
  );
  expect(result).toEqual(['1000', '10000.00']);
});

describe('bucketline link', () => {
  testLinksOn({ stackOf: () => stack, cli: (...args) => command(...args).ended, newTab, look });
});

it('ends on Ctrl-C, and the page says so', async () => {
  ui.child.kill('SIGINT');
  expect(await ui.ended).toMatchObject({ code: 0, stdout: `${address}\n` });
  expect(await page.getByRole('alert').innerText()).toContain('The console does not answer');
});
