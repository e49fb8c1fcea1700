import { Aws, Stack, Validations } from 'aws-cdk-lib';
import { Match, Rule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction as LambdaTarget } from 'aws-cdk-lib/aws-events-targets';
import { PolicyStatement, type IRole, type PolicyStatementProps } from 'aws-cdk-lib/aws-iam';
import { CfnPermission, type Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import { Bucket, EventType, type IBucket } from 'aws-cdk-lib/aws-s3';
import { LambdaDestination } from 'aws-cdk-lib/aws-s3-notifications';
import { Construct } from 'constructs';
import { patternsOf } from '../shared/job/file-patterns';
import { hasTables, readsOnlyTables, type Job } from '../shared/job/job';
import { cachePrefix } from '../shared/runs/incremental/cache-prefix';
import {
  deferredPrefix,
  erasedListKey,
  INPUT_ROOT,
  inputPrefix,
  outputPrefix,
  runsPrefix,
  sourcePrefixes,
  tablePrefix,
  STATUS_FILE,
  ticketPrefix,
  WORK_ROOT,
} from '../shared/runs/keys';
import { chunks } from './chunks';
import { type JobPlan, refusePatternsOverResults } from './job-plan';
import { MatchedFiles } from './matched-files';
import { createBucket, generateBucketName, type Notifications } from './new-bucket';
import type { BucketlineProps } from './props';

const EVENTS = [EventType.OBJECT_CREATED, EventType.OBJECT_REMOVED];

/** An EventBridge rule's pattern may have at most 2,048 characters. */
const LOGS_PER_RULE = 10;

/** The bucket, new or existing, with the permissions on its folders and the notifications that invoke functions. */
export class Storage extends Construct {
  readonly bucket: IBucket;
  /** The bucket's name, for the functions. A reference to a new bucket would be circular, as it refers to them. */
  readonly name: string;
  /** The files that `from` patterns match, by the name of their job. */
  readonly matchedFiles = new Map<string, MatchedFiles>();
  readonly #arn: string;
  /** The notifications of a new bucket. */
  readonly #notifications?: Notifications;

  constructor(scope: Construct, id: string, props: Pick<BucketlineProps, 'bucket' | 'bucketName'>) {
    super(scope, id);
    if (props.bucket && props.bucketName !== undefined) {
      throw new Error(
        'Give either bucket, to use an existing one, or bucketName, to name a new one.',
      );
    }
    if (props.bucket) {
      this.bucket = props.bucket;
      this.name = props.bucket.bucketName;
      this.#arn = props.bucket.bucketArn;
    } else {
      this.name = props.bucketName ?? generateBucketName(this);
      this.#notifications = { lambdaConfigurations: [] };
      this.bucket = createBucket(this, this.name, this.#notifications);
      this.#arn = `arn:${Aws.PARTITION}:s3:::${this.name}`;
    }
  }

  /** Call this before any grant for the job. */
  addPatterns(plan: JobPlan): void {
    const { patterns, sourceBucket } = plan;
    if (patterns === undefined) return;
    refusePatternsOverResults(plan, this.name);
    const isOwn = (patterns.bucket ?? this.name) === this.name;
    if (isOwn) this.#enableEventBridge();
    const given = typeof sourceBucket === 'object' ? sourceBucket : undefined;
    const { encryptionKey } = (isOwn ? this.bucket : given) ?? {};
    const bucket = { name: patterns.bucket ?? this.name, encryptionKey };
    this.matchedFiles.set(plan.job.name, new MatchedFiles(patterns, bucket));
  }

  /** Lets a function read one job's inputs and write its outputs, tables and work folders, and nothing else here. */
  grantJob(role: IRole, job: Job, { spark }: { spark: boolean }): void {
    const { name } = job;
    const [sources, deferred] = [sourcePrefixes(job), deferredPrefix(name)];
    // After a commit to a source table, or a change to a shared file, the function reads its deferred events to
    // find the batches that were waiting.
    const sharesFiles = patternsOf(job)?.inputs.some(({ isShared }) => isShared) ?? false;
    const awaited = sharesFiles || (sources.length > 0 && !readsOnlyTables(job)) ? [deferred] : [];
    const tables = hasTables(job) ? [tablePrefix(name)] : [];
    const cache = sources.length > 0 && !hasTables(job) ? [cachePrefix(name)] : [];
    const work = spark ? [ticketPrefix(name), runsPrefix(name)] : [];
    this.#grant(
      role,
      [inputPrefix(name, ''), erasedListKey(name), ...sources, ...awaited],
      [outputPrefix(name, ''), ...tables, ...cache, ...work],
    );
    role.addToPrincipalPolicy(
      new PolicyStatement({ actions: ['s3:PutObject'], resources: [`${this.#arn}/${deferred}*`] }),
    );
    this.matchedFiles.get(name)?.grantRead(role);
  }

  /**
   * Lets a sweeper list the bucket's folders, read statuses, and read and delete deferred events, but read no
   * data.
   */
  grantSweeper(role: IRole): void {
    const statements: PolicyStatementProps[] = [
      this.#listing([`${INPUT_ROOT}*`, 'output/*', `${WORK_ROOT}*`]),
      { actions: ['s3:GetObject'], resources: [`${this.#arn}/output/*/${STATUS_FILE}`] },
      {
        actions: ['s3:GetObject', 's3:DeleteObject'],
        resources: [`${this.#arn}/${deferredPrefix('*')}*`],
      },
    ];
    for (const statement of statements) role.addToPrincipalPolicy(new PolicyStatement(statement));
    this.bucket.encryptionKey?.grant(role, 'kms:Decrypt');
    Validations.of(role).acknowledge({
      id: 'AwsSolutions-IAM5',
      reason: 'Users and runs choose the keys of statuses and deferred events.',
    });
  }

  /** Lets Glue read one job's inputs and tables, and write its work folders. Only the function publishes and commits. */
  grantSpark(role: IRole, job: Job): void {
    // Hadoop's S3 client uploads in parts, and renames an object by copying it with its annotations.
    const more = [
      's3:ListMultipartUploadParts',
      's3:GetObjectAnnotation',
      's3:PutObjectAnnotation',
    ];
    const merged = Object.values(job.tables ?? {}).some(({ key }) => key?.length);
    const tables = merged ? [tablePrefix(job.name)] : [];
    const readable = [inputPrefix(job.name, ''), ...sourcePrefixes(job), ...tables];
    this.#grant(role, readable, [runsPrefix(job.name)], more);
    this.matchedFiles.get(job.name)?.grantRead(role);
  }

  #grant(role: IRole, readable: string[], writable: string[], more: string[] = []): void {
    const inputs = readable.map((prefix) => `${prefix}*`);
    const kept = writable.map((prefix) => `${prefix}*`);
    const read = ['s3:GetObject', 's3:GetObjectVersion'];
    const write = ['s3:PutObject', 's3:DeleteObject', 's3:AbortMultipartUpload', ...more];
    const statements = [
      { actions: read, resources: inputs.map((keys) => `${this.#arn}/${keys}`) },
      { actions: [...read, ...write], resources: kept.map((keys) => `${this.#arn}/${keys}`) },
      this.#listing([...inputs, ...kept]),
    ];
    for (const statement of statements) role.addToPrincipalPolicy(new PolicyStatement(statement));
    this.bucket.encryptionKey?.grant(role, 'kms:Decrypt', 'kms:GenerateDataKey');
    Validations.of(role).acknowledge({
      id: 'AwsSolutions-IAM5',
      reason: `Users and runs choose the keys, so the role is granted the folders ${[...inputs, ...kept].join(', ')}.`,
    });
  }

  #listing(prefixes: string[]): PolicyStatementProps {
    return {
      actions: ['s3:ListBucket'],
      resources: [this.#arn],
      conditions: { StringLike: { 's3:prefix': prefixes } },
    };
  }

  /** Invokes a function whenever an object is created in, or removed from, a job's input folder. */
  notify(target: LambdaFunction, job: string): void {
    const prefix = inputPrefix(job, '');
    if (target.stack !== Stack.of(this)) {
      this.#notifyThroughEventBridge(target, prefix);
      return;
    }
    if (this.#notifications === undefined) {
      this.#changeExisting((bucket) => {
        for (const event of EVENTS) {
          bucket.addEventNotification(event, new LambdaDestination(target), { prefix });
        }
      });
      return;
    }
    // Set the bucket's own property. CDK's usual way needs a helper function, which the emulators cannot run.
    const filter = { s3Key: { rules: [{ name: 'prefix', value: prefix }] } };
    this.#notifications.lambdaConfigurations.push(
      ...EVENTS.map((event) => ({ event, filter, function: target.functionArn })),
    );
    const permission = new CfnPermission(target, 'InvokeFromBucket', {
      action: 'lambda:InvokeFunction',
      functionName: target.functionArn,
      principal: 's3.amazonaws.com',
      sourceAccount: Aws.ACCOUNT_ID,
      sourceArn: this.#arn,
    });
    // S3 checks that it may invoke the function when the notification is created, so the permission comes first.
    this.bucket.node.defaultChild?.node.addDependency(permission);
  }

  /**
   * Invokes a function after each commit to these Delta logs. It uses EventBridge, because an S3 notification
   * could serve only one reader of a table.
   */
  notifyOfCommits(target: LambdaFunction, logs: string[]): void {
    for (const [index, some] of chunks(logs, LOGS_PER_RULE).entries()) {
      this.#enableEventBridge();
      new Rule(target, `Commits-${index + 1}`, {
        description: 'Has Bucketline run a job after a commit to a table that it reads',
        eventPattern: {
          source: ['aws.s3'],
          detailType: ['Object Created'],
          detail: {
            bucket: { name: [this.name] },
            object: { key: some.map((prefix) => ({ prefix })) },
          },
        },
        targets: [new LambdaTarget(target)],
      });
    }
  }

  #enableEventBridge(): void {
    if (this.#notifications === undefined) {
      this.#changeExisting((bucket) => {
        bucket.enableEventBridgeNotification();
      });
    } else {
      this.#notifications.eventBridgeConfiguration = { eventBridgeEnabled: true };
    }
  }

  /** Used for jobs in nested stacks. A bucket may have at most 100 notifications, and each job needs two. */
  #notifyThroughEventBridge(target: LambdaFunction, prefix: string): void {
    this.#enableEventBridge();
    new Rule(target, 'Uploads', {
      description: `Has Bucketline run the batches under ${prefix}`,
      eventPattern: {
        source: ['aws.s3'],
        detailType: ['Object Created', 'Object Deleted'],
        detail: {
          bucket: { name: [this.name] },
          object: { key: Match.prefix(prefix) },
          // Ignore expiry, as s3:ObjectRemoved:* does. Inputs that expire must not shrink their batch's results.
          reason: Match.anythingBut('Lifecycle Expiration'),
        },
      },
      targets: [new LambdaTarget(target)],
    });
  }

  /** CDK's helper function merges the change into the notifications that the bucket already has. */
  #changeExisting(change: (bucket: IBucket) => void): void {
    const stack = Stack.of(this);
    // Import another stack's bucket by name. Otherwise its notifications would make the two stacks depend on each
    // other.
    const bucket =
      Stack.of(this.bucket) === stack
        ? this.bucket
        : ((this.node.tryFindChild('Existing') as IBucket | undefined) ??
          Bucket.fromBucketName(this, 'Existing', this.bucket.bucketName));
    change(bucket);
    const helper = stack.node.children.find(({ node }) =>
      node.id.startsWith('BucketNotificationsHandler'),
    );
    if (helper === undefined) return;
    Validations.of(helper).acknowledge({
      id: 'AwsSolutions-IAM4',
      reason: "CDK's own notification helper logs through AWSLambdaBasicExecutionRole.",
    });
  }
}
