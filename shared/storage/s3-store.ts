import { createReadStream, createWriteStream } from 'node:fs';
import { readFile, stat, writeFile } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import {
  AbortMultipartUploadCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  ListObjectVersionsCommand,
  PutObjectCommand,
  type GetObjectCommandInput,
  type GetObjectCommandOutput,
  type ListObjectVersionsCommandOutput,
  type S3Client,
} from '@aws-sdk/client-s3';
import { OperationalError } from '../core/errors';
import {
  byKey,
  ConflictError,
  systemCode,
  type DeleteOptions,
  type DescribedVersion,
  type Listing,
  type ListOptions,
  type ObjectStore,
  type ObjectVersion,
  type OldVersion,
  type StoredObject,
  type Version,
  type Wanted,
  type WriteOptions,
} from './object-store';
import { createGate, mapParallel } from '../core/parallel';
import { asConflict, isMissingKey, statusOf, unquote, versionOf, writeOnce } from './s3-protocol';

const MIB = 1024 * 1024;
const RANGE_BYTES = 16 * MIB;
const PARALLEL_RANGES = 8;
const PART_BYTES = 8 * MIB;
const MAX_PARTS = 10_000;
const BODY_ATTEMPTS = 3;

/** An ObjectStore over one S3 bucket. */
export class S3Store implements ObjectStore {
  /** Shared by all downloads, so that many large objects do not multiply the connections. */
  private readonly rangeGate = createGate(PARALLEL_RANGES);

  constructor(
    private readonly client: S3Client,
    private readonly bucket: string,
  ) {}

  async list(prefix: string, options: ListOptions = {}): Promise<Listing> {
    const { recursive, limit = Infinity, modifiedSince = -Infinity, startAfter } = options;
    const objects: StoredObject[] = [];
    const folders = new Set<string>();
    let token: string | undefined;
    do {
      const page = await this.client.send(
        new ListObjectsV2Command({
          Bucket: this.bucket,
          Prefix: prefix,
          Delimiter: recursive ? undefined : '/',
          StartAfter: startAfter,
          ContinuationToken: token,
        }),
      );
      for (const { Key: key = '', Size: bytes = 0, ETag, LastModified } of page.Contents ?? []) {
        const modifiedAt = LastModified?.getTime() ?? 0;
        if (modifiedAt >= modifiedSince)
          objects.push({ key, bytes, etag: unquote(ETag), modifiedAt });
      }
      for (const { Prefix } of page.CommonPrefixes ?? []) if (Prefix) folders.add(Prefix);
      token = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (token !== undefined && objects.length < limit);
    return { objects: objects.slice(0, limit).sort(byKey), folders: [...folders] };
  }

  async read(key: string): Promise<(Version & { body: Buffer }) | undefined> {
    const response = await this.get(key);
    if (response?.Body === undefined) return undefined;
    return {
      ...versionOf(response),
      body: Buffer.from(await response.Body.transformToByteArray()),
    };
  }

  async download(
    object: Wanted,
    path: string,
    signal?: AbortSignal,
  ): Promise<Version & { path: string }> {
    if (object.bytes <= RANGE_BYTES) {
      return { ...(await this.copyRange(object, path, undefined, signal)), path };
    }
    await writeFile(path, '');
    const count = Math.ceil(object.bytes / RANGE_BYTES);
    const starts = Array.from({ length: count }, (_, index) => index * RANGE_BYTES);
    const [first] = await mapParallel(starts, PARALLEL_RANGES, (start) =>
      this.rangeGate(() => this.copyRange(object, path, start, signal)),
    );
    return { etag: '', ...first, path };
  }

  write(key: string, body: string, options: WriteOptions = {}): Promise<Version> {
    return this.put(key, Buffer.from(body), options);
  }

  async upload(key: string, path: string, options: WriteOptions = {}): Promise<Version> {
    const { size } = await stat(path);
    // The SDK cannot retry a request whose body is a stream, so every request gets its bytes in memory.
    if (size <= PART_BYTES) return this.put(key, await readFile(path), options);

    const { Upload } = await import('@aws-sdk/lib-storage');
    return writeOnce(this.client, { bucket: this.bucket, key }, options, async (target) => {
      const body = createReadStream(path, { highWaterMark: MIB, signal: options.signal });
      const upload = new Upload({
        client: withSignal(this.client, options.signal),
        params: { ...target, Body: body },
        partSize: Math.max(PART_BYTES, Math.ceil(size / MAX_PARTS)),
      });
      return versionOf(await upload.done().finally(() => body.destroy()));
    });
  }

  async has({ key, etag, versionId }: ObjectVersion): Promise<boolean> {
    const command = new HeadObjectCommand({ Bucket: this.bucket, Key: key, VersionId: versionId });
    try {
      return unquote((await this.client.send(command)).ETag) === etag;
    } catch (error) {
      // A 403 can also mean that the key is missing. See `get`.
      if (statusOf(error) === 404 || statusOf(error) === 403) return false;
      throw error;
    }
  }

  /** Describes one version of an object, by default the current one. Undefined if it is gone, or may not be read. */
  async describe(key: string, versionId?: string): Promise<DescribedVersion | undefined> {
    const command = new HeadObjectCommand({ Bucket: this.bucket, Key: key, VersionId: versionId });
    const found = await this.client.send(command).catch((error: unknown) => {
      // 400: the id is not a version id. 405: the version is a delete marker.
      if ([400, 403, 404, 405].includes(statusOf(error) ?? 0)) return undefined;
      throw error;
    });
    if (found === undefined) return undefined;
    const { ContentLength: bytes = 0, LastModified, StorageClass, ArchiveStatus, Restore } = found;
    const isCold = StorageClass === 'GLACIER' || StorageClass === 'DEEP_ARCHIVE' || !!ArchiveStatus;
    const isArchived = isCold && !Restore?.includes('ongoing-request="false"');
    const modifiedAt = LastModified?.getTime() ?? 0;
    return { key, ...versionOf(found), bytes, modifiedAt, isArchived };
  }

  async readRange(object: Wanted, start: number, end: number): Promise<Uint8Array> {
    const { S3LargeObjects } = await import('./s3-large-objects.js');
    return new S3LargeObjects(this.client, this.bucket).readRange(object, start, end);
  }

  async copy(source: Wanted, key: string, options: WriteOptions = {}): Promise<Version> {
    const { S3LargeObjects } = await import('./s3-large-objects.js');
    const objects = new S3LargeObjects(this.client, this.bucket);
    const { etag, versionId } = await objects.copyOnly(source, key, options);
    return { etag, versionId };
  }

  async delete(key: string, { ifMatch, signal }: DeleteOptions = {}): Promise<void> {
    signal?.throwIfAborted();
    const IfMatch = ifMatch === undefined ? undefined : `"${ifMatch}"`;
    const command = new DeleteObjectCommand({ Bucket: this.bucket, Key: key, IfMatch });
    try {
      await this.client.send(command, { abortSignal: signal });
    } catch (cause) {
      if (ifMatch !== undefined && statusOf(cause) === 501) {
        // LocalStack does not support conditional deletes. Checking the ETag first is nearly as safe.
        if (((await this.etagOf(key)) ?? ifMatch) !== ifMatch) throw new ConflictError(key);
        return this.delete(key, { signal });
      }
      const error = asConflict(key, cause);
      // The condition also fails if the object is gone, perhaps deleted by this request's first attempt. That is a
      // success.
      if (!(error instanceof ConflictError) || (await this.etagOf(key)) !== undefined) throw error;
    }
  }

  async listOldVersions(prefix: string): Promise<OldVersion[]> {
    const found: OldVersion[] = [];
    let after: { KeyMarker?: string; VersionIdMarker?: string } | undefined = {};
    while (after !== undefined) {
      const page: ListObjectVersionsCommandOutput = await this.client.send(
        new ListObjectVersionsCommand({ Bucket: this.bucket, Prefix: prefix, ...after }),
      );
      const replaced = page.Versions?.filter(({ IsLatest }) => !IsLatest) ?? [];
      for (const { Key = '', VersionId = 'null', IsLatest } of [
        ...replaced,
        ...(page.DeleteMarkers ?? []),
      ])
        found.push({ key: Key, versionId: VersionId, ...(IsLatest && { hidesObject: true }) });
      after = page.IsTruncated
        ? { KeyMarker: page.NextKeyMarker, VersionIdMarker: page.NextVersionIdMarker }
        : undefined;
    }
    return found;
  }

  async deleteVersion({ key, versionId }: OldVersion): Promise<void> {
    await this.client.send(
      new DeleteObjectCommand({ Bucket: this.bucket, Key: key, VersionId: versionId }),
    );
  }

  private put(key: string, body: Buffer, options: WriteOptions): Promise<Version> {
    return writeOnce(this.client, { bucket: this.bucket, key }, options, async (target) => {
      const command = new PutObjectCommand({ ...target, Body: body });
      return versionOf(await this.client.send(command, { abortSignal: options.signal }));
    });
  }

  /** Gets an ETag from a listing. Unlike a GET, a listing tells a missing key from a forbidden one. */
  private async etagOf(key: string): Promise<string | undefined> {
    const [first] = (await this.list(key, { limit: 1 })).objects;
    return first?.key === key ? first.etag : undefined;
  }

  /** Undefined where there is no such key. */
  private async get(
    key: string,
    input: Partial<GetObjectCommandInput> = {},
    abortSignal?: AbortSignal,
  ): Promise<GetObjectCommandOutput | undefined> {
    for (let attempt = 1; ; attempt += 1) {
      try {
        const command = new GetObjectCommand({ Bucket: this.bucket, Key: key, ...input });
        return await this.client.send(command, { abortSignal });
      } catch (error) {
        if (isMissingKey(error)) return undefined;
        if (statusOf(error) !== 403 || attempt > 1) throw asConflict(key, error);
        // S3 may answer 403 for a missing key if the role can list only some prefixes. A listing shows whether the
        // key exists. If it does, it may have just been created, so try once more.
        if ((await this.etagOf(key)) === undefined) return undefined;
      }
    }
  }

  /** Copies the range at `start`, or the whole object, to the same place in a file. */
  private async copyRange(
    { key, etag, versionId, bytes }: Wanted,
    path: string,
    start: number | undefined,
    signal?: AbortSignal,
  ): Promise<Version> {
    const length = start === undefined ? bytes : Math.min(RANGE_BYTES, bytes - start);
    const Range = start === undefined ? undefined : `bytes=${start}-${start + length - 1}`;
    for (let attempt = 1; ; attempt += 1) {
      const wanted = versionId ? { VersionId: versionId } : { IfMatch: etag && `"${etag}"` };
      const response = await this.get(key, { ...wanted, Range }, signal);
      const body = response?.Body as Readable | undefined;
      // Check the ETag too, because some S3-compatible servers ignore If-Match.
      if (
        response === undefined ||
        body === undefined ||
        (etag !== undefined && unquote(response.ETag) !== etag)
      ) {
        body?.destroy();
        throw new ConflictError(key);
      }
      const flags = start === undefined ? 'w' : 'r+';
      const file = createWriteStream(path, { flags, start, highWaterMark: MIB });
      try {
        await pipeline(body, file, { signal });
      } catch (error) {
        // The SDK retries a failed request, but not a response body that is cut off.
        if (systemCode(error) === 'ECONNRESET' && attempt < BODY_ATTEMPTS) continue;
        throw error;
      }
      if (file.bytesWritten === length) return versionOf(response);
      throw new OperationalError(
        `S3 sent ${file.bytesWritten} bytes of ${key} in place of ${length}.`,
      );
    }
  }
}

/**
 * Returns a client whose requests stop when the signal aborts, except for the request that aborts the multipart
 * upload. `Upload` cannot cancel a request itself, and would complete an object after its writer was told to stop.
 */
function withSignal(client: S3Client, abortSignal: AbortSignal | undefined): S3Client {
  const send = (command: Parameters<S3Client['send']>[0]): Promise<unknown> =>
    client.send(command, command instanceof AbortMultipartUploadCommand ? {} : { abortSignal });
  return Object.create(client, { send: { value: send } }) as S3Client;
}
