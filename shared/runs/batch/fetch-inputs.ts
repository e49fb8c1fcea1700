import { join } from 'node:path';
import type { InputFile, Task } from '../../engines/engine';
import { BucketlineError, type Warning } from '../../core/errors';
import { counted } from '../../core/names';
import { systemCode } from '../../storage/object-store';
import { mapParallel } from '../../core/parallel';
import { checksumOf } from './checksum';
import { alike, dropDuplicates, kindOf } from './duplicate-files';
import type { ReadyRequest } from './run-request';
import { fetchSources } from '../tables/sources';
import type { Scratch } from './scratch';

const PARALLEL_FILES = 32;
const HEAD_BYTES = 64 * 1024;

/** An input file on the local disk, and the exact version that it holds. */
export interface FetchedFile extends InputFile {
  key: string;
  version: string;
}

/** Brings a request's files to the local disk, and leaves out identical copies. */
export async function fetchInputs(
  { batch, data, sources, lake }: ReadyRequest,
  scratch: Scratch,
  signal?: AbortSignal,
): Promise<{ files: FetchedFile[]; tables?: Task['tables']; warnings: Warning[] }> {
  const total = [...data, ...sources.flatMap(({ files }) => files)].reduce(
    (sum, { bytes }) => sum + bytes,
    0,
  );
  if (!batch.inPlace && total > scratch.freeBytes) throw outOfDisk(total, scratch);
  try {
    const files = await mapParallel(data, PARALLEL_FILES, async (file, index) => {
      signal?.throwIfAborted();
      // Numbered, so that nothing of a key becomes a local path.
      const spare = join(scratch.downloads, String(index));
      const { path, etag, versionId } = await batch.source.download(file, spare, signal);
      const { input, name, key, bytes, modifiedAt } = file;
      return {
        input,
        name,
        key,
        bytes,
        modifiedAt,
        batch: batch.name,
        path,
        version: versionId ?? etag,
      };
    });
    const tables = lake && (await fetchSources(sources, lake.store, scratch.downloads, signal));
    return { ...(await withoutCopies(files, signal)), tables };
  } catch (error) {
    throw systemCode(error) === 'ENOSPC' ? outOfDisk(total, scratch) : error;
  }
}

function outOfDisk(total: number, { freeBytes }: Scratch): BucketlineError {
  const size = (bytes: number): string => counted(Math.ceil(bytes / 2 ** 20), 'MiB', 'MiB');
  return new BucketlineError(
    'OUT_OF_DISK',
    `The batch holds ${size(total)}, and the scratch disk is limited to ${size(freeBytes)}. ` +
      "Split it into smaller batches, or give the job's function more disk.",
  );
}

/** By content, as the ETags of equal files differ with the part size and with encryption. */
async function withoutCopies(
  files: FetchedFile[],
  signal?: AbortSignal,
): Promise<{ files: FetchedFile[]; warnings: Warning[] }> {
  // Cheapest comparison first, each only on the files that are still alike.
  let groups = alike(files, kindOf);
  for (const limit of [HEAD_BYTES, Infinity]) {
    const sums = new Map<FetchedFile, string>();
    const unsure = groups.flat().filter(({ bytes }) => limit === HEAD_BYTES || bytes > HEAD_BYTES);
    await mapParallel(unsure, 8, async (file) => {
      sums.set(file, (await checksumOf(file.path, { limit, signal })).checksum);
    });
    groups = groups.flatMap((group) => alike(group, (file) => sums.get(file)));
  }
  return dropDuplicates(files, groups);
}
