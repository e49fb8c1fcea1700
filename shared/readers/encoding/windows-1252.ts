/** Windows-1252 to UTF-8, watching for signs that the file is in some other encoding. */
import { isAscii } from 'node:buffer';

/** The bytes 0x80 to 0x9f. Some Node releases decode them as Latin-1, and so lose the euro sign. */
const SIGNS = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** The UTF-8 of each byte, lowest byte first, with its length in the top eight bits. */
const UTF8 = Int32Array.from({ length: 256 }, (_, byte) => {
  const bytes = Buffer.from(SIGNS[byte - 0x80] ?? String.fromCharCode(byte));
  return bytes.readUIntLE(0, bytes.length) | (bytes.length << 24);
});

const UNDEFINED = [0x81, 0x8d, 0x8f, 0x90, 0x9d];
/** Small letters on an old Mac or under DOS, and in Windows-1252 nothing that stands inside a word. */
const NEVER_IN_A_WORD = [0x82, 0x83, 0x84, 0x86, 0x87, 0x88, 0x89, 0x8a, 0x8b, 0x8c, 0x8e, 0x9f];
/** Stands before a number. In Shift JIS it starts each katakana, whose second byte is a letter. */
const FLORIN = 0x83;

const isSmallLetter = (byte = 0): boolean => byte >= 97 && byte <= 122;
const continues = (byte = 0): boolean => (byte & 0xc0) === 0x80;

export class Windows1252 {
  private out = Buffer.alloc(0);
  /** Bytes above ASCII: all of them, and those that look unlike Windows1252 text in each way. */
  private readonly seen = { all: 0, asUtf8: 0, inRuns: 0, inWords: 0, undefined: 0 };

  /** The result is good until the next call. */
  decode(chunk: Buffer): Buffer {
    if (isAscii(chunk)) return chunk;
    if (this.out.length < 3 * chunk.length + 4) this.out = Buffer.allocUnsafe(3 * chunk.length + 4);
    const from = new DataView(chunk.buffer, chunk.byteOffset, chunk.length);
    const to = new DataView(this.out.buffer, this.out.byteOffset, this.out.length);
    const lastWord = chunk.length - 4;
    let used = 0;
    for (let at = 0; at < chunk.length; at++) {
      // ASCII is copied four bytes at a time.
      for (; at < lastWord; at += 4, used += 4) {
        const word = from.getInt32(at, true);
        if (word & 0x80808080) break;
        to.setInt32(used, word, true);
      }
      const byte = chunk[at] as number;
      const encoded = UTF8[byte] as number;
      to.setInt32(used, encoded, true);
      used += encoded >> 24;
      if (byte >= 0x80) this.look(chunk, at, byte);
    }
    return this.out.subarray(0, used);
  }

  /** Why the bytes so far are probably not Windows-1252, if they are not. */
  doubt(): string | undefined {
    const { seen } = this;
    if (seen.asUtf8 * 10 > seen.all) return 'is partly UTF-8 and partly something else';
    if (seen.undefined > 0 || seen.inRuns * 2 > seen.all || seen.inWords * 5 > seen.all) {
      return 'is neither UTF-8 nor, by the look of it, Windows-1252';
    }
    return undefined;
  }

  private look(chunk: Buffer, at: number, byte: number): void {
    const { seen } = this;
    const next = chunk[at + 1] ?? 0;
    const previous = chunk[at - 1] ?? 0;
    seen.all++;
    if (byte >= 0xc2 && byte <= 0xf4 && continues(next)) {
      if (byte < 0xe0) seen.asUtf8 += 2;
      else if (continues(chunk[at + 2])) seen.asUtf8 += 3;
    }
    if (previous >= 0x80 && next >= 0x80) seen.inRuns++;
    if (byte >= 0xa0) return;
    if (UNDEFINED.includes(byte)) seen.undefined++;
    const isInWord = isSmallLetter(previous) && NEVER_IN_A_WORD.includes(byte);
    if (isInWord || (byte === FLORIN && isSmallLetter(next | 0x20))) seen.inWords++;
  }
}
