import { join } from 'node:path';
import { copyFile, readFile, rm, stat, writeFile } from 'node:fs/promises';
import {
  byKey,
  ConflictError,
  type Listing,
  type ListOptions,
  type ObjectStore,
  type ObjectVersion,
  type StoredObject,
  type Version,
  type Wanted,
  type WriteOptions,
} from '../../storage/object-store';

/** An object of the overlay. Its content is a scratch file, or else the object `original` of the real store. */
interface Entry extends StoredObject {
  content: { original?: Wanted; path?: Promise<string>; users: number };
}

/**
 * A private copy of the objects under one prefix of a store. It reads from the real store, but keeps every change
 * in a scratch folder, so that real commits can be tried on real tables. It has one writer, and sees nothing that
 * others write after it was opened.
 */
export class OverlayStore implements ObjectStore {
  private readonly entries = new Map<string, Entry>();
  private files = 0;

  private constructor(
    private readonly real: ObjectStore,
    private readonly scratch: string,
  ) {}

  static async open(real: ObjectStore, prefix: string, scratch: string): Promise<OverlayStore> {
    const overlay = new OverlayStore(real, scratch);
    for (const object of (await real.list(prefix, { recursive: true })).objects) {
      const content = { original: { key: object.key, bytes: object.bytes }, users: 1 };
      overlay.entries.set(object.key, { ...object, content });
    }
    return overlay;
  }

  list(prefix: string, options: ListOptions = {}): Promise<Listing> {
    const { recursive, limit, startAfter = '', modifiedSince = -Infinity } = options;
    const [objects, folders] = [[] as StoredObject[], new Set<string>()];
    for (const { key, etag, bytes, modifiedAt } of this.entries.values()) {
      if (!key.startsWith(prefix) || key <= startAfter) continue;
      const slash = recursive ? -1 : key.indexOf('/', prefix.length);
      if (slash !== -1) folders.add(key.slice(0, slash + 1));
      else if (modifiedAt >= modifiedSince) objects.push({ key, etag, bytes, modifiedAt });
    }
    return Promise.resolve({ objects: objects.sort(byKey).slice(0, limit), folders: [...folders] });
  }

  async read(key: string): Promise<(Version & { body: Buffer }) | undefined> {
    const entry = this.entries.get(key);
    // A listing is not atomic, so it may show a commit and lack the ledger that was written just before it.
    if (entry === undefined) return this.real.read(key);
    const { original, path } = entry.content;
    if (path !== undefined) return { etag: entry.etag, body: await readFile(await path) };
    const stored = await this.real.read(original?.key ?? key);
    if (stored === undefined) return undefined;
    entry.content.path ??= this.save((file) => writeFile(file, stored.body));
    return { etag: entry.etag, body: stored.body };
  }

  /** Each object is downloaded once, however many commits read it. */
  async download(
    wanted: Wanted,
    path: string,
    signal?: AbortSignal,
  ): ReturnType<ObjectStore['download']> {
    const entry = this.entries.get(wanted.key);
    if (entry === undefined) return this.real.download(wanted, path, signal);
    const { content, etag } = entry;
    content.path ??= this.real
      .download(content.original ?? wanted, this.newPath(), signal)
      .then((local) => local.path);
    return { etag, path: await content.path };
  }

  write(key: string, body: string, options?: WriteOptions): Promise<Version> {
    return this.put(key, (file) => writeFile(file, body), options);
  }

  upload(key: string, path: string, options?: WriteOptions): Promise<Version> {
    return this.put(key, (file) => copyFile(path, file), options);
  }

  has({ key }: ObjectVersion): Promise<boolean> {
    return Promise.resolve(this.entries.has(key));
  }

  /** The copy shares its content with the source, so nothing is downloaded. */
  copy(source: Wanted, key: string, options?: WriteOptions): Promise<Version> {
    const content = this.entries.get(source.key)?.content ?? { original: source, users: 0 };
    return this.set(key, source.bytes, content, options);
  }

  async delete(key: string): Promise<void> {
    const { content } = this.entries.get(key) ?? {};
    this.entries.delete(key);
    if (content && (content.users -= 1) === 0 && !content.original)
      await rm((await content.path) ?? '', { force: true });
  }

  /** The overlay keeps no old versions. */
  listOldVersions(): Promise<never[]> {
    return Promise.resolve([]);
  }

  deleteVersion(): Promise<void> {
    return Promise.resolve();
  }

  /** Deletes an object if it was written to the overlay, which frees its scratch file. */
  async discard(key: string): Promise<void> {
    if (this.entries.get(key)?.content.original === undefined) await this.delete(key);
  }

  private async put(
    key: string,
    fill: (file: string) => Promise<void>,
    options?: WriteOptions,
  ): Promise<Version> {
    const path = this.save(fill);
    return this.set(key, (await stat(await path)).size, { path, users: 0 }, options);
  }

  private async set(
    key: string,
    bytes: number,
    content: Entry['content'],
    { ifMatch }: WriteOptions = {},
  ): Promise<Version> {
    if (ifMatch !== undefined && ifMatch !== (this.entries.get(key)?.etag ?? null))
      throw new ConflictError(key);
    content.users += 1;
    await this.delete(key);
    const etag = `overlay-${(this.files += 1)}`;
    this.entries.set(key, { key, etag, bytes, modifiedAt: Date.now(), content });
    return { etag };
  }

  private async save(fill: (file: string) => Promise<void>): Promise<string> {
    const path = this.newPath();
    await fill(path);
    return path;
  }

  private newPath(): string {
    return join(this.scratch, String((this.files += 1)));
  }
}
