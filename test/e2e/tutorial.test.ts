import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { stopEmulator } from '../../infra/local/lifecycle';
import { freePort } from '../../infra/local/server';
import { toolsPath } from '../../infra/local/tools';
import { blocksOf, followBlocks } from '../cli/page';
import { bin, filesIn, read } from '../cli/support';
import { DEPLOY_TIMEOUT } from './support/stack';

let port: number;
let cwd: string;

beforeAll(async () => {
  bin('bucketline');
  port = await freePort();
  // Inside the repository, as the page says, but where git does not look.
  mkdirSync(toolsPath(), { recursive: true });
  cwd = mkdtempSync(toolsPath('tutorial-'));
});

afterAll(async () => {
  await stopEmulator(port);
  rmSync(cwd, { recursive: true, force: true });
});

/** The only change to the pages' commands: a port of the test's own, and no Docker. */
function onOwnPort(line: string) {
  if (line.includes('local:up')) return `${line} --port ${port} --emulator ministack`;
  if (line.includes('local:down')) return `${line} -- --port ${port}`;
  return line.includes('--local') ? `${line} --port ${port}` : line;
}

it(
  'goes from a sample to upload --wait, and prints what the tutorial says it does',
  async () => {
    const blocks = blocksOf('writing-a-job.md', 'Tutorial');
    expect(await followBlocks(blocks, cwd, onOwnPort)).toBe(6);
    const downloaded = filesIn(cwd, 'december').map((file) => read(cwd, 'december', file));
    expect(downloaded.join()).toContain('Sales by region');
    expect(downloaded.join()).not.toContain('example.org');
  },
  DEPLOY_TIMEOUT,
);
