import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { S3 } from '@aws-sdk/client-s3';
import { SQS } from '@aws-sdk/client-sqs';
import { localClientOptions } from '../../infra/local/environment';
import { freePort, type Emulator } from '../../infra/local/server';
import { bucketline, read, root } from '../cli/support';
import { ordersJob } from '../infra/orders-job';
import { describeWithReference, expectedOutputs, referenceFolders } from '../support/reference';
import { batchIn, eventually } from './support/batches';
import { startLocalStack } from './support/localstack';
import { describeOnLinux, listeningSockets, refusals } from './support/sockets';
import { DEPLOY_TIMEOUT, deployStack, type LocalStack } from './support/stack';
import { startWatch } from './support/watching';

const folder = mkdtempSync(join(tmpdir(), 'watch-test-'));
const jobFile = join(folder, 'orders.ts');
const started: Awaited<ReturnType<typeof startWatch>>[] = [];

async function watchOn(port: number, ...args: string[]) {
  started.push(await startWatch(port, ...args));
  return started.at(-1)!;
}

/** The bucket's notifications and the emulator's queues. */
async function subscriptions(port: number, Bucket: string) {
  const options = localClientOptions(port);
  const notifications = await new S3(options).getBucketNotificationConfiguration({ Bucket });
  const { QueueUrls = [] } = await new SQS(options).listQueues();
  return { ...notifications, $metadata: undefined, QueueUrls };
}

beforeEach(() => writeFileSync(jobFile, ordersJob()));
afterEach(() => Promise.all(started.splice(0).map((watch) => watch.stop('SIGKILL'))));
afterAll(() => rmSync(folder, { recursive: true }));

describe('on LocalStack', () => {
  let port: number;
  let emulator: Emulator;
  let s3: S3;

  beforeAll(async () => {
    port = await freePort();
    emulator = await startLocalStack(port);
    s3 = new S3(localClientOptions(port));
  }, DEPLOY_TIMEOUT);

  afterAll(() => emulator?.stop());

  it('runs a job after each commit to the table that it reads', async () => {
    const example = join(root, 'examples', 'tables');
    const watch = await watchOn(port, join(example, 'job.ts'), '--bucket', 'chain');
    const place = { s3, bucket: 'chain' };
    await batchIn(place, 'orders', 'day-1').put('orders.csv', read(example, 'data', 'day-1.csv'));
    await watch.prints('revenue succeeded');
    expect((await batchIn(place, 'revenue', '').outputs()).monthly.at(-1)).toEqual([
      '2026-12',
      2,
      324.5,
    ]);
    expect(await watch.stop()).toBe(0);
  });

  describeWithReference('the six jobs', () => {
    let watch: Awaited<ReturnType<typeof startWatch>>;
    beforeAll(async () => (watch = await startWatch(port)));
    afterAll(() => watch?.stop());

    it.each(referenceFolders)(
      'give the right outputs for $name',
      async ({ name, job, input, expected }) => {
        const batch = batchIn({ s3, bucket: 'bucketline-local' }, job, `real-${name}`);
        expect((await batch.putEach(input)).at(-1)).toMatchObject({ state: 'succeeded' });
        expect(await batch.outputs()).toEqual(expectedOutputs(expected));
        await watch.prints(`${job} succeeded  s3://bucketline-local/output/${job}/real-${name}/`);
      },
    );
  });

  it('follows the edits to a job file, a broken one among them, and cleans up at Ctrl-C', async () => {
    const watch = await watchOn(port, jobFile, '--bucket', 'edits');
    const batch = batchIn({ s3, bucket: 'edits' }, 'orders', 'é + 5%');
    await batch.put('orders.csv', 'id,total\na,6\nb,9\n');
    await watch.prints('orders succeeded  s3://edits/output/orders/é + 5%/');
    expect((await batch.outputs()).large.slice(1)).toEqual([
      ['a', 6],
      ['b', 9],
    ]);

    writeFileSync(jobFile, 'export const = ;');
    await batch.put('orders.csv', 'id,total\na,6\nb,9\n');
    await watch.prints('does not compile');

    writeFileSync(jobFile, ordersJob({ least: 'z.number().default(7)' }));
    await batch.put('orders.csv', 'id,total\na,6\nb,10\n');
    await batch.settled();
    expect((await batch.outputs()).large.slice(1)).toEqual([['b', 10]]);

    expect(await watch.stop()).toBe(0);
    expect(await subscriptions(port, 'edits')).toEqual({ QueueUrls: [] });
  });

  it('takes over from a watch that was killed, but not from one that is running', async () => {
    const first = await watchOn(port, 'vehicles', '--bucket', 'shared');
    const second = await watchOn(port, 'vehicles', '--bucket', 'shared');
    expect(await second.exitCode).toBe(1);
    expect(second.printed()).toContain('ALREADY_SERVED');

    await first.stop('SIGKILL');
    const third = await watchOn(port, 'vehicles', '--bucket', 'shared');
    await batchIn({ s3, bucket: 'shared' }, 'vehicles', '').put(
      'observed.csv',
      'vehicleId,fuelEfficiency\n',
    );
    await third.prints('vehicles waiting for required');
    expect(await third.stop('SIGTERM')).toBe(0);
    expect(await subscriptions(port, 'shared')).toEqual({ QueueUrls: [] });
  });

  it('runs one batch while another waits for deletions to stop', async () => {
    const watch = await watchOn(port, jobFile, '--bucket', 'lanes');
    const [slow, other] = ['slow', 'other'].map((name) =>
      batchIn({ s3, bucket: 'lanes' }, 'orders', name),
    );
    await slow.put('orders_1.csv', 'id,total\na,6\n');
    await slow.put('orders_2.csv', 'id,total\nb,9\n');
    await slow.settled();
    await slow.remove('orders_2.csv');
    await eventually(
      () => 'the wait to start',
      async () => (await slow.status())?.quietAt,
    );

    await other.put('orders.csv', 'id,total\nc,7\n');
    await watch.prints('orders succeeded  s3://lanes/output/orders/other/');

    const args = ['status', '--bucket', 'lanes', '--local', '--port', String(port)];
    expect((await bucketline(args)).stdout).toMatch(/slow +running .* waits for deletions to stop/);
  });

  describeOnLinux('the server, with its queues in use', () => {
    it('listens on 127.0.0.1 alone, and has made no unforeseen call', () => {
      expect(listeningSockets(emulator.pid)).toEqual([`tcp 127.0.0.1:${port}`]);
      expect(refusals(emulator.log)).toEqual([]);
    });
  });
});

describe('beside a deployed stack', () => {
  let stack: LocalStack;
  beforeAll(async () => (stack = await deployStack({ jobs: ['vehicles'] })), DEPLOY_TIMEOUT);
  afterAll(() => stack?.stop());

  it("serves only the jobs that the stack lacks, and leaves the stack's notifications as they were", async () => {
    const before = await subscriptions(stack.port, stack.bucket);
    expect(before.LambdaFunctionConfigurations).toHaveLength(2);
    const watch = await watchOn(stack.port, 'vehicles', jobFile, '--json');
    expect(watch.printed()).toMatch(/vehicles already go elsewhere[^]*Watching .* for orders\./);

    const [deployed, watched] = [batchIn(stack, 'vehicles', 'a'), batchIn(stack, 'orders', 'a')];
    await deployed.put('observed.csv', 'vehicleId,fuelEfficiency\n');
    await watched.put('orders.csv', 'id,total\na,6\n');
    expect(await deployed.settled()).toMatchObject({ state: 'waiting' });
    await watch.prints('"message":"The run succeeded"');
    expect(watch.printed()).not.toContain('"job":"vehicles"');

    expect(await watch.stop()).toBe(0);
    expect(await subscriptions(stack.port, stack.bucket)).toEqual(before);
  });
});
