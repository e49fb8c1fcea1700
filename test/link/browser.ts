import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium, type Page } from 'playwright-core';
import { root } from '../cli/support';

/** Kept for people to look at. */
const screenshots = join(root, 'output', 'screenshots');
const axe = readFileSync(require.resolve('axe-core/axe.min.js'), 'utf8');

export const PHONE = { width: 360, height: 740 };

export function launchChromium(): Promise<Browser> {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const programs = ['chromium', 'chromium-browser', 'google-chrome'];
  const executablePath =
    process.env.CHROMIUM ??
    programs.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (!executablePath) throw new Error('Install Chromium, or set CHROMIUM to its path.');
  // No name resolves, so the browser's own housekeeping stays on this machine too.
  const rules = '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1';
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic', rules] });
}

/** Holds the page as it now is to axe and to the screen's width, in light and in dark, and photographs it. */
export async function expectSound(page: Page, name: string) {
  mkdirSync(screenshots, { recursive: true });
  if (!(await page.evaluate('"axe" in window'))) await page.evaluate(axe);
  for (const colorScheme of ['dark', 'light'] as const) {
    await page.emulateMedia({ colorScheme });
    const violations = await page.evaluate(
      'axe.run({ preload: false }).then(({ violations }) => violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`))',
    );
    expect(violations).toEqual([]);
    const path = join(screenshots, `link-${name}-${colorScheme}.png`);
    // Hiding the caret would take a style that the page's policy forbids.
    await page.screenshot({ path, fullPage: true, caret: 'initial' });
  }
  expect(await page.evaluate('document.documentElement.scrollWidth - innerWidth')).toBeLessThan(1);
}
