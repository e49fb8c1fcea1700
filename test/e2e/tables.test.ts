import { join } from 'node:path';
import { Glue } from '@aws-sdk/client-glue';
import { SQS } from '@aws-sdk/client-sqs';
import { localClientOptions, localEndpoint } from '../../infra/local/environment';
import { bucketline, root } from '../cli/support';
import { batchIn, eventually } from './support/batches';
import { DEPLOY_TIMEOUT, deployStack, type LocalStack } from './support/stack';

const HEADER = 'id,placed,amount,cancelled,updated\n';

let stack: LocalStack;

beforeAll(async () => {
  stack = await deployStack({ jobs: [join(root, 'examples', 'tables', 'job.ts')] });
}, DEPLOY_TIMEOUT);

afterAll(() => stack?.stop());

const local = (...args: string[]) => bucketline([...args, '--local', '--port', String(stack.port)]);
const query = async (sql: string, ...flags) =>
  JSON.parse((await local('query', sql, '--json', ...flags)).stdout).rows;

/** Each day has an order of its own, and a later word on one of seven others. Every 50th cancels that. */
const dayOf = (day: number) =>
  `${HEADER}${100 + day},2026-11-30,1.01,false,2026-01-01\n` +
  `${day % 7},2026-12-01,${day},${day % 50 === 0},${new Date(Date.UTC(2026, 0, day)).toISOString()}\n`;

async function expectRevenue(...rows: unknown[][]) {
  let found;
  await eventually(
    () => `the revenue to follow. It is ${JSON.stringify(found)}.`,
    async () => {
      found = await batchIn(stack, 'revenue', '')
        .outputs()
        .catch(() => undefined);
      return JSON.stringify(found?.monthly.slice(1)) === JSON.stringify(rows);
    },
    120,
  );
}

it('merges 200 batches uploaded at once, and runs the job that reads them far fewer times', async () => {
  const batches = Array.from({ length: 200 }, (_, at) => batchIn(stack, 'orders', `day-${at + 1}`));
  await Promise.all(batches.map((batch, at) => batch.put('orders.csv', dayOf(at + 1))));
  for (const batch of batches)
    expect(await batch.settled(500)).toMatchObject({ state: 'succeeded' });

  const last = [196, 197, 198, 199, 194, 195];
  expect(await query('select id, amount, _batch from orders.current order by id')).toEqual([
    ...last.map((day) => [String(day % 7), `${day}.00`, `day-${day}`]),
    ...batches.map((_, at) => [String(101 + at), '1.01', `day-${at + 1}`]),
  ]);
  await expectRevenue(['2026-11', 200, 202], ['2026-12', 6, 1179]);
  const runs = stack
    .calls()
    .filter(
      ({ method, path }) => method === 'PUT' && path.includes('/output/revenue/_manifest.json'),
    );
  expect(runs.length).toBeLessThan(40);
}, 900_000);

it('traces a figure of the job that reads the table back to the lines of the batches that wrote it', async () => {
  const traced = async (job: string, name: string, where: string) => {
    const file = `${join(root, 'examples', 'tables', 'job.ts')}#${job}`;
    return JSON.parse((await local('trace', file, name, '--where', where, '--json')).stdout);
  };

  expect((await traced('orders', 'current', 'id = 107')).rows).toMatchObject([
    { batch: 'day-7', line: 2 },
  ]);
  expect(await traced('revenue', 'monthly', 'revenue = 1179')).toMatchObject({
    exact: true,
    rows: [194, 195, 196, 197, 198, 199].map((day) => ({
      input: 'orders',
      batch: `day-${day}`,
      file: 'orders.csv',
      line: 3,
      cells: { amount: `${day}.00` },
    })),
  });
});

it('retracts a batch, so that the row which it had displaced returns, and takes it back on a rerun', async () => {
  const { stdout } = await local('retract', 'orders', '--batch', 'day-200');
  const version = Number(
    /^orders.current: version (\d+), 1 row added, 0 changed, 1 removed\n$/.exec(stdout)[1],
  );

  const sql = 'select _batch from orders.current where id in (4, 300)';
  expect([await query(sql), await query(sql, '--at', String(version - 1))]).toEqual([
    [['day-193']],
    [['day-200']],
  ]);
  expect((await local('status', 'orders', '--batch', 'day-200')).stdout).toMatch(
    /waiting .* retracted/,
  );
  expect((await local('tables', 'orders.current')).stdout).toMatch(/retract +day-200 +1 +0 +1\n/);
  await expectRevenue(['2026-11', 199, 200.99], ['2026-12', 7, 1372]);

  expect((await local('rerun', 'orders', '--batch', 'day-200', '--wait')).stdout).toContain(
    '1 row added, 0 changed, 1 removed',
  );
  expect(await query(sql)).toEqual([['day-200']]);
});

it("tells the alarms' topic of a failure, with the batch and the code but no cell", async () => {
  const sqs = new SQS(localClientOptions(stack.port));
  const { QueueUrl } = await sqs.createQueue({ QueueName: 'mail' });
  const Endpoint = 'arn:aws:sqs:us-east-1:000000000000:mail';
  const subscription = {
    Action: 'Subscribe',
    TopicArn: stack.outputs.AlarmTopicArn,
    Protocol: 'sqs',
    Endpoint,
  };
  await fetch(localEndpoint(stack.port), {
    method: 'POST',
    body: new URLSearchParams(subscription),
  });

  await batchIn(stack, 'orders', 'bad').put(
    'orders.csv',
    `${HEADER}secret,2026-12-01,1,false,2026-12-01\n`,
  );

  const { Body } = await eventually(
    () => 'a message',
    async () => (await sqs.receiveMessage({ QueueUrl })).Messages?.[0],
  );
  expect(Body).toContain('orders/bad failed with TOO_MANY_REJECTS');
  expect(Body).not.toContain('secret');
});

it('runs the failed batches again, and says which still fail', async () => {
  const { code, stderr } = await local('rerun', 'orders', '--failed');
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^\[1\/1\] bad failed: TOO_MANY_REJECTS\n.*1 of 1 did not succeed/),
  ]);
});

it('lists the table in the Glue catalog', async () => {
  const { TableList } = await new Glue(localClientOptions(stack.port)).getTables({
    DatabaseName: stack.outputs.DatabaseName,
  });
  expect(TableList).toMatchObject([
    {
      Name: 'orders_current',
      StorageDescriptor: { Location: `s3://${stack.bucket}/tables/orders/current/` },
    },
  ]);
});
