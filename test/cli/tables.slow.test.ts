import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { blocksOf, followBlocks } from './page';
import { bin, bucketline, folderWith, read, root } from './support';

// DuckDB would take these signs for a pattern.
const cwd = join(folderWith(), 'a [b] *');
const JOB = 'examples/tables/job.ts';
const FILE = 'examples/tables/data/day-1.csv';

const command = (...args: string[]) => bucketline([...args, '--tables', 'tables'], { cwd });

beforeAll(() => cpSync(join(root, 'examples'), join(cwd, 'examples'), { recursive: true }));

it('does what docs/tables.md says', async () => {
  const adapt = (line: string) => line.replace('npx bucketline', `node ${bin('bucketline')}`);
  expect(await followBlocks(blocksOf('tables.md', 'Try it'), cwd, adapt)).toBe(4);
});

it('loads batches that are run at once', async () => {
  const runs = ['a', 'b', 'c', 'd'].map((batch) =>
    command('run', `${JOB}#orders`, FILE, '--batch', batch),
  );
  expect((await Promise.all(runs)).map(({ code }) => code)).toEqual([0, 0, 0, 0]);
  const table = JSON.parse((await command('tables', 'orders.current', '--json')).stdout);
  expect(table).toMatchObject({ mode: 'merge', key: ['id'], version: 6, batches: 5, rows: 3 });
  expect(read(cwd, 'tables/_output/revenue/_report.html')).toContain('As orders: version 1');
});

it.each([
  [['run', JOB, FILE], /several jobs \(orders, revenue\). Name one, as in .*#orders/],
  [['run', `${JOB}#order`, FILE], /no job "order". It has orders, revenue/],
  [['run', `${JOB}#orders`, FILE], /Name this one, with --batch/],
  [['run', `${JOB}#orders`, '--batch', 'a'], /reads files/],
  [['run', `${JOB}#orders`, FILE, '--batch', '../a'], /without "." or ".."/],
  [['run', `${JOB}#revenue`, FILE], /takes no files/],
  [['retract', 'orders', '--batch', 'day-2'], /No table of orders holds a batch "day-2"/],
  [['tables', 'orders.curent'], /Did you mean orders.current/],
  [['query', 'from current'], /Did you mean orders.current/],
  [['query', 'from orders.current', '--at', '99'], /no version 99. It has 0 to 6/],
  [['query', 'from orders.current', '--at', 'a.b=1'], /a.b, which the query does not read/],
  [['query', `from '${FILE}'`], /Cannot access file/],
  [['query', 'delete from orders.current'], /INVALID_QUERY/],
  [['tables', '--local'], /cannot be used with/],
])('refuses %j', async (args, message) => {
  const { code, stderr } = await command(...args);
  expect([code > 0, stderr]).toEqual([true, expect.stringMatching(message)]);
});
