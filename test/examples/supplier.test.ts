import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { bucketline, filesIn, folderWith, root } from '../cli/support';

const example = join(root, 'examples', 'supplier');

function copyWith(files: Record<string, string>) {
  const [bucket, tables] = [folderWith(files), folderWith()];
  cpSync(join(example, 'data'), bucket, { recursive: true });
  const run = (...flags: string[]) =>
    bucketline(['run', join(example, 'job.ts'), bucket, '--tables', tables, ...flags]);
  return { tables, run };
}

it('runs every day in order, past a bad one, and tells of a near miss', async () => {
  const { tables, run } = copyWith({
    'supplier/orders_2026-11-30.csv': 'junk\n',
    'supplier/orders-2026-12-03.csv': '',
  });
  const { code, stderr } = await run();
  expect(code).toBe(1);
  expect(stderr.match(/^\[.*/gm)).toEqual([
    '[1/3] 2026-11-30 failed',
    '[2/3] 2026-12-01 succeeded',
    '[3/3] 2026-12-02 succeeded',
  ]);
  expect(stderr).toContain('"supplier/orders-2026-12-03.csv" is not read');
  const sql = 'select id, amount, day, town from supplier.orders order by id';
  const { stdout } = await bucketline(['query', sql, '--tables', tables, '--json']);
  expect(JSON.parse(stdout).rows).toEqual([
    ['1', '19.90', '2026-12-01', 'Leeds'],
    ['2', '245.00', '2026-12-02', 'York'],
    ['3', '74.50', '2026-12-02', 'Leeds'],
  ]);
});

it('runs the one day that --batch names, into its own folder', async () => {
  const [{ run }, out] = [copyWith({}), folderWith()];
  expect((await run('--batch', '2026-12-09')).stderr).toContain('has no batch "2026-12-09"');
  expect((await run('--batch', '2026-12-02', '--out', out)).code).toBe(0);
  expect(filesIn(out).filter((name) => name.endsWith('_manifest.json'))).toEqual([
    join('2026-12-02', '_manifest.json'),
  ]);
});

it('takes every key with sourceBucketOnly, but not its own results or tables', async () => {
  const job = folderWith({
    'job.ts': `import { defineJob, text } from 'bucketline';
      export const job = defineJob({ name: 'all', description: 'All', sourceBucketOnly: true,
        inputs: { a: { from: '{batch**}', columns: { id: text() } } },
        tables: { ids: { query: ({ a }) => a, mode: 'append' } } });`,
  });
  const bucket = folderWith({ 'a.csv': 'id\nx\n', 'output/2026/b.csv': 'id\ny\n' });
  const run = (tables: string) =>
    bucketline(['run', join(job, 'job.ts'), bucket, '--tables', tables]);
  expect((await run(join(bucket, 'lake'))).stderr).toContain('would match the results');
  expect((await run(folderWith())).stderr.match(/^\[.*/gm)).toEqual([
    '[1/2] a.csv succeeded',
    '[2/2] output/2026/b.csv succeeded',
  ]);
});
