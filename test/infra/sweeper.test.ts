import { Key } from 'aws-cdk-lib/aws-kms';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { ANNOUNCED_STATES, glueEvent } from '../runs/support/glue-events';
import { matchesPattern } from './event-pattern';
import { accessesOf, allows, statementsOf } from './policy';
import { sparkDeploymentOf } from './spark-deployment';
import { stackWith, templateOf } from './synth';
import { functionOf, resourcesOf, sweeperOf, textOf } from './template';

const template = templateOf(stackWith({ bucketName: 'lake', jobs: ['birds', 'trees'] }).stack);
const sweeper = sweeperOf(template);
const [birds, trees] = ['birds', 'trees'].map((job) => functionOf(template, job).id);
const rulesOf = (stack) =>
  resourcesOf(stack, 'AWS::Events::Rule').filter(({ id }) => !id.includes('RunFailed'));
const rules = rulesOf(template);

it('is small, has no DuckDB, and knows the bucket and the functions', () => {
  const { MemorySize, Layers, Environment } = sweeper.Properties;
  expect([MemorySize, Layers]).toEqual([256, undefined]);
  expect(Environment.Variables.BUCKETLINE_BUCKET).toBe('lake');
  expect(JSON.parse(textOf(Environment.Variables.BUCKETLINE_FUNCTIONS))).toEqual({
    birds: `<${birds}>`,
    trees: `<${trees}>`,
  });
});

it("is woken by the schedules and by Glue, and no job's function is", () => {
  const Arn = { 'Fn::GetAtt': [sweeper.id, 'Arn'] };
  expect(rules.map(({ Properties: rule }) => [rule.ScheduleExpression, rule.Targets])).toEqual([
    ['rate(10 minutes)', [{ Id: 'Target0', Arn }]],
    ['rate(30 minutes)', [{ Id: 'Target0', Arn, Input: '{"scanUploads":true}' }]],
    [undefined, [{ Id: 'Target0', Arn }]],
  ]);
  const permissions = resourcesOf(template, 'AWS::Lambda::Permission')
    .map(({ Properties }) => Properties)
    .filter(({ Principal }) => Principal === 'events.amazonaws.com');
  expect(permissions.map((each) => [each.FunctionName, textOf(each.SourceArn)])).toEqual(
    rules.map(({ id }) => [Arn, `<${id}.Arn>`]),
  );
});

it.each(ANNOUNCED_STATES)("is woken when a run of this stack's own is %s", (state) => {
  const matches = (name: string) =>
    matchesPattern(rules[2].Properties.EventPattern, glueEvent(name, 'jr_1', state));
  expect(matches(sparkDeploymentOf(template, 'trees').jobName)).toBe(true);
  expect(matches('bucketline-trees-12345678-12345678')).toBe(false);
});

it('keeps its schedules with Spark off', () => {
  const off = templateOf(stackWith({ jobs: ['birds'], defaults: { spark: false } }).stack);
  expect(rulesOf(off).map(({ Properties }) => Properties.ScheduleExpression)).toEqual([
    'rate(10 minutes)',
    'rate(30 minutes)',
  ]);
  expect(functionOf(off, 'birds').Properties.Environment.Variables).toHaveProperty(
    'BUCKETLINE_BUCKET',
    sweeperOf(off).Properties.Environment.Variables.BUCKETLINE_BUCKET,
  );
});

describe('its role', () => {
  const statements = statementsOf(template, sweeper.id);

  it.each([
    [true, 'GET', '/lake/?list-type=2&prefix=work%2F'],
    [true, 'GET', '/lake/?list-type=2&prefix=input%2F&delimiter=%2F'],
    [true, 'GET', '/lake/output/birds/_status.json'],
    [true, 'GET', '/lake/output/birds/2026/12/_status.json'],
    [true, 'GET', '/lake/work/birds/deferred/1'],
    [true, 'DELETE', '/lake/work/birds/deferred/1'],
    [false, 'GET', '/lake/?list-type=2'],
    [false, 'GET', '/lake/input/birds/a.csv'],
    [false, 'GET', '/lake/output/birds/trends/part-00000.csv'],
    [false, 'GET', '/lake/work/birds/runs/1/plan.json'],
    [false, 'PUT', '/lake/output/birds/_status.json'],
    [false, 'DELETE', '/lake/output/birds/_status.json'],
    [false, 'DELETE', '/lake/work/birds/tickets/1'],
  ])('answers %s to %s %s', (expected, method, path) => {
    const accesses = accessesOf({ method, path, headers: {} });
    expect(accesses.every((access) => allows(statements, access))).toBe(expected);
  });

  it("has only its log group, the dead-letter queue and its jobs' functions besides", () => {
    const [queue] = resourcesOf(template, 'AWS::SQS::Queue');
    const others = statements
      .filter(({ Action }) => !String(Action).startsWith('s3:'))
      .map(({ Action, Resource }) => [String(Action), ...[Resource].flat().map(textOf)]);
    expect(others).toEqual([
      [
        'logs:CreateLogStream,logs:PutLogEvents',
        `<${sweeper.Properties.LoggingConfig.LogGroup.Ref}.Arn>`,
      ],
      ['sqs:SendMessage', `<${queue.id}.Arn>`],
      ['lambda:InvokeFunction', `<${birds}.Arn>`, `<${trees}.Arn>`],
    ]);
  });

  it("may decrypt with an existing bucket's key", () => {
    const { stack } = stackWith((scope) => ({
      bucket: new Bucket(scope, 'Lake', { encryptionKey: new Key(scope, 'Key') }),
      jobs: ['birds'],
    }));
    const keyed = templateOf(stack);
    expect(statementsOf(keyed, sweeperOf(keyed).id)).toContainEqual(
      expect.objectContaining({ Action: 'kms:Decrypt' }),
    );
  });
});
