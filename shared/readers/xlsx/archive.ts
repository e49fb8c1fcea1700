/**
 * Opens a workbook, which is a zip archive, and streams the XML of the files inside it. Those files are called parts.
 */
import { dirname } from 'node:path';
import { type BucketlineError, createError, isBucketlineError } from '../../core/errors';
import type { UnpackedFile } from '../format';
import { freeDisk, MAX_WORKBOOK_BYTES, MIB, outOfDisk } from '../limits';
import { damagedArchive, type Member, readDirectory } from '../zip/directory';
import { memberChunks } from '../zip/unpack';
import { PartParser, PIECE_BYTES, type XmlReader } from './parse-part';

/**
 * Limits on the unpacked size of all parts together, and of one part held in memory. Real workbooks are far smaller.
 */
const MAX_UNPACKED = { all: 2048 * MIB, held: 256 * MIB };
/** A reader with a fast path gets larger chunks, since the element that a chunk ends in is parsed the slow way. */
const FAST_CHUNK_BYTES = MIB / 2;

export class Archive {
  /** The free disk space in bytes. A workbook that would unpack to more is refused. */
  readonly room: number;

  private constructor(
    private readonly file: UnpackedFile,
    private readonly parts: Map<string, Member>,
  ) {
    this.room = freeDisk(dirname(file.path));
  }

  static async open(file: UnpackedFile): Promise<Archive> {
    if (file.bytes > MAX_WORKBOOK_BYTES) {
      throw tooLarge(file.name, 'is a zip archive or a workbook over the limit of 50 MB');
    }
    const members = await readDirectory(file);
    return new Archive(file, new Map(members.map((each) => [each.name.toLowerCase(), each])));
  }

  has(part: string): boolean {
    return this.parts.has(part.toLowerCase());
  }

  /**
   * Throws if the parts would unpack past `room` or past the limits. Uses the sizes that the archive declares: a part
   * that turns out to be larger is reported as damaged when it is read.
   */
  requireRoom(parts: { held: string[]; streamed: string[] }): void {
    const sizeOf = (part: string): number => this.parts.get(part.toLowerCase())?.bytes ?? 0;
    const all = [...parts.held, ...parts.streamed].reduce((sum, part) => sum + sizeOf(part), 0);
    const { name } = this.file;
    if (all > this.room) throw outOfDisk(name, this.room);
    if (all > MAX_UNPACKED.all || parts.held.some((part) => sizeOf(part) > MAX_UNPACKED.held)) {
      throw tooLarge(name, 'unpacks past the limit of 2 GiB, or of 256 MiB for its texts');
    }
  }

  async read(part: string, reader: XmlReader): Promise<void> {
    const { name: file, path, signal } = this.file;
    const member = this.parts.get(part.toLowerCase());
    const damaged = (): BucketlineError => damagedArchive(file);
    if (member === undefined) throw damaged();

    // The XML library is loaded lazily, so that runs with no workbook start faster.
    const saxes = new (await import('saxes')).SaxesParser({ position: false, xmlns: false });
    const parser = new PartParser(saxes, reader, () =>
      tooLarge(file, 'has a cell over the limit of 1 MiB for a record'),
    );
    const chunkBytes = reader.fastPath && member.bytes > MIB ? FAST_CHUNK_BYTES : PIECE_BYTES;
    try {
      for await (const chunk of memberChunks(path, member, chunkBytes, damaged)) {
        signal?.throwIfAborted();
        parser.write(chunk);
        if (reader.isDone) return;
      }
      parser.close();
    } catch (error) {
      signal?.throwIfAborted();
      // Never pass on the parser's error message, because it can quote a cell.
      const isOurs = isBucketlineError(error) || (error as NodeJS.ErrnoException).syscall;
      throw isOurs ? error : damaged();
    }
  }
}

function tooLarge(file: string, cause: string): BucketlineError {
  return createError('WORKBOOK_TOO_LARGE', {
    file,
    explanation: `${file} ${cause}. Upload the table as CSV, plain or gzipped.`,
  });
}
