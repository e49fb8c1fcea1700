/** The command itself, in a folder. */
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runJob } from '../../shared/runtime/run-job';
import { bucketline, filesIn, folderWith, read } from '../cli/support';
import { JOB_FILE, jobs } from './support/bucket';
import { DAYS, EMAIL, keysWith, TRACES } from './support/people';

it('erases from the tables, from results in other folders, and from later runs', async () => {
  const cwd = folderWith({
    'in/day-1/people.csv': DAYS['day-1'],
    'in/day-2/people.csv': DAYS['day-2'],
  });
  const tables = join(cwd, 'tables');
  const run = (batch: string) =>
    runJob(jobs.small, {
      inputs: [join(cwd, 'in', batch)],
      out: join(cwd, 'out', batch),
      batch,
      tables,
    });
  await run('day-1');
  await run('day-2');
  await runJob(jobs['small-names'], { out: join(cwd, 'names'), tables });
  rmSync(join(cwd, 'in', 'day-1'), { recursive: true });
  writeFileSync(join(tables, 'small', 'current', '.bucketline-unfinished-1'), EMAIL);
  const traces = () =>
    keysWith(
      TRACES,
      filesIn(cwd)
        .filter((file) => !file.startsWith('in/'))
        .map((file) => [file, readFileSync(join(cwd, file))]),
    );
  const before = await traces();
  expect(before).toEqual(
    expect.arrayContaining(['out/day-1/sent/day-1.csv', 'names/_report.html']),
  );

  const args = [
    'erase',
    `${JOB_FILE}#small`,
    '--column',
    'email',
    '--value',
    EMAIL,
    '--tables',
    'tables',
  ];
  expect(await bucketline(args, { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/small-names[^]*can no longer be read[^]*--yes/),
  });
  expect(await traces()).toEqual(before);

  const { code, stdout, stderr } = await bucketline([...args, '--yes'], { cwd });
  expect([code, stderr]).toEqual([0, expect.stringMatching(/"day-1".*expired.*people.csv/)]);
  expect(stdout).toContain('in/day-2/people.csv (2 rows, batch day-2)');
  expect(stdout + stderr).not.toMatch(TRACES);
  expect(await traces()).toEqual([]);
  expect(read(cwd, 'names', 'names', 'part-00000.csv')).toBe('name\nBo\nCy\nEd\n');
  expect(read(cwd, 'in', 'day-2', 'people.csv')).toBe(DAYS['day-2']);

  rmSync(join(tables, 'small'), { recursive: true });
  expect((await run('day-2')).inputs).toMatchObject([{ erased: 2 }]);
  expect(await traces()).toEqual([]);
});

it("names an earlier batch's delivered file, if batches took turns in one folder", async () => {
  const cwd = folderWith({ 'day-1/people.csv': DAYS['day-1'], 'day-2/people.csv': DAYS['day-2'] });
  const [out, tables] = [join(cwd, 'out'), join(cwd, 'tables')];
  for (const batch of ['day-1', 'day-2'])
    await runJob(jobs.small, { inputs: [join(cwd, batch)], out, batch, tables });
  const person = ['--column', 'email', '--value', EMAIL];
  const erase = () =>
    bucketline(['erase', `${JOB_FILE}#small`, ...person, '--tables', 'tables', '--yes'], { cwd });

  expect(await erase()).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/out\/sent\/day-1\.csv[^]*ERASURE_INCOMPLETE/),
  });
  await runJob(jobs.small, { inputs: [join(cwd, 'day-1')], out, batch: 'day-1', tables });
  expect(read(cwd, 'out', 'sent', 'day-1.csv')).not.toMatch(TRACES);
  expect((await erase()).code).toBe(0);
});
