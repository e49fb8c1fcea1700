import { GetBucketNotificationConfigurationCommand } from '@aws-sdk/client-s3';
import { jobs } from '../../functions/index';
import type { FilePatterns } from '../../shared/job/file-patterns';
import type { Job } from '../../shared/job/job';
import { nearest, quoted } from '../../shared/core/names';
import type { Manifest, Status } from '../../shared/schema/documents';
import { inputPrefix, MANIFEST_FILE, outputPrefix, STATUS_FILE } from '../../shared/runs/keys';
import { batchOfKey } from '../../shared/runs/batch/membership';
import { interpretStatus, parseDocument } from '../../shared/runs/status';
import { UsageError } from '../support/exit';
import { findJob, isJobFile } from '../support/find-job';
import type { Bucket } from './bucket';

/** A batch in the bucket. */
export interface RemoteBatch {
  job: string;
  /** The job's definition. It is undefined if only the job's name is known on this machine. */
  declared?: Job;
  /** The job's `from` patterns, once `withPatterns` has looked them up. */
  patterns?: FilePatterns;
  batch: string;
  input: string;
  output: string;
}

/** Accepts any valid job name, even an unknown one: people who upload to a deployed job may not have its file. */
export async function findBatch(nameOrPath: string, batch = ''): Promise<RemoteBatch> {
  const unknown = !isJobFile(nameOrPath) && !jobs.some(({ name }) => name === nameOrPath);
  if (unknown && !/^[a-z][a-z0-9_-]*$/.test(nameOrPath)) {
    const guess = nearest(
      nameOrPath,
      jobs.map(({ name }) => name),
    );
    throw new UsageError(
      `There is no job ${quoted(nameOrPath)}. A job's name starts with a lower-case letter, and has only lower-case letters, digits, "_" and "-".` +
        (guess === undefined ? '' : ` Did you mean "${guess}"?`),
    );
  }
  const declared = unknown ? undefined : await findJob(nameOrPath);
  return batchOf(declared?.name ?? nameOrPath, batch, declared);
}

/** Throws if the job would treat the batch's name as the folder of one of its inputs. */
export function batchOf(job: string, batch: string, declared?: Job): RemoteBatch {
  const input = inputPrefix(job, batch);
  if (declared && batchOfKey(declared, `${input}file`) !== batch) {
    throw new UsageError(
      `${quoted(batch)} cannot name a batch: a folder of that name holds an input of ${job}.`,
    );
  }
  return { job, declared, batch, input, output: outputPrefix(job, batch) };
}

/**
 * Reads the prefixes for which the bucket sends event notifications, and the jobs that those prefixes belong to.
 * Returns undefined if the request fails, as it does for a caller without permission.
 */
export async function readNotifications(
  bucket: Bucket,
): Promise<{ prefixes: string[]; jobs: string[]; usesEventBridge: boolean } | undefined> {
  const command = new GetBucketNotificationConfigurationCommand({ Bucket: bucket.name });
  const found = await bucket.client.send(command).catch(() => undefined);
  if (found === undefined) return undefined;
  const prefixes = [
    ...(found.LambdaFunctionConfigurations ?? []),
    ...(found.QueueConfigurations ?? []),
    ...(found.TopicConfigurations ?? []),
  ].map(
    ({ Filter }) =>
      Filter?.Key?.FilterRules?.find(({ Name }) => Name?.toLowerCase() === 'prefix')?.Value ?? '',
  );
  return {
    prefixes,
    jobs: prefixes.flatMap((prefix) => /^input\/([^/]+)\/$/.exec(prefix)?.[1] ?? []),
    usesEventBridge: found.EventBridgeConfiguration !== undefined,
  };
}

/** Throws if the bucket sends no events to the job, so that files are not uploaded where nothing will process them. */
export async function requireDeployedJob(
  bucket: Bucket,
  { job, input }: RemoteBatch,
): Promise<void> {
  const found = await readNotifications(bucket);
  if (found === undefined || found.prefixes.some((prefix) => input.startsWith(prefix))) return;
  const deployed = found.jobs;
  if (found.usesEventBridge) {
    const routed = (await jobsOfSweepers(bucket)).filter((name) => !deployed.includes(name));
    // If no known stack uses EventBridge, the user's own EventBridge rule could serve any job, so allow the job.
    if (routed.length === 0 || routed.includes(job)) return;
    deployed.push(...routed);
  }
  const guess = nearest(job, deployed);
  throw new UsageError(
    `No job ${quoted(job)} is deployed on the bucket ${bucket.name}. ` +
      (guess === undefined ? 'Deploy it first.' : `Did you mean "${guess}"?`),
  );
}

/** Lists the jobs that the bucket's sweepers serve. The list is empty if the caller may not list Lambda functions. */
async function jobsOfSweepers({ name, client }: Bucket): Promise<string[]> {
  const { deployedJobs } = await import('../../infra/deployed-jobs.js');
  const { region, credentials, endpoint } = client.config;
  return deployedJobs({ region, credentials, endpoint }, name).catch(() => []);
}

/** Reads the status under an output prefix. A run that was killed is reported as failed. */
export async function readStatus({ store }: Bucket, output: string): Promise<Status | undefined> {
  const stored = await store.read(output + STATUS_FILE);
  const status = parseDocument(stored?.body, 'files') as Status | undefined;
  return status && interpretStatus(status, Date.now());
}

export async function readManifest(
  { store }: Bucket,
  output: string,
): Promise<Manifest | undefined> {
  const stored = await store.read(output + MANIFEST_FILE);
  return parseDocument(stored?.body, 'outputs') as Manifest | undefined;
}
