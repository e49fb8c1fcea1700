import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { typeErrors } from '../../cli/authoring/type-check';
import { bucketline, filesIn, folderWith, read, root, sampleOf, start } from './support';

async function scaffold(sample: string | Buffer, name = 'mine', files = {}, flags: string[] = []) {
  const cwd = folderWith({ 'sample.csv': sample, ...files });
  return {
    ...(await bucketline(['new', name, '--from', 'sample.csv', '--json', ...flags], { cwd })),
    cwd,
  };
}

const typesOf = (stdout: string) =>
  JSON.parse(stdout)
    .columns.map(({ name, type }) => `${name}:${type}`)
    .join(' ');

it.each([
  {
    what: 'every type',
    sample:
      'Name,unitPrice,Count,Paid,Day,Seen at\nA,1.5,2,yes,2026-01-02,2026-01-02T03:04:05+01:00\nB,2,N/A,no,,\n',
    types: 'name:text unit_price:numeric count:integer paid:boolean day:date seen_at:timestamp',
    rows: 'A,1.50,2,true,2026-01-02,2026-01-02 02:04:05\nB,2.00,,false,,\n',
  },
  {
    what: 'digits and letters that only look like values',
    sample: 'Order ID,agent,long,sex,mixed,blank\n12,007,4111111111111111,F,1,\n13,8,1,F,x,\n',
    types: 'order_id:text agent:text long:text sex:text mixed:text blank:text',
    rows: '12,007,4111111111111111,F,1,\n13,8,1,F,x,\n',
    warnings: ['LEFT_AS_TEXT'],
  },
  {
    what: 'a German export under a title',
    sample: Buffer.from(
      'Bericht\r\n\r\nStraße;Preis;Datum;Anteil\r\nA;1.234,50;01.02.2026;5%\r\nB;2,5;13.02.2026;7%\r\n',
      'latin1',
    ),
    types: 'straße:text preis:numeric datum:date anteil:decimal',
    rows: 'A,1234.50,2026-02-01,5.0\nB,2.50,2026-02-13,7.0\n',
    warnings: ['ENCODING_ASSUMED', 'TITLE_SKIPPED'],
  },
  {
    what: 'gzipped UTF-16 with tabs, and the month first',
    sample: gzipSync(
      Buffer.from('\ufeff名前\twhen\n太郎\t01/02/2026\n花子\t12/25/2026\n', 'utf16le'),
    ),
    types: '名前:text when:date',
    rows: '太郎,2026-01-02\n花子,2026-12-25\n',
  },
  {
    what: 'dates and numbers that could be read two ways',
    sample: 'day;size\n01/02/2026;1.234\n03/04/2026;5.678\n',
    types: 'day:text size:text',
    rows: '01/02/2026,1.234\n03/04/2026,5.678\n',
    warnings: ['LEFT_AS_TEXT', 'LEFT_AS_TEXT'],
  },
  {
    what: 'headers that are empty, repeated, or mean something in code',
    sample: "a,a,,2026,#,it's `x` ${y}\\,__proto__,rows\n1,2,3,4,5,p,q,r\n1,2,3,6,7,s,t,r\n",
    types:
      'a:integer a_2:integer column_3:integer _2026:integer number:integer it_s_x_y:text proto:text rows:text',
    rows: '1,2,3,4,5,p,q,r\n1,2,3,6,7,s,t,r\n',
  },
  { what: 'one column', sample: 'only\nx\ny\n', types: 'only:text', rows: 'x\ny\n' },
  { what: 'a header alone', sample: 'a,b\n', types: 'a:text b:text', rows: '' },
])('writes a job that reads its sample: $what', async ({ sample, types, rows, warnings = [] }) => {
  const { stdout, cwd } = await scaffold(sample);
  expect(typesOf(stdout)).toBe(types);
  expect(JSON.parse(stdout).warnings.map(({ code }) => code)).toEqual(warnings);
  expect(stdout).not.toContain('inputs.sample');
  await bucketline(['run', './mine.ts', 'sample.csv', '--out', 'out'], { cwd });
  expect(read(cwd, 'out', 'checked', 'part-00000.csv').replace(/.*\n/, '')).toBe(rows);
});

it('writes what --set gives into the job, and refuses what is no setting', async () => {
  const sample = 'day~n\n02012026~1\n';
  const flags = ['--set', 'delimiter=~', '--set', 'inputs.mine.formats.day=%d%m%Y'];
  expect(read((await scaffold(sample, 'mine', {}, flags)).cwd, 'mine.ts')).toContain(
    "  defaults: { inputs: { mine: { delimiter: '~', formats: { day: '%d%m%Y' } } } },\n",
  );
  const { code, cwd } = await scaffold(sample, 'mine', {}, ['--set', 'headerRows=two']);
  expect([code, filesIn(cwd)]).toEqual([2, ['sample.csv']]);
});

it('writes jobs with methods, and tests that compile and pass', async () => {
  const samples = {
    outputs: 'Name,Count,Paid,Day,Seen at\nA,2,yes,13/01/2026,2026-01-02 03:04\nA,3,no,,\n',
    row: 'rows,2026,share\nA,1.5,5%\nA,2,7%\n',
    totals: 'day\n2026-01-02\n',
  };
  const tsconfig = { compilerOptions: { paths: { bucketline: [join(root, 'index.ts')] } } };
  const tests = [];
  for (const [name, sample] of Object.entries(samples)) {
    const { cwd } = await scaffold(sample, name, { 'tsconfig.json': JSON.stringify(tsconfig) });
    symlinkSync(join(root, 'node_modules'), join(cwd, 'node_modules'), 'junction');
    expect(read(cwd, `${name}.ts`)).toMatch(/inputs\.\w+\.aggregate\(/);
    const args = ['--import', 'tsx', '--test', '--test-reporter=tap', `${name}.test.ts`];
    expect((await start(process.execPath, args, { cwd }).ended).stdout).toContain('# pass 1');
    tests.push(join(cwd, `${name}.test.ts`));
  }
  expect(typeErrors(...tests)).toEqual([]);
});

it.each(['class', 'sum', 'sales-eu'])('can name a job %s, and copies no cell', async (name) => {
  const { cwd } = await scaffold('who,n\nQuill,1\nQuill,2\nMarsh,3\n', name);
  expect(read(cwd, `${name}.ts`) + read(cwd, `${name}.test.ts`)).not.toMatch(/Quill|Marsh/);
  const { stdout } = await bucketline(['jobs', `${name}.ts`, '--json'], { cwd });
  expect(JSON.parse(stdout).name).toBe(name);
});

it.each([
  ['', 'mine', 1, /EMPTY_FILE/],
  ['card\n4111111111111111\n', 'mine', 1, /INVALID_SAMPLE/],
  ['a\nx\n', '../mine', 2, /cannot name a job/],
  ['a\nx\n', 'taken', 1, /taken.test.ts already exists/],
])('writes nothing for the sample %j and the name %s', async (sample, name, exit, message) => {
  const { code, stderr, cwd } = await scaffold(sample, name, { 'taken.test.ts': 'kept' });
  expect([code, stderr]).toEqual([exit, expect.stringMatching(message)]);
  expect(filesIn(cwd)).toEqual(['sample.csv', 'taken.test.ts']);
  expect(read(cwd, 'taken.test.ts')).toBe('kept');
});

it('adds a folder under functions/ in the repository, whose job runs and whose test passes', async () => {
  const cwd = folderWith();
  const folders = ['cli', 'functions', 'infra', 'scripts', 'shared', 'test/support'];
  for (const path of [...folders, 'package.json', 'jest.config.js']) {
    cpSync(join(root, path), join(cwd, path), { recursive: true });
  }
  symlinkSync(join(root, 'node_modules'), join(cwd, 'node_modules'), 'junction');
  const node = (...args: string[]) => start(process.execPath, args, { cwd }).ended;
  const cli = (...args: string[]) => node('--import', 'tsx', 'cli/main.ts', ...args);
  const sample = join(sampleOf('birds'), 'birds.csv');

  await cli('new', 'my-birds', '--from', sample);
  expect(filesIn(cwd, 'functions', 'my-birds')).toEqual(['handler.ts', 'job.test.ts', 'job.ts']);
  expect((await cli('run', 'my-birds', sample, '--out', 'out')).stderr).toContain('succeeded');
  const tested = await node(require.resolve('jest/bin/jest'), '-i', 'functions/my-birds');
  expect([tested.code, tested.stderr]).toEqual([0, expect.stringMatching(/Tests: +1 passed/)]);
});
