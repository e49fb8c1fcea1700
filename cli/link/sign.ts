/** Presigns a link's S3 requests. Someone who has the link can make these requests, and no others. */
import {
  GetObjectCommand,
  HeadBucketCommand,
  HeadObjectCommand,
  type S3Client,
} from '@aws-sdk/client-s3';
import { createPresignedPost } from '@aws-sdk/s3-presigned-post';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { BucketlineError } from '../../shared/core/errors';
import { createS3Client } from '../../shared/storage/s3-client';
import type { Bucket } from '../remote/bucket';
import type { BucketFlags } from '../support/remote-flags';
import { type Expiry, NAME_FIELD, type Requests } from './config';

/** S3 refuses a presigned request that is meant to last longer. */
const MAX_SECONDS = 7 * 86_400;

export class Signer {
  private constructor(
    private readonly client: S3Client,
    private readonly bucket: string,
    readonly expiry: Expiry,
    /** When the page itself can no longer be opened, at the latest, in ISO 8601 format. */
    readonly pageExpiresAt: string,
  ) {}

  /** Creates a signer whose requests last for `seconds`, or until the caller's credentials expire if that is sooner. */
  static async for(
    bucket: Pick<Bucket, 'name' | 'client'>,
    { profile, endpointUrl: endpoint }: Pick<BucketFlags, 'profile' | 'endpointUrl'>,
    seconds: number,
  ): Promise<Signer> {
    const region = await regionOf(bucket);
    // Read the credentials once. If they were renewed partway through, the requests would expire at different times.
    const { expiration, ...credentials } = await bucket.client.config.credentials();
    const now = Date.now();
    const asked = now + 1000 * seconds;
    const latest = Math.min(now + 1000 * MAX_SECONDS, expiration?.getTime() ?? Infinity);
    const end = Math.min(asked, latest);
    const inSeconds = (time: number): string => new Date(time - (time % 1000)).toISOString();
    const isUnknown = credentials.sessionToken !== undefined && expiration === undefined;
    const expiry: Expiry = {
      expiresAt: inSeconds(end),
      limitedBy: isUnknown ? 'unknown' : end < asked ? 'credentials' : 'request',
    };
    const client = createS3Client({ profile, endpoint, region, credentials });
    return new Signer(client, bucket.name, expiry, inSeconds(latest));
  }

  /** Signs the page for as long as S3 allows, so that it can say that the link has expired. S3 would say it in XML. */
  page(key: string): Promise<string> {
    return this.get(key, this.pageExpiresAt);
  }

  async requestsFor(keys: { file: string; receipt: string }, maxBytes: number): Promise<Requests> {
    const object = { Bucket: this.bucket, Key: keys.file };
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- it pins a release of the client, and so may have its own copy of the class
    const upload = await createPresignedPost(this.client, {
      ...object,
      Expires: this.secondsLeft(),
      // S3 refuses any form field that the policy has no condition for, so a sender
      // cannot add an ACL, tags or a redirect.
      Fields: { 'Content-Type': 'application/octet-stream' },
      Conditions: [
        ['content-length-range', 1, maxBytes],
        ['starts-with', `$${NAME_FIELD}`, ''],
      ],
    });
    const head = new HeadObjectCommand(object);
    const fileUrl = await getSignedUrl(this.client, head, { expiresIn: this.secondsLeft() });
    return { upload, fileUrl, receiptUrl: await this.get(keys.receipt) };
  }

  private get(key: string, until?: string): Promise<string> {
    const command = new GetObjectCommand({ Bucket: this.bucket, Key: key });
    return getSignedUrl(this.client, command, { expiresIn: this.secondsLeft(until) });
  }

  private secondsLeft(until = this.expiry.expiresAt): number {
    const left = Date.parse(until) / 1000 - Math.floor(Date.now() / 1000);
    if (left > 0) return left;
    throw new BucketlineError(
      'AWS_SETTINGS',
      'The link would have expired already. Renew your AWS credentials, or raise --expires.',
    );
  }
}

/** Finds the bucket's real region. The SDK can follow a redirect to another region, but a browser cannot sign again. */
async function regionOf({ name, client }: Pick<Bucket, 'name' | 'client'>): Promise<string> {
  const region = await client.send(new HeadBucketCommand({ Bucket: name })).then(
    ({ BucketRegion }) => BucketRegion,
    // An error response also names the region, in a header.
    (error: unknown) =>
      (error as { $response?: { headers: Record<string, string> } }).$response?.headers[
        'x-amz-bucket-region'
      ],
  );
  return region ?? client.config.region();
}
