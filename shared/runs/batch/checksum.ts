import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { crc32 } from 'node:zlib';

/** The SHA-256 and the length of a file, or of its first `limit` bytes. */
export async function checksumOf(
  path: string,
  { limit = Infinity, signal }: { limit?: number; signal?: AbortSignal } = {},
): Promise<{ checksum: string; bytes: number }> {
  const hash = createHash('sha256');
  const stream = createReadStream(path, { end: limit - 1, highWaterMark: 256 * 1024, signal });
  for await (const chunk of stream) hash.update(chunk as Buffer);
  return { checksum: `sha256:${hash.digest('hex')}`, bytes: stream.bytesRead };
}

/** Whether a file has a checksum of either kind that a manifest may give. */
export async function hasChecksum(
  path: string,
  checksum: string,
  signal?: AbortSignal,
): Promise<boolean> {
  if (!checksum.startsWith('crc32:')) {
    return (await checksumOf(path, { signal })).checksum === checksum;
  }
  let sum = 0;
  for await (const chunk of createReadStream(path, { highWaterMark: 256 * 1024, signal })) {
    sum = crc32(chunk as Buffer, sum);
  }
  return `crc32:${sum.toString(16).padStart(8, '0')}` === checksum;
}
