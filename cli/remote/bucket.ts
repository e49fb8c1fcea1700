/**
 * This folder implements the commands that work on a bucket: `upload`, `status`, `download` and `rerun`.
 * The console and `link` share its code. This file finds the bucket and connects to it.
 */
import { CloudFormationClient, DescribeStacksCommand } from '@aws-sdk/client-cloudformation';
import type { S3Client } from '@aws-sdk/client-s3';
import { LOCAL_BUCKET, localEndpoint, useLocalEnvironment } from '../../infra/local/environment';
import { BucketlineError, isBucketlineError, messageOf } from '../../shared/core/errors';
import { systemCode } from '../../shared/storage/object-store';
import { createS3Client } from '../../shared/storage/s3-client';
import { S3Store } from '../../shared/storage/s3-store';
import type { BucketFlags } from '../support/remote-flags';

export interface Bucket {
  name: string;
  client: S3Client;
  store: S3Store;
}

export function urlOf({ name }: Bucket, key: string): string {
  return `s3://${name}/${key}`;
}

/** Calls `use` with the bucket that the flags name, and rewrites the AWS SDK's errors in plain words. */
export async function withBucket<T>(
  flags: BucketFlags,
  use: (bucket: Bucket) => Promise<T>,
): Promise<T> {
  if (isLocal(flags)) useLocalEnvironment(flags.port);
  const options = { profile: flags.profile, region: flags.region, endpoint: flags.endpointUrl };
  const client = createS3Client({ ...options, followRegionRedirects: true });
  try {
    const name = flags.bucket ?? (isLocal(flags) ? LOCAL_BUCKET : await ofStack(flags, options));
    return await use({ name, client, store: new S3Store(client, name) });
  } catch (error) {
    throw explained(error, flags);
  } finally {
    client.destroy();
  }
}

function isLocal({ local, port }: BucketFlags): boolean {
  return local === true || port !== undefined;
}

async function ofStack({ stack }: BucketFlags, options: object): Promise<string> {
  const client = new CloudFormationClient(options);
  const notFound = (problem: string): BucketlineError =>
    new BucketlineError(
      'NO_BUCKET',
      `${problem} Name yours with --stack or BUCKETLINE_STACK: in a project from "bucketline init", it is a stackName in app.ts. Or give --bucket, or --local for the local stack.`,
    );
  try {
    const { Stacks } = await client.send(new DescribeStacksCommand({ StackName: stack }));
    const output = Stacks?.[0]?.Outputs?.find(({ OutputKey }) => OutputKey === 'BucketName');
    if (output?.OutputValue) return output.OutputValue;
    throw notFound(`The stack ${stack} has no output BucketName.`);
  } catch (error) {
    if (!messageOf(error).includes('does not exist')) throw error;
    throw notFound(`There is no stack ${stack} in ${await client.config.region()}.`);
  } finally {
    client.destroy();
  }
}

/** Rewrites an AWS SDK error in plain words. Any other error is returned unchanged. */
export function explained(error: unknown, flags: BucketFlags): unknown {
  if (isBucketlineError(error)) return error;
  const { name, message, $metadata } = error as Error & { $metadata?: object };
  const refusal = (code: string, text: string): BucketlineError =>
    new BucketlineError(code, text, { cause: error });
  const start = 'Start it with "npx bucketline local up".';
  if (['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN'].includes(systemCode(error) ?? '')) {
    return isLocal(flags)
      ? refusal('UNREACHABLE', `No local stack answers at ${localEndpoint(flags.port)}. ${start}`)
      : refusal(
          'UNREACHABLE',
          `AWS cannot be reached (${message}). Check the network and endpoint.`,
        );
  }
  if (name === 'NoSuchBucket') {
    const advice = isLocal(flags) ? `Is the local stack deployed? ${start}` : 'Check its name.';
    return refusal('NO_BUCKET', `The bucket does not exist. ${advice}`);
  }
  if (name === 'CredentialsProviderError' || message === 'Region is missing') {
    const advice = 'Give --profile or --region, or --local for the local stack.';
    return refusal('AWS_SETTINGS', `The AWS settings are incomplete: ${message}. ${advice}`);
  }
  return $metadata ? refusal('AWS_ERROR', `A request to AWS failed. ${name}: ${message}`) : error;
}
