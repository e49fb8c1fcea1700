import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { withScratch } from '../../../shared/runs/batch/scratch';

const anotherRun = () => withScratch(async () => undefined);

it('removes its folder after a failure too', async () => {
  let folder = '';
  const run = withScratch(async ({ work }) => {
    folder = work;
    expect(existsSync(folder)).toBe(true);
    throw new Error('failed');
  });
  await expect(run).rejects.toThrow('failed');
  expect(existsSync(folder)).toBe(false);
});

it('leaves the folder of a live run in the same process', async () => {
  await withScratch(async ({ work }) => {
    await anotherRun();
    expect(existsSync(work)).toBe(true);
  });
});

it("leaves another process's folder while it lives, and removes it once it is killed", async () => {
  const script = `require(${JSON.stringify(require.resolve('../../../shared/runs/batch/scratch'))})
    .withScratch(({ work }) => new Promise(() => { console.log(work); process.stdin.resume(); }))`;
  const child = spawn(process.execPath, ['--require', 'tsx/cjs', '-e', script]);
  const folder = String(await once(child.stdout, 'data')).trim();
  try {
    await anotherRun();
    expect(existsSync(folder)).toBe(true);
  } finally {
    child.kill('SIGKILL');
    await once(child, 'exit');
  }
  await anotherRun();
  expect(existsSync(folder)).toBe(false);
});

it('removes the folder of an earlier process that had this id', async () => {
  const folder = mkdtempSync(join(tmpdir(), `bucketline-run-${process.pid}-1-`));
  await anotherRun();
  expect(existsSync(folder)).toBe(false);
});
