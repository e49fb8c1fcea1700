import { Annotations, CfnOutput, Stack, type StackProps } from 'aws-cdk-lib';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';
import * as z from 'zod';
import { BucketlineError } from '../shared/core/errors';
import { nearest, quoted } from '../shared/core/names';
import { Bucketline } from './bucketline';
import { emulatorOf } from './emulator';
import { LOCAL_ACCOUNT, LOCAL_BUCKET, LOCAL_REGION } from './local/environment';
import type { BucketlineProps } from './props';

/** The options that are checked here. Any other goes to the construct as it is. The construct checks each job's. */
const configSchema = z
  .looseObject({
    jobs: z.array(z.union([z.string(), z.looseObject({ job: z.string() })])),
    defaults: z.looseObject({}),
    existingBucket: z.string(),
    bucketName: z.string(),
    sourceBucket: z.string(),
    destinationBucket: z.string(),
    lockSettings: z.boolean(),
    databaseName: z.union([z.string(), z.literal(false)], 'must be a name, or false for none'),
    alarmEmail: z.email(),
    logRetentionDays: z.enum(RetentionDays),
    bucket: z.never('is called existingBucket here'),
    logRetention: z.never('is called logRetentionDays here'),
  })
  .partial();

/** What `context.bucketline` in cdk.json may hold: the construct's props, in a form that JSON can express. */
export interface StackConfig extends Omit<BucketlineProps, 'bucket' | 'logRetention'> {
  /** The name of an existing bucket to use instead of a new one. */
  readonly existingBucket?: string;
  /** How many days CloudWatch keeps the logs: one of its periods, such as 7, 30 or 365. 90 by default. */
  readonly logRetentionDays?: number;
}

/** The props of `BucketlineStack`: those of any CDK stack, and the options in which it differs from cdk.json. */
export interface BucketlineStackProps extends StackProps {
  /** Each option given here replaces the option of the same name in `context.bucketline` of cdk.json. */
  readonly options?: StackConfig;
}

/**
 * A stack that holds the `Bucketline` construct, with the outputs that the command line looks for. It takes its
 * jobs and options from `context.bucketline` in cdk.json, as `bucketline local up` and `bucketline package` do.
 *
 * @example
 * ```ts
 * const app = new App();
 * new BucketlineStack(app, 'Staging', { options: { logRetentionDays: 14 } });
 * new BucketlineStack(app, 'Production', { terminationProtection: true });
 * ```
 */
export class BucketlineStack extends Stack {
  /** The construct, for its bucket, functions and alarm topic. */
  readonly etl: Bucketline;

  constructor(scope: Construct, id = 'Bucketline', props: BucketlineStackProps = {}) {
    const local = emulatorOf(scope) !== undefined;
    const { options, ...stackProps } = props;
    super(scope, id, {
      description: 'Bucketline: runs a job when its files arrive in the bucket',
      // Indented, the template of 30 large jobs would be over CloudFormation's limit of 1 MB.
      suppressTemplateIndentation: true,
      ...stackProps,
      // Naming the emulator's account makes CDK refuse to deploy with the credentials of any other account.
      env: local ? { account: LOCAL_ACCOUNT, region: LOCAL_REGION } : stackProps.env,
    });
    const { existingBucket, bucketName, logRetentionDays, ...rest } = readConfig(this, options);
    const bucket =
      local || existingBucket === undefined
        ? undefined
        : Bucket.fromBucketName(this, 'ExistingBucket', existingBucket);

    const { watched, unread } = watchReads({
      ...rest,
      bucket,
      bucketName: local ? LOCAL_BUCKET : bucketName,
      logRetention: logRetentionDays,
    });
    const etl = new Bucketline(this, 'Etl', watched);
    for (const name of unread) reportUnusedOption(this, name);
    this.etl = etl;
    new CfnOutput(this, 'BucketName', { value: etl.bucket.bucketName });
    new CfnOutput(this, 'DeadLetterQueueUrl', { value: etl.deadLetterQueue.queueUrl });
    new CfnOutput(this, 'AlarmTopicArn', { value: etl.alarmTopic.topicArn });
    if (etl.databaseName) new CfnOutput(this, 'DatabaseName', { value: etl.databaseName });
  }
}

function readConfig(scope: Construct, overrides: StackConfig = {}): z.infer<typeof configSchema> {
  const given: unknown = scope.node.tryGetContext('bucketline') ?? {};
  const checked = (place: string, config: unknown): z.infer<typeof configSchema> => {
    const result = configSchema.safeParse(config);
    if (result.success) return result.data;
    const problems = z.prettifyError(result.error);
    throw new BucketlineError('INVALID_SETTINGS', `${place} cannot be used.\n${problems}`);
  };
  return {
    // `--context` gives text where cdk.json gives an object.
    ...checked(
      'context.bucketline in cdk.json',
      typeof given === 'string' ? JSON.parse(given) : given,
    ),
    ...checked(`The options of the stack ${scope.node.id}`, overrides),
  };
}

/** Finds the options that the construct never reads, so that a mistaken one is noticed without a second list of them. */
function watchReads<T extends object>(props: T): { watched: T; unread: Set<string> } {
  const unread = new Set(Object.keys(props).filter((name) => !(name in configSchema.shape)));
  const watched = new Proxy(props, {
    get(target, name): unknown {
      unread.delete(String(name));
      return Reflect.get(target, name);
    },
  });
  return { watched, unread };
}

function reportUnusedOption(stack: Stack, name: string): void {
  const guess = nearest(name, Object.keys(configSchema.shape));
  if (guess !== undefined) {
    throw new BucketlineError(
      'INVALID_SETTINGS',
      `There is no deployment option ${quoted(name)}. Did you mean "${guess}"?`,
    );
  }
  Annotations.of(stack).addWarningV2(
    `bucketline:option:${name}`,
    `The deployment option ${quoted(name)} has no effect. Check its spelling, and whether it ` +
      'belongs in "defaults" or on a job.',
  );
}
