import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { packageRoot } from '../../shared/core/package-root';
import { loadJobFile } from '../../shared/runtime/load-job';
import { deploy, isolateDeployments } from '../runs/support/deployed';
import { FakeGlue } from '../runs/support/fake-glue';
import { bridgeEvent } from '../runs/support/s3-event';
import { SOURCE, withSource } from '../runs/support/with-source';
import { BUCKET } from '../storage/fake-s3';
import { matchesPattern } from './event-pattern';
import { allows, statementsOf } from './policy';
import { sparkDeploymentOf } from './spark-deployment';
import { stackWith, templateOf, temporaryFolder } from './synth';
import { functionOf, resourcesOf, sweeperOf } from './template';

isolateDeployments();

const file = join(packageRoot(), 'examples', 'supplier', 'job.ts');
const jobs = [{ job: file, spark: { thresholdMb: 1 / 1024 } }, 'birds'];
const props = { bucketName: BUCKET, sourceBucket: SOURCE, lockSettings: true, jobs };
const template = templateOf(stackWith(props).stack);
const deployment = sparkDeploymentOf(template, 'supplier');
const rulesNamed = (name: string, from = template) =>
  resourcesOf(from, 'AWS::Events::Rule').filter(({ id }) => id.includes(name));

const ANY_KEY = 'sourceBucketOnly: true,';

function jobReading(from: string, more = '') {
  const path = join(temporaryFolder(), 'job.ts');
  writeFileSync(
    path,
    `import { defineJob, text } from 'bucketline';
    export const job = defineJob({ ${more} name: 'own', description: 'Own', outputs: { all: { query: ({ a }) => a } },
      inputs: { a: { from: '${from}', columns: { id: text() } } } });`,
  );
  return path;
}

it('grants each role what it needs of the source bucket, and nothing else there', () => {
  const arn = `arn:aws:s3:::${SOURCE}`;
  const accesses = {
    read: { action: 's3:GetObject', resource: `${arn}/supplier/orders_1.csv` },
    list: { action: 's3:ListBucket', resource: arn, prefix: 'supplier/orders_' },
    readOther: { action: 's3:GetObject', resource: `${arn}/supplier/prices.csv` },
    readOld: { action: 's3:GetObjectVersion', resource: `${arn}/supplier/orders_1.csv` },
    listFolder: { action: 's3:ListBucket', resource: arn, prefix: 'reference/' },
    write: { action: 's3:PutObject', resource: `${arn}/supplier/orders_1.csv` },
    remove: { action: 's3:DeleteObject', resource: `${arn}/supplier/orders_1.csv` },
  };
  const roles = [
    deployment.lambda,
    deployment.glueJob,
    sweeperOf(template),
    functionOf(template, 'birds'),
  ];
  expect(
    roles.map(({ id }) =>
      Object.keys(accesses).filter((each) => allows(statementsOf(template, id), accesses[each])),
    ),
  ).toEqual([['read', 'list'], ['read', 'list'], ['list'], []]);
});

it("makes only calls that its role allows, and hands Spark the source bucket's files", async () => {
  const glue = new FakeGlue(deployment.jobName, deployment.concurrentRuns);
  const job = loadJobFile(file);
  const app = withSource(deploy(job), job);
  Object.assign(process.env, deployment.environment, {
    AWS_ENDPOINT_URL_GLUE: await glue.listen(),
    BUCKETLINE_EVENT_BUS: '',
  });
  const rows = Array.from({ length: 200 }, (_, id) => `${id},S1,1.00\n`).join('');
  await app
    .land({
      'supplier/orders_2026-12-01.csv': `id,shop,amount\n${rows}`,
      'reference/shops.csv': 'shop,town\nS1,Leeds\n',
    })
    .finally(() => glue.close());
  const plan = app.s3.store.text(glue.runs[0].Arguments['--plan'].replace(`s3://${BUCKET}/`, ''));
  expect(plan).toContain(`s3://${SOURCE}/supplier/orders_2026-12-01.csv`);
  const inSource = app.source.requests.map((each) => ({
    ...each,
    path: each.path.replace(BUCKET, SOURCE),
  }));
  expect(deployment.deniedToFunction([...app.s3.requests, ...inSource], glue.calls)).toEqual([]);
});

it("invokes the job for its patterns' keys, and changes nothing of the source bucket", () => {
  const [{ Properties: rule }] = rulesNamed('Matches');
  const events = [
    bridgeEvent(SOURCE, 'supplier/orders_1.csv'),
    bridgeEvent(SOURCE, 'reference/shops.csv', 'DeleteObject'),
    bridgeEvent(SOURCE, 'supplier/orders_1.csv', 'Lifecycle Expiration'),
    bridgeEvent(SOURCE, 'supplier/prices.csv'),
    bridgeEvent(BUCKET, 'supplier/orders_1.csv'),
  ];
  expect(events.map((event) => matchesPattern(rule.EventPattern, event))).toEqual([
    true,
    true,
    false,
    false,
    false,
  ]);
  expect(resourcesOf(template, 'Custom::S3BucketNotifications')).toEqual([]);
  expect(JSON.parse(rulesNamed('ScanPatterns')[0].Properties.Targets[0].Input)).toEqual({
    patterns: JSON.parse(deployment.environment.BUCKETLINE_PATTERNS),
  });
  expect(
    functionOf(template, 'birds').Properties.Environment.Variables.BUCKETLINE_LOCK_SETTINGS,
  ).toBe('true');
});

it('turns on EventBridge for its own bucket, and matches a key whether or not it is encoded', () => {
  const own = templateOf(
    stackWith({ bucketName: BUCKET, jobs: [jobReading('my data/dt={batch}/*')] }).stack,
  );
  const [{ Properties: bucket }] = resourcesOf(own, 'AWS::S3::Bucket');
  expect(bucket.NotificationConfiguration.EventBridgeConfiguration).toEqual({
    EventBridgeEnabled: true,
  });
  expect(rulesNamed('Matches', own)[0].Properties.EventPattern.detail.object.key).toEqual([
    { prefix: 'my data/dt=' },
    { prefix: 'my+data/dt%3D' },
  ]);
});

it('takes a bucket for one job, and grants its key', () => {
  const { stack } = stackWith((scope) => {
    const sourceBucket = new Bucket(scope, 'Drop', { encryptionKey: new Key(scope, 'Key') });
    return { jobs: [{ job: jobReading('{batch**}.csv', ANY_KEY), sourceBucket, spark: false }] };
  });
  const own = templateOf(stack);
  expect(statementsOf(own, functionOf(own, 'own').id).map(({ Action }) => Action)).toContain(
    'kms:Decrypt',
  );
});

it.each([
  [() => ({ jobs: [jobReading('{batch}.csv')] }), /every result that is written/],
  [() => ({ jobs: [jobReading('output/{batch}.csv', ANY_KEY)] }), /bucket in sourceBucket/],
  [() => ({ jobs: [{ job: 'birds', sourceBucket: SOURCE }] }), /no input has from/],
  [() => ({ jobs: [file], sourceBucket: 's3://drop' }), /a bucket's name/],
])('refuses a mistake in the options (%#)', (given, message) => {
  expect(() => stackWith(given())).toThrow(message);
});
