import { setMaxListeners } from 'node:events';
import { Logger } from '@aws-lambda-powertools/logger';
import type { S3Client } from '@aws-sdk/client-s3';
import type { Context } from 'aws-lambda';
import { OperationalError } from '../core/errors';
import type { PatternSettings } from '../job/file-patterns';
import type { Job } from '../job/job';
import { createS3Client } from '../storage/s3-client';
import { S3Store } from '../storage/s3-store';
import { realClock } from './clock';
import type { Capacity } from '../runs/capacity';
import { type Dispatch, dispatchEvent } from '../runs/dispatch';
import type { Spark, SparkLimits } from '../runs/glue/cluster';
import { thisMachine } from '../runs/machine';
import { secretsManager } from '../secrets/secrets-manager';
import { redact } from './redact';
import { observeBatch, observeDestinations } from './telemetry';

/** The Lambda handler that `createHandler` returns. */
export type Handler = (
  event: unknown,
  context: Pick<Context, 'awsRequestId' | 'getRemainingTimeInMillis'>,
) => Promise<void>;

/**
 * Creates the AWS Lambda handler that runs a job when its files change in S3. It also handles events from Glue.
 *
 * Bad input does not throw: the batch gets the status `failed`. Other errors, such as a network failure, are thrown
 * so that Lambda retries. Their messages are removed if they could quote a cell.
 *
 * @param job - The job, from `defineJob`.
 * @param options - `client` is the `S3Client` to use, for example one with its own region or credentials. By
 *   default, the handler creates a client with the AWS SDK's usual configuration.
 *
 * @example
 * ```ts
 * import { createHandler } from 'bucketline';
 * import { orders } from './orders';
 *
 * export const handler = createHandler(orders);
 * ```
 */
export function createHandler(job: Job, options: { client?: S3Client } = {}): Handler {
  const client = options.client ?? createS3Client();
  const handler = createUnredactedHandler(job, client);
  // Lambda writes a thrown error to the log and to the dead-letter queue, so redact the error first.
  const redacted: Handler = (event, context) =>
    handler(event, context).catch((error: unknown) => {
      throw redact(error);
    });
  // Glue runs the function's own bundle, and infra/spark/driver.py calls this.
  const onGlue = async (args: string[]): Promise<void> =>
    (await import('./on-glue.js')).runOnGlue(job, client, args);
  return Object.assign(redacted, { onGlue });
}

/** Like `createHandler`, but errors keep their full messages. It is for use in a terminal. */
export function createUnredactedHandler(job: Job, client: S3Client): Handler {
  const logger = new Logger({ serviceName: 'bucketline' });

  return async (event, context) => {
    const deployment = readDeployment(client);
    const requestId = context.awsRequestId;
    const remaining = context.getRemainingTimeInMillis();
    const stop = new AbortController();
    // Every download in progress listens to this signal, so lift Node's limit on listeners.
    setMaxListeners(0, stop.signal);
    const abort = (): void => {
      stop.abort(new OperationalError("The function's deadline is near."));
    };
    const allowed = remaining - timeToStop(remaining);
    const cancel = realClock.after(allowed, abort);
    if (allowed <= 0) abort();
    try {
      const deadline = Date.now() + remaining;
      await dispatchEvent(event, {
        job,
        ...deployment,
        machine: { ...thisMachine, secrets: secretsManager },
        invocation: { requestId, deadline, signal: stop.signal, ...realClock },
        storeFor: (bucket) => new S3Store(client, bucket),
        observerFor: (batch) => observeBatch(logger, { job: job.name, batch, requestId }),
        onSynced: observeDestinations(logger, { job: job.name, requestId }),
      });
    } finally {
      cancel();
    }
  };
}

/** The milliseconds to reserve before the deadline, to stop the engine, clear the scratch disk and write the status. */
function timeToStop(remaining: number): number {
  return Math.min(Math.max(remaining / 10, 1_500), 20_000);
}

/** Reads the configuration that the CDK construct puts in the function's environment variables. */
function readDeployment(
  client: S3Client,
): Pick<
  Dispatch,
  'layers' | 'capacity' | 'bucket' | 'sourceBucket' | 'destinationBucket' | 'loadSpark'
> {
  const values = readJson('BUCKETLINE_SETTINGS');
  const source = "The deployment's BUCKETLINE_SETTINGS";
  return {
    layers: {
      deployment: values === undefined ? undefined : { source, values },
      isLocked: process.env.BUCKETLINE_LOCK_SETTINGS === 'true',
    },
    capacity: readJson('BUCKETLINE_CAPACITY') as Capacity | undefined,
    bucket: process.env.BUCKETLINE_BUCKET,
    sourceBucket: (readJson('BUCKETLINE_PATTERNS') as PatternSettings | undefined)?.bucket,
    destinationBucket: process.env.BUCKETLINE_DESTINATION_BUCKET,
    loadSpark: sparkOf(client),
  };
}

function sparkOf(client: S3Client): Dispatch['loadSpark'] {
  const { BUCKETLINE_GLUE_JOB: glueJob, BUCKETLINE_BUCKET: bucket } = process.env;
  const limits = readJson('BUCKETLINE_SPARK_LIMITS') as SparkLimits | undefined;
  if (!glueJob || !bucket || limits === undefined) return undefined;

  // Most invocations never use Spark, so these modules are loaded only on demand.
  const load = async (): Promise<Spark> => {
    const { GlueCluster } = await import('../runs/glue/glue-cluster.js');
    const { S3LargeObjects } = await import('../storage/s3-large-objects.js');
    return {
      cluster: new GlueCluster(glueJob),
      objects: new S3LargeObjects(client, bucket),
      limits,
    };
  };
  let loaded: Promise<Spark> | undefined;
  return () => (loaded ??= load());
}

function readJson(name: string): unknown {
  const text = process.env[name];
  try {
    return text ? JSON.parse(text) : undefined;
  } catch (cause) {
    throw new OperationalError(`${name} is not valid JSON.`, { cause });
  }
}
