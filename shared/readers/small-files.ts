/**
 * Reads a small text file from memory. For thousands of small files, most of the time would otherwise go on creating,
 * opening and deleting their links, unpacked copies and Parquet files on the scratch disk.
 */
import { gunzipSync } from 'node:zlib';
import { compressionOf } from './container';
import { fileBytes, partialFiles, readPart } from './files';
import type { CsvSource } from './format';
import { formatOf } from './formats';
import { MIB } from './limits';
import type { SourceFile } from './source-file';
import { textFormat } from './text';

/** The limit applies both before and after unpacking. */
export const SMALL_FILE_BYTES = MIB / 4;

/** The most content of one input to keep in memory from when its files are opened until they are read. */
export const KEPT_CONTENT_BYTES = 48 * MIB;

/**
 * Opens a file with the ordinary code, but with nothing on the scratch disk. `path` must not exist. Returns undefined
 * if the file is large, is not text, needs a copy or has a fault. It must then be opened by `prepare`.
 */
export async function openSmallFile(
  sourceFile: SourceFile,
  path: string,
  small: NonNullable<CsvSource['small']>,
): Promise<{ source: CsvSource; bytes: number } | undefined> {
  try {
    const { content, gzip } = load(small.uploaded);
    return await inMemory(path, content, async () => {
      const file = { ...fileBytes(sourceFile.name, path), sourceFile, path, packing: { gzip } };
      const source =
        (await formatOf(file)) === textFormat ? await textFormat.open(file) : undefined;
      if (source?.kind !== 'csv' || source.path !== path) return undefined;
      return { source: { ...source, isCopy: false, small, content }, bytes: content.length };
    });
  } catch {
    return undefined;
  }
}

/** Calls `read` with a small file's content in memory. The content is released afterwards. */
export function withContent<T>(
  source: CsvSource,
  read: (source: CsvSource) => Promise<T>,
): Promise<T> {
  if (source.small === undefined) return read(source);
  const content = source.content ?? load(source.small.uploaded).content;
  source.content = undefined;
  return inMemory(source.path, content, () => read({ ...source, content }));
}

function load(uploaded: string): { content: Buffer; gzip: boolean } {
  const stored = readPart(uploaded, 0, SMALL_FILE_BYTES + 1);
  if (stored.length > SMALL_FILE_BYTES) throw new RangeError('The file is not small.');
  if (compressionOf(stored) !== 'gzip') return { content: stored, gzip: false };
  const options = { info: true, maxOutputLength: SMALL_FILE_BYTES };
  const { buffer, engine } = gunzipSync(stored, options) as unknown as {
    buffer: Buffer;
    engine: { bytesWritten: number };
  };
  if (engine.bytesWritten !== stored.length)
    throw new RangeError('Other bytes follow the gzip data.');
  return { content: buffer, gzip: true };
}

async function inMemory<T>(path: string, data: Buffer, work: () => Promise<T>): Promise<T> {
  partialFiles.set(path, { bytes: data.length, pieces: [{ start: 0, data }] });
  try {
    return await work();
  } finally {
    partialFiles.delete(path);
  }
}
