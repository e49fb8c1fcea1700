import { AwsSolutionsChecks } from 'cdk-nag';
import { BucketlineStack } from '../../infra/stack';
import { glueEvent } from '../runs/support/glue-events';
import { deploymentOf } from './deployment';
import { matchesPattern } from './event-pattern';
import { manyJobs } from './many-jobs';
import { stackWith, temporaryFolder, testApp } from './synth';
import type { Json } from './template';

// CDK's own checks would take most of this file's time. cfn-lint reads such templates end to end.
process.env.CDK_VALIDATION = 'false';

const { names, files } = manyJobs(temporaryFolder(), 101);
const hundred = names.slice(0, 100);

/**
 * The largest templates that so many jobs can have: with both layers, a subscription, nearly the
 * longest settings, and the metadata that `cdk deploy` adds.
 */
function synth(count: number, config = {}) {
  const settings = { inputs: { orders: { columns: { id: 'i'.repeat(2950) } } } };
  const jobs = files
    .slice(0, count)
    .map((job, at) => ({ job, settings, architecture: at % 2 ? 'arm64' : 'x86_64' }));
  const app = testApp({
    bucketline: { ...config, jobs, alarmEmail: 'ops@example.com' },
    'aws:cdk:enable-path-metadata': true,
    'aws:cdk:enable-asset-metadata': true,
    'aws:cdk:version-reporting': true,
  });
  const { templateFile } = new BucketlineStack(app);
  return deploymentOf(app.synth().directory, templateFile);
}

const sizeOf = (value: Json) => JSON.stringify(value).length;
const most = <T>(items: T[], measure: (item: T) => number) => Math.max(...items.map(measure));

describe.each([
  ['a new bucket', {}],
  ['an existing bucket', { existingBucket: 'b'.repeat(63) }],
])('a hundred jobs on %s', (_, config: { existingBucket?: string }) => {
  let deployed: ReturnType<typeof synth>;
  let bucket: string;
  let notifications: Json;

  beforeAll(() => {
    deployed = synth(100, config);
    const { Properties } = deployed.resources.find(
      ({ Properties }) => Properties.NotificationConfiguration,
    )!;
    [bucket, notifications] = [Properties.BucketName, Properties.NotificationConfiguration];
  });

  const direct = (): Json[] =>
    notifications.LambdaConfigurations ?? notifications.LambdaFunctionConfigurations;
  const variablesOf = ({ Properties }: Json) => Properties.Environment?.Variables ?? {};
  const functionOf = (job: string) =>
    deployed
      .all('Lambda::Function')
      .find(({ Properties }) => Properties.Description.startsWith(`Bucketline ${job}:`))!;
  const sweepers = () =>
    deployed.all('Lambda::Function').filter((each) => variablesOf(each).BUCKETLINE_FUNCTIONS);
  const targetsFor = (event: object) =>
    deployed
      .all('Events::Rule')
      .map(({ Properties }) => Properties)
      .filter(({ EventPattern }) => EventPattern && matchesPattern(EventPattern, event))
      .flatMap(({ Targets }) => Targets.map(({ Arn }) => Arn));

  /** The functions that S3 invokes for a change, directly or through EventBridge. */
  function woken(key: string, [type, detailType, reason]: string[]) {
    const detail = { bucket: { name: bucket }, object: { key }, reason };
    return [
      ...direct()
        .filter(({ Event, Events }) => (Event ?? Events[0]) === `s3:${type}:*`)
        .filter(({ Filter }) =>
          key.startsWith((Filter.S3Key?.Rules ?? Filter.Key.FilterRules)[0].Value),
        )
        .map(({ Function, LambdaFunctionArn }) => Function ?? LambdaFunctionArn),
      ...(notifications.EventBridgeConfiguration
        ? targetsFor({ source: 'aws.s3', 'detail-type': detailType, detail })
        : []),
    ];
  }

  it("stay within AWS's limits", () => {
    const { templates, resources, all } = deployed;
    const propertiesOf = (type: string): Json[] => all(type).map(({ Properties }) => Properties);
    const keysOf = (section: string) => templates.map((each) => Object.keys(each[section] ?? {}));
    const count = (section: string) => most(keysOf(section), ({ length }) => length);
    const longest = (texts: string[]) => most(texts, ({ length }) => length);
    const rules = propertiesOf('Events::Rule');
    const [{ DashboardBody }] = propertiesOf('CloudWatch::Dashboard');
    const widgets: Json[] = JSON.parse(DashboardBody).widgets.map(({ properties }) => properties);
    const permissionsOf = ({ arn }: Json) =>
      propertiesOf('Lambda::Permission').filter(({ FunctionName }) => FunctionName === arn);

    const figures: Record<string, [figure: number, limit: number]> = {
      'resources in a template': [count('Resources'), 500],
      'bytes in a template': [most(templates, ({ bytes }) => bytes), 1_000_000],
      'parameters of a template': [count('Parameters'), 200],
      'outputs of a template': [count('Outputs'), 200],
      'resources in one operation': [resources.length, 2500],
      'a logical id': [longest(['Resources', 'Parameters', 'Outputs'].flatMap(keysOf).flat()), 255],
      notifications: [direct().length, 100],
      // 300 in most regions.
      'rules on the bus': [rules.length, 100],
      'targets of a rule': [most(rules, ({ Targets }) => Targets.length), 5],
      'an event pattern': [most(rules, ({ EventPattern = {} }) => sizeOf(EventPattern)), 2048],
      "a role's policy": [
        most(propertiesOf('IAM::Policy'), (each) => sizeOf(each.PolicyDocument)),
        10_240,
      ],
      "a policy's name": [longest(propertiesOf('IAM::Policy').map((each) => each.PolicyName)), 128],
      "a function's environment": [most(all('Lambda::Function').map(variablesOf), sizeOf), 4096],
      // A statement is about 300 characters more than its properties.
      "a function's policy": [
        most(
          all('Lambda::Function').map(permissionsOf),
          (each) => sizeOf(each) + 300 * each.length,
        ),
        20_480,
      ],
      "a Glue job's name": [longest(all('Glue::Job').map(({ name }) => name)), 255],
      "a log group's name": [
        longest(propertiesOf('Logs::LogGroup').map((each) => each.LogGroupName ?? '')),
        512,
      ],
      'metrics in a graph': [most(widgets, ({ metrics = [] }) => metrics.length), 500],
      'metrics in the dashboard': [widgets.flatMap(({ metrics = [] }) => metrics).length, 2500],
      'alarms in a widget': [most(widgets, ({ alarms = [] }) => alarms.length), 100],
    };
    expect(Object.entries(figures).filter(([, [n, limit]]) => !(n > 0 && n <= limit))).toEqual([]);
    expect(widgets.flatMap(({ alarms = [] }) => alarms)).toHaveLength(101);
  });

  it('are each woken once by their own uploads and deletions, and by nothing else', () => {
    const created = ['ObjectCreated', 'Object Created', 'PutObject'];
    const deleted = ['ObjectRemoved', 'Object Deleted', 'DeleteObject'];
    const expired = ['LifecycleExpiration', 'Object Deleted', 'Lifecycle Expiration'];
    for (const job of hundred) {
      const { arn } = functionOf(job);
      const key = `input/${job}/a.csv`;
      expect([created, deleted, expired].map((how) => woken(key, how))).toEqual([[arn], [arn], []]);
      expect(woken(`output/${job}/${key}`, created)).toEqual([]);
    }
  });

  it("all name the one bucket, and count their failures under the top stack's name", () => {
    for (const job of hundred) {
      expect(variablesOf(functionOf(job))).toMatchObject({
        BUCKETLINE_BUCKET: bucket,
        BUCKETLINE_STACK: 'Bucketline',
      });
    }
    const watched = deployed
      .all('CloudWatch::Alarm')
      .filter(({ Properties }) => Properties.MetricName === 'Failures')
      .map(({ Properties }) => Properties.Dimensions.map(({ Value }) => Value).join());
    expect(watched.sort()).toEqual(hundred.map((job) => `${job},bucketline,Bucketline`).sort());
  });

  it('each have one sweeper, which the end of their Glue runs wakes', () => {
    const served = sweepers().flatMap((each) =>
      Object.entries(JSON.parse(variablesOf(each).BUCKETLINE_FUNCTIONS)),
    );
    expect(served.sort()).toEqual(hundred.map((job) => [job, functionOf(job).name]).sort());
    const invokable = deployed
      .all('IAM::Policy')
      .flatMap(({ Properties }) => Properties.PolicyDocument.Statement)
      .flatMap(({ Action, Resource }) => (Action === 'lambda:InvokeFunction' ? Resource : []));
    expect(invokable.sort()).toEqual(hundred.map((job) => functionOf(job).arn).sort());
    for (const job of hundred) {
      const ended = glueEvent(variablesOf(functionOf(job)).BUCKETLINE_GLUE_JOB, 'jr_1', 'FAILED');
      expect(targetsFor(ended).sort()).toEqual(
        sweepers()
          .map(({ arn }) => arn)
          .sort(),
      );
    }
  });
});

it('fits 30 jobs, with their sweeper and dashboard, in one template', () => {
  const { templates } = synth(30);
  expect(templates).toHaveLength(1);
  expect(templates[0].bytes).toBeLessThan(1_000_000);
});

it("passes cdk-nag's AwsSolutions pack with nested stacks", () => {
  const { stack } = stackWith({ jobs: files.slice(0, 31) });
  expect(new AwsSolutionsChecks().validateScope(stack).violations).toEqual([]);
});

it('refuses 101 jobs, and says what to do', () => {
  expect(() => stackWith({ jobs: files })).toThrow(/101 entries.*at most 100.*another stack/);
});

it('moves one other job when the first is removed, and none when a late one is', () => {
  const places = (jobs: string[]) =>
    Object.values(stackWith({ jobs }).etl.functions).map(({ node }) => node.path);
  const some = files.slice(0, 33);
  const before = places(some);
  const movedWithout = (index: number) =>
    places(some.toSpliced(index, 1)).filter((path) => !before.includes(path));
  expect(movedWithout(0)).toEqual([expect.stringContaining(names[30])]);
  expect(movedWithout(30)).toEqual([]);
});
