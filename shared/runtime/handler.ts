import { setMaxListeners } from 'node:events';
import { Logger } from '@aws-lambda-powertools/logger';
import type { S3Client } from '@aws-sdk/client-s3';
import type { Context } from 'aws-lambda';
import { OperationalError } from '../core/errors';
import type { Job } from '../job/job';
import { createS3Client } from '../storage/s3-client';
import { S3Store } from '../storage/s3-store';
import { realClock } from './clock';
import { readDeployment } from './deployment';
import { dispatchEvent } from '../runs/dispatch';
import { redact } from './redact';
import { observeBatch } from './telemetry';

export type Handler = (
  event: unknown,
  context: Pick<Context, 'awsRequestId' | 'getRemainingTimeInMillis'>,
) => Promise<void>;

/**
 * The Lambda handler for a job's events, from S3 and from Glue. Bad input ends in a `failed` status;
 * only a transient fault is thrown, for Lambda to retry.
 */
export function createHandler(job: Job, options: { client?: S3Client } = {}): Handler {
  const handler = createUnredactedHandler(job, options.client ?? createS3Client());
  // Lambda puts what is thrown in the log, and in the dead letter.
  return (event, context) =>
    handler(event, context).catch((error: unknown) => {
      throw redact(error);
    });
}

/** The same for a terminal, where an error may say all that it knows. */
export function createUnredactedHandler(job: Job, client: S3Client): Handler {
  const logger = new Logger({ serviceName: 'bucketline' });

  return async (event, context) => {
    const deployment = readDeployment(client);
    const requestId = context.awsRequestId;
    const remaining = context.getRemainingTimeInMillis();
    const stop = new AbortController();
    // Every download under way listens to it.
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
        invocation: { requestId, deadline, signal: stop.signal, ...realClock },
        storeFor: (bucket) => new S3Store(client, bucket),
        observerFor: (batch) => observeBatch(logger, { job: job.name, batch, requestId }),
      });
    } finally {
      cancel();
    }
  };
}

/** Time to interrupt the engine, clear the scratch disk and write the status. */
function timeToStop(remaining: number): number {
  return Math.min(Math.max(remaining / 10, 1_500), 20_000);
}
