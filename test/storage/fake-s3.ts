import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { crc32 } from 'node:zlib';
import { createS3Client } from '../../shared/storage/s3-client';
import { MemoryStore } from './memory-store';

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

export const BUCKET = 'bucket';

const MAX_COPY_BYTES = 5 * 2 ** 30;

export interface Call {
  method: string;
  /** Empty for a listing. */
  key: string;
  query: Record<string, string>;
  headers: Record<string, string>;
  body?: string | Uint8Array;
}

export interface Reply {
  statusCode: number;
  headers: Record<string, string>;
  body: Readable;
}

export function reply(statusCode: number, body: string | Buffer = '', headers = {}): Reply {
  return { statusCode, headers, body: Readable.from([Buffer.from(body)]) };
}

export function refusal(statusCode: number, code: string): Reply {
  return reply(statusCode, `<Error>${tag('Code', code)}${tag('Message', code)}</Error>`);
}

function tag(name: string, value: unknown) {
  const text = String(value).replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`);
  return `<${name}>${text}</${name}>`;
}

function versionHeaders({ etag, versionId }) {
  return { etag: `"${etag}"`, ...(versionId && { 'x-amz-version-id': versionId }) };
}

function rangeOf(header: string | undefined, bytes: number) {
  return header?.match(/\d+/g)?.map(Number) ?? [0, bytes - 1];
}

/** The reply to a copy, or to the end of a multipart upload. */
function result(etag: string, algorithm: string | undefined, content: Buffer) {
  const crc = Buffer.alloc(4);
  crc.writeUInt32BE(crc32(content));
  const sum = algorithm === 'SHA256' ? createHash('sha256').update(content).digest() : crc;
  const checksum = algorithm ? tag(`Checksum${algorithm}`, sum.toString('base64')) : '';
  return `<Result>${tag('ETag', etag)}${checksum}</Result>`;
}

/**
 * The real SDK over an S3 in memory, for the replies that no emulator gives on demand. The
 * end-to-end tests run the same contract on real servers.
 */
export class FakeS3 {
  readonly store = new MemoryStore();
  readonly calls: Call[] = [];
  /** The parts of each unfinished multipart upload. */
  readonly uploads = new Map<string, Buffer[]>();
  /** The headers with which each of them began. */
  private readonly begun = new Map<string, Call['headers']>();
  private readonly metadata = new WeakMap<object, Call['headers']>();
  /** Stands between the SDK and the server. */
  intercept = (_call: Call, serve: () => Promise<Reply>): Reply | Promise<Reply> => serve();

  readonly client = createS3Client({
    endpoint: 'http://127.0.0.1:1',
    region: 'us-east-1',
    credentials: { accessKeyId: 'test', secretAccessKey: 'test' },
    maxAttempts: 2,
    requestHandler: {
      handle: async ({ method, path, query, headers, body }, { abortSignal }) => {
        abortSignal?.throwIfAborted();
        const key = decodeURIComponent(path.slice(BUCKET.length + 2));
        const lowered = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]);
        const call = { method, key, query, headers: Object.fromEntries(lowered), body };
        this.calls.push(call);
        return { response: await this.intercept(call, () => this.serve(call)) };
      },
    },
  });

  /** Carries out the first such call but answers it with a 500, so that the SDK repeats it. */
  loseReply(isChosen: (call: Call) => boolean) {
    this.intercept = async (call, serve) => {
      if (!isChosen(call)) return serve();
      this.intercept = (_, next) => next();
      await serve();
      return refusal(500, 'InternalError');
    };
  }

  /** The keys that were put or deleted, in order. */
  get writes() {
    return this.calls.filter(({ method }) => !/GET|HEAD/.test(method)).map(({ key }) => key);
  }

  /** The calls as they would go over the wire, to be judged against a policy. */
  get requests() {
    return this.calls.map(({ method, key, query, headers }) => {
      const path = `/${BUCKET}/${encodeURIComponent(key)}?${new URLSearchParams(query)}`;
      return { method, path, headers };
    });
  }

  private async serve(call: Call): Promise<Reply> {
    const { method, key, query, headers } = call;
    if ('versions' in query) return this.listVersions(query);
    if (/GET|HEAD/.test(method)) return key === '' ? this.list(query) : this.get(call);
    if (method === 'DELETE') {
      const failed = this.checkConditions(call);
      if (failed) return failed;
      if (query.uploadId) this.uploads.delete(key);
      else if (query.versionId) await this.store.deleteVersion({ key, versionId: query.versionId });
      else await this.store.delete(key);
      return reply(204);
    }
    if ('uploads' in query) {
      this.uploads.set(key, []);
      this.begun.set(key, headers);
      return reply(200, `<Result>${tag('UploadId', 'upload')}</Result>`);
    }
    const copying = 'x-amz-copy-source' in headers;
    const body = copying ? this.sourceOf(call) : Buffer.from(call.body ?? '');
    if (!Buffer.isBuffer(body)) return body;
    if (query.partNumber) {
      this.uploads.get(key)![Number(query.partNumber) - 1] = body;
      const etag = `"${query.partNumber}"`;
      return reply(200, copying ? result(etag, 'CRC32', body) : '', { etag });
    }
    const failed = this.checkConditions(call);
    if (failed) return failed;
    if (query.uploadId && !this.uploads.has(key)) return refusal(404, 'NoSuchUpload');
    const content = query.uploadId ? Buffer.concat(this.uploads.get(key)!) : body;
    const { etag, versionId } = this.store.put(key, content);
    const given = Object.entries(query.uploadId ? this.begun.get(key)! : headers);
    const metadata = given.filter(([name]) => name.startsWith('x-amz-meta-'));
    this.metadata.set(this.store.objects.get(key)!, Object.fromEntries(metadata));
    this.uploads.delete(key);
    const algorithm = headers['x-amz-checksum-type']
      ? 'CRC32'
      : headers['x-amz-checksum-algorithm'];
    const answer = query.uploadId || copying ? result(`"${etag}"`, algorithm, content) : '';
    return reply(200, answer, versionHeaders({ etag, versionId }));
  }

  /** The bytes that a copy takes. An object may claim a size larger than its body, which is its start. */
  private sourceOf({ headers }: Call): Buffer | Reply {
    const [path, versionId] = headers['x-amz-copy-source'].split('?versionId=');
    if (versionId) return this.store.versions.get(versionId) ?? refusal(404, 'NoSuchVersion');
    const key = decodeURIComponent(path).slice(BUCKET.length + 1);
    const object = this.store.objects.get(key);
    if (!object) return refusal(404, 'NoSuchKey');
    const [first, last] = rangeOf(headers['x-amz-copy-source-range'], object.bytes);
    if (last - first >= MAX_COPY_BYTES) return refusal(400, 'InvalidRequest');
    const condition = { 'if-match': headers['x-amz-copy-source-if-match'] };
    return (
      this.checkConditions({ key, headers: condition }) ?? object.body.subarray(first, last + 1)
    );
  }

  private checkConditions({ key, headers }: Pick<Call, 'key' | 'headers'>) {
    const object = this.store.objects.get(key);
    const wanted = headers['if-match'];
    if (wanted && !object) return refusal(404, 'NoSuchKey');
    if ((wanted && wanted !== `"${object?.etag}"`) || (headers['if-none-match'] && object)) {
      return refusal(412, 'PreconditionFailed');
    }
  }

  private get(call: Call) {
    const { versionId } = call.query;
    const object = versionId ? this.versionOf(versionId) : this.store.objects.get(call.key);
    if (!object) return refusal(404, 'NoSuchKey');
    const [first, last] = rangeOf(call.headers.range, object.bytes);
    const headers = { ...versionHeaders(object), ...this.metadata.get(object) };
    if (call.method === 'HEAD') {
      headers['content-length'] = String(object.bytes);
      headers['last-modified'] = new Date(object.modifiedAt ?? 0).toUTCString();
    }
    return this.checkConditions(call) ?? reply(200, object.body.subarray(first, last + 1), headers);
  }

  private versionOf(versionId: string) {
    const body = this.store.versions.get(versionId);
    const etag = body && createHash('md5').update(body).digest('hex');
    return body && { body, etag, versionId, bytes: body.length };
  }

  /** A page has two versions, so that most listings take several. */
  private async listVersions(query: Record<string, string>) {
    const old = await this.store.listOldVersions(query.prefix);
    const start = old.findIndex(({ versionId }) => versionId === query['version-id-marker']) + 1;
    const page = old.slice(start, start + 2);
    const entries = page.map(
      ({ key, versionId }) =>
        `<Version>${tag('Key', key)}${tag('VersionId', versionId)}${tag('IsLatest', false)}</Version>`,
    );
    const paging =
      tag('IsTruncated', start + 2 < old.length) +
      tag('NextKeyMarker', page.at(-1)?.key ?? '') +
      tag('NextVersionIdMarker', page.at(-1)?.versionId ?? '');
    return reply(200, `<Result>${entries.join('')}${paging}</Result>`);
  }

  private async list(query: Record<string, string>) {
    const { objects, folders } = await this.store.list(query.prefix, {
      startAfter: query['start-after'],
      recursive: !query.delimiter,
    });
    const entries = [
      ...objects.map(({ key, etag, bytes, modifiedAt }) => {
        const modified = tag('LastModified', new Date(modifiedAt).toISOString());
        return `<Contents>${tag('Key', key)}${tag('ETag', `"${etag}"`)}${tag('Size', bytes)}${modified}</Contents>`;
      }),
      ...folders.map((folder) => `<CommonPrefixes>${tag('Prefix', folder)}</CommonPrefixes>`),
    ];
    const start = Number(query['continuation-token'] ?? 0);
    const end = start + 1000;
    const paging = tag('IsTruncated', end < entries.length) + tag('NextContinuationToken', end);
    return reply(200, `<Result>${entries.slice(start, end).join('')}${paging}</Result>`);
  }
}
