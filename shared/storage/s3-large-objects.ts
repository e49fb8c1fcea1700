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

type Listed = Pick<StoredObject, 'key' | 'etag'>;
type Copy = Version & { checksum?: string };

/** Reads ranges of a bucket's objects, and has S3 itself copy them and work out their checksums. */
export class S3LargeObjects implements LargeObjects {
  private readonly gate = createGate(PARALLEL_COPIES);

  constructor(
    private readonly client: S3Client,
    private readonly bucket: string,
  ) {}

  uriOf(key: string): string {
    return `s3://${this.bucket}/${key}`;
  }

  async readRange(object: StoredObject, start: number, end: number): Promise<Uint8Array> {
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
    const { signal } = options;
    const copy: Copy = await writeOnce(
      this.client,
      { bucket: this.bucket, key },
      options,
      (target) =>
        source.bytes <= MAX_SINGLE_COPY_BYTES
          ? this.gate(() => this.copyWhole(source, target, signal))
          : this.copyInPieces(source, target, signal),
    );
    return { ...copy, checksum: copy.checksum ?? (await this.sum({ ...copy, key }, signal)) };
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
      // To carry tags or annotations over, S3 would want permission to read and write them.
      TaggingDirective: 'REPLACE',
      AnnotationDirective: 'EXCLUDE',
    });
    const reply = await this.client.send(command, { abortSignal });
    const { ETag, ChecksumSHA256 } = reply.CopyObjectResult ?? {};
    return { ...versionOf({ ...reply, ETag }), checksum: spell('sha256', ChecksumSHA256) };
  }

  /** S3 cannot give the SHA-256 of an object that it joins from pieces, but it can the CRC. */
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
      return { ...versionOf(reply), checksum: spell('crc32', reply.ChecksumCRC32) };
    } catch (error) {
      // The bucket's lifecycle rule removes the pieces if this fails too.
      await this.client.send(new AbortMultipartUploadCommand(upload)).catch(() => undefined);
      throw error;
    }
  }

  /** Where the reply to a copy gave no checksum: it was lost, or the server works out none. */
  private async sum(object: Listed, abortSignal?: AbortSignal): Promise<string> {
    const head = new HeadObjectCommand({ ...this.exactly(object), ChecksumMode: 'ENABLED' });
    const stored = await unchanged(object, this.client.send(head, { abortSignal }));
    const known = spell('sha256', stored.ChecksumSHA256) ?? spell('crc32', stored.ChecksumCRC32);
    if (known !== undefined) return known;

    const command = new GetObjectCommand(this.exactly(object));
    const { Body } = await unchanged(object, this.client.send(command, { abortSignal }));
    const hash = createHash('sha256');
    for await (const chunk of Body as Readable) hash.update(chunk as Buffer);
    return `sha256:${hash.digest('hex')}`;
  }

  private exactly({ key, etag }: Listed): { Bucket: string; Key: string; IfMatch: string } {
    return { Bucket: this.bucket, Key: key, IfMatch: `"${etag}"` };
  }

  private copyOf({ key, etag, versionId }: Wanted): {
    CopySource: string;
    CopySourceIfMatch?: string;
  } {
    const path = key.split('/').map(encodeURIComponent).join('/');
    const query = versionId === undefined ? '' : `?versionId=${encodeURIComponent(versionId)}`;
    return { CopySource: `${this.bucket}/${path}${query}`, CopySourceIfMatch: etag && `"${etag}"` };
  }
}

/** Checks the reply too, as not every server that speaks S3 honours If-Match. */
async function unchanged<R extends { ETag?: string; Body?: unknown }>(
  { key, etag }: Listed,
  request: Promise<R>,
): Promise<R> {
  const reply = await request.catch((error: unknown) => {
    // The reply to a HEAD has no body in which to say NoSuchKey.
    throw statusOf(error) === 404 ? new ConflictError(key) : asConflict(key, error);
  });
  if (unquote(reply.ETag) === etag) return reply;
  (reply.Body as Readable | undefined)?.destroy();
  throw new ConflictError(key);
}

/** As a manifest spells it. A value such as `AAAA==-3` is a checksum of checksums, and no use. */
function spell(algorithm: string, base64: string | undefined): string | undefined {
  if (!base64 || base64.includes('-')) return undefined;
  return `${algorithm}:${Buffer.from(base64, 'base64').toString('hex')}`;
}
