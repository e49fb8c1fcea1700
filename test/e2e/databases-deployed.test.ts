import { join } from 'node:path';
import { DynamoDB } from '@aws-sdk/client-dynamodb';
import { SecretsManager } from '@aws-sdk/client-secrets-manager';
import { PostgresServer } from '../../bench/postgres-server';
import { localClientOptions } from '../../infra/local/environment';
import { bucketline, folderWith, root } from '../cli/support';
import { createDynamoTable } from '../destinations/support/rows';
import { DAYS, EMAIL, keysWith, TRACES } from '../erase/support/people';
import { askDeltalake } from '../tables/support/readers';
import { batchIn, eventually } from './support/batches';
import { DEPLOY_TIMEOUT, deployStack, type LocalStack } from './support/stack';

const PEOPLE = join(root, 'test', 'erase', 'support', 'deployed-job.ts');

let stack: LocalStack;
let server: PostgresServer;
let dynamo: DynamoDB;

beforeAll(async () => {
  server = await PostgresServer.create(['fsync=off']);
  stack = await deployStack({ jobs: [join(root, 'examples', 'databases', 'job.ts'), PEOPLE] });
  const options = localClientOptions(stack.port);
  await new SecretsManager(options).createSecret({ Name: 'shop_db', SecretString: server.url() });
  dynamo = new DynamoDB(options);
  for (const table of ['orders', 'people']) await createDynamoTable(dynamo, table, { id: 'N' });
}, DEPLOY_TIMEOUT);

afterAll(() => Promise.all([stack?.stop(), server?.remove()]));

const local = (...args: string[]) => bucketline([...args, '--local', '--port', String(stack.port)]);
const inPostgres = async () =>
  (await server.query('SELECT id, amount FROM orders ORDER BY id')).join(' ');
const inDynamo = async () =>
  (await dynamo.scan({ TableName: 'orders' })).Items.map(({ id, amount }) => `${id.N},${amount.N}`)
    .sort()
    .join(' ');

async function upload(name: string, rows: string) {
  const batch = batchIn(stack, 'orders', name);
  await batch.put('orders.csv', `id,amount,updated\n${rows}`);
  expect(await batch.settled(200)).toMatchObject({ state: 'succeeded' });
  return batch.manifest();
}

it('copies an upload to both databases, and has the sweeper catch up after an outage', async () => {
  const first = await upload('day-1', '1,19.95,2026-12-01\n2,2.25,2026-12-01\n');
  expect(first.tables[0].destinations).toMatchObject([
    { kind: 'postgres', version: 0, behind: false },
    { kind: 'dynamodb', version: 0, behind: false },
  ]);
  expect([await inPostgres(), await inDynamo()]).toEqual(['1,19.95 2,2.25', '1,19.95 2,2.25']);

  await server.crash();
  const second = await upload('day-2', '2,3.75,2026-12-02\n');
  expect(second.warnings).toMatchObject([{ code: 'DESTINATION_BEHIND' }]);
  expect(await inDynamo()).toBe('1,19.95 2,3.75');
  expect((await local('status', 'orders')).stdout).toMatch(
    /DynamoDB orders: version 1, up to date\n.*PostgreSQL public.orders: version 0, behind\n.*ECONNREFUSED/,
  );

  await server.start();
  expect(await inPostgres()).toBe('1,19.95 2,2.25');
  await stack.sweep();
  await eventually(
    () => 'the sweeper to catch PostgreSQL up',
    async () => (await inPostgres()) === '1,19.95 2,3.75',
    200,
  );
}, 600_000);

it('has the function rewrite both for sync --full', async () => {
  await server.query('UPDATE orders SET amount = 0');
  await dynamo.deleteItem({ TableName: 'orders', Key: { id: { N: '1' } } });
  expect(await local('sync', 'orders', '--full')).toMatchObject({
    code: 0,
    stdout:
      'orders.current in PostgreSQL public.orders: version 1, up to date (2 rows written, 0 deleted)\n' +
      'orders.current in DynamoDB orders: version 1, up to date (1 row written, 0 deleted)\n',
  });
  expect([await inPostgres(), await inDynamo()]).toEqual(['1,19.95 2,3.75', '1,19.95 2,3.75']);
});

it('has retract wait for the databases, and warn of one that is down', async () => {
  await server.crash();
  const retracted = await local('retract', 'orders', '--batch', 'day-2').finally(() =>
    server.start(),
  );
  expect(retracted).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/PostgreSQL public.orders is behind.*ECONNREFUSED/),
  });
  expect(await inDynamo()).toBe('1,19.95 2,2.25');
});

it('erases a person from every version in the bucket and from PostgreSQL, for good', async () => {
  const { s3, bucket: Bucket } = stack;
  const items = async () => (await dynamo.scan({ TableName: 'people' })).Items;
  const traces = async () => {
    const {
      Versions = [],
      DeleteMarkers = [],
      IsTruncated,
    } = await s3.listObjectVersions({ Bucket });
    expect(IsTruncated).toBe(false);
    const files = DeleteMarkers.map(({ Key }): [string, Buffer] => [Key, Buffer.alloc(0)]);
    for (const { Key, VersionId } of Versions.filter(({ Key }) => !Key.startsWith('input/'))) {
      const { Body } = await s3.getObject({ Bucket, Key, VersionId });
      files.push([Key, Buffer.from(await Body.transformToByteArray())]);
    }
    files.push(['PostgreSQL', Buffer.from(String(await server.query('SELECT * FROM people')))]);
    files.push(['DynamoDB', Buffer.from(JSON.stringify(await items()))]);
    return keysWith(TRACES, files);
  };
  for (const day of ['day-1', 'day-2']) {
    const batch = batchIn(stack, 'people', day);
    await batch.put('people.csv', DAYS[day]);
    expect(await batch.settled(200)).toMatchObject({ state: 'succeeded' });
  }
  const Key = 'input/people/day-1/people.csv';
  await stack.withoutEvents(() => s3.deleteObject({ Bucket, Key }));
  expect(await traces()).toEqual(
    expect.arrayContaining([
      'PostgreSQL',
      'DynamoDB',
      'sent/day-1.xlsx',
      'output/people/day-2/_rejects.csv',
    ]),
  );

  const erased = await local('erase', PEOPLE, '--column', 'email', '--value', EMAIL, '--yes');
  expect(erased).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('input/people/day-2/people.csv (2 rows'),
    stderr: expect.stringContaining(Key),
  });
  expect(await traces()).toEqual([]);
  const sql = 'SELECT name FROM t ORDER BY name';
  expect(
    await askDeltalake(stack.port, [{ uri: `s3://${Bucket}/tables/people/current`, sql }]),
  ).toMatchObject([{ rows: [['Bo'], ['Cy'], ['Ed']] }]);

  await stack.withoutEvents(() => s3.putObject({ Bucket, Key, Body: DAYS['day-1'] }));
  expect(await local('rerun', 'people', '--all')).toMatchObject({ code: 0 });
  expect(await traces()).toEqual([]);
  expect((await server.query('SELECT name FROM people ORDER BY 1')).join()).toBe('Bo,Cy,Ed');
  expect((await items()).map(({ name }) => name.S).sort()).toEqual(['Bo', 'Cy', 'Ed']);
}, 600_000);

it('says where a workbook was delivered, and prints no empty table for it', async () => {
  const folder = folderWith({
    'people.csv': 'id,email,name,born\n9,f@example.com,Flo,2000-01-01\n',
  });
  const { stdout, stderr } = await local('upload', 'people', folder, '--batch', 'day-3', '--wait');
  expect(stdout).toMatch(/^book: 1 row in \S+\n\neach: 1 row/);
  expect(stderr).toContain(`The output book goes to s3://${stack.bucket}/sent/day-3.xlsx.`);
});
