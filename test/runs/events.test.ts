import { BUCKET, refusal } from '../storage/fake-s3';
import { deploy, isolateDeployments } from './support/deployed';
import { BOTH, LOCATED, orders, PART, SALES, SHOPS } from './support/orders';
import { rawEvent, s3Event } from './support/s3-event';

isolateDeployments();

const fromEventBridge = (key: string) => ({
  source: 'aws.s3',
  'detail-type': 'Object Created',
  detail: { bucket: { name: BUCKET }, object: { key } },
});

describe.each([
  ['form-encoded, as from S3', s3Event],
  ['percent-encoded', (key) => rawEvent(encodeURIComponent(key).replaceAll('%2F', '/'))],
  ['not encoded', rawEvent],
  ['from EventBridge', fromEventBridge],
  ['in a dead letter', (key) => ({ requestContext: {}, requestPayload: s3Event(key) })],
])('an event whose key is %s', (_, eventFor) => {
  it.each(['a b+c%20é', 'a+b', '100%25', '50%', '*[1]'])('runs the batch %s', async (batch) => {
    const app = deploy(orders, batch);
    app.stage({ 'sales +%41.csv': SALES, 'shops.csv': SHOPS });
    await app.invoke(eventFor(`${app.input}shops.csv`));
    expect(app.text(PART)).toBe(LOCATED);
    const elsewhere = app.s3.writes.filter((key) => !key.startsWith(app.output));
    expect(elsewhere).toEqual(['output/orders/_history-orders.json']);
  });
});

it('decodes a key once, though the batches of its other readings exist', async () => {
  const app = deploy(orders, '');
  for (const batch of ['a+b', 'a b', 'a%2Bb']) app.stage({ [`${batch}/sales.csv`]: SALES });
  await app.invoke(s3Event('input/orders/a+b/sales.csv'));
  expect(app.keys()).toEqual(['a+b/_status.json']);
});

it.each([
  ["S3's test event", { Service: 'Amazon S3', Event: 's3:TestEvent', Bucket: BUCKET }],
  ['a folder marker', s3Event('input/orders/may/')],
  ['a hidden file', s3Event('input/orders/may/.DS_Store')],
  ['an output', s3Event('output/orders/may/_status.json')],
  ["another job's file", s3Event('input/birds/birds.csv')],
])('does nothing for %s', async (_, event) => {
  const app = deploy();
  app.stage(BOTH);
  await app.invoke(event);
  expect(app.s3.calls).toEqual([]);
});

it('writes nothing for a batch that is gone, outputs and all', async () => {
  const app = deploy();
  expect(await app.writesOf(() => app.upload({ 'sales.csv': null }))).toEqual([]);
});

it('refuses a batch whose name climbs out of its folder, and counts a failure', async () => {
  const app = deploy(orders, 'may/../june');
  await app.upload(BOTH);
  expect(app.s3.calls).toEqual([]);
  expect(app.printed).toMatchObject([{ error: { code: 'UNSAFE_KEY' } }, { Failures: 1 }]);
});

it('accepts any minor version of the event, and throws for what it cannot understand', async () => {
  const app = deploy();
  const [record] = app.stage(BOTH).Records;
  const inVersion = (eventVersion) => app.invoke({ Records: [{ ...record, eventVersion }] });
  await expect(inVersion('3.0')).rejects.toThrow('version 3.0');
  await expect(app.invoke({ hello: 1 })).rejects.toThrow('not one from S3');
  await inVersion('2.17');
  expect(app.text(PART)).toBe(LOCATED);
});

it('runs each batch of an event once, even after a fault in another', async () => {
  const app = deploy();
  app.s3.intercept = (call, serve) =>
    call.key.includes('/early/') ? refusal(500, 'InternalError') : serve();
  await expect(app.upload({ 'early/sales.csv': SALES, ...BOTH })).rejects.toThrow('InternalError');
  expect(app.text(PART)).toBe(LOCATED);
  expect(app.metrics()).toHaveLength(1);
});

it('logs with the job, batch and request id, and counts what it ran', async () => {
  process.env.BUCKETLINE_STACK = 'Prod';
  const app = deploy();
  await app.upload(BOTH);
  await app.upload({ 'sales.csv': 'shop,amount\na,x\n' });
  const about = { service: 'bucketline', job: 'orders' };
  expect(app.printed).toMatchObject([
    { ...about, level: 'INFO', batch: 'may', requestId: 'request-1', state: 'succeeded' },
    { ...about, stack: 'Prod', Runs: 1, Failures: 0, Rows: 4, Rejects: 0 },
    { ...about, level: 'ERROR', batch: 'may', requestId: 'request-2', state: 'failed' },
    { ...about, stack: 'Prod', Runs: 1, Failures: 1, Rejects: 1 },
  ]);
  const [{ Namespace, Dimensions, Metrics }] = app.metrics()[0]._aws.CloudWatchMetrics;
  expect([Namespace, Dimensions]).toEqual(['Bucketline', [['service', 'job', 'stack']]]);
  expect(Metrics).toContainEqual({ Name: 'Duration', Unit: 'Milliseconds' });
});
