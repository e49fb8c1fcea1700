import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runJob } from '../../../index';
import { bucketline, filesIn, folderWith } from '../../cli/support';
import { dateOf, HOLD, salesJob, salesOf, WEEK } from './support';

const TABLES = { tables: { rows: { mode: 'append', query: ({ sales }) => sales } } };

it.each([
  ['a folder for each batch', {}, (batch) => ({ out: `out/${batch}` }), 'out'],
  ['one folder for them all', {}, () => ({ out: 'out' }), 'out'],
  [
    'tables',
    TABLES,
    (batch) => ({ out: `results-${batch}`, tables: 'tables' }),
    'tables/_output/sales',
  ],
])('holds and accepts single runs, with %s', async (_, more, foldersOf, historyFolder) => {
  const [job, home] = [salesJob({ ...HOLD, ...more }), folderWith()];
  const run = async (day: number, change = {}, accept = false) => {
    const [batch, file] = [dateOf(day), join(home, 'sales.csv')];
    writeFileSync(file, salesOf(day, change));
    const folders = Object.entries(foldersOf(batch)).map(([name, path]) => [
      name,
      join(home, path),
    ]);
    const { status } = await runJob(job, {
      inputs: [file],
      batch,
      accept,
      ...Object.fromEntries(folders),
    });
    return status.held ? 'held' : status.state;
  };
  for (const day of WEEK) expect(await run(day)).toBe('succeeded');
  expect(existsSync(join(home, historyFolder, '_history-sales.json'))).toBe(true);

  expect([
    await run(7, { share: 0.5 }),
    await run(7, { scale: 100 }, true),
    await run(7, { scale: 100 }, true),
    await run(7, { scale: 100 }),
    await run(7, { share: 0.5 }),
    await run(7),
  ]).toEqual(['held', 'held', 'succeeded', 'succeeded', 'held', 'succeeded']);
});

it("exits with 1 for a pattern job's held batch, and --accept lets through only what was held", async () => {
  const source = `import { defineJob, integer, numeric, text } from 'bucketline';
    export default defineJob({ name: 'sales', description: '', defaults: { unusual: 'hold' },
      inputs: {
        sales: { from: 'sales_{batch}.csv', columns: { id: integer(), amount: numeric(12, 2), note: text() } },
        shops: { from: 'shops.csv', columns: { shop: text() } } },
      outputs: { all: { query: ({ sales }) => sales } } });`;
  const pathOf = (day) => `in/sales_${dateOf(day)}.csv`;
  const cwd = folderWith({
    'job.ts': source,
    'in/shops.csv': 'shop\nEly\n',
    ...Object.fromEntries([...WEEK, 8].map((day) => [pathOf(day), salesOf(day)])),
    [pathOf(7)]: salesOf(7, { share: 0.5 }),
  });
  const run = (...flags) =>
    bucketline(['run', './job.ts', 'in', '--out', 'out', ...flags], { cwd });

  const first = await run();
  expect(first.code).toBe(1);
  expect(first.stderr).toMatch(/UNUSUAL_BATCH.*2026-01-12 held.*--accept.*2026-01-13 succeeded/s);
  expect(filesIn(cwd, 'out', dateOf(7))).toEqual(['_report.html', '_status.json']);

  writeFileSync(join(cwd, pathOf(9)), salesOf(8));
  expect((await run('--accept')).stderr).toMatch(/2026-01-12 succeeded.*2026-01-14 held/s);
  expect((await run('--accept', '--batch', dateOf(9))).code).toBe(0);
});
