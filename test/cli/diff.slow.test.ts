import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { blocksOf, followBlocks } from './page';
import { bin, bucketline, filesIn, folderWith, read, root } from './support';

// DuckDB would take these signs for a pattern.
const cwd = join(folderWith(), 'a [b] *');
const DAY = ['examples/tables/data/day-2.csv', '--tables', 'output/shop', '--batch', 'day-2'];

const diff = (...args: string[]) => bucketline(['diff', ...args], { cwd });

beforeAll(() => cpSync(join(root, 'examples'), join(cwd, 'examples'), { recursive: true }));

it('does what docs/diff.md says', async () => {
  const adapt = (line: string) => line.replace('npx bucketline', `node ${bin('bucketline')}`);
  expect(await followBlocks(blocksOf('diff.md', 'Try it'), cwd, adapt)).toBe(1);
});

it('prints the JSON of the docs, writes only the page, and exits with 1 if asked', async () => {
  const before = filesIn(cwd);
  const flags = ['--json', '--exit-code', '--report', 'diff.html'];
  const { code, stdout } = await diff('output/changed.ts#orders', ...DAY, ...flags);
  expect([code, JSON.parse(stdout)]).toEqual([1, JSON.parse(blocksOf('diff.md', 'JSON')[0].code)]);
  expect(filesIn(cwd)).toEqual([...before, 'diff.html'].sort());
  expect(read(cwd, 'diff.html')).toContain('1,464.40');
  expect((await diff('examples/tables/job.ts#orders', ...DAY, '--exit-code')).code).toBe(0);
});

it.each([
  [['birds'], 2, '--batch <name>, --last <n> or --all'],
  [['birds', 'examples', '--all'], 2, 'Give only one kind'],
  [['birds', 'examples', '--out', 'nowhere'], 1, 'nowhere holds no results of birds'],
  [['output/changed.ts#orders', ...DAY.slice(0, 3)], 1, 'Name this one, with --batch'],
])('refuses %j', async (args, code, message) => {
  expect(await diff(...args)).toMatchObject({
    ...{ code, stdout: '' },
    stderr: expect.stringContaining(message),
  });
});
