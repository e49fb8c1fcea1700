import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Browser } from 'playwright-core';
import { jobs } from '../../functions/index';
import { bucketline, folderWith, read, sampleOf } from '../cli/support';
import { inspect, launchBrowser } from '../ui/browser';

const MARKUP = '<img src=x.png onerror=alert(1)><script>alert(2)</script><b>&amp;';
const BIRDS = 'Species,Category,Period,Annual percentage change\n';

let browser: Browser;

beforeAll(async () => {
  browser = await launchBrowser();
});

afterAll(() => browser?.close());

/** Runs a job, opens its report on each screen, and checks what holds for every report. */
async function openReport(name: string, args: string[], cwd = folderWith()) {
  await bucketline(['run', ...args, '--out', 'out'], { cwd });
  const url = pathToFileURL(join(cwd, 'out', '_report.html')).href;
  const page = await browser.newPage();
  const requests: string[] = [];
  const complaints: string[] = [];
  page.on('request', (request) => requests.push(request.url()));
  // The page's policy would block a request or a script, and say so in the console.
  page.on('console', (message) => complaints.push(message.text()));
  await page.goto(url);

  const faults = await inspect(page, name, { axe: false });
  expect({ requests, complaints, faults }).toEqual({ requests: [url], complaints: [], faults: [] });
  expect(await page.locator('script, img, iframe, a').count()).toBe(0);
  return { page, cwd, texts: (selector: string) => page.locator(selector).allInnerTexts() };
}

it.each(jobs.filter(({ name }) => existsSync(sampleOf(name))))(
  'shows the state, the chart, every output and every file of $name',
  async ({ name, chart }) => {
    const { page, cwd, texts } = await openReport(name, [name, sampleOf(name)]);
    const { inputs, outputs, warnings } = JSON.parse(read(cwd, 'out', '_manifest.json'));
    expect(await texts('.state')).toEqual(['Succeeded']);
    expect(await texts('h2')).toEqual(
      expect.arrayContaining([
        chart?.title,
        ...outputs.map(({ name, rows }) => expect.stringContaining(`${name} ${rows} row`)),
      ]),
    );
    expect((await page.locator('.chart rect').first().boundingBox()).width).toBeGreaterThan(100);
    expect(await texts('.files b')).toEqual(inputs.map(({ key }) => key));
    expect(await texts('.notice li')).toEqual(warnings.map((w) => `${w.message} ${w.code}`));
  },
);

it('says why a run failed, and which rows were set aside', async () => {
  const cwd = folderWith({
    'birds.csv': `${BIRDS}Wren,Woodland,(1970-2014),1.5\nRook,Farmland,(1970-2014),about 2\nJay,Woodland,lately,1\n`,
  });
  const { texts } = await openReport('failed', ['birds', 'birds.csv'], cwd);
  expect(await texts('.state')).toEqual(['Failed']);
  expect(await texts('.message')).toEqual([
    JSON.parse(read(cwd, 'out', '_status.json')).error.message,
  ]);
  expect(await texts('.rejects li')).toEqual([
    expect.stringMatching(/should hold a number.*: about 2\nbirds.csv, line 3/),
    expect.stringMatching(/"no year": lately\nbirds.csv, line 4/),
  ]);
});

it('shows markup in a cell, a reject and a file name as text, and long values fit', async () => {
  const file = `<i>${'long'.repeat(30)}.csv`;
  const cwd = folderWith({
    [file]: `${BIRDS}Wren,${MARKUP},(1970-2014),1\nRook,Farmland,(1970-2014),${MARKUP}\n`,
  });
  const { texts } = await openReport('markup', ['birds', file, '--set', 'maxRejectRatio=0.5'], cwd);
  expect((await texts('td, mark')).filter((text) => text === MARKUP)).toHaveLength(2);
  expect(await texts('.files b')).toEqual([file]);
  expect(await texts('td b, mark b, i')).toEqual([]);
});
