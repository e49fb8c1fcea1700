/** Real Chromium, and what must hold of every page that is opened in it. */
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium, type Locator, type Page } from 'playwright-core';
import { packageRoot } from '../../shared/core/package-root';

/** Kept for people to look at. */
const screenshots = join(packageRoot(), 'output', 'screenshots');

const DESKTOP = { width: 1100, height: 800 };
export const PHONE = { width: 360, height: 740 };

export function launchBrowser() {
  const found = ['chromium', 'chromium-browser', 'google-chrome']
    .flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((dir) => join(dir, name)))
    .find(existsSync);
  const executablePath = process.env.CHROMIUM ?? found;
  if (!executablePath)
    throw new Error('Install Chromium, or set CHROMIUM to the path of its program.');
  // No name resolves, so the browser's own housekeeping stays on this machine too.
  const rules = '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1';
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic', rules] });
}

/** Adds to `faults` its script errors, dialogs, breaches of its policy and requests to another origin than that of `address`. */
export async function newPage(browser: Browser, address: string, faults: string[]) {
  const page = await browser.newPage({ viewport: DESKTOP, timezoneId: 'Europe/London' });
  page.setDefaultTimeout(60_000);
  page.on('pageerror', (error) => faults.push(String(error)));
  page.on('dialog', (dialog) => faults.push(dialog.message()) && dialog.dismiss());
  page.on('console', (message) => {
    if (/Content Security Policy|Trusted/.test(message.text())) faults.push(message.text());
  });
  page.on('request', (request) => {
    const { origin, protocol } = new URL(request.url());
    if (protocol !== 'data:' && origin !== new URL(address).origin) faults.push(request.url());
  });
  return page;
}

/** Frames are left out, since axe cannot run in one that allows no script. */
async function axeViolations(page: Page): Promise<string[]> {
  if (!(await page.evaluate('"axe" in window')))
    await page.evaluate(readFileSync(require.resolve('axe-core/axe.min.js'), 'utf8'));
  return page.evaluate(`axe.run({ iframes: false, preload: false, resultTypes: ['violations'] }).then(
    ({ violations }) => violations.flatMap(({ id, nodes }) => nodes.map(({ target }) => id + ': ' + target)))`);
}

function scrollsSideways(page: Page): Promise<boolean> {
  return page.evaluate(
    'document.documentElement.scrollWidth > document.documentElement.clientWidth',
  );
}

/** Looks at the page on a light desktop and on a dark phone, and gives what is wrong on either. */
export async function inspect(page: Page, name: string, { axe = true } = {}): Promise<string[]> {
  const viewport = page.viewportSize();
  mkdirSync(screenshots, { recursive: true });
  const wrong: string[] = [];
  for (const [screen, size, colorScheme] of [
    ['phone', PHONE, 'dark'],
    ['desktop', DESKTOP, 'light'],
  ] as const) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(size);
    const violations = axe ? await axeViolations(page) : [];
    wrong.push(...violations.map((violation) => `${name}, ${screen}: ${violation}`));
    if (await scrollsSideways(page)) wrong.push(`${name}, ${screen}: scrolls sideways`);
    const path = join(screenshots, `${name}-${screen}.png`);
    // Hiding the caret would take a style that the page's policy forbids.
    await page.screenshot({ path, fullPage: true, caret: 'initial' });
  }
  await page.setViewportSize(viewport);
  return wrong;
}

/** Keeps back the page's requests of a kind, until the function that it gives is called. */
export async function holdBack(page: Page, isHeld: (url: URL) => boolean) {
  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  await page.route(isHeld, (route) => released.then(() => route.continue()));
  return release;
}

/** Presses Tab until this element has the focus. */
export async function tabTo(target: Locator) {
  await target.waitFor();
  for (let presses = 0; presses < 60; presses++) {
    if (await target.evaluate((element) => element === document.activeElement)) return;
    await target.page().keyboard.press('Tab');
  }
  throw new Error(`Tab never reaches ${target}.`);
}

/** Drops files on an element, as if from a file manager. */
export async function dropFiles(target: Locator, files: Record<string, string | Buffer>) {
  const contents = Object.entries(files).map(([name, body]) => ({
    name,
    base64: Buffer.from(body).toString('base64'),
  }));
  const dataTransfer = await target.page().evaluateHandle((given) => {
    const transfer = new DataTransfer();
    for (const { name, base64 } of given)
      transfer.items.add(
        new File([Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))], name),
      );
    return transfer;
  }, contents);
  for (const type of ['dragover', 'drop']) await target.dispatchEvent(type, { dataTransfer });
}

/** Drops files or folders from the disk on the page. Only the browser itself can make a drop that holds a folder. */
export async function dropPaths(page: Page, files: string[]) {
  const session = await page.context().newCDPSession(page);
  const drag = { x: 20, y: 20, data: { items: [], files, dragOperationsMask: 1 } };
  for (const type of ['dragEnter', 'dragOver', 'drop'] as const)
    await session.send('Input.dispatchDragEvent', { type, ...drag });
  await session.detach();
}
