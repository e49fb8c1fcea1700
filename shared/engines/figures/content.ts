/** Hashes an input's files, to recognise files that have been sent before. Large files are only sampled. */
import { createHash } from 'node:crypto';
import type { InputFile } from '../engine';

const SAMPLED_FILES = 8;
/** The pieces that are read of all the sampled files together. */
const PIECES = 32;
const PIECE_BYTES = 32 * 1024;

export type ReadRange = (file: InputFile, start: number, end: number) => Promise<Uint8Array>;

export async function hashContent(files: InputFile[], read: ReadRange): Promise<string> {
  const bySize = files.toSorted((a, b) => b.bytes - a.bytes);
  const sampled = evenlySpaced(bySize, SAMPLED_FILES);
  const pieces = Math.floor(PIECES / sampled.length);
  const hashes = sampled.map(async (file) =>
    sha256(await Promise.all(rangesOf(file.bytes, pieces).map((range) => read(file, ...range)))),
  );
  const sizes = bySize.map(({ bytes }) => bytes).join();
  return sha256([sizes, ...(await Promise.all(hashes)).sort()]).slice(0, 24);
}

/** At most `most` of the items, with the first and the last among them. */
export function evenlySpaced<T>(items: T[], most: number): T[] {
  if (items.length <= most) return items;
  const step = (items.length - 1) / (most - 1);
  return Array.from({ length: most }, (_, nth) => items[Math.round(nth * step)] as T);
}

function rangesOf(bytes: number, pieces: number): [start: number, end: number][] {
  if (bytes <= pieces * PIECE_BYTES) return bytes > 0 ? [[0, bytes]] : [];
  return Array.from({ length: pieces }, (_, nth) => {
    const start = Math.round((nth * (bytes - PIECE_BYTES)) / (pieces - 1));
    return [start, start + PIECE_BYTES];
  });
}

function sha256(parts: (string | Uint8Array)[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest('hex');
}
