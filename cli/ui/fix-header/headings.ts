/** Reads the headers of a file in the bucket, with the same code that `bucketline new` uses for a sample. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { BucketlineError } from '../../../shared/core/errors';
import type { InputSettings } from '../../../shared/job/settings';
import { containerOf } from '../../../shared/readers/container';
import { HEAD_BYTES } from '../../../shared/readers/csv/find-layout';
import { fileBytes } from '../../../shared/readers/files';
import { MIB } from '../../../shared/readers/limits';
import { listMembers } from '../../../shared/readers/zip/directory';
import { unpackMember } from '../../../shared/readers/zip/unpack';
import { withScratch } from '../../../shared/runs/batch/scratch';
import type { StoredObject } from '../../../shared/storage/object-store';
import type { Bucket } from '../../remote/bucket';
import type { Heading } from '../../scaffold/sample/headings';
import { openFile } from '../../scaffold/sample/open-file';
import type { HeaderMismatch } from './mismatch';

/** How much of a long file to download. Each limit is more than the header search reads, which is 64 MiB for JSON. */
const TEXT_BYTES = 4 * HEAD_BYTES;
const JSON_BYTES = 65 * MIB;

export function readHeadings(
  { store }: Bucket,
  prefix: string,
  mismatch: HeaderMismatch,
  { settings, signal }: { settings: InputSettings; signal: AbortSignal },
): Promise<{ file: string; headings: Heading[] }> {
  const { key, version } = mismatch.object;
  const download = async (object: StoredObject, name: string, path: string): Promise<void> => {
    const start = Buffer.from(await store.readRange(object, 0, 512));
    const most = mismatch.isJson ? JSON_BYTES : TEXT_BYTES;
    const isLongText = object.bytes > most && containerOf(name, start) === 'text';
    if (isLongText) await writeFile(path, await store.readRange(object, 0, most));
    else await store.download(object, path, signal);
  };

  return withScratch(async ({ downloads }) => {
    const [object] = (await store.list(key, { limit: 1 })).objects;
    if (object?.key !== key || object.etag !== version) throw replaced();
    let [name, path] = [nameOf(key, prefix, mismatch.file), join(downloads, 'file')];
    if (name === mismatch.file) {
      await download(object, name, path);
    } else {
      await store.download(object, path, signal);
      const members = await listMembers(fileBytes(name, path));
      const member = members?.find((each) => `${name}/${each.name}` === mismatch.file);
      if (member === undefined) throw replaced();
      const places = { archive: path, target: join(downloads, 'member') };
      [name, path] = [`${name}/${member.name}`, places.target];
      await unpackMember(name, member, places, signal);
    }
    const file = { input: mismatch.input, name, path, bytes: object.bytes };
    const sample = {
      ...file,
      files: [file],
      folders: [],
      paths: [],
      warnings: [],
      settings,
      signal,
    };
    const { headings } = await openFile(sample, file, settings);
    return { file: name, headings };
  });
}

/** An object's name in a run's messages. `file` is that name or, for a zip archive, the name of a member. */
function nameOf(key: string, prefix: string, file: string): string {
  if (key.startsWith(prefix)) return key.slice(prefix.length);
  const last = key.slice(key.lastIndexOf('/') + 1);
  return file.slice(0, file.indexOf(last, key.length - last.length) + last.length);
}

function replaced(): BucketlineError {
  return new BucketlineError(
    'SUPERSEDED',
    'The file has been replaced since that run. Wait for the next.',
  );
}
