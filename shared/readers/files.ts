/** Reading files in bounded memory. */
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { MIB } from './limits';

/** A file that is read in ranges, wherever it is: on disk, or an object in S3. */
export interface ByteSource {
  /** The file's name in messages. */
  name: string;
  /** The file's size. */
  bytes: number;
  /** Reads from `start` up to, but not including, `end`. Stops early at the end of the file. */
  read(start: number, end: number): Promise<Uint8Array>;
}

/**
 * A file that is not on this machine's disk, and of which only some ranges have been fetched. Its path does not
 * exist, so code that opens it in any other way than with `sizeOf` and `readPart` fails, and cannot misread it.
 */
export interface PartialFile {
  bytes: number;
  pieces: { start: number; data: Buffer }[];
  /** The last range that was asked for and is in no piece. */
  missed?: [start: number, end: number];
}

/** The partial files that are being examined, by path. */
export const partialFiles = new Map<string, PartialFile>();

export function sizeOf(path: string): number {
  return partialFiles.get(path)?.bytes ?? statSync(path).size;
}

function readFetched(file: PartialFile, from: number, until: number): Buffer {
  const piece = file.pieces.find(
    ({ start, data }) => start <= from && until <= start + data.length,
  );
  if (piece) return piece.data.subarray(from - piece.start, until - piece.start);
  file.missed = [from, until];
  throw new Error('That part of the file has not been fetched.');
}

export function fileBytes(name: string, path: string): ByteSource {
  const read: ByteSource['read'] = (start, end) =>
    Promise.resolve(readPart(path, start, end - start));
  return { name, bytes: sizeOf(path), read };
}

/** Reads up to `length` bytes from `start`. A negative `start` counts from the end of the file. */
export function readPart(path: string, start: number, length: number): Buffer {
  const [size, partial] = [sizeOf(path), partialFiles.get(path)];
  const from = start < 0 ? Math.max(0, size + start) : start;
  if (partial) return readFetched(partial, Math.min(size, from), Math.min(size, from + length));
  const buffer = Buffer.allocUnsafe(Math.max(0, Math.min(length, size - from)));
  const file = openSync(path, 'r');
  try {
    return buffer.subarray(0, readSync(file, buffer, 0, buffer.length, from));
  } finally {
    closeSync(file);
  }
}

/**
 * Yields the file one chunk at a time, and reads the next chunk while the caller handles the current one. The buffers
 * are reused, so the caller must copy any bytes that it keeps.
 */
export async function* chunksOf(
  path: string,
  signal?: AbortSignal,
  start = 0,
): AsyncGenerator<Buffer> {
  const [size, partial] = [sizeOf(path), partialFiles.get(path)];
  if (partial || size - start <= MIB) {
    yield partial ? readFetched(partial, start, size) : readPart(path, start, MIB);
    return;
  }
  const file = await open(path);
  let [current, next] = [Buffer.allocUnsafe(2 * MIB), Buffer.allocUnsafe(2 * MIB)];
  let reading = file.read(current, 0, current.length, start);
  try {
    for (let position = start; ; [current, next] = [next, current]) {
      const { bytesRead } = await reading;
      signal?.throwIfAborted();
      if (bytesRead === 0) return;
      position += bytesRead;
      reading = file.read(next, 0, next.length, position);
      yield current.subarray(0, bytesRead);
    }
  } finally {
    await reading.catch(() => undefined);
    await file.close();
  }
}
