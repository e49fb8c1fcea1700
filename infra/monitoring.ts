import { Aws, Duration, Stack } from 'aws-cdk-lib';
import {
  Alarm,
  type AlarmProps,
  AlarmStatusWidget,
  ComparisonOperator,
  Dashboard,
  GraphWidget,
  MathExpression,
  Metric,
  TreatMissingData,
  type IMetric,
} from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { Rule, RuleTargetInput } from 'aws-cdk-lib/aws-events';
import { SnsTopic } from 'aws-cdk-lib/aws-events-targets';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { EmailSubscription } from 'aws-cdk-lib/aws-sns-subscriptions';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import { counted } from '../shared/core/names';
import { destinationsOf } from '../shared/job/destinations';
import type { Job } from '../shared/job/job';
import { RUN_EVENT } from '../shared/runs/events';
import { outputPrefix } from '../shared/runs/keys';
import { chunks } from './chunks';
import { emulatorOf } from './emulator';
import { stackNameOf } from './host-stack';

export const METRICS_NAMESPACE = 'Bucketline';

const PERIOD = Duration.minutes(5);

/** CloudWatch's limit. */
const ALARMS_PER_WIDGET = 100;

interface MonitoringProps {
  jobs: readonly Job[];
  bucketName: string;
  functions: Readonly<Record<string, IFunction>>;
  deadLetterQueue: IQueue;
  alarmEmail?: string;
  /** The scope for the dashboard, used if that scope is a nested stack. */
  overflow: Construct;
}

/** Alarms on failed runs, late batches and dead letters, the topic that they go to, and a dashboard. */
export class Monitoring extends Construct {
  readonly topic: Topic;

  constructor(scope: Construct, id: string, props: MonitoringProps) {
    super(scope, id);
    this.topic = this.#createTopic(props.alarmEmail);
    const jobs = Object.keys(props.functions);
    // Also send a message for each failure. An alarm cannot name the batch, and ignores new failures while it is
    // on.
    new Rule(this, 'RunFailed', {
      description: "Tells Bucketline's topic which batch has failed, and with which code",
      eventPattern: {
        source: [RUN_EVENT.source],
        detailType: [RUN_EVENT.type],
        detail: { stack: [stackNameOf(this)], bucket: [props.bucketName], state: ['failed'] },
      },
      targets: [
        new SnsTopic(this.topic, { message: RuleTargetInput.fromEventPath('$.detail.summary') }),
      ],
    });

    const deadLetters = props.deadLetterQueue.metricApproximateNumberOfMessagesVisible();
    const alarms = [
      this.#alarm(
        this,
        'DeadLetters',
        deadLetters,
        'An event failed three times, or waited too long, so its batch may be out of date. ' +
          'The message in the dead-letter queue names the file and the error.',
      ),
      ...Object.entries(props.functions).map(([job, { stack }]) =>
        this.#alarm(
          this.#scopeIn(stack),
          `Failures-${job}`,
          this.#metric(job, 'Failures'),
          `A run of ${job} failed, or its batch is held as unusual. The batch's _status.json, under ${outputPrefix(job, '')}, says why.`,
        ),
      ),
      ...props.jobs.flatMap((job) => this.#lateAlarm(job, props.functions[job.name]?.stack)),
      ...props.jobs.flatMap((job) => this.#behindAlarm(job, props.functions[job.name]?.stack)),
    ];

    const graph = (title: string, left: IMetric[]): GraphWidget =>
      new GraphWidget({ title, left, width: 8, leftYAxis: { min: 0, showUnits: false } });
    const ofRuns = (name: string, statistic?: string): IMetric[] =>
      jobs.map((job) => this.#metric(job, name, statistic).with({ label: job }));
    const ofLambda = (name: string): IMetric[] =>
      Object.entries(props.functions).map(([label, each]) =>
        each.metric(name, { label, statistic: 'Sum' }),
      );

    new Dashboard(this.#scopeIn(Stack.of(props.overflow)), 'Dashboard', {
      defaultInterval: Duration.days(1),
      widgets: [
        chunks(alarms, ALARMS_PER_WIDGET).map(
          (some) => new AlarmStatusWidget({ title: 'Alarms', alarms: some, width: 24 }),
        ),
        [
          graph('Runs', ofRuns('Runs')),
          graph('Failed runs', ofRuns('Failures')),
          graph('Longest run (ms)', ofRuns('Duration', 'Maximum')),
        ],
        [
          graph('Rows read', ofRuns('Rows')),
          graph('Rows rejected', ofRuns('Rejects')),
          graph('Runs started on Spark', ofRuns('SparkRuns')),
        ],
        [
          graph('Function errors', ofLambda('Errors')),
          graph('Throttled invocations', ofLambda('Throttles')),
          graph('Dead letters', [deadLetters]),
        ],
      ],
    });
  }

  /**
   * The scope for a resource in `stack`. Resources for nested jobs go in their own stacks, as this one has no
   * room.
   */
  #scopeIn(stack: Stack): Construct {
    return stack === Stack.of(this) ? this : stack;
  }

  #createTopic(email: string | undefined): Topic {
    const topic = new Topic(this, 'Topic', { displayName: 'Bucketline alarms', enforceSSL: true });
    // The TLS rule replaces the topic's default policy, which is what lets alarms publish.
    topic.addToResourcePolicy(
      new PolicyStatement({
        sid: 'AllowAlarms',
        principals: [new ServicePrincipal('cloudwatch.amazonaws.com')],
        actions: ['sns:Publish'],
        resources: [topic.topicArn],
        conditions: { StringEquals: { 'aws:SourceAccount': Aws.ACCOUNT_ID } },
      }),
    );
    if (email !== undefined) topic.addSubscription(new EmailSubscription(email));
    return topic;
  }

  #metric(job: string, metricName: string, statistic = 'Sum'): Metric {
    return new Metric({
      namespace: METRICS_NAMESPACE,
      metricName,
      dimensionsMap: { service: 'bucketline', job, stack: stackNameOf(this) },
      statistic,
      period: PERIOD,
    });
  }

  #lateAlarm({ name, expectedEvery }: Job, stack = Stack.of(this)): Alarm[] {
    if (expectedEvery === undefined) return [];
    const { hours } = expectedEvery;
    const period = Duration.hours(1);
    const successes = this.#metric(name, 'Successes').with({ period });
    // An hour with no run has no data point. CloudWatch then looks further back than requested, and an older
    // success keeps the alarm off. Filling the gaps with zeros makes CloudWatch look only at the requested hours.
    const filled = new MathExpression({
      expression: 'FILL(successes, 0)',
      usingMetrics: { successes },
      period,
      label: 'Successes',
    });
    // MiniStack refuses to deploy an alarm that has metric math.
    const metric = emulatorOf(this) === undefined ? filled : successes;
    const description = `No batch of ${name} has succeeded for ${counted(hours, 'hour')}. Its files may be late.`;
    const alarm = this.#alarm(this.#scopeIn(stack), `Late-${name}`, metric, description, {
      comparisonOperator: ComparisonOperator.LESS_THAN_THRESHOLD,
      evaluationPeriods: hours,
      treatMissingData: TreatMissingData.BREACHING,
    });
    return [alarm];
  }

  #behindAlarm(job: Job, stack = Stack.of(this)): Alarm[] {
    if (destinationsOf(job).length === 0) return [];
    // The sweeper has the function send this metric every 10 minutes, so a longer period always has a value.
    const period = Duration.minutes(15);
    const metric = this.#metric(job.name, 'DestinationsBehind', 'Maximum').with({ period });
    const description = `A database is behind a table of ${job.name}. "bucketline status ${job.name}" says why.`;
    return [this.#alarm(this.#scopeIn(stack), `Behind-${job.name}`, metric, description)];
  }

  #alarm(
    scope: Construct,
    id: string,
    metric: IMetric,
    alarmDescription: string,
    more?: Partial<AlarmProps>,
  ): Alarm {
    const alarm = new Alarm(scope, id, {
      metric,
      alarmDescription,
      threshold: 1,
      evaluationPeriods: 1,
      treatMissingData: TreatMissingData.NOT_BREACHING,
      ...more,
    });
    alarm.addAlarmAction(new SnsAction(this.topic));
    return alarm;
  }
}
