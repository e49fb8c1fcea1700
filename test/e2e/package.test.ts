import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { installMiniStack } from '../../infra/local/ministack';
import { freePort, probe } from '../../infra/local/server';
import { filesIn, folderWith, read, root } from '../cli/support';
import { DEPLOY_TIMEOUT } from './support/stack';
import { succeed } from './support/succeed';

const INSTALL_TIMEOUT = 900_000;
const DRIVER = read(root, 'infra', 'spark', 'driver.py');

/** What someone adds to their project, after `init`. */
const project = {
  'orders.csv': 'Order ID,Region,Amount\n01,North,1.5\n02,North,2\n03,South,4\n',
  'codac.json': JSON.stringify({
    open: {
      client_data: { path: 'node_modules/bucketline/data/clients/client_data.csv' },
      clients_cards: { path: 'node_modules/bucketline/data/clients/clients_cards.csv' },
    },
    transform: {
      filter: { country: ['United Kingdom', 'Netherlands'] },
      rename_columns: [
        { from: 'id', to: 'client_identifier' },
        { from: 'btc_a', to: 'bitcoin_address' },
        { from: 'cc_t', to: 'credit_card_type' },
      ],
    },
  }),
  'own-app.ts': `
    import { App, Stack } from 'aws-cdk-lib';
    import { Bucketline } from 'bucketline/cdk';
    const stack = new Stack(new App({ outdir: 'cdk.out' }), 'Mine');
    new Bucketline(stack, 'Etl', { jobs: ['birds', './orders.ts'] });
    App.of(stack)?.synth();`,
  'mistakes.ts': `
    import { defineJob, drop, filter, sensitive, text } from 'bucketline';
    import type { BucketlineProps } from 'bucketline/cdk';
    // @ts-expect-error -- not an architecture
    export const props: BucketlineProps = { defaults: { architecture: 'z80' } };
    export default defineJob({
      name: 'mistakes', description: '',
      inputs: { rows: { columns: { name: text(), card: sensitive() } } },
      outputs: {
        // @ts-expect-error -- misspelt
        a: { query: ({ rows }) => drop(rows, ['nmae']) },
        // @ts-expect-error -- sensitive
        b: { query: ({ rows }) => filter(rows, (row) => row.card.isNull()) },
      },
    });`,
};

async function tarball() {
  const folder = folderWith();
  await succeed(root, 'npm', ['pack', '--pack-destination', folder]);
  return join(folder, readdirSync(folder)[0]);
}

/** A repository of the working copy as it stands, so that what is not yet committed is tested. */
async function gitUrl() {
  const folder = folderWith();
  const skipped = ['.git', '.tools', 'node_modules', 'dist', 'cdk.out', 'output'];
  cpSync(root, folder, { recursive: true, filter: (at) => !skipped.includes(relative(root, at)) });
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.org'];
  for (const args of [
    ['init'],
    ['add', '.'],
    [...author, 'commit', '--no-gpg-sign', '-m', 'All'],
  ]) {
    await succeed(folder, 'git', args);
  }
  return `git+${pathToFileURL(folder)}`;
}

/** Gives a project this clone's MiniStack, as if an earlier `local up` had installed it there. */
function lendMiniStack(cwd: string) {
  const [own, lent] = [dirname(installMiniStack()), join(cwd, '.bucketline', 'ministack')];
  mkdirSync(lent, { recursive: true });
  for (const name of readdirSync(own)) {
    if (name === 'installed.txt')
      writeFileSync(join(lent, name), read(own, name).replace(own, lent));
    else symlinkSync(join(own, name), join(lent, name));
  }
}

describe.each([
  ['npm pack', tarball],
  ['a git URL', gitUrl],
])('installed from %s', (from, source) => {
  let cwd: string;
  let installed: string[];
  const npx = (line: string, env = {}) =>
    succeed(cwd, 'npx', ['--no-install', ...line.split(' ')], env);
  const node = (args: string[], env = {}) => succeed(cwd, process.execPath, args, env);
  const tsx = (args: string[], env = {}) => node([require.resolve('tsx/cli'), ...args], env);

  beforeAll(async () => {
    cwd = folderWith();
    const flags = ['--prefer-offline', '--no-audit', '--no-fund'];
    await succeed(cwd, 'npm', ['install', '--prefix=.', ...flags, await source()]);
    installed = readdirSync(join(cwd, 'node_modules'));
    await npx('bucketline init');
    for (const [name, text] of Object.entries(project)) writeFileSync(join(cwd, name), text);
    await npx('bucketline new orders --from orders.csv');
  }, INSTALL_TIMEOUT);

  it('brings no CDK, no build tools and no tests', () => {
    expect(installed).toContain('bucketline');
    expect(installed.filter((name) => /cdk|constructs|eslint|tsx|jest/.test(name))).toEqual([]);
    const files = filesIn(cwd, 'node_modules', 'bucketline');
    expect(files.filter((file) => /^(test|bench|scripts)\/|\.test\.|\.pyc$/.test(file))).toEqual(
      [],
    );
    expect(files).toContain('LICENSE');
  });

  it('runs a built-in job, and codac-app gives the same answer', async () => {
    await npx('bucketline run clients node_modules/bucketline/data/clients --out out');
    await npx('codac-app codac.json');
    const answer = read(cwd, 'out', 'client_data', 'part-00000.csv');
    expect(answer).toMatch(/^client_identifier,[^]*,Netherlands,/);
    expect(read(cwd, 'client_data', 'part-00000.csv')).toBe(answer);
  });

  it('runs a new job, and its test', async () => {
    await npx('bucketline run ./orders.ts orders.csv --out mine');
    expect(read(cwd, 'mine', 'summary', 'part-00000.csv')).toBe(
      'region,rows,total_amount\nNorth,2,3.50\nSouth,1,4.00\n',
    );
    expect(await tsx(['--test', '--test-reporter=tap', 'orders.test.ts'])).toContain('# pass 1');
  });

  it("hands Spark the package's own driver", async () => {
    const SPARK_HOME = folderWith({
      'bin/spark-submit': '#!/bin/sh\necho "$@" > submitted\nexit 1',
    });
    chmodSync(join(SPARK_HOME, 'bin', 'spark-submit'), 0o755);
    const line = 'bucketline run ./orders.ts orders.csv --out spark --engine spark';
    await expect(npx(line, { SPARK_HOME })).rejects.toThrow('spark-submit ended with 1');
    const [, driver] = /(\S+) --socket /.exec(read(cwd, 'submitted'))!;
    expect([driver.startsWith(cwd), read(driver)]).toEqual([true, DRIVER]);
  });

  it('can be imported from an ES module, and has the schema of job.json', async () => {
    const script = `import { createHandler, defineJob, runJob, z } from 'bucketline';
      console.log([createHandler, defineJob, runJob, z.string].map((f) => typeof f).join());`;
    expect(await node(['--input-type=module', '-e', script])).toMatch(/^(function[,\n]){4}$/);
    const schema = await node(['-p', "JSON.stringify(require('bucketline/job.schema.json'))"]);
    expect(JSON.parse(schema)).toMatchObject({
      additionalProperties: false,
      properties: { format: { enum: ['csv', 'parquet', 'xlsx', 'jsonl', 'json'] } },
    });
  });

  it('says what to install before it can build a stack', async () => {
    await expect(npx('bucketline package --out built')).rejects.toThrow(
      /npm install --save-dev "aws-cdk-lib@\^2[\d.]+" "constructs@\^10[\d.]+"/,
    );
  });

  // An install from git has the same files, so once is enough.
  if (from !== 'npm pack') return;

  describe('with the CDK beside it', () => {
    // Linked from this repository, since installing them again would show nothing more.
    beforeAll(() => {
      for (const name of ['aws-cdk-lib', 'constructs', '@types/node', '.bin/tsx']) {
        const link = join(cwd, 'node_modules', name);
        mkdirSync(dirname(link), { recursive: true });
        if (!existsSync(link)) symlinkSync(join(root, 'node_modules', name), link, 'junction');
      }
    });

    it('has types that compile, and that catch mistakes', async () => {
      const options = '--noEmit --strict --module node20 --target es2023 --types node'.split(' ');
      const args = [
        'orders.ts',
        'orders.test.ts',
        'own-app.ts',
        'mistakes.ts',
        'sales.test.ts',
        'app.ts',
      ];
      expect(await node([require.resolve('./support/check-types.mjs'), ...options, ...args])).toBe(
        '',
      );
    }, 300_000);

    it('synthesises a built-in job and a new one, each with a Glue job, and their functions and the sweeper load', async () => {
      // Here CDK's validation could only warn. synth.test.ts has it fail.
      await tsx(['own-app.ts'], { CDK_VALIDATION: 'false' });
      const { Resources } = JSON.parse(read(cwd, 'cdk.out', 'Mine.template.json'));
      const all = (type: string) =>
        Object.values<{ Type; Properties }>(Resources).flatMap(({ Type, Properties }) =>
          Type === `AWS::${type}` ? [Properties] : [],
        );
      const asset = ({ S3Key }) => join(cwd, 'cdk.out', `asset.${basename(S3Key, '.zip')}`);

      expect(JSON.stringify(all('S3::Bucket'))).toMatch(/input\/birds\/.*input\/orders\//);
      const NODE_PATH = join(asset(all('Lambda::LayerVersion')[0].Content), 'nodejs/node_modules');
      const handlers = all('Lambda::Function').map(({ Code }) =>
        node(['-p', 'typeof require(process.argv[1]).handler', asset(Code)], { NODE_PATH }),
      );
      expect(await Promise.all(handlers)).toEqual(Array(3).fill('function\n'));

      expect(all('Glue::Job')).toHaveLength(2);
      const scripts = readdirSync(join(cwd, 'cdk.out')).filter((name) => name.endsWith('.py'));
      expect(scripts.map((name) => read(cwd, 'cdk.out', name))).toEqual([DRIVER]);
    }, 300_000);

    const npmRun = (script: string, ...args: string[]) =>
      succeed(cwd, 'npm', ['run', '--silent', script, '--', ...args]);

    it('passes the tests of the project that init made, and has its two stacks', async () => {
      expect(await npmRun('test')).toMatch(/ pass 3\n. fail 0\n/);
      const { context } = JSON.parse(read(cwd, 'cdk.json'));
      await tsx(['app.ts'], {
        CDK_OUTDIR: 'stages',
        CDK_CONTEXT_JSON: JSON.stringify({ ...context, 'aws:cdk:bundling-stacks': [] }),
        CDK_VALIDATION: 'false',
      });
      for (const [stage, days] of Object.entries({ Staging: 14, Production: 365 })) {
        const template = read(cwd, 'stages', `${stage}.template.json`);
        expect(template).toContain('input/sales/');
        expect(template).toContain(`"RetentionInDays":${days}`);
      }
    });

    it(
      'runs that project on the local stack, and writes nothing into the package',
      async () => {
        lendMiniStack(cwd);
        const port = await freePort();
        const inPackage = () =>
          filesIn(cwd, 'node_modules', 'bucketline').filter((file) => !file.endsWith('.cache'));
        const before = inPackage();
        expect(before).toContain('docker-compose.yml');
        try {
          const up = await npmRun('local:up', `--port=${port}`, '--emulator=ministack');
          expect(up).toContain(`The stack is up at http://127.0.0.1:${port}, with sales.`);
          expect(existsSync(join(cwd, '.bucketline', 'local', String(port)))).toBe(true);
          expect(
            await npx(`bucketline upload sales samples/sales.csv --wait --port=${port}`),
          ).toMatch(/North +2 +140.49\nSouth +1 +80.00\nWest +1 +240.00/);
          expect(inPackage()).toEqual(before);
        } finally {
          await npmRun('local:down', `--port=${port}`);
        }
        expect(await probe(port)).toBe('nothing');
      },
      DEPLOY_TIMEOUT,
    );
  });
});
