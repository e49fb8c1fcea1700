/**
 * Opens a large file without fetching all of it. The ordinary code opens it, and gets the ranges that it asks for.
 * If that code needs much more than the file's start and end, or makes a copy, the file has to be read by one task.
 */
import { isBucketlineError } from '../../../core/errors';
import { compressionOf } from '../../../readers/container';
import { HEAD_BYTES } from '../../../readers/csv/find-layout';
import { fileBytes, type PartialFile, partialFiles, readPart } from '../../../readers/files';
import { formatOf } from '../../../readers/formats';
import { MIB } from '../../../readers/limits';
import { headSignsOf } from '../../../readers/segments/assumptions';
import { trimAtFirst } from '../../../readers/segments/read-table';
import { textFormat } from '../../../readers/text';
import type { FileTask, Tasks } from './protocol';
import type { Storage } from './storage';

/** The most that is fetched of one file. */
const MOST_BYTES = 16 * MIB;

/** `path` must be in an existing folder, and must not exist itself. */
export async function peek(
  storage: Storage,
  { sourceFile, remote }: FileTask,
  path: string,
): Promise<Tasks['peek'][1]> {
  const { bytes } = remote;
  const partial: PartialFile = { bytes, pieces: [] };
  let fetched = 0;

  /** Repeats `work` until it has every range that it reads. Returns undefined if it needs the whole file. */
  async function withRanges<T>(work: () => T | Promise<T>): Promise<T | undefined> {
    for (;;) {
      try {
        const result = await work();
        if (partial.missed === undefined) return result;
      } catch (error) {
        if (partial.missed === undefined) {
          if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
          throw error;
        }
      }
      const [start, wanted] = partial.missed;
      const end = Math.min(bytes, Math.max(wanted, start + HEAD_BYTES));
      partial.missed = undefined;
      if ((fetched += end - start) > MOST_BYTES) return undefined;
      partial.pieces.push({ start, data: Buffer.from(await storage.read(remote, start, end)) });
    }
  }

  partialFiles.set(path, partial);
  try {
    const source = await withRanges(async () => {
      const file = {
        ...fileBytes(sourceFile.name, path),
        sourceFile,
        path,
        packing: { gzip: false },
      };
      const isText = !compressionOf(readPart(path, 0, 4)) && (await formatOf(file)) === textFormat;
      return isText ? textFormat.open(file) : undefined;
    });
    if (source?.kind !== 'csv' || source.path !== path) return undefined;
    const opened = { source, bytes };
    const trimmed = await withRanges(() => {
      const { source: table, ...rest } = trimAtFirst(source);
      const inRanges = {
        ...table,
        path: remote.path,
        remote: { bytes, headSigns: headSignsOf(table) },
      };
      return { ...rest, source: inRanges };
    }).catch((error: unknown) => {
      // On one machine, this error comes when the file is read. The task that reads the file will meet it too.
      if (!isBucketlineError(error)) throw error;
      return undefined;
    });
    return { opened, trimmed };
  } finally {
    partialFiles.delete(path);
  }
}
