import { createReadStream, createWriteStream, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { BucketlineError } from '../core/errors';
import { readPart } from './files';
import { freeDisk, MIB, outOfDisk } from './limits';

/** How much is unpacked before its ratio is trusted to tell the whole size. */
const SAMPLE = 256 * MIB;

/** Unpacks `path` into `target`, checking that it is whole and that it fits the disk. */
export async function gunzip(
  file: string,
  path: string,
  target: string,
  signal?: AbortSignal,
): Promise<void> {
  const { size } = statSync(path);
  const room = freeDisk(dirname(target));
  const inflate = createGunzip({ chunkSize: size < MIB / 16 ? MIB / 16 : MIB });

  async function* withinRoom(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let unpacked = 0;
    for await (const chunk of chunks) {
      unpacked += chunk.length;
      const expected = unpacked > SAMPLE ? (unpacked / inflate.bytesWritten) * size : 0;
      if (unpacked > room || expected > 1.5 * room) throw outOfDisk(file, room);
      yield chunk;
    }
  }

  try {
    const packed = createReadStream(path, { highWaterMark: MIB });
    const unpacked = createWriteStream(target, { highWaterMark: 4 * MIB });
    await pipeline(packed, inflate, withinRoom, unpacked, { signal });
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith('Z_')) throw error;
    throw damaged(file, 'is cut off or damaged');
  }
  // zlib stops without a word at bytes that are not gzip. Only padding may be passed over.
  const rest = size - inflate.bytesWritten;
  if (rest > MIB || readPart(path, inflate.bytesWritten, rest).some((byte) => byte !== 0)) {
    throw damaged(file, 'has other data after its end');
  }
}

function damaged(file: string, how: string): BucketlineError {
  return new BucketlineError(
    'DAMAGED_FILE',
    `${file} is a gzip file that ${how}. Compress it again and upload it whole.`,
  );
}
