/* eslint-disable jest/no-export -- The suite is shared with the end-to-end tests. */
import { randomBytes, randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ConflictError, type ObjectStore } from '../../shared/storage/object-store';
import { deleteVersions } from '../../shared/storage/old-versions';
import { mapParallel } from '../../shared/core/parallel';
import { useTemporaryFolders } from './temporary-folder';

const MIB = 1024 * 1024;

/** What every ObjectStore must do. Each test keeps to a new prefix, so a store may be shared. */
export function describeObjectStore(
  name: string,
  makeStore: () => ObjectStore | Promise<ObjectStore>,
) {
  describe(`${name}, as an ObjectStore`, () => {
    const folderOf = useTemporaryFolders();
    const fileOf = (content: string | Buffer) => join(folderOf({ file: content }), 'file');
    let store: ObjectStore;
    let at: string;

    beforeEach(async () => {
      store = await makeStore();
      at = `contract/${randomUUID()}/`;
    });

    const text = async (key: string) => (await store.read(at + key))?.body.toString();
    const listed = async (key: string) => (await store.list(at + key)).objects[0];
    const keys = async (prefix: string, options?) => {
      const { objects, folders } = await store.list(at + prefix, options);
      return [...objects.map(({ key }) => key), ...folders].map((key) => key.slice(at.length));
    };

    it.each(['a.csv', 'a b+c%20 é.csv', '100%/x&y=<1>#.csv', 'data[1]*.csv'])(
      'keeps what is written to %s',
      async (key) => {
        const { etag } = await store.write(at + key, 'héllo');
        const object = await listed(key);
        expect(object).toMatchObject({ key: at + key, etag, bytes: 6 });
        expect(Math.abs(object.modifiedAt - Date.now())).toBeLessThan(600_000);
        expect(await store.read(at + key)).toMatchObject({ etag });
        expect(await text(key)).toBe('héllo');
        const { path } = await store.download(object, join(folderOf(), 'copy'));
        expect(readFileSync(path, 'utf8')).toBe('héllo');
      },
    );

    it('finds nothing where nothing was written', async () => {
      expect(await store.read(`${at}none`)).toBeUndefined();
      expect(await keys('none/')).toEqual([]);
      await expect(store.delete(`${at}none`)).resolves.toBeUndefined();
    });

    it('lists one level, all levels, or the names that start alike', async () => {
      for (const key of ['b', '_a', 'sub/c', 'sub/deep/d', 'subway']) {
        await store.write(at + key, key);
      }
      expect(await keys('')).toEqual(['_a', 'b', 'subway', 'sub/']);
      expect(await keys('sub/')).toEqual(['sub/c', 'sub/deep/']);
      expect(await keys('sub', { recursive: true })).toEqual(['sub/c', 'sub/deep/d', 'subway']);
      expect(await keys('_')).toEqual(['_a']);
    });

    it('lists past the end of a page, and stops at a limit', async () => {
      const all = Array.from({ length: 1005 }, (_, index) => String(index).padStart(4, '0'));
      await mapParallel(all, 16, (key) => store.write(at + key, ''));
      expect(await keys('')).toEqual(all);
      expect(await keys('', { limit: 1002 })).toEqual(all.slice(0, 1002));
    });

    it('deletes an object, and its folder with the last one', async () => {
      await store.write(`${at}kept`, '');
      await store.write(`${at}sub/gone`, 'x');
      await store.delete(`${at}sub/gone`);
      expect(await text('sub/gone')).toBeUndefined();
      expect(await keys('')).toEqual(['kept']);
    });

    it('lists only what is new enough, if asked', async () => {
      await store.write(`${at}key`, '');
      const { modifiedAt } = await listed('key');
      expect(await keys('', { modifiedSince: modifiedAt })).toEqual(['key']);
      expect(await keys('', { modifiedSince: modifiedAt + 1 })).toEqual([]);
    });

    it('deletes the version that it names, and takes one that is gone for deleted', async () => {
      const { etag } = await store.write(`${at}key`, 'one');
      await store.delete(`${at}key`, { ifMatch: etag });
      await store.delete(`${at}key`, { ifMatch: etag });
      expect(await keys('')).toEqual([]);
    });

    it('copies a version, which outlasts the replacement of its source', async () => {
      const source = { key: `${at}a b+é`, bytes: 3, ...(await store.write(`${at}a b+é`, 'old')) };
      expect(await store.has(source)).toBe(true);
      const copy = await store.copy(source, `${at}copy`, { ifMatch: null });
      await store.write(source.key, 'new');
      expect([await text('copy'), (await listed('copy')).etag]).toEqual(['old', copy.etag]);
      expect(await store.has({ ...source, versionId: undefined })).toBe(false);
      expect(await store.has({ ...source, key: `${at}none`, versionId: undefined })).toBe(false);
    });

    it('copies an earlier version back, where it keeps versions', async () => {
      const old = { key: `${at}key`, bytes: 3, ...(await store.write(`${at}key`, 'old')) };
      const { etag } = await store.write(old.key, 'new');
      const kept = await store.has(old);
      await store.copy(old, old.key, { ifMatch: etag }).catch(() => undefined);
      expect([kept, await text('key')]).toEqual(old.versionId ? [true, 'old'] : [false, 'new']);
    });

    it('deletes old versions for good, and keeps the current ones', async () => {
      const written = [];
      for (const [name, body] of ['a1', 'a2', 'a3', 'b4', 'a5'])
        written.push({ key: at + name, bytes: 1, ...(await store.write(at + name, body)) });
      await store.delete(`${at}b`);
      const old = await store.listOldVersions(at);
      const kept = written.slice(0, -1).flatMap(({ versionId }) => versionId ?? []);
      expect(old.map(({ versionId }) => versionId)).toEqual(expect.arrayContaining(kept));

      await deleteVersions(store, old);
      expect(await store.listOldVersions(at)).toEqual([]);
      expect(await mapParallel(written, 1, (each) => store.has(each))).toEqual([
        ...[false, false, false, false],
        true,
      ]);
      expect([await keys(''), await text('a')]).toEqual([['a'], '5']);
    });

    describe.each([
      ['write', (key, body, ifMatch) => store.write(at + key, body, { ifMatch })],
      ['upload', (key, body, ifMatch) => store.upload(at + key, fileOf(body), { ifMatch })],
    ])('a conditional %s', (_, put) => {
      it('creates only what is absent', async () => {
        await put('key', 'first', null);
        await expect(put('key', 'second', null)).rejects.toThrow(ConflictError);
        expect(await text('key')).toBe('first');
      });

      it('replaces only the version that it names', async () => {
        const first = await put('key', 'one', null);
        const second = await put('key', 'two', first.etag);
        await expect(put('key', 'six', first.etag)).rejects.toThrow(ConflictError);
        expect(await text('key')).toBe('two');
        await store.delete(`${at}key`);
        await expect(put('key', 'ten', second.etag)).rejects.toThrow(ConflictError);
        expect(await keys('')).toEqual([]);
      });

      it('lets one of many rivals win', async () => {
        const { etag } = await put('key', 'old', null);
        const rivals = [...'abcdefgh'];
        const results = await Promise.allSettled(rivals.map((body) => put('key', body, etag)));
        const winners = rivals.filter((_, index) => results[index].status === 'fulfilled');
        expect(winners).toEqual([await text('key')]);
      });
    });

    it.each([
      ['replaced', (key) => store.write(key, 'new')],
      ['deleted', (key) => store.delete(key)],
    ])('refuses to download an object that was %s after the listing', async (_, change) => {
      await store.write(`${at}key`, 'old');
      const object = await listed('key');
      await change(object.key);
      await expect(store.download(object, join(folderOf(), 'copy'))).rejects.toThrow(ConflictError);
    });

    it.each([0, 33 * MIB + 1])('uploads and downloads a file of %d bytes', async (bytes) => {
      const content = randomBytes(bytes);
      const version = await store.upload(`${at}key`, fileOf(content), { ifMatch: null });
      const object = await listed('key');
      expect(object).toMatchObject({ etag: version.etag, bytes });
      const { path, ...read } = await store.download(object, join(folderOf(), 'copy'));
      expect(read).toEqual(version);
      expect(readFileSync(path).equals(content)).toBe(true);
    });

    it('applies the condition to an upload of several parts', async () => {
      const large = fileOf(Buffer.alloc(9 * MIB));
      const { etag } = await store.write(`${at}key`, 'small');
      await expect(store.upload(`${at}key`, large, { ifMatch: null })).rejects.toThrow(
        ConflictError,
      );
      expect(await text('key')).toBe('small');
      await store.upload(`${at}key`, large, { ifMatch: etag });
      expect((await listed('key')).bytes).toBe(9 * MIB);
    });

    it.each([1, 9 * MIB])('leaves nothing of an aborted upload of %d bytes', async (bytes) => {
      const signal = AbortSignal.abort();
      const upload = store.upload(`${at}key`, fileOf(Buffer.alloc(bytes)), { signal });
      await expect(upload).rejects.toMatchObject({ name: 'AbortError' });
      expect(await keys('')).toEqual([]);
    });
  });
}
