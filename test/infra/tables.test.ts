import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Annotations, Match } from 'aws-cdk-lib/assertions';
import { AwsSolutionsChecks } from 'cdk-nag';
import { EMULATOR_CONTEXT } from '../../infra/emulator';
import { BucketlineStack } from '../../infra/stack';
import { packageRoot } from '../../shared/core/package-root';
import { JOB_FILE } from '../tables/support/lakehouse';
import { matchesPattern } from './event-pattern';
import { allows, statementsOf } from './policy';
import { sparkDeploymentOf } from './spark-deployment';
import { stackWith, templateOf, temporaryFolder, testApp } from './synth';
import { functionOf, resourcesOf, sweeperOf } from './template';

const EXAMPLE = join(packageRoot(), 'examples', 'tables', 'job.ts');

const { stack } = stackWith({ bucketName: 'lake', jobs: [EXAMPLE, JOB_FILE, 'birds'] });
const template = templateOf(stack);

/** What a function or a Glue job may do to a key. */
const rightsOf = (id: string, key: string) =>
  ['Get', 'Put', 'Delete']
    .filter((verb) =>
      allows(statementsOf(template, id), {
        action: `s3:${verb}Object`,
        resource: `arn:aws:s3:::lake/${key}`,
      }),
    )
    .join();

const rulesFor = (event) =>
  resourcesOf(template, 'AWS::Events::Rule').filter(
    ({ Properties }) => Properties.EventPattern && matchesPattern(Properties.EventPattern, event),
  );

function jobFile(...jobs: string[]) {
  const path = join(temporaryFolder(), 'jobs.ts');
  const prelude = `import { defineJob, fromTable, text } from 'bucketline';
    const job = (name, rows = { columns: { id: text() } }, table = 't') => defineJob({ name, description: '',
      inputs: { rows }, tables: { [table]: { query: ({ rows }) => rows.select(['id']), mode: 'append' } } });`;
  writeFileSync(
    path,
    [prelude, ...jobs.map((job, at) => `export const j${at} = ${job};`)].join('\n'),
  );
  return path;
}

it.each([
  ['orders', 'tables/orders/current/x', 'Get,Put,Delete', 'Get'],
  ['orders', 'tables/orders/_bucketline/current/x', 'Get,Put,Delete', 'Get'],
  ['revenue', 'tables/orders/_bucketline/current/x', '', ''],
  ['orders', 'tables/shop/current/x', '', ''],
  ['revenue', 'tables/orders/current/x', 'Get', 'Get'],
  ['revenue', 'tables/orders/current_2/x', '', ''],
  ['revenue', 'tables/revenue/any/x', '', ''],
  ['revenue', 'tables/revenue/_cache/x', 'Get,Put,Delete', ''],
  ['revenue', 'tables/branch/_cache/x', '', ''],
  ['branch', 'tables/branch/_cache/x', 'Get,Put,Delete', 'Get'],
  ['birds', 'tables/birds/_cache/x', '', ''],
  ['revenue', 'work/revenue/deferred/x', 'Put', ''],
  ['branch', 'tables/shop/current/x', 'Get', 'Get'],
  ['branch', 'tables/shop/log/x', '', ''],
  ['branch', 'work/branch/deferred/x', 'Get,Put', ''],
  ['birds', 'tables/birds/any/x', '', ''],
  ['birds', 'tables/_erased/birds.json', 'Get', ''],
  ['birds', 'tables/_erased/orders.json', '', ''],
])('gives %s over %s the rights "%s", and its Glue job "%s"', (job, key, ...rights) => {
  const { lambda, glueJob } = sparkDeploymentOf(template, job);
  expect([rightsOf(lambda.id, key), rightsOf(glueJob.id, key)]).toEqual(rights);
});

it("wakes a table's readers at its commits, and at nothing else", () => {
  const woken = (key: string) =>
    rulesFor({
      source: 'aws.s3',
      'detail-type': 'Object Created',
      detail: { bucket: { name: 'lake' }, object: { key } },
    }).map(({ Properties }) => Properties.Targets[0].Arn['Fn::GetAtt'][0]);
  expect(woken('tables/orders/current/_delta_log/0.json')).toEqual([
    functionOf(template, 'revenue').id,
  ]);
  expect([
    ...woken('tables/orders/current/part-0.parquet'),
    ...woken('tables/shop/log/_delta_log/0.json'),
  ]).toEqual([]);
  expect(sweeperOf(template).Properties.Environment.Variables.BUCKETLINE_FOLLOWERS).toBe('01000');
});

it("lists each table in the form that Athena's guide gives for a Delta table", () => {
  const entries = resourcesOf(template, 'AWS::Glue::Table').map(
    ({ Properties }) => Properties.TableInput,
  );
  const location = 's3://lake/tables/orders/current/';
  expect(resourcesOf(template, 'AWS::Glue::Database')).toMatchObject([
    { Properties: { DatabaseInput: { Name: 'theirs' } } },
  ]);
  expect(entries).toHaveLength(14);
  expect(entries[0]).toMatchObject({
    Name: 'orders_current',
    TableType: 'EXTERNAL_TABLE',
    Parameters: { EXTERNAL: 'TRUE', 'spark.sql.sources.provider': 'delta' },
    StorageDescriptor: {
      Location: location,
      Columns: [{ Name: 'col', Type: 'array<string>' }],
      SerdeInfo: { Parameters: { 'serialization.format': '1', path: location } },
    },
  });
});

it('has an alarm for the one job that expects batches, which counts an hour with no run as 0', () => {
  const late = resourcesOf(template, 'AWS::CloudWatch::Alarm').filter(({ Properties }) =>
    Properties.AlarmDescription.includes('may be late'),
  );
  expect(late.map(({ Properties }) => Properties)).toMatchObject([
    {
      Metrics: [
        { Expression: 'FILL(successes, 0)' },
        {
          Id: 'successes',
          ReturnData: false,
          MetricStat: { Metric: { MetricName: 'Successes' }, Period: 3600, Stat: 'Sum' },
        },
      ],
      EvaluationPeriods: 26,
      ComparisonOperator: 'LessThanThreshold',
      Threshold: 1,
      TreatMissingData: 'breaching',
      AlarmActions: [expect.anything()],
    },
  ]);
});

it('gives that alarm no metric math on an emulator', () => {
  const app = testApp({ [EMULATOR_CONTEXT]: 'ministack' });
  const local = templateOf(stackWith({ jobs: [EXAMPLE] }, app).stack);
  const alarms = resourcesOf(local, 'AWS::CloudWatch::Alarm');

  expect(alarms.filter(({ Properties }) => Properties.Metrics)).toEqual([]);
  expect(alarms.map(({ Properties }) => Properties.MetricName)).toContain('Successes');
});

it("sends the topic this stack's failures alone", () => {
  const sent = (detail) =>
    rulesFor({
      source: 'bucketline',
      'detail-type': 'Run Finished',
      detail: { stack: 'Theirs', bucket: 'lake', state: 'failed', ...detail },
    }).length;
  expect([sent({}), sent({ state: 'succeeded' }), sent({ stack: 'Other' })]).toEqual([1, 0, 0]);
});

it('passes cdk-nag', () => {
  expect(new AwsSolutionsChecks().validateScope(stack).violations).toEqual([]);
});

it('makes no database and sends no event of the bucket to EventBridge, where no job has a table', () => {
  expect(JSON.stringify(templateOf(stackWith({ jobs: ['birds'] }).stack))).not.toMatch(
    /Glue::Database|EventBridgeEnabled/,
  );
});

it('has nothing of the Glue Data Catalog with databaseName: false in cdk.json', () => {
  const app = testApp({ bucketline: { jobs: [EXAMPLE], databaseName: false } });
  const without = JSON.stringify(templateOf(new BucketlineStack(app)));

  expect(without).toContain('tables/orders/');
  expect(without).not.toMatch(
    /Glue::(?:Database|Table)|DatabaseName|glue:\w*(?:Table|Database)|catalog/i,
  );
});

it('refuses to synthesise a job whose output has an unknown format', () => {
  const path = jobFile(
    `defineJob({ ...job('a'), outputs: { all: { query: ({ rows }) => rows, format: 'excel' } } })`,
  );
  expect(() => stackWith({ jobs: [path] })).toThrow('format must be one of csv, parquet');
});

it('warns of a table that no job of the stack writes', () => {
  const alone = stackWith({ jobs: [`${EXAMPLE}#revenue`] }).stack;
  expect(
    Annotations.fromStack(alone).findWarning(
      '*',
      Match.stringLikeRegexp('revenue reads orders.current'),
    ),
  ).toHaveLength(1);
});

it.each([
  [[`job('a', fromTable(job('a'), 't'))`], /circle: a reads a\./],
  [
    [`job('a', fromTable(job('b'), 't'))`, `job('b', fromTable(job('a'), 't'))`],
    /circle: a reads b reads a\./,
  ],
  [[`job('a-b')`, `job('a', undefined, 'b_t')`], /a-b.t and a.b_t would both be a_b_t in Athena/],
])('refuses %j', (jobs, message) => {
  expect(() => stackWith({ jobs: [jobFile(...jobs)] })).toThrow(message);
});
