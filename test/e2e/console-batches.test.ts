/** An operator's second steps in the console: correcting, removing, retracting and accepting. */
import { join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import { defineJob, integer, postgres, text } from '../../index';
import { secretsManager } from '../../shared/secrets/secrets-manager';
import { bucketline, folderWith } from '../cli/support';
import { dateOf, HOLD, salesJob, salesOf, WEEK } from '../runs/unusual/support';
import { refusal } from '../storage/fake-s3';
import { dropFiles, dropPaths, inspect, launchBrowser, newPage } from '../ui/browser';
import { consoleOn } from '../ui/support';

const rows = { mode: 'append', query: ({ sales }) => sales };
const job = salesJob({ tables: { rows } });
const csv = (...ids: number[]) => `id,amount,note\n${ids.map((id) => `${id},5,web\n`).join('')}`;
const MAY = { job: 'sales', batch: 'may' };

let browser: Browser;
let page: Page;
const faults: string[] = [];

beforeAll(async () => {
  // This builds the page.
  await bucketline(['--version']);
  browser = await launchBrowser();
});
afterAll(() => browser?.close());
afterEach(async () => {
  await page?.close();
  jest.restoreAllMocks();
  const found = faults.splice(0);
  if (found.length > 0) throw new Error(found.join('\n'));
});

/** A console on a bucket that the job serves. Unless `hasFile`, the console knows only the job's name. */
async function opened(served = job, { hasFile = true } = {}) {
  const known = hasFile ? { declared: [served] } : { deployed: [served.name] };
  const ui = await consoleOn({ ...known, served: [served], now: Date.now });
  page = await newPage(browser, ui.address, faults);
  return {
    ...ui,
    visit: (place = {}) => page.goto(`${ui.address}#${new URLSearchParams(place)}`),
    /** The ids in the table, once the runs have ended. */
    async ids() {
      await ui.settled();
      return (await ui.house.query('select id from sales.rows order by id')).flat().map(Number);
    },
  };
}

const look = async (name: string, axe = true) =>
  faults.push(...(await inspect(page, `console-${name}`, { axe })));
/** For a state that has only parts which axe checks in another. */
const glance = (name: string) => look(name, false);
const press = (name: string, within = page.locator('body')) =>
  within.getByRole('button', { name, exact: true }).click();
const dialog = () => page.getByRole('dialog');
const answer = async (name: string) => {
  await press(name, dialog());
  await dialog().waitFor({ state: 'detached' });
};
const shown = (text: string | RegExp) => page.getByText(text).first().waitFor();
const state = (name: string) => page.locator('header .state', { hasText: name }).waitFor();
const texts = (selector: string) => page.locator(selector).allInnerTexts();
const drop = (files) => dropFiles(page.getByText('Drop files here'), files);

it('asks whether a dropped file replaces an old one, under another name or in a sub-folder', async () => {
  const { run, visit, ids, store } = await opened();
  await run(job, 'may', 'sales/north.csv', csv(1, 2));
  await visit(MAY);
  await page.frameLocator('iframe').getByText('sales/north.csv', { exact: true }).waitFor();
  expect(await texts('.files bdi')).toEqual(['sales/north.csv']);

  await drop({ 'north.csv': csv(1, 3) });
  await dialog().waitFor();
  expect(await page.getByLabel('north.csv').last().inputValue()).toBe('');
  expect(await dialog().getByRole('button', { name: 'Upload' }).isDisabled()).toBe(true);
  await glance('replace-question');
  await answer('Cancel');
  expect(store.keys('input/sales/may/')).toEqual(['sales/north.csv']);

  await drop({ 'north (corrected).csv': csv(1, 3), 'south.csv': csv(7) });
  await dialog().getByLabel('north (corrected).csv').selectOption('Replace sales/north.csv');
  await press('Add the rest as new files');
  await look('replace-several');
  await answer('Upload');
  await shown('2 files uploaded');
  expect(await ids()).toEqual([1, 3, 7]);
  expect(store.keys('input/sales/may/')).toEqual(['sales/north.csv', 'south.csv']);
});

it('removes a file after asking, and the table follows even with recomputeOnDelete off', async () => {
  const served = salesJob({ tables: { rows }, defaults: { recomputeOnDelete: false } });
  const { run, visit, ids } = await opened(served);
  await run(served, 'may', 'a.csv', csv(1));
  await run(served, 'may', 'sales/b.csv', csv(2));
  await visit(MAY);
  await press('Remove sales/b.csv');
  await glance('remove-question');
  await page.keyboard.press('Escape');
  expect(await ids()).toEqual([1, 2]);
  await press('Remove sales/b.csv');
  await answer('Remove');
  expect(await ids()).toEqual([1]);

  await press('Remove a.csv');
  await answer('Remove');
  await state('Waiting');
  expect(await page.locator('.earlier').innerText()).toMatch(/still live[^]*sales\.rows\s+1 row/);
  expect(await ids()).toEqual([1]);
});

it('retracts a batch, shows that, and restores its rows only after asking', async () => {
  const { run, visit, ids, post } = await opened();
  await run(job, 'april', 'sales.csv', csv(9));
  await run(job, 'may', 'sales.csv', csv(1, 2));
  await run(job, 'may', 'extra.csv', csv(3));
  await visit(MAY);
  await drop({ _RETRACT: '' });
  await shown('Use the "Retract" button');
  await press('Retract');
  expect(await dialog().innerText()).toContain('To undo this, run the batch again.');
  await look('retract-question');
  await answer('Retract');
  await state('Retracted');
  expect(await ids()).toEqual([9]);
  expect(await page.locator('iframe, a:text("_report.html")').count()).toBe(0);
  await look('retracted');

  await drop({ 'sales.csv': csv(4) });
  await shown('Restore the retracted batch?');
  await answer('Cancel');
  await press('Remove extra.csv');
  await answer('Remove');
  expect((await post('rerun', MAY)).code).toBe('RETRACTED');
  expect(await ids()).toEqual([9]);

  await visit({ job: 'sales', filter: 'retracted' });
  await page.locator('.batches .state.retracted').waitFor();
  expect(await texts('.choices[aria-label=Show] button')).toEqual([
    'All',
    'Succeeded 1',
    'Retracted 1',
  ]);
  await page.getByRole('link', { name: 'may' }).click();
  await press('Run again');
  await glance('restore-question');
  expect(await ids()).toEqual([9]);
  await answer('Run and restore');
  expect(await ids()).toEqual([1, 2, 9]);
});

it('does not promise to undo a retraction when the files behind the rows are gone', async () => {
  const { run, visit, ids } = await opened();
  await run(job, 'may', 'sales.csv', csv(1, 2));
  await run(job, 'may', 'sales.csv', 'Sent by Ann\n');
  await visit(MAY);
  await shown('If none does, replace or remove the file.');
  await press('Retract');
  await shown('Running the batch again may not undo this.');
  expect(await dialog().innerText()).not.toContain('To undo this');
  await look('retract-earlier-rows');
  await answer('Retract');
  await state('Retracted');
  await press('Run again');
  await answer('Run and restore');
  await state('Failed');
  await shown('No run has succeeded since the batch was retracted');
  await shown('If it is the retraction that failed');
  expect(await ids()).toEqual([]);
  await glance('still-retracted');

  await run(job, 'june', 'sales.csv', csv(3));
  await visit({ ...MAY, batch: 'june' });
  await state('Succeeded');
  await press('Remove sales.csv');
  await answer('Remove');
  await state('Waiting');
  await press('Retract');
  await shown('Running the batch again may not undo this.');
  await answer('Retract');
  await shown('It has no input files. To put its rows back, upload the files again.');
  expect(await ids()).toEqual([]);
  await glance('retracted-no-files');
});

it('refuses a batch that is named after an output, before it stores a file', async () => {
  const { visit, store, upload } = await opened();
  await visit({ job: 'sales', batch: 'all' });
  await drop({ 'a.csv': csv(1) });
  await shown('"all" cannot name a batch');
  const nested = await upload({ job: 'sales', batch: 'all/may', name: 'a.csv' }, csv(1));
  expect([nested.code, store.keys('input/')]).toEqual(['RESERVED_BATCH_NAME', []]);
});

it("says that a failed batch's earlier rows are live, and when its job last succeeded", async () => {
  const { run, visit, house } = await opened();
  house.skip(-3.5 * 3_600_000);
  await run(job, 'may', 'sales.csv', csv(1, 2));
  house.skip(3.5 * 3_600_000);
  for (const batch of ['may', 'june'])
    await run(job, batch, 'sales.csv', 'id,amount,note\nx,y,z\n');
  await visit();
  await shown('2 batches. Last succeeded 3 h ago');
  await visit({ job: 'sales' });
  await page.locator('header').getByText('Last succeeded 3 h ago').waitFor();
  expect(await texts('.batches tr:has(.live) a')).toEqual(['may']);
  await look('last-succeeded');
  await visit(MAY);
  expect(await page.locator('.earlier').innerText()).toMatch(/still live[^]*sales\.rows\s+2 rows/);
  await look('still-live');
  await visit({ ...MAY, batch: 'june' });
  await page.getByRole('heading', { name: 'june' }).waitFor();
  await state('Failed');
  expect(await page.locator('.earlier').count()).toBe(0);
});

it('refuses a batch that is named after an input, with or without the job file', async () => {
  const named = { job: 'sales', batch: 'sales' };
  await (await opened()).visit(named);
  await shown('"sales" cannot name a batch');
  await page.close();

  const { visit, store, run } = await opened(job, { hasFile: false });
  await visit(named);
  await drop({ 'a.csv': csv(1) });
  await shown('"sales" cannot name a batch');
  expect(store.keys('input/')).toEqual([]);
  await glance('reserved-name');

  // Another tool has put a file there.
  await run(job, 'sales', 'a.csv', csv(1));
  await shown('This folder is not a batch');
  expect(await texts('header .state')).toEqual([]);
  await look('not-a-batch');
  await page.getByRole('link', { name: '(no name)' }).click();
  await state('Succeeded');
  expect(await texts('.files bdi')).toEqual(['sales/a.csv']);
});

it('takes a dropped folder, and asks before it leaves a part of it out', async () => {
  const { visit, store, ids } = await opened(job, { hasFile: false });
  const folder = folderWith({
    'export/job.json': '{}',
    'export/north.csv': csv(1),
    'export/sales/2026/south.csv': csv(2),
    'export/old/north.csv': csv(3),
    'export/.DS_Store': '',
  });
  await visit(MAY);
  await shown('Drop files here');
  await dropPaths(page, [join(folder, 'export')]);
  await shown('1 file will be left out');
  await look('folder-question');
  await answer('Upload');
  await shown('3 files uploaded');
  expect(await ids()).toEqual([1, 2]);
  expect(store.keys('input/sales/')).toEqual(
    ['job.json', 'north.csv', 'sales/2026/south.csv'].map((name) => `may/${name}`),
  );
  await state('Succeeded');
  await glance('folder');
});

it('warns while the bucket does not answer or refuses, and while no run starts', async () => {
  const { run, visit, s3, store } = await opened();
  await run(job, 'may', 'sales.csv', csv(1));
  await page.clock.install();
  await visit(MAY);
  await state('Succeeded');
  let release;
  const released = new Promise((resolve) => (release = resolve));
  await new Promise<void>((isAsked) => {
    s3.intercept = (_, serve) => {
      isAsked();
      return released.then(serve);
    };
  });
  await page.clock.fastForward(8000);
  expect(await page.getByRole('alert').innerText()).toMatch(/not answering.*may be out of date/);
  await glance('bucket-silent');
  s3.intercept = () => refusal(403, 'ExpiredToken');
  release();
  await page.clock.fastForward(1500);
  await shown(/ExpiredToken.*may be out of date/);

  store.put('input/sales/may/late.csv', csv(2));
  s3.intercept = (_, serve) => serve();
  await page.clock.fastForward(130_000);
  await shown('No run has started');
  await page.getByRole('alert').waitFor({ state: 'detached' });
  await glance('overdue');
});

it('shows a held batch beside the usual figures, and accepts it', async () => {
  const served = salesJob(HOLD);
  const { run, visit, store } = await opened(served);
  for (const day of WEEK) await run(served, dateOf(day), 'sales.csv', salesOf(day));
  await run(served, dateOf(7), 'sales.csv', salesOf(7, { share: 0.5 }));
  await visit();
  await shown('1 batch is held');
  expect(await texts('.job .state')).toEqual(['1 held']);
  await shown('The input sales has 51 rows');
  await look('held-jobs');
  await page.getByRole('link', { name: dateOf(7) }).click();
  await state('Held');
  expect(await texts('.held tr.unusual td')).toEqual(['Rows of sales', '51', '100']);
  await look('held');
  const part = `output/sales/${dateOf(7)}/all/part-00000.csv`;
  expect(store.text(part)).toBeUndefined();
  await press('Accept');
  await state('Succeeded');
  expect(store.text(part).trim().split('\n')).toHaveLength(52);
});

it('shows a destination that is behind on the Jobs view, the job, the batch and the table', async () => {
  jest.spyOn(secretsManager, 'read').mockResolvedValue(undefined);
  const copyTo = [postgres({ secret: 'shop_db', table: 'public.sales' })];
  const served = salesJob({ tables: { rows: { ...rows, mode: 'merge', key: ['id'], copyTo } } });
  const { run, visit } = await opened(served);
  await run(served, 'may', 'sales.csv', csv(1));
  for (const [name, place] of Object.entries({ jobs: {}, job: { job: 'sales' }, batch: MAY })) {
    await visit(place);
    await page.locator('h1', { hasText: Object.values(place).at(-1) ?? 'Jobs' }).waitFor();
    expect(await page.locator('.behind').innerText()).toMatch(
      /1 destination is behind[^]*PostgreSQL public\.sales[^]*shop_db/,
    );
    expect((await texts('.behind small')).at(-1)).toBe(
      'Once that is fixed, run bucketline sync sales.',
    );
    if (name !== 'job') await look(`behind-${name}`);
  }
  await page.locator('.behind a').click();
  await page.locator('.state', { hasText: 'behind' }).waitFor();
  await glance('behind-table');
});

it('lists the files that match no pattern, until they are renamed', async () => {
  const served = salesJob({}, { from: 'supplier/daily/sales_{batch}.csv' });
  const { visit, store, house } = await opened(served);
  const [right, wrong] = ['sales_june.csv', 'Sales June (final version).csv'].map(
    (name) => `supplier/daily/${name}`,
  );
  for (const key of [wrong, 'supplier/daily/sales_may.csv']) store.put(key, csv(1));
  await visit({ job: 'sales' });
  expect(await page.locator('.unread').innerText()).toMatch(
    /1 batch with no run yet[^]*Sales June \(final version\)\.csv\s+It does not match supplier/,
  );
  await look('unread');
  store.objects.delete(wrong);
  store.put(right, csv(2));
  for (const key of store.keys('supplier/')) await house.announce(served, `supplier/${key}`);
  await page.locator('.batches .state.succeeded').nth(1).waitFor();
  await press('Check again');
  await page.locator('.unread').waitFor({ state: 'detached' });
});

it("guides the uploads to a job that reads a supplier's folder and a shared file", async () => {
  const served = defineJob({
    ...{ name: 'sales', description: 'Daily sales' },
    inputs: {
      sales: { from: 'in/sales_{batch}.csv', columns: { id: integer(), note: text() } },
      notes: { from: 'reference/notes.csv', columns: { note: text() } },
    },
    tables: {
      rows: { mode: 'append', query: ({ sales, notes }) => sales.join(notes, { on: 'note' }) },
    },
  });
  const { visit, store, ids } = await opened(served);
  await visit({ job: 'sales', batch: '20260301' });
  await drop({ 'sales_20260301.csv': `${csv(1)}2,5,post\n` });
  await shown('The job looks for its files at in/sales_{batch}.csv and reference/notes.csv.');

  await drop({ 'notes.csv': 'note\nweb\n' });
  await shown('reference/notes.csv will be stored for other batches too');
  expect(store.keys('reference/')).toEqual([]);
  await glance('shared-question');
  await answer('Upload');
  await state('Succeeded');
  expect(await ids()).toEqual([1]);

  await drop({ 'sales_20260301 (1).csv': csv(3) });
  await shown('If it corrects a file below, press Replace beside that one.');

  await visit({ job: 'sales' });
  await page.locator('.batches').getByText('no match for 1 note value: "post"').waitFor();
  // Today's date, with its hyphens, would sort before this job's batches.
  await press('Add files');
  expect(await page.getByLabel('Batch to add files to').getAttribute('placeholder')).toBe(
    'Batch name',
  );
  expect(page.url()).not.toContain('batch=');

  await page.getByRole('link', { name: '20260301' }).click();
  await press('Retract');
  await answer('Retract');
  await state('Retracted');
  await drop({ 'notes.csv': 'note\nweb\npost\n' });
  expect(await dialog().innerText()).not.toMatch(/restore/i);
  await answer('Upload');
  await shown('1 file uploaded');
  expect(await ids()).toEqual([]);
});
