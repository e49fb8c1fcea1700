/** Follows each page's "Try it" section as a reader would, if it shows its output and needs no stack. */
import { cpSync } from 'node:fs';
import { basename, join } from 'node:path';
import { blocksOf, followBlocks } from '../cli/page';
import { bin, folderWith, root } from '../cli/support';
import { pages } from './markdown';

/** The tests of these pages' commands follow them, and go on from where they end. */
const FOLLOWED_ELSEWHERE = ['diff.md', 'tables.md', 'trace.md'];

const sections = pages
  .filter((page) => page.startsWith('docs/') && !FOLLOWED_ELSEWHERE.includes(basename(page)))
  .map((page) => ({ page, blocks: blocksOf(basename(page), 'Try it') }))
  .filter(({ blocks }) => blocks.some(({ language }) => language === 'text'))
  .filter(({ blocks }) => !blocks.some(({ code }) => /--local|--stack|local[ :]up/.test(code)));

it.each(sections)('prints what $page says', async ({ blocks }) => {
  const cwd = folderWith();
  cpSync(join(root, 'examples'), join(cwd, 'examples'), { recursive: true });
  const adapt = (line: string) => line.replace('npx bucketline', `node ${bin('bucketline')}`);
  expect(await followBlocks(blocks, cwd, adapt)).toBeGreaterThan(0);
});
