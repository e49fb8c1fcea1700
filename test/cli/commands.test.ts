import { bucketline, folderWith } from './support';

const birds = {
  'in/birds.csv':
    'Species,Category,Period,Annual percentage change\n' +
    'Wren (Troglodytes),Woodland,(1970-2014),3.5\nRook (Corvus),Farmland,(1975-2014),-1\n',
};

it.each(['jobs', 'run', 'sql', 'new', 'upload', 'status', 'download', 'rerun'])(
  '%s --help has examples, and offers --json',
  async (command) => {
    const { code, stdout } = await bucketline([command, '--help']);
    expect(code).toBe(0);
    expect(stdout).toMatch(new RegExp(`--json[^]*Examples:\n  bucketline ${command}`));
  },
);

it.each(['--tables', '--out'])('accept %s says how a local run is accepted', async (flag) => {
  expect(await bucketline(['accept', 'birds', '--batch', 'may', flag, 'x'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('bucketline run --accept'),
  });
});

describe('jobs', () => {
  it('lists every job', async () => {
    const { stdout } = await bucketline(['jobs']);
    expect(stdout).toMatch(/^councils [^]*^chargepoints [^]*^birds [^]*^trees /m);
  });

  it("shows a job's files, columns, parameters and outputs", async () => {
    const { stdout } = await bucketline(['jobs', 'clients']);
    expect(stdout).toContain('Input client_data: files named client_data or dataset_one');
    expect(stdout).toMatch(/cc_n +sensitive +never read/);
    expect(stdout).toMatch(/countries +default \["United Kingdom","Netherlands"\]/);
    expect(stdout).toMatch(/Output client_data: csv\n +client_identifier +integer/);
  });

  it('describes a job file whose parameter has no default', async () => {
    const cwd = folderWith({
      'own.ts': `import { defineJob, filterBy, text, z } from 'bucketline';
        export default defineJob({ name: 'own', description: '', params: { id: z.string() },
          inputs: { rows: { columns: { id: text() } } },
          outputs: { one: { query: ({ rows }, { id }) => filterBy(rows, 'id', [id]) } } });`,
    });
    const { stdout } = await bucketline(['jobs', 'own.ts', '--json'], { cwd });
    expect(JSON.parse(stdout)).toMatchObject({
      params: [{ name: 'id', required: true, schema: { type: 'string' } }],
      outputs: [{ name: 'one', columns: null }],
    });
  });
});

describe('sql', () => {
  const sql = (...args: string[]) =>
    bucketline(['sql', 'birds', ...args], { cwd: folderWith(birds) });

  it("queries inputs and outputs together, with the job's functions", async () => {
    const query = `select t.trend, get_start_year(b.Period) as since, null as nothing
      from birds b join trends t on t.species = get_english_name(b.Species) order by 2`;
    expect(JSON.parse((await sql('in', query, '--json')).stdout)).toEqual({
      columns: ['trend', 'since', 'nothing'],
      rows: [
        ['strong increase', '1970', null],
        ['weak decline', '1975', null],
      ],
      warnings: [],
    });
  });

  it('prints a table, with numbers on the right and wide characters allowed for', async () => {
    const { stdout } = await sql('in', "from (values ('日本', 5), ('abcde', 100)) t(name, n)");
    expect(stdout).toBe('name     n\n-----  ---\n日本     5\nabcde  100\n');
  });

  it.each([
    [1, ['in', 'select nope from trends'], /nope/],
    [2, ['select 1'], /files and then the query/],
  ])('exits with %i for %j', async (code, args, message) => {
    expect(await sql(...args)).toEqual({
      code,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
  });
});

describe('the commands for a bucket', () => {
  it.each([
    ['upload birds in --local --batch ../other', /without "\." or "\.\."/],
    ['upload councils in --local --batch england_councils', /holds an input of councils/],
    ['status --local --profile work', /cannot be used with/],
    ['status --local --batch one', /needs the name of its job/],
    ['rerun birds --local --timeout soon', /number of seconds/],
    ['download Birds --local', /Did you mean "birds"/],
  ])('refuse %s before any request', async (line, message) => {
    const result = await bucketline(line.split(' '), { cwd: folderWith(birds) });
    expect(result).toEqual({ code: 2, stdout: '', stderr: expect.stringMatching(message) });
  });
});
