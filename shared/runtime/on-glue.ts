/**
 * What a function's own bundle does on Glue. driver.py starts it once as the coordinator, and in each of the reader's
 * Spark tasks. So Glue always runs the same code as the function that handed the batch over.
 */
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import type { S3Client } from '@aws-sdk/client-s3';
import { serveTasks } from '../engines/spark/tasks/runner';
import type { Storage } from '../engines/spark/tasks/storage';
import type { Job } from '../job/job';
import { runPlan } from '../runs/glue/run-plan';
import { S3LargeObjects } from '../storage/s3-large-objects';
import { S3Store } from '../storage/s3-store';
import { realClock } from './clock';
import { redact } from './redact';

/** The coordinator is given the plan's URI, and the file descriptor of its socket to the driver. A task gets neither. */
export async function runOnGlue(
  job: Job,
  client: S3Client,
  [planUri, descriptor]: string[],
): Promise<void> {
  const storage = s3Storage(client);
  try {
    if (planUri === undefined) {
      await serveTasks(storage, tmpdir());
      return;
    }
    const socket = new Socket({ fd: Number(descriptor) });
    const ended = new Promise<void>((resolve) =>
      socket.on('close', resolve).on('error', () => undefined),
    );
    const { bucket, key } = locate(planUri);
    const store = new S3Store(client, bucket);
    const readerEnv = { AWS_REGION: await client.config.region() };
    await runPlan(job, { store, key, storage, readerEnv, clock: realClock }, () =>
      Promise.resolve({ socket, ended }),
    );
    socket.destroy();
  } catch (error) {
    console.error(redact(error));
    process.exit(1);
  }
}

function s3Storage(client: S3Client): Storage {
  return {
    read({ path, bytes, etag = '' }, start, end) {
      const { bucket, key } = locate(path);
      return new S3LargeObjects(client, bucket).readRange({ key, bytes, etag }, start, end);
    },
    async fetch(uri, spare) {
      const { bucket, key } = locate(uri);
      const store = new S3Store(client, bucket);
      const [object = { key, bytes: 0 }] = (await store.list(key, { limit: 1 })).objects;
      return (await store.download(object, spare)).path;
    },
    async store(path, uri) {
      const { bucket, key } = locate(uri);
      await new S3Store(client, bucket).upload(key, path);
    },
  };
}

function locate(uri: string): { bucket: string; key: string } {
  const [, bucket = '', key = ''] = /^s3:\/\/([^/]+)\/(.*)$/s.exec(uri) ?? [];
  return { bucket, key };
}
