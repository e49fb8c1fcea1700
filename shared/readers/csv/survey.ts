import { isAscii, isUtf8 } from 'node:buffer';
import { chunksOf } from '../files';

export const BOM = Buffer.from('\ufeff');

/** What a text file holds anywhere. A check for what it does not hold can be left out. */
export interface Survey {
  utf8: boolean;
  /** Leaving aside a byte-order mark at the start. */
  ascii: boolean;
  /** Whether a byte-order mark stands further in, as where files were joined. */
  innerMarks: boolean;
  quotes: boolean;
  spaces: boolean;
  tabs: boolean;
  semicolons: boolean;
  /** The offset of the first NUL byte, which no text has. The survey stops there. */
  nul?: number;
}

/** One pass at the speed of memory: every test here is a native, vectorised search. */
export async function survey(path: string, start: number, signal?: AbortSignal): Promise<Survey> {
  const found: Survey = {
    utf8: true,
    ascii: true,
    innerMarks: false,
    quotes: false,
    spaces: false,
    tabs: false,
    semicolons: false,
  };
  let offset = start;
  let unfinished = Buffer.alloc(0);
  for await (const chunk of chunksOf(path, signal, start)) {
    const nul = chunk.indexOf(0);
    if (nul >= 0) return { ...found, nul: offset + nul };
    offset += chunk.length;
    found.quotes ||= chunk.includes(0x22);
    found.spaces ||= chunk.includes(0x20);
    found.tabs ||= chunk.includes(0x09);
    found.semicolons ||= chunk.includes(0x3b);
    if (!found.utf8 || (unfinished.length === 0 && isAscii(chunk))) continue;

    const bytes = unfinished.length > 0 ? Buffer.concat([unfinished, chunk]) : chunk;
    const whole = wholeCharacters(bytes);
    found.ascii = false;
    found.utf8 = isUtf8(bytes.subarray(0, whole));
    found.innerMarks ||= bytes.includes(BOM);
    unfinished = Buffer.from(bytes.subarray(whole));
  }
  found.utf8 &&= unfinished.length === 0;
  return found;
}

/** The length of the bytes without a UTF-8 character that their end cuts short. */
function wholeCharacters(bytes: Buffer): number {
  for (let back = 1; back <= 3; back++) {
    const byte = bytes[bytes.length - back] ?? 0;
    if (byte < 0x80) break;
    if (byte < 0xc0) continue;
    const length = byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2;
    return length > back ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}
