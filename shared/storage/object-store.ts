/**
 * `storage/` keeps objects by key, in S3 (`s3-store.ts`) or in a local folder (`folder-store.ts`).
 * Both implement the `ObjectStore` declared here, so the rest of the code works with either.
 */
import { OperationalError } from '../core/errors';

/** One version of an object. */
export interface Version {
  /** Changes whenever the content does. Without quotes. */
  etag: string;
  /** Present only if the bucket has versioning. */
  versionId?: string;
}

/** An object as a listing shows it. */
export interface StoredObject {
  key: string;
  etag: string;
  bytes: number;
  /** Milliseconds since 1970. S3 gives whole seconds. */
  modifiedAt: number;
  /** Set for an object in another bucket. `LargeObjects` and copies then read that bucket, and not their own. */
  bucket?: string;
}

/** One exact version of an object. With a `versionId`, it need not be the current version. */
export type ObjectVersion = Version & Pick<StoredObject, 'key' | 'bytes'>;

/** One version of an object in S3. If `isArchived`, it is in cold storage, and must be restored before it is read. */
export type DescribedVersion = StoredObject & Version & { isArchived: boolean };

/**
 * An object to read. Without an ETag it means whatever the key holds now, which suits objects that are never
 * replaced.
 */
export type Wanted = Pick<StoredObject, 'key' | 'bytes' | 'bucket'> & Partial<Version>;

/** What a store keeps of an object that was replaced or deleted. */
export interface OldVersion {
  key: string;
  versionId: string;
  /** Set for the marker that hides a deleted object. If it is deleted first, the object comes back. */
  hidesObject?: true;
}

export interface Listing {
  /** Sorted by key. */
  objects: StoredObject[];
  /** Unless the listing is recursive, the prefixes one level down, each ending in `/`. */
  folders: string[];
}

export interface ListOptions {
  recursive?: boolean;
  /** Stop after this many objects. */
  limit?: number;
  /** Leave out this key and all keys that sort before it. */
  startAfter?: string;
  /** Leave out the objects that were written before this time. */
  modifiedSince?: number;
}

export interface WriteOptions {
  /** Write only if the object has this ETag. With null, write only if the object does not exist. */
  ifMatch?: string | null;
  signal?: AbortSignal;
}

export interface DeleteOptions {
  /** Delete only if the object has this ETag. A different ETag causes a ConflictError. */
  ifMatch?: string;
  signal?: AbortSignal;
}

/** Stores objects by key. Every write is atomic: a reader gets either the whole old object or the whole new one. */
export interface ObjectStore {
  /** The objects whose keys start with `prefix`, which need not end at a `/`. */
  list(prefix: string, options?: ListOptions): Promise<Listing>;
  /** A small object's bytes, or undefined where there is no such object. */
  read(key: string): Promise<(Version & { body: Buffer }) | undefined>;
  /**
   * Makes exactly the listed version readable as a local file, or throws a ConflictError. The file
   * is at `path`, unless the store already has it on disk; the result says where.
   */
  download(object: Wanted, path: string, signal?: AbortSignal): Promise<Version & { path: string }>;
  write(key: string, body: string, options?: WriteOptions): Promise<Version>;
  /** Uploads a local file of any size. */
  upload(key: string, path: string, options?: WriteOptions): Promise<Version>;
  /** Whether a version is still there to be copied. */
  has(version: ObjectVersion): Promise<boolean>;
  /** Copies within the store. Throws a ConflictError if the source is gone. */
  copy(source: Wanted, key: string, options?: WriteOptions): Promise<Version>;
  /** Succeeds even if the object does not exist. */
  delete(key: string, options?: DeleteOptions): Promise<void>;
  /** Everything under a prefix that is stored, but that `list` does not show. */
  listOldVersions(prefix: string): Promise<OldVersion[]>;
  /** Deletes an old version for good. Succeeds even if it is already gone. */
  deleteVersion(version: OldVersion): Promise<void>;
}

/**
 * Operations on objects that are too large to download. Each call throws a ConflictError if its object has changed
 * since it was listed.
 */
export interface LargeObjects {
  /** The URI of a key for another program such as Spark, for example `s3://bucket/key`. */
  uriOf(key: string, bucket?: string): string;
  /** Reads the bytes from `start` (inclusive) to `end` (exclusive), or to the end of the object if that comes first. */
  readRange(object: Wanted, start: number, end: number): Promise<Uint8Array>;
  versionOf(object: StoredObject): Promise<Version>;
  copy(
    source: Wanted,
    key: string,
    options?: WriteOptions,
  ): Promise<Version & { checksum: string }>;
}

/** An object is not the version that the caller expected, or another writer was changing it at the same time. */
export class ConflictError extends OperationalError {
  override readonly name = 'ConflictError';

  constructor(key: string, options?: ErrorOptions) {
    super(`${key} was changed by someone else.`, options);
  }
}

/** Compares objects by key, with the same order in every locale. */
export function byKey(a: { key: string }, b: { key: string }): number {
  return Number(a.key > b.key) - Number(a.key < b.key);
}

/** The code of a failed system call, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | null | undefined)?.code;
}
