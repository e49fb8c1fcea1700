import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { S3 } from '@aws-sdk/client-s3';
import { BUNDLE_CACHE_VARIABLE } from '../../infra/local/bundle-cache';
import { localClientOptions, localEnvironment } from '../../infra/local/environment';
import { startMiniStack } from '../../infra/local/ministack';
import { freePort, type Emulator } from '../../infra/local/server';
import { pythonEnv } from '../../infra/local/tools';
import { packageRoot } from '../../shared/core/package-root';
import { manyJobs } from '../infra/many-jobs';
import { stackWith, testApp } from '../infra/synth';
import { assetOf, functionOf, resourcesOf } from '../infra/template';
import { batchIn, s3Event } from './support/batches';
import { node24Folder } from './support/node24';
import { describeOnLinux } from './support/sockets';
import { DEPLOY_TIMEOUT } from './support/stack';

const folder = mkdtempSync(join(tmpdir(), 'synth-test-'));
let port: number;
let emulator: Emulator;
let forAws: ReturnType<typeof synth>;
let mixed: ReturnType<typeof synth>;

/** `npx cdk synth`, as for a real account. The emulator is there to answer who we are. */
function synth(name: string, ...context: string[]) {
  const outdir = join(folder, name);
  const flags = [
    '--no-notices',
    '--quiet',
    `--output=${outdir}`,
    ...context.map((each) => `--context=${each}`),
  ];
  execFileSync('npx', ['cdk', 'synth', ...flags], {
    cwd: packageRoot(),
    env: {
      ...localEnvironment(port),
      CDK_HOME: folder,
      [BUNDLE_CACHE_VARIABLE]: join(folder, 'bundles'),
    },
    stdio: 'pipe',
  });
  const file = join(outdir, 'Bucketline.template.json');
  const template = JSON.parse(readFileSync(file, 'utf8'));
  const codeOf = (job: string) => assetOf(outdir, functionOf(template, job).Properties.Code);
  const layerOf = (job: string) =>
    assetOf(
      outdir,
      template.Resources[functionOf(template, job).Properties.Layers[0].Ref].Properties.Content,
    );
  return { file, template, codeOf, layerOf };
}

beforeAll(async () => {
  port = await freePort();
  emulator = await startMiniStack(port);
  forAws = synth('default');
  const tables = join(packageRoot(), 'examples', 'tables', 'job.ts');
  const jobs = ['birds', { job: 'trees', architecture: 'arm64' }, tables];
  mixed = synth(
    'mixed',
    `bucketline=${JSON.stringify({ jobs, existingBucket: 'lake', alarmEmail: 'ops@example.com' })}`,
  );
}, DEPLOY_TIMEOUT);

afterAll(async () => {
  await emulator?.stop();
  rmSync(folder, { recursive: true });
});

const filesIn = (root: string) =>
  readdirSync(root, { recursive: true, encoding: 'utf8' })
    .map((path) => join(root, path))
    .filter((path) => statSync(path).isFile());

it(
  'passes cfn-lint, with a new bucket, with an existing one, and with nested stacks',
  () => {
    const cfnLint = join(pythonEnv('cfn-lint', ['cfn-lint==1.64.0']), 'cfn-lint');
    // CDK's own validation too, as cdk.json has it for the others.
    process.env.CDK_VALIDATION = 'true';
    const app = testApp({ '@aws-cdk/core:validateAgainstDefaultRules': true });
    stackWith({ jobs: manyJobs(folder, 31).files }, app);
    const many = filesIn(app.synth().directory).filter((path) => path.endsWith('.template.json'));
    expect(many).toHaveLength(3);
    // W3005 is a needless DependsOn. CDK gives every function one on its role, its own helper too.
    const args = ['--ignore-checks', 'W3005', '--template', forAws.file, mixed.file, ...many];
    const { status, stdout } = spawnSync(cfnLint, args, {
      encoding: 'utf8',
      env: localEnvironment(port),
    });
    expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
  },
  DEPLOY_TIMEOUT,
);

it.each([
  ['birds', 'x86_64', 0x3e],
  ['trees', 'arm64', 0xb7],
])("gives %s a layer of Linux code for %s, within Lambda's limit", (job, _, machine) => {
  const files = filesIn(mixed.layerOf(job));
  const binaries = files
    .filter((path) => /\.(node|so)$/.test(path))
    .map((path) => readFileSync(path));
  const headers = binaries.map((bytes) => [bytes.toString('latin1', 0, 4), bytes.readUInt16LE(18)]);
  expect(headers).toEqual(Array(2).fill(['\x7fELF', machine]));

  // Lambda's Amazon Linux 2023 has glibc 2.34, which is older than most machines that test this.
  const glibcMinors = binaries
    .flatMap((bytes) => [...bytes.toString('latin1').matchAll(/\0GLIBC_2\.(\d+)/g)])
    .map(([, minor]) => Number(minor));
  expect(glibcMinors).not.toEqual([]);
  expect(Math.max(...glibcMinors)).toBeLessThanOrEqual(34);

  const sizes = [...files, ...filesIn(mixed.codeOf(job))].map((path) => statSync(path).size);
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(250 * 1024 * 1024);
});

it('packs DuckDB into the function for LocalStack, which applies no layers', () => {
  const { template, codeOf } = synth(
    'localstack',
    'bucketline:emulator=localstack',
    'bucketline={"jobs":["birds"]}',
  );
  expect(resourcesOf(template, 'AWS::Lambda::LayerVersion')).toEqual([]);
  expect(filesIn(codeOf('birds'))).toContainEqual(
    expect.stringMatching(/node_modules.@duckdb.node-bindings.duckdb\.node$/),
  );
});

describeOnLinux('on Linux', () => {
  it(
    'runs the bundle and layer built for AWS under Node 24, with nothing else installed',
    async () => {
      const [task, opt] = [join(folder, 'task'), join(folder, 'opt')];
      cpSync(forAws.codeOf('vehicles'), task, { recursive: true });
      cpSync(mixed.layerOf(process.arch === 'arm64' ? 'trees' : 'birds'), opt, { recursive: true });

      const s3 = new S3(localClientOptions(port));
      await s3.createBucket({ Bucket: 'lake' });
      await s3.putBucketVersioning({
        Bucket: 'lake',
        VersioningConfiguration: { Status: 'Enabled' },
      });
      const batch = batchIn({ s3, bucket: 'lake' }, 'vehicles', 'a b');
      // Enough to start a worker thread.
      await batch.put('observed.csv', `vehicleId,fuelEfficiency\n${'A,8.2\nB,4\n'.repeat(3.5e6)}`);
      const key = await batch.put('required.csv', 'vehicleId,fuelEfficiency\nA,3.2\nB,4\n');

      const script = `
      console.log(process.version);
      process.on('worker', () => console.log('A worker started.'));
      const context = { awsRequestId: 'one', getRemainingTimeInMillis: () => 60000 };
      require('./index').handler(${JSON.stringify(s3Event('lake', key))}, context);`;
      const printed = execFileSync(join(node24Folder(), 'node'), ['--eval', script], {
        cwd: task,
        encoding: 'utf8',
        env: {
          ...localEnvironment(port),
          ...functionOf(forAws.template, 'vehicles').Properties.Environment.Variables,
          NODE_PATH: join(opt, 'nodejs', 'node_modules'),
        },
      });
      expect(printed).toMatch(/^v24\./);
      expect(printed.includes('A worker started.')).toBe(availableParallelism() > 1);
      expect(await batch.outputs()).toEqual({ faulty_vehicles: [['A', 8.2]] });
    },
    DEPLOY_TIMEOUT,
  );
});
