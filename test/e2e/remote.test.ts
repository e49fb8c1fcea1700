import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { blocksOf, followBlocks } from '../cli/page';
import { bin, bucketline, filesIn, folderWith, read, root, sampleOf } from '../cli/support';
import { DEPLOY_TIMEOUT, deployStack, type LocalStack } from './support/stack';

let stack: LocalStack;

const STEPS = folderWith({
  'steps.ts': `import { batchName, defineJob, numeric, sql, text, timestamp } from 'bucketline';
    export default defineJob({ name: 'steps', description: '',
      inputs: { sales: { columns: { shop: text(), at: timestamp(), amount: numeric(6, 2), batch: batchName() } } },
      outputs: { totals: { partitionBy: ['shop'], expect: { notNull: ['total'] }, query: ({ sales }) =>
        sql\`select batch, shop, max(hour) as hour, sum(amount) as total from \${sales.derive((r) => ({ hour: r.at.toTimeZone('Europe/Paris').hour() }))} group by all\` } } });`,
});

beforeAll(async () => {
  stack = await deployStack({
    jobs: ['birds', 'chargepoints', 'clients', 'councils', join(STEPS, 'steps.ts')],
  });
}, DEPLOY_TIMEOUT);

afterAll(() => stack?.stop());

const HEADER = 'Species,Category,Period,Annual percentage change\n';
const bird = (name: string, change = '1') => `${name},Woodland,(1970-2014),${change}\n`;

/** Runs a command on the local stack, in a folder that holds these files. */
async function local(line: string, files = {}, cwd = folderWith(files)) {
  const args = [...line.split(' '), '--local', '--port', String(stack.port)];
  return { ...(await bucketline(args, { cwd })), cwd };
}

const uploadBird = (batch: string, name: string, flags = '') =>
  local(`upload birds birds.csv --batch ${batch} --wait${flags}`, {
    'birds.csv': HEADER + bird(name),
  });

const object = (Key: string) => ({ Bucket: stack.bucket, Key });
const stored = async (key: string) =>
  (await stack.s3.getObject(object(key))).Body!.transformToString();
const partVersion = ({ stdout }) => JSON.parse(stdout).outputs[0].files[0].version;

it('runs a SQL step in the function, and downloads its partitions in place of the last ones', async () => {
  const sales = (...shops) => ({
    'sales.csv': `shop,at,amount\n${shops.map((shop) => `${shop},2026-07-01 10:00,0.10\n`).join('')}`,
  });
  const cwd = folderWith();
  await local('upload steps sales.csv --batch a=1 --wait', sales('old'));
  await local('download steps --batch a=1 --out here', {}, cwd);

  const { stdout } = await local(
    'upload steps sales.csv --batch a=1 --wait',
    sales('é/ +', 'é/ +'),
  );
  await local('download steps --batch a=1 --out here', {}, cwd);

  expect(stdout).toMatch(/a=1 +é\/ \+ +12 +0.20/);
  expect(filesIn(cwd, 'here', 'totals')).toEqual(['_SUCCESS', 'shop=é%2F +/part-00000.csv']);
  expect(read(cwd, 'here/totals/shop=é%2F +/part-00000.csv')).toBe(
    'batch,hour,total\na=1,12,0.20\n',
  );
});

describe('upload', () => {
  it.each(['councils', 'chargepoints'])(
    "finds the bucket from the stack's outputs, and prints the rows of %s that run does",
    async (job) => {
      const remote = await bucketline(['upload', job, sampleOf(job), '--wait'], { env: stack.env });
      const here = await bucketline(['run', job, sampleOf(job), '--out', folderWith()]);
      const table = ({ stdout }) => stdout.trim().split('\n').slice(1);
      expect(remote.stderr).toContain(`${job} succeeded`);
      expect(remote.stdout).toContain(`s3://${stack.bucket}/output/${job}/`);
      expect(table(here).length).toBeGreaterThan(3);
      expect([remote.code, table(remote)]).toEqual([0, table(here)]);
    },
  );

  it('waits for the run of these very files, not the one before', async () => {
    await uploadBird('twice', 'Wren');
    const { stdout } = await uploadBird('twice', 'Rook');
    expect([stdout.includes('Rook'), stdout.includes('Wren')]).toEqual([true, false]);
  });

  it('does not take an earlier run of the same bytes for its own', async () => {
    const first = await uploadBird('same', 'Wren', ' --json');
    const second = await uploadBird('same', 'Wren', ' --json');
    expect(second.stderr).toContain('run again');
    expect(partVersion(second)).not.toBe(partVersion(first));
  });

  it('names what a batch lacks, then follows its instructions.json', async () => {
    const cwd = folderWith({
      'first/instructions.json': JSON.stringify({
        transform: { filter: { country: ['Spain'] }, drop_columns: ['email'] },
        save: { path: 'elsewhere' },
      }),
      'first/dataset_one.csv':
        'id,first_name,last_name,email,country\n1,A,B,a@example.org,France\n2,C,D,c@example.org,Spain\n',
      'dataset_two.csv': 'id,btc_a,cc_t,cc_n\n1,1Aa,visa,4111\n2,1Bb,jcb,4111\n',
    });
    const half = await local('upload clients first --wait', {}, cwd);
    expect([half.code, half.stderr]).toEqual([1, expect.stringContaining('for clients_cards')]);
    const whole = await local('upload clients dataset_two.csv --wait', {}, cwd);
    expect(whole.stderr).toMatch(/save.path.*IGNORED_INSTRUCTIONS/);
    expect(await stored('output/clients/client_data/part-00000.csv')).toBe(
      'id,country,btc_a,cc_t\n2,Spain,1Bb,jcb\n',
    );
  });

  it('starts a batch that waits for _READY only with --ready', async () => {
    const files = { 'in/job.json': '{"waitForReady":true}', 'in/birds.csv': HEADER + bird('Jay') };
    const early = await local('upload birds in --batch ready --wait', files);
    expect([early.code, early.stderr]).toEqual([1, expect.stringContaining('_READY')]);
    const { code, stdout } = await local('upload birds in --batch ready --wait --ready', files);
    expect([code, stdout]).toEqual([0, expect.stringContaining('Jay')]);
  });

  it('sends a large file in parts, under a name that needs encoding', async () => {
    const files = { 'vögel+1%.csv': HEADER + bird(`Wren (${'x'.repeat(900)})`).repeat(10_000) };
    const { stdout } = await local('upload birds vögel+1%.csv --batch big --wait --json', files);
    expect(JSON.parse(stdout).inputs).toMatchObject([
      { key: 'input/birds/big/vögel+1%.csv', rowsRead: 10_000 },
    ]);
    const { ETag } = await stack.s3.headObject(object('input/birds/big/vögel+1%.csv'));
    expect(ETag).toMatch(/-2"$/);
  });

  it.each([
    ['upload brids birds.csv', /Did you mean "birds"/],
    ['upload trees birds.csv --wait', /No job "trees" is deployed/],
    ['rerun trees', /No job "trees" is deployed/],
  ])('writes nothing where no job listens: %s', async (line, message) => {
    const { code, stderr } = await local(line, { 'birds.csv': HEADER });
    expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
    const Prefix = `input/${line.split(' ')[1]}/`;
    expect((await stack.s3.listObjectsV2({ Bucket: stack.bucket, Prefix })).KeyCount).toBe(0);
  });
});

describe('a batch with bad input', () => {
  let failed;

  beforeAll(async () => {
    await uploadBird('2026/bad', 'Wren');
    failed = await local('upload birds birds.csv --batch 2026/bad --wait', {
      'birds.csv': HEADER + bird('Rook', 'many'),
    });
  });

  it('ends upload --wait with its error', () => {
    expect(failed).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/_report.html[^]*line 2[^]*TOO_MANY_REJECTS/),
    });
  });

  it('shows in status, beside the others', async () => {
    await uploadBird('2026/good', 'Jay');
    expect((await local('status')).stdout).toMatch(
      /^birds +2026\/bad +failed .* TOO_MANY_REJECTS\nbirds +2026\/good +succeeded /m,
    );
    expect(JSON.parse((await local('status birds --batch 2026/bad --json')).stdout)).toMatchObject([
      { job: 'birds', batch: '2026/bad', state: 'failed' },
    ]);
  });

  it('downloads as its last good results, with the report and rejects of its failure', async () => {
    const { code, stderr, cwd } = await local('download birds --batch 2026/bad --out here');
    expect([code, stderr]).toEqual([0, expect.stringContaining('The batch is now failed')]);
    expect(read(cwd, 'here', 'trends', 'part-00000.csv')).toContain('Wren');
    expect(read(cwd, 'here', '_rejects.csv')).toContain('many');
    expect(read(cwd, 'here', '_report.html')).toContain('What went wrong');
  });
});

describe('download', () => {
  it('fetches the version that the manifest names, though the key was overwritten', async () => {
    await uploadBird('kept', 'Wren');
    const key = 'output/birds/kept/trends/part-00000.csv';
    const published = await stored(key);
    await stack.s3.putObject({ ...object(key), Body: 'overwritten' });
    const { cwd } = await local('download birds --batch kept');
    expect(read(cwd, key)).toBe(published);
    expect(filesIn(cwd, 'output/birds/kept')).toEqual([
      '_manifest.json',
      '_report.html',
      '_status.json',
      'trends/_SUCCESS',
      'trends/part-00000.csv',
    ]);
  });

  it('leaves no _SUCCESS when it cannot replace an earlier download', async () => {
    await uploadBird('blocked', 'Wren');
    const { code, cwd } = await local('download birds --batch blocked --out here', {
      'here/trends/_SUCCESS': '',
      'here/trends/part-00000.csv/in-the-way': '',
    });
    expect([code === 0, existsSync(join(cwd, 'here/trends/_SUCCESS'))]).toEqual([false, false]);
  });

  it('keeps nothing of a part with the wrong checksum', async () => {
    const manifest = JSON.parse((await uploadBird('damaged', 'Wren', ' --json')).stdout);
    manifest.outputs[0].files[0].checksum += '0';
    const Body = JSON.stringify(manifest);
    await stack.s3.putObject({ ...object('output/birds/damaged/_manifest.json'), Body });
    const { code, stderr, cwd } = await local('download birds --batch damaged --out here');
    expect([code, stderr]).toEqual([1, expect.stringContaining('CHECKSUM_MISMATCH')]);
    expect(existsSync(join(cwd, 'here'))).toBe(false);
  });
});

it('reruns a batch in which nothing has changed', async () => {
  const first = await uploadBird('again', 'Wren', ' --json');
  const second = await local('rerun birds --batch again --wait --json');
  expect(JSON.parse(second.stdout).fingerprint).toBe(JSON.parse(first.stdout).fingerprint);
  expect(partVersion(second)).not.toBe(partVersion(first));
});

it.each([
  ['status birds --batch absent', 'NO_SUCH_BATCH'],
  ['rerun birds --batch absent', 'NO_SUCH_BATCH'],
  ['download birds --batch absent', 'NO_RESULTS'],
  ['status --bucket absent', 'NO_BUCKET'],
  ['status --stack Absent', 'NO_BUCKET'],
])('ends %s with %s', async (line, error) => {
  const { code, stderr } = await bucketline(line.split(' '), { cwd: folderWith(), env: stack.env });
  expect([code, stderr]).toEqual([1, expect.stringContaining(`[${error}]`)]);
});

it("takes the endpoint from its flag, over the environment's", async () => {
  const { code, stdout } = await bucketline(['status', '--json', '--endpoint-url', stack.endpoint]);
  expect([code, JSON.parse(stdout)]).toEqual([0, expect.any(Array)]);
});

it('runs every command of docs/cli.md, which prints what the page says', async () => {
  const cwd = folderWith();
  symlinkSync(join(root, 'data'), join(cwd, 'data'));
  const adapt = (line: string) =>
    line
      .replace(/^npx (\S+)/, (_, name) => `node "${bin(name)}"`)
      .replace('--local', `--local --port ${stack.port}`);
  expect(await followBlocks(blocksOf('cli.md'), cwd, adapt)).toBe(4);
});
