import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { jobs } from '../../functions/index';
import {
  csvValues,
  describeWithReference,
  expectedOutputs,
  referenceFolders,
} from '../support/reference';
import { onLinux } from '../support/platform';
import { bin, bucketline, filesIn, folderWith, read, root, sampleOf, start } from './support';

const HEADER = 'vehicleId,fuelEfficiency\n';

function vehicles(ids: string[], files = {}) {
  return folderWith({
    'in/observed.csv': HEADER + ids.map((id) => `${id},20\n`).join(''),
    'in/required.csv': HEADER + ids.map((id) => `${id},10\n`).join(''),
    ...files,
  });
}

const run = (cwd, flags: string[] = [], env = {}) =>
  bucketline(['run', 'vehicles', 'in', '--out', 'out', ...flags], { cwd, env });

it('prints the first 20 rows to stdout, and the warnings and the report to stderr', async () => {
  const ids = Array.from({ length: 25 }, (_, index) => `V${10 + index}`);
  const cwd = vehicles(ids, { 'in/stray.csv': 'a\n' });
  const { code, stdout, stderr } = await run(cwd);
  expect(code).toBe(0);
  expect(stdout).toContain(`faulty_vehicles: 25 rows in ${join('out', 'faulty_vehicles')}`);
  expect(stdout.match(/^V\d+/gm)).toEqual(ids.slice(0, 20));
  expect(stdout).toContain('and 5 more rows');
  expect(stdout).not.toContain('stray');
  expect(stderr).toMatch(/warning: "stray.csv" fits no input[^]*50 rows read.*_report.html/);
  expect(filesIn(cwd, 'out')).toEqual([
    '_manifest.json',
    '_report.html',
    '_status.json',
    join('faulty_vehicles', '_SUCCESS'),
    join('faulty_vehicles', 'part-00000.csv'),
  ]);
});

it('prints the manifest alone with --json, and lets --set override job.json', async () => {
  const cwd = vehicles(['A'], { 'in/job.json': '{"params":{"tolerance":1},"format":"parquet"}' });
  const { stdout, stderr } = await run(cwd, ['--json', '--set', 'params.tolerance=11']);
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual(JSON.parse(read(cwd, 'out', '_manifest.json')));
  expect(JSON.parse(stdout)).toMatchObject({
    params: { tolerance: 11 },
    outputs: [{ format: 'parquet', rows: 0 }],
  });
});

it.each([
  [1, 'run vehicles in/observed.csv --out out', /no file for required/],
  [1, 'run vehicles nowhere --out out', /nowhere does not exist/],
  [1, 'run birds in/observed.csv --out out --json', /Report: .*\nerror: .*Species/],
  [1, 'run ./absent.ts in --out out', /no job file at \.\/absent\.ts/],
  [1, 'run vehicles in --out in/observed.csv', /is a file, where a folder is needed/],
  [1, 'run vehicles in --out out --log-file in', /The log in cannot be written/],
  [2, 'run vehicle in --out out', /Did you mean "vehicles"/],
  [2, 'run vehicles in', /--out/],
  [2, 'run vehicles --out out', /paths/],
  [2, 'run vehicles in --out out --engine pandas', /duckdb, spark/],
  [2, 'run vehicles in --out out --set params.tolerence=1', /"params.tolerance"/],
  [2, 'walk', /unknown command/],
])('exits with %i and an empty stdout for: %s', async (code, line, message) => {
  const result = await bucketline(line.split(' '), { cwd: vehicles(['A']) });
  expect(result).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) });
});

it.each(["drop(rows, ['nmae'])", 'filter(rows, (row) => row.nmae.isNull())'])(
  "blames the job's line for the misspelt column in %s",
  async (query) => {
    const cwd = vehicles(['A'], {
      'own.ts': `import { defineJob, drop, filter, text } from 'bucketline';
        export default defineJob({ name: 'own', description: '',
          inputs: { rows: { columns: { name: text() } } },
          outputs: { some: { query: ({ rows }) => ${query} } } });`,
    });
    const { code, stderr } = await bucketline(['run', 'own.ts', 'in', '--out', 'out'], { cwd });
    expect([code, stderr]).toEqual([1, expect.stringMatching(/own.ts:4: .*"nmae".*JOB_FILE/)]);
  },
);

it.each([[[]], [['--json']]])('spells out control characters from data %j', async (flags) => {
  const hostile = 'x\x1b[2J\x07\x9b\u202ey';
  const cwd = vehicles([hostile], { [`in/${hostile}.csv`]: 'a\n' });
  const { code, stdout, stderr } = await run(cwd, flags);
  expect(code).toBe(0);
  expect(stdout + stderr).toContain('\\u009b\\u202ey');
  expect([...'\x1b\x07\x9b\u202e'].filter((each) => (stdout + stderr).includes(each))).toEqual([]);
});

it.each([
  [{}, false],
  [{ FORCE_COLOR: '1' }, true],
  [{ FORCE_COLOR: '1', NO_COLOR: '1' }, false],
])('with %j, colours a pipe: %s', async (env, coloured) => {
  expect((await run(vehicles(['A']), [], env)).stdout.includes('\x1b[1m')).toBe(coloured);
});

it('logs to a file that rotates by size, and keeps three older ones', async () => {
  const full = 'x'.repeat(1024 * 1024);
  const logs = { 'run.log': full, 'run.log.1': 'one', 'run.log.2': 'two', 'run.log.3': 'three' };
  const cwd = vehicles(['A'], logs);
  await run(cwd, ['--log-file', 'run.log']);
  await bucketline(['run', 'birds', 'in', '--out', 'bad', '--log-file', 'run.log'], { cwd });
  expect(read(cwd, 'run.log')).toMatch(
    /^\S+Z INFO Running vehicles[^]*INFO Wrote faulty_vehicles: 1 row[^]*ERROR .*Species/,
  );
  expect([1, 2, 3].map((age) => read(cwd, `run.log.${age}`).slice(0, 3))).toEqual([
    'xxx',
    'one',
    'two',
  ]);
  expect(existsSync(join(cwd, 'run.log.4'))).toBe(false);
});

it('shows progress on long work, and leaves nothing behind at Ctrl-C', async () => {
  const cwd = folderWith({
    'rows.csv': `k,n\n${Array.from({ length: 100_000 }, (_, n) => `1,${n}\n`).join('')}`,
    'endless.ts': `
      import { aggregate, defineJob, integer, join, rename, sum } from 'bucketline';
      export default defineJob({
        name: 'endless', description: '',
        inputs: { rows: { columns: { k: integer(), n: integer() } } },
        outputs: { total: { query: ({ rows }) => aggregate(
          join(rows, rename(rows, { n: 'm' }), { on: 'k' }), [], (r) => ({ s: sum(r.n.times(r.m)) })) } },
      });`,
  });
  const TMPDIR = folderWith();
  const args = [bin('bucketline'), 'run', './endless.ts', 'rows.csv', '--out', 'out'];
  const { child, printed, ended } = start(process.execPath, args, { cwd, env: { TMPDIR } });
  while (printed.stderr === '' && child.exitCode === null) await sleep(50);
  const scratch = () => readdirSync(TMPDIR).filter((name) => name.startsWith('bucketline'));
  const during = scratch();
  // Twice, as under npx.
  child.kill('SIGINT');
  child.kill('SIGINT');
  expect(await ended).toEqual({
    code: 130,
    stdout: '',
    stderr: expect.stringMatching(/^\w.*\n[^]*Interrupted/),
  });
  expect([during.length, scratch().length]).toEqual([1, 0]);
  expect(existsSync(join(cwd, 'out'))).toBe(false);
});

it('succeeds though whatever reads its messages has gone', async () => {
  const args = [bin('bucketline'), 'run', 'vehicles', 'in', '--out', 'out'];
  const { child, ended } = start(process.execPath, args, { cwd: vehicles(['A']) });
  child.stdout.destroy();
  child.stderr.destroy();
  expect((await ended).code).toBe(0);
});

onLinux('says so when its results cannot be printed', async () => {
  const args = ['-c', '"$0" "$1" jobs > /dev/full', process.execPath, bin('bucketline')];
  const { code, stderr } = await start('sh', args).ended;
  expect([code, stderr.match(/^error: .*/gm)]).toEqual([
    1,
    [expect.stringMatching(/ENOSPC.*\[CANNOT_PRINT]$/)],
  ]);
});

it("falls back on DuckDB's own loader where the usual build does not load", async () => {
  const once = `const { dlopen } = process;
    process.dlopen = () => { process.dlopen = dlopen; console.error('refused'); throw new Error(); };`;
  const cwd = vehicles(['A'], { 'once.cjs': once });
  const args = [
    '--require',
    './once.cjs',
    bin('bucketline'),
    'run',
    'vehicles',
    'in',
    '--out',
    'out',
  ];
  const { code, stderr } = await start(process.execPath, args, { cwd }).ended;
  expect([code, stderr]).toEqual([0, expect.stringMatching(/^refused\n[^]*succeeded/)]);
});

it("evaluates no package but DuckDB's binding for a built-in job", async () => {
  const cwd = vehicles(['A'], {
    'spy.js': "process.on('exit', () => console.error(Object.keys(require.cache).join('\\n')));",
  });
  const { stderr } = await run(cwd, ['--json'], { NODE_OPTIONS: '--require ./spy.js' });
  const packages = stderr.match(/(?<=node_modules[/\\])(@[\w-]+[/\\])?[\w-]+/g);
  expect(packages).not.toHaveLength(0);
  expect(packages?.filter((name) => !/^@duckdb.node-bindings|^detect-libc$/.test(name))).toEqual(
    [],
  );
});

it('runs every job on its samples for npm start', async () => {
  const sampled = jobs.map(({ name }) => name).filter((name) => existsSync(sampleOf(name)));
  const cwd = folderWith();
  cpSync(join(root, 'data'), join(cwd, 'data'), { recursive: true });
  const args = [require.resolve('tsx/cli'), join(root, 'cli', 'samples.ts')];
  const { code, stderr } = await start(process.execPath, args, { cwd }).ended;
  expect(stderr.match(/^\w+(?= succeeded)/gm)).toEqual(sampled);
  expect(sampled.length).toBeGreaterThanOrEqual(6);
  expect(code).toBe(0);
  expect(readdirSync(join(cwd, 'output')).sort()).toEqual(sampled.sort());
});

describeWithReference('on real inputs', () => {
  it.each(referenceFolders)(
    'gives the expected answer for $name',
    async ({ job, input, expected }) => {
      const out = folderWith();
      const { code } = await bucketline(['run', job, input, '--out', out, '--set', 'format=csv']);
      expect(code).toBe(0);
      for (const [name, rows] of Object.entries(expectedOutputs(expected))) {
        expect(csvValues(read(out, name, 'part-00000.csv'))).toEqual(rows);
      }
    },
  );
});
