/** The headers of a file in the bucket, found by the code that `bucketline new` reads a sample with. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { BucketlineError } from '../../../shared/core/errors';
import type { InputSettings } from '../../../shared/job/settings';
import { containerOf } from '../../../shared/readers/container';
import { HEAD_BYTES } from '../../../shared/readers/csv/layout';
import { MIB } from '../../../shared/readers/limits';
import { listMembers, onDisk } from '../../../shared/readers/zip/directory';
import { unpackMember } from '../../../shared/readers/zip/unpack';
import { withScratch } from '../../../shared/runs/batch/scratch';
import type { StoredObject } from '../../../shared/storage/object-store';
import type { Bucket } from '../../remote/bucket';
import type { Heading } from '../../scaffold/sample/headings';
import { openFile } from '../../scaffold/sample/open-file';
import type { Misfit } from './misfit';

/** More than is ever looked at, so that the cut is never met. Keys are sought in 64 MiB of JSON. */
const TEXT_BYTES = 4 * HEAD_BYTES;
const JSON_BYTES = 65 * MIB;

export function readHeadings(
  { store }: Bucket,
  prefix: string,
  misfit: Misfit,
  { settings, signal }: { settings: InputSettings; signal: AbortSignal },
): Promise<{ file: string; headings: Heading[] }> {
  const { key, version } = misfit.object;
  const download = async (object: StoredObject, name: string, path: string): Promise<void> => {
    const start = Buffer.from(await store.readRange(object, 0, 512));
    const most = misfit.isJson ? JSON_BYTES : TEXT_BYTES;
    const isLongText = object.bytes > most && containerOf(name, start) === 'text';
    if (isLongText) await writeFile(path, await store.readRange(object, 0, most));
    else await store.download(object, path, signal);
  };

  return withScratch(async ({ downloads }) => {
    const [object] = (await store.list(key, { limit: 1 })).objects;
    if (object?.key !== key || object.etag !== version) throw replaced();
    let [name, path] = [key.slice(prefix.length), join(downloads, 'file')];
    if (misfit.isAbout(name)) {
      await download(object, name, path);
    } else {
      await store.download(object, path, signal);
      const members = await listMembers(onDisk({ ...object, name, path }));
      const member = members?.find((each) => misfit.isAbout(`${name}/${each.name}`));
      if (member === undefined) throw replaced();
      const places = { archive: path, target: join(downloads, 'member') };
      [name, path] = [`${name}/${member.name}`, places.target];
      await unpackMember(name, member, places, signal);
    }
    const file = { input: misfit.input, name, path, bytes: object.bytes };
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

function replaced(): BucketlineError {
  return new BucketlineError(
    'SUPERSEDED',
    'The file has been replaced since that run. Wait for the next.',
  );
}
