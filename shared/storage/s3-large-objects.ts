import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CopyObjectCommand,
  CreateMultipartUploadCommand,
  GetObjectCommand,
  HeadObjectCommand,
  UploadPartCopyCommand,
  type S3Client,
} from '@aws-sdk/client-s3';
import { OperationalError } from '../core/errors';
import {
  ConflictError,
  type LargeObjects,
  type StoredObject,
  type Version,
  type Wanted,
  type WriteOptions,
} from './object-store';
import { createGate, mapParallel } from '../core/parallel';
import { asConflict, statusOf, unquote, versionOf, writeOnce, type Target } from './s3-protocol';

/** S3 copies no more than this in one request. */
const MAX_SINGLE_COPY_BYTES = 5 * 2 ** 30;
const PIECE_BYTES = 2 ** 29;
const MAX_PIECES = 10_000;
/** Just under the SDK's 50 sockets. */
const PARALLEL_COPIES = 48;

type Listed = Pick<Wanted, 'key' | 'etag' | 'bucket'>;
type Copy = Version & { checksum?: string };

/** Reads byte ranges of a bucket's objects. Copies and their checksums are made by S3, on the server side. */
export class S3LargeObjects implements LargeObjects {
  private readonly gate = createGate(PARALLEL_COPIES);

  constructor(
    private readonly client: S3Client,
    private readonly bucket: string,
  ) {}

  uriOf(key: string, bucket = this.bucket): string {
    return `s3://${bucket}/${key}`;
  }

  async readRange(object: Wanted, start: number, end: number): Promise<Uint8Array> {
    const length = Math.min(end, object.bytes) - start;
    if (length <= 0) return new Uint8Array();
    const range = { ...this.exactly(object), Range: `bytes=${start}-${start + length - 1}` };
    const { Body } = await unchanged(object, this.client.send(new GetObjectCommand(range)));
    const bytes = await Body?.transformToByteArray();
    if (bytes?.length === length) return bytes;
    throw new OperationalError(
      `S3 sent ${bytes?.length ?? 0} bytes of ${object.key} in place of ${length}.`,
    );
  }

  async versionOf(object: StoredObject): Promise<Version> {
    const command = new HeadObjectCommand(this.exactly(object));
    return versionOf(await unchanged(object, this.client.send(command)));
  }

  async copy(
    source: Wanted,
    key: string,
    options: WriteOptions = {},
  ): Promise<Version & { checksum: string }> {
    const copy = await this.copyOnly(source, key, options);
    const checksum = copy.checksum ?? (await this.sum({ ...copy, key }, options.signal));
    return { ...copy, checksum };
  }

  /** Like `copy`, but does not read the copy back if the server gives no checksum. */
  copyOnly(source: Wanted, key: string, options: WriteOptions): Promise<Copy> {
    const { signal } = options;
    return writeOnce(this.client, { bucket: this.bucket, key }, options, (target) =>
      source.bytes <= MAX_SINGLE_COPY_BYTES
        ? this.gate(() => this.copyWhole(source, target, signal))
        : this.copyInPieces(source, target, signal),
    );
  }

  private async copyWhole(
    source: Wanted,
    target: Target,
    abortSignal?: AbortSignal,
  ): Promise<Copy> {
    const command = new CopyObjectCommand({
      ...target,
      ...this.copyOf(source),
      ChecksumAlgorithm: 'SHA256',
      MetadataDirective: 'REPLACE',
      // Copying tags or annotations would need extra permissions to read and write them.
      TaggingDirective: 'REPLACE',
      AnnotationDirective: 'EXCLUDE',
    });
    const reply = await this.client.send(command, { abortSignal });
    const { ETag, ChecksumSHA256 } = reply.CopyObjectResult ?? {};
    return { ...versionOf({ ...reply, ETag }), checksum: formatChecksum('sha256', ChecksumSHA256) };
  }

  /** A multipart copy. It uses CRC-32, because S3 cannot give the SHA-256 of a whole multipart object. */
  private async copyInPieces(
    source: Wanted,
    target: Target,
    abortSignal?: AbortSignal,
  ): Promise<Copy> {
    const { ContentType, Metadata, IfMatch, IfNoneMatch, ...place } = target;
    const sending = { abortSignal };
    const whole = { ChecksumType: 'FULL_OBJECT' } as const;
    const creation = {
      ...place,
      ...whole,
      ContentType,
      Metadata,
      ChecksumAlgorithm: 'CRC32',
    } as const;
    const { UploadId } = await this.client.send(new CreateMultipartUploadCommand(creation));
    const upload = { ...place, UploadId };
    const size = Math.max(PIECE_BYTES, Math.ceil(source.bytes / MAX_PIECES));
    const starts = Array.from({ length: Math.ceil(source.bytes / size) }, (_, at) => at * size);
    try {
      const Parts = await mapParallel(starts, PARALLEL_COPIES, async (start, index) => {
        const PartNumber = index + 1;
        const CopySourceRange = `bytes=${start}-${Math.min(start + size, source.bytes) - 1}`;
        const piece = { ...upload, ...this.copyOf(source), PartNumber, CopySourceRange };
        const { CopyPartResult: { ETag, ChecksumCRC32 } = {} } = await this.gate(() =>
          this.client.send(new UploadPartCopyCommand(piece), sending),
        );
        return { PartNumber, ETag, ChecksumCRC32 };
      });
      const ending = { ...upload, ...whole, IfMatch, IfNoneMatch, MultipartUpload: { Parts } };
      const reply = await this.client.send(new CompleteMultipartUploadCommand(ending), sending);
      return { ...versionOf(reply), checksum: formatChecksum('crc32', reply.ChecksumCRC32) };
    } catch (error) {
      // If the abort fails too, the bucket's lifecycle rule removes the pieces.
      await this.client.send(new AbortMultipartUploadCommand(upload)).catch(() => undefined);
      throw error;
    }
  }

  /** Finds an object's checksum when the copy gave none, because the response was lost or the server computes none. */
  private async sum(object: Listed, abortSignal?: AbortSignal): Promise<string> {
    const head = new HeadObjectCommand({ ...this.exactly(object), ChecksumMode: 'ENABLED' });
    const stored = await unchanged(object, this.client.send(head, { abortSignal }));
    const known =
      formatChecksum('sha256', stored.ChecksumSHA256) ??
      formatChecksum('crc32', stored.ChecksumCRC32);
    if (known !== undefined) return known;

    const command = new GetObjectCommand(this.exactly(object));
    const { Body } = await unchanged(object, this.client.send(command, { abortSignal }));
    const hash = createHash('sha256');
    for await (const chunk of Body as Readable) hash.update(chunk as Buffer);
    return `sha256:${hash.digest('hex')}`;
  }

  private exactly({ key, etag, bucket = this.bucket }: Listed): {
    Bucket: string;
    Key: string;
    IfMatch?: string;
  } {
    return { Bucket: bucket, Key: key, IfMatch: etag && `"${etag}"` };
  }

  private copyOf({ key, etag, versionId, bucket = this.bucket }: Wanted): {
    CopySource: string;
    CopySourceIfMatch?: string;
  } {
    const path = key.split('/').map(encodeURIComponent).join('/');
    const query = versionId === undefined ? '' : `?versionId=${encodeURIComponent(versionId)}`;
    return { CopySource: `${bucket}/${path}${query}`, CopySourceIfMatch: etag && `"${etag}"` };
  }
}

/**
 * Throws a ConflictError if the object has changed. It checks the response's ETag too, because some S3-compatible
 * servers ignore If-Match.
 */
async function unchanged<R extends { ETag?: string; Body?: unknown }>(
  { key, etag }: Listed,
  request: Promise<R>,
): Promise<R> {
  const reply = await request.catch((error: unknown) => {
    // The response to a HEAD request has no body, so a missing key gives a plain 404 and not NoSuchKey.
    throw statusOf(error) === 404 ? new ConflictError(key) : asConflict(key, error);
  });
  if (etag === undefined || unquote(reply.ETag) === etag) return reply;
  (reply.Body as Readable | undefined)?.destroy();
  throw new ConflictError(key);
}

/**
 * Formats a checksum as `<algorithm>:<hex>`, for a manifest. A value such as `AAAA==-3` is a checksum of checksums,
 * and gives undefined.
 */
function formatChecksum(algorithm: string, base64: string | undefined): string | undefined {
  if (!base64 || base64.includes('-')) return undefined;
  return `${algorithm}:${Buffer.from(base64, 'base64').toString('hex')}`;
}
