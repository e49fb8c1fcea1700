import { randomUUID } from 'node:crypto';
import {
  constants,
  existsSync,
  linkSync,
  lstatSync,
  mkdirSync,
  renameSync,
  statSync,
  unlinkSync,
  utimesSync,
  writeFileSync,
  type BigIntStats,
} from 'node:fs';
import * as fs from 'node:fs/promises';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { BucketlineError } from '../core/errors';
import { uptime } from '../core/stopwatch';
import {
  byKey,
  ConflictError,
  systemCode,
  type DeleteOptions,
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

const UNFINISHED = '.bucketline-unfinished-';
export const LOCK_PREFIX = '.bucketline-lock-';
const STARTED_AT = Date.now() - uptime();

/**
 * An ObjectStore over a local folder, which the first write creates. Files are read in place, without a copy.
 *
 * Conditional writes are weak between processes: a write that depends on an ETag is not atomic, and a write that
 * requires a new key is atomic only on a disk with hard links. So writers that share a folder hold a `FolderLock`.
 */
export class FolderStore implements ObjectStore {
  private readonly root: string;

  /** `beforeChange` is called right before a file is replaced or deleted, and throws to prevent that. */
  constructor(
    root: string,
    private readonly beforeChange?: () => void,
  ) {
    this.root = resolve(root);
  }

  async list(prefix: string, options: ListOptions = {}): Promise<Listing> {
    const { recursive, limit = Infinity, modifiedSince = -Infinity, startAfter = '' } = options;
    const objects: StoredObject[] = [];
    const folders: string[] = [];
    const walk = async (folder: string, above: string[]): Promise<void> => {
      const path = await unlessMissing(fs.realpath(this.pathOf(folder)));
      // Avoid a loop: a symbolic link may point to a parent folder.
      if (path === undefined || above.includes(path)) return;
      for (const name of ((await unlessMissing(fs.readdir(path))) ?? []).sort()) {
        const key = folder + name;
        if (objects.length >= limit) return;
        if (!key.startsWith(prefix) || name.startsWith(UNFINISHED) || name.startsWith(LOCK_PREFIX))
          continue;
        if (key <= startAfter && !startAfter.startsWith(`${key}/`)) continue;
        const stats = statOf(join(path, name));
        if (stats?.isFile() && stats.mtimeMs >= modifiedSince) objects.push(objectOf(key, stats));
        else if (stats?.isDirectory() && recursive) await walk(`${key}/`, [...above, path]);
        else if (stats?.isDirectory()) folders.push(`${key}/`);
      }
    };
    await walk(prefix.slice(0, prefix.lastIndexOf('/') + 1), []);
    return { objects: objects.sort(byKey), folders };
  }

  async read(key: string): Promise<(Version & { body: Buffer }) | undefined> {
    const file = await unlessMissing(fs.open(this.pathOf(key)));
    try {
      const stats = await file?.stat({ bigint: true });
      if (file === undefined || !stats?.isFile()) return undefined;
      return { etag: etagOf(stats), body: await file.readFile() };
    } finally {
      await file?.close();
    }
  }

  async download(wanted: Wanted, spare: string): Promise<Version & { path: string }> {
    const { path, etag } = this.find(wanted);
    // Engines read these characters in a path as a glob, which could match other files.
    if (!/[*?[\]{}]/.test(path)) return { etag, path };
    await fs.symlink(path, spare).catch(() => fs.copyFile(path, spare));
    return { etag, path: spare };
  }

  write(key: string, body: string, options: WriteOptions = {}): Promise<Version> {
    return this.replace(key, options, (draft) => {
      writeFileSync(draft, body);
      return stamp(draft);
    });
  }

  upload(key: string, path: string, options: WriteOptions = {}): Promise<Version> {
    return this.replace(key, options, (draft) =>
      stamp(draft, fs.copyFile(path, draft, constants.COPYFILE_FICLONE)),
    );
  }

  has({ key, etag }: ObjectVersion): Promise<boolean> {
    return Promise.resolve(etagAt(this.pathOf(key)) === etag);
  }

  /**
   * Makes a hard link if the disk allows it, which takes no space. That is safe because no write changes a file in
   * place.
   */
  async copy(source: Wanted, key: string, options: WriteOptions = {}): Promise<Version> {
    const { path } = this.find(source);
    return this.replace(key, options, (draft) =>
      fs.link(path, draft).catch(() => stamp(draft, fs.copyFile(path, draft))),
    );
  }

  async delete(key: string, { ifMatch, signal }: DeleteOptions = {}): Promise<void> {
    const path = this.pathOf(key);
    signal?.throwIfAborted();
    this.beforeChange?.();
    if (ifMatch !== undefined && ifMatch !== (etagAt(path) ?? ifMatch))
      throw new ConflictError(key);
    await unlessMissing(fs.unlink(path));
    // As in a bucket, a folder disappears with its last file. `rmdir` fails while the folder holds other files.
    for (let folder = dirname(path); folder !== this.root; folder = dirname(folder)) {
      if (
        await fs.rmdir(folder).then(
          () => false,
          () => true,
        )
      )
        return;
    }
  }

  /** A folder keeps no old versions, but a write that was killed leaves its unfinished file behind. */
  async listOldVersions(prefix: string): Promise<OldVersion[]> {
    const folder = this.pathOf(prefix.slice(0, prefix.lastIndexOf('/') + 1));
    const entries = await unlessMissing(
      fs.readdir(folder, { recursive: true, withFileTypes: true }),
    );
    return (entries ?? [])
      .filter(({ name }) => name.startsWith(UNFINISHED))
      .map(({ parentPath, name }) => ({
        key: relative(this.root, join(parentPath, name)).replaceAll(sep, '/'),
        versionId: name,
      }))
      .filter(({ key }) => key.startsWith(prefix));
  }

  deleteVersion({ key }: OldVersion): Promise<void> {
    return this.delete(key);
  }

  private async replace(
    key: string,
    { ifMatch, signal }: WriteOptions,
    fill: (draft: string) => Promise<void>,
  ): Promise<Version> {
    const path = this.pathOf(key);
    if (statOf(path)?.isDirectory()) {
      const message = `${path} is a folder, where a file is needed. Remove it, and run again.`;
      throw new BucketlineError('INVALID_OUTPUT_FOLDER', message);
    }
    const draft = join(dirname(path), UNFINISHED + randomUUID());
    mkdirSync(dirname(path), { recursive: true });
    try {
      await fill(draft);
      signal?.throwIfAborted();
      const etag = etagOf(statSync(draft, { bigint: true }));
      // Synchronous from here, so that no other write of this process comes between the check and the rename.
      this.beforeChange?.();
      if (ifMatch !== undefined && ifMatch !== etagAt(path)) throw new ConflictError(key);
      if (ifMatch === null) createAs(draft, path, key);
      else renameSync(draft, path);
      return { etag };
    } finally {
      // The draft can still exist. Even a rename leaves it, if both names are hard links to the same file.
      if (existsSync(draft)) unlinkSync(draft);
    }
  }

  private find({ key, etag: wanted }: Wanted): { path: string; etag: string } {
    const path = this.pathOf(key);
    const etag = etagAt(path);
    if (etag === null || etag !== (wanted ?? etag)) throw new ConflictError(key);
    return { path, etag };
  }

  private pathOf(key: string): string {
    if (key.split(sep === '/' ? '/' : /[\\/]/).includes('..')) {
      throw new RangeError(`The key ${JSON.stringify(key)} leads out of its folder.`);
    }
    return join(this.root, key);
  }
}

/** Creates a file with a hard link. Unlike a rename, a link fails if another process has just created the file. */
function createAs(draft: string, path: string, key: string): void {
  try {
    linkSync(draft, path);
  } catch (error) {
    const isBrokenLink =
      lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() && !statOf(path);
    if (systemCode(error) === 'EEXIST' && !isBrokenLink) throw new ConflictError(key);
    // The disk has no hard links, or the path holds only a broken symbolic link.
    renameSync(draft, path);
  }
}

/**
 * Sets a file's modification time after it is written. The operating system's own times are too coarse to tell two
 * writes apart.
 */
async function stamp(path: string, writing?: Promise<void>): Promise<void> {
  await writing;
  const now = (STARTED_AT + uptime()) / 1000;
  utimesSync(path, now, now);
}

/** A local file as a listing would show it. */
export function objectOf(key: string, stats: BigIntStats): StoredObject {
  return { key, etag: etagOf(stats), bytes: Number(stats.size), modifiedAt: Number(stats.mtimeMs) };
}

/** Undefined if the path does not exist, or is a broken symbolic link. */
export function statOf(path: string): BigIntStats | undefined {
  try {
    return statSync(path, { bigint: true });
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

/** The ETag is made from file metadata. A hash of the content would mean reading every input twice. */
function etagOf({ ino, size, mtimeNs }: BigIntStats): string {
  return [ino, size, mtimeNs].map((part) => part.toString(36)).join('-');
}

function etagAt(path: string): string | null {
  const stats = statOf(path);
  return stats === undefined ? null : etagOf(stats);
}

function isMissing(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR', 'ELOOP'].includes(systemCode(error) ?? '');
}

async function unlessMissing<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}
