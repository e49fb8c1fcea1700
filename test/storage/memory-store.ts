import { createHash } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import {
  byKey,
  ConflictError,
  type DeleteOptions,
  type LargeObjects,
  type ListOptions,
  type ObjectStore,
  type ObjectVersion,
  type OldVersion,
  type StoredObject,
  type WriteOptions,
} from '../../shared/storage/object-store';

export interface Disk {
  readFile(path: string): Promise<Buffer>;
  writeFile(path: string, body: Buffer): Promise<void>;
}

/** A bucket in memory. As in S3, equal contents have equal ETags. */
export class MemoryStore implements ObjectStore, Omit<LargeObjects, 'uriOf'> {
  readonly objects = new Map<string, StoredObject & { versionId?: string; body: Buffer }>();
  /** The content of every version there has been, by version id. */
  readonly versions = new Map<string, Buffer>();
  /** The same by ETag, which only tests may ask for. */
  readonly contents = new Map<string, Buffer>();
  /** The key of every version there has been, by version id. */
  readonly versionKeys = new Map<string, string>();
  versioned = true;
  private puts = 0;

  constructor(
    private readonly disk: Disk = { readFile, writeFile },
    public now: () => number = Date.now,
  ) {}

  put(key: string, content: string | Buffer, { ifMatch }: WriteOptions = {}) {
    if (ifMatch !== undefined && ifMatch !== (this.objects.get(key)?.etag ?? null)) {
      throw new ConflictError(key);
    }
    const body = Buffer.from(content);
    const etag = createHash('md5').update(body).digest('hex');
    const versionId = this.versioned ? `v${++this.puts}` : undefined;
    const modifiedAt = Math.floor(this.now() / 1000) * 1000;
    this.contents.set(etag, body);
    if (versionId) this.versions.set(versionId, body);
    if (versionId) this.versionKeys.set(versionId, key);
    this.objects.set(key, { key, etag, versionId, body, bytes: body.length, modifiedAt });
    return { etag, versionId };
  }

  /** Another bucket with the same objects and versions. */
  clone() {
    const copy = new MemoryStore(this.disk, this.now);
    for (const name of ['objects', 'versions', 'contents', 'versionKeys'] as const)
      Object.assign(copy, { [name]: new Map<string, unknown>(this[name]) });
    return Object.assign(copy, { versioned: this.versioned, puts: this.puts });
  }

  /** Like `S3Store.describe`, for the current version. */
  async describe(key: string) {
    const object = this.objects.get(key);
    return object && { ...object, isArchived: false };
  }

  text(key: string) {
    return this.objects.get(key)?.body.toString();
  }

  json(key: string) {
    return JSON.parse(this.text(key) ?? 'null');
  }

  /** Every key under a prefix, without the prefix. */
  keys(prefix: string) {
    const keys = [...this.objects.keys()].filter((key) => key.startsWith(prefix));
    return keys.map((key) => key.slice(prefix.length)).sort();
  }

  async list(
    prefix: string,
    { recursive, limit, modifiedSince = 0, startAfter = '' }: ListOptions = {},
  ) {
    const objects: StoredObject[] = [];
    const folders = new Set<string>();
    for (const { key, etag, bytes, modifiedAt } of this.objects.values()) {
      if (!key.startsWith(prefix) || key <= startAfter) continue;
      const slash = recursive ? -1 : key.indexOf('/', prefix.length);
      if (slash >= 0) folders.add(key.slice(0, slash + 1));
      else if (modifiedAt >= modifiedSince) objects.push({ key, etag, bytes, modifiedAt });
    }
    return { objects: objects.sort(byKey).slice(0, limit), folders: [...folders].sort() };
  }

  async read(key: string) {
    const object = this.objects.get(key);
    return object && { etag: object.etag, versionId: object.versionId, body: object.body };
  }

  async download(object: StoredObject, path: string) {
    const { etag, versionId, body } = this.exactly(object);
    await this.disk.writeFile(path, body);
    return { etag, versionId, path };
  }

  async readRange(object: StoredObject, start: number, end: number) {
    return this.exactly(object).body.subarray(start, end);
  }

  async versionOf(object: StoredObject) {
    const { etag, versionId } = this.exactly(object);
    return { etag, versionId };
  }

  async has({ key, etag, versionId }: ObjectVersion) {
    return versionId ? this.versions.has(versionId) : this.objects.get(key)?.etag === etag;
  }

  async copy(source: ObjectVersion, key: string, options?: WriteOptions) {
    options?.signal?.throwIfAborted();
    const body = this.versions.get(source.versionId!) ?? this.exactly(source).body;
    const checksum = `sha256:${createHash('sha256').update(body).digest('hex')}`;
    return { ...this.put(key, body, options), checksum };
  }

  async write(key: string, body: string, options?: WriteOptions) {
    return this.put(key, body, options);
  }

  async upload(key: string, path: string, options?: WriteOptions) {
    options?.signal?.throwIfAborted();
    return this.put(key, await this.disk.readFile(path), options);
  }

  async delete(key: string, { ifMatch }: DeleteOptions = {}) {
    if (ifMatch !== undefined && this.objects.has(key)) this.exactly({ key, etag: ifMatch });
    this.objects.delete(key);
  }

  async listOldVersions(prefix: string): Promise<OldVersion[]> {
    return [...this.versions.keys()]
      .map((versionId) => ({ key: this.versionKeys.get(versionId) ?? '', versionId }))
      .filter(({ key }) => key.startsWith(prefix))
      .filter(({ key, versionId }) => this.objects.get(key)?.versionId !== versionId);
  }

  async deleteVersion({ versionId }: OldVersion) {
    this.versions.delete(versionId);
  }

  private exactly({ key, etag }: Pick<StoredObject, 'key' | 'etag'>) {
    const object = this.objects.get(key);
    if (object === undefined || object.etag !== (etag ?? object.etag)) throw new ConflictError(key);
    return object;
  }
}
