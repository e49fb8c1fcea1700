import type { InputFile, Task } from '../../engines/engine';
import { BucketlineError, type Warning } from '../../core/errors';
import { counted } from '../../core/names';
import { systemCode } from '../../storage/object-store';
import { mapParallel } from '../../core/parallel';
import { alike, dropDuplicates, kindOf } from './duplicate-files';
import { fetchFiles, objectsOf } from './fetch-files';
import type { ReadyRequest } from './run-request';
import { fetchSources } from '../tables/sources';
import type { Scratch } from './scratch';
import { withoutSidecars } from './sidecars';

const HEAD_BYTES = 64 * 1024;
/** Among many small files, most have the size of another. Comparing this many bytes is quicker than any checksum. */
const GLANCE_BYTES = 512;

/** An input file on the local disk, and the exact version that it holds. */
export interface FetchedFile extends InputFile {
  key: string;
  version: string;
  /** The key of the zip archive that it was unpacked from. */
  archive?: string;
}

/** Downloads a request's files, and leaves out identical copies, empty parts and JSON files that are not data. */
export async function fetchInputs(
  request: ReadyRequest,
  scratch: Scratch,
  signal?: AbortSignal,
): Promise<{ files: FetchedFile[]; tables?: Task['tables']; warnings: Warning[] }> {
  const { batch, data, sources, tableLocation, machine } = request;
  const total = [...objectsOf(data), ...sources.flatMap(({ files }) => files)].reduce(
    (sum, { bytes }) => sum + bytes,
    0,
  );
  if (!batch.inPlace && total > scratch.freeBytes) throw outOfDisk(total, scratch);
  try {
    const fetched = await fetchFiles(request, scratch.downloads, signal);
    const all = fetched.files.map(({ file, path, version }) => {
      const { input, name, partitions, key, bytes, modifiedAt, isInDoubt, isLive, zipped } = file;
      const origin = { name, modifiedAt, batch: batch.name, archive: zipped?.archive.key };
      return { ...origin, partitions, input, key, bytes, isInDoubt, isLive, path, version };
    });
    const own = await withoutSidecars(request, all, ({ path }, bytes) =>
      Promise.resolve(machine.readPart(path, 0, bytes)),
    );
    const { files, warnings } = await withoutCopies(
      own.files,
      async ({ path }, limit) =>
        limit === GLANCE_BYTES
          ? Buffer.from(machine.readPart(path, 0, limit)).toString('latin1')
          : (await machine.checksumOf(path, { limit, signal })).checksum,
      [GLANCE_BYTES, HEAD_BYTES],
    );
    const tables =
      tableLocation &&
      (await fetchSources(sources, tableLocation.store, scratch.downloads, signal));
    return { files, tables, warnings: [...fetched.warnings, ...own.warnings, ...warnings] };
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

/** Drops duplicate files by comparing content. ETags cannot be used: they vary with the part size and encryption. */
export async function withoutCopies<F extends Parameters<typeof kindOf>[0]>(
  files: F[],
  checksumOf: (file: F, limit: number) => Promise<string>,
  heads = [HEAD_BYTES],
): Promise<{ files: F[]; warnings: Warning[] }> {
  // Compare the size, then the first bytes, then the whole file. Each step covers only the files that still match.
  let groups = alike(files, kindOf);
  let compared = -1;
  for (const limit of [...heads, Infinity]) {
    const sums = new Map<F, string>();
    const unsure = groups.flat().filter(({ bytes }) => bytes > compared);
    await mapParallel(unsure, 8, async (file) => {
      sums.set(file, await checksumOf(file, limit));
    });
    groups = groups.flatMap((group) => alike(group, (file) => sums.get(file)));
    compared = limit;
  }
  return dropDuplicates(files, groups);
}
