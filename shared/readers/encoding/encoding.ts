/**
 * This folder detects a text file's encoding, and converts other encodings to UTF-8.
 * This file reads the byte-order mark and the `encoding` setting, converts the file, and words the warnings.
 */
import { createError, createWarning, type Warning } from '../../core/errors';
import { quoted } from '../../core/names';
import { writeCopy } from '../copy';
import { chunksOf } from '../files';
import type { SourceFile } from '../source-file';
import { type ByteEncoding, lookOf, wholeCharacters } from './charset';
import { likelierEncoding } from './likelier';
import { whyNotWindows1252, isPartlyUtf8, type EncodingEvidence } from './windows-1252';

const DOS = /^(?:cp|ibm)-?(437|850|852|858)$/i;

/** The encoding given by a byte-order mark, the zero bytes of UTF-16, or the setting, in that order. Else undefined. */
export function declaredEncoding(sourceFile: SourceFile, head: Buffer): string | undefined {
  const start = head.toString('hex', 0, 4);
  if (start === 'fffe0000' || start === '0000feff') {
    throw createError('UNSUPPORTED_FORMAT', {
      file: sourceFile.name,
      explanation: `${sourceFile.name} is in UTF-32. Save it as UTF-8, and upload that.`,
    });
  }
  if (start.startsWith('efbbbf')) return 'utf-8';
  if (start.startsWith('fffe')) return 'utf-16le';
  if (start.startsWith('feff')) return 'utf-16be';

  const zeros = (side: number): number =>
    head.subarray(0, 512).filter((byte, at) => byte === 0 && at % 2 === side).length;
  const [even, odd] = head.subarray(0, 512).includes(0) ? [zeros(0), zeros(1)] : [0, 0];
  if (Math.max(even, odd) > Math.min(head.length, 512) / 8 + 4 * Math.min(even, odd)) {
    return odd > even ? 'utf-16le' : 'utf-16be';
  }
  return sourceFile.settings.encoding === undefined
    ? undefined
    : knownAs(sourceFile, sourceFile.settings.encoding);
}

function knownAs(sourceFile: SourceFile, label: string): string {
  if (DOS.test(label)) return label.replace(DOS, 'cp$1');
  // The names that Python, Windows and Excel use.
  const name = label
    .replace(/^utf[-_]?(8|16)[-_]?(le|be)?(?:[-_]?(?:sig|bom))?$/i, 'utf-$1$2')
    .replace(/^(?:latin[-_]1|ansi|(?:cp|win)-?1252)$/i, 'windows-1252')
    .replace(/^mac[-_]?roman$/i, 'macintosh');
  try {
    return new TextDecoder(name).encoding;
  } catch {
    throw createError('INVALID_SETTINGS', {
      input: sourceFile.input,
      fixes: [{ setting: 'encoding' }],
      explanation: `${quoted(label)} is not a known encoding.`,
      advice: `Set inputs.${sourceFile.input}.encoding to one such as utf-8, utf-16le or windows-1252.`,
    });
  }
}

/** Converts the file to UTF-8. Returns true if it already looked like UTF-8, so that `encoding` may be wrong. */
export async function toUtf8(
  sourceFile: SourceFile,
  { path, target, encoding }: { path: string; target: string; encoding: string },
  signal?: AbortSignal,
): Promise<boolean> {
  const decode = DOS.test(encoding) ? await dos(encoding) : strict(sourceFile, encoding);
  const looks = new Set<ByteEncoding>();
  async function* decoded(): AsyncGenerator<Buffer> {
    let unfinished = Buffer.alloc(0);
    for await (const chunk of chunksOf(path, signal)) {
      if (!looks.has('other') && !encoding.startsWith('utf-16')) {
        const joined = Buffer.concat([unfinished, chunk]);
        looks.add(lookOf(joined, false));
        unfinished = joined.subarray(wholeCharacters(joined));
      }
      yield decode(chunk);
    }
    yield decode();
  }
  await writeCopy(decoded(), { file: sourceFile.name, target, signal });
  return looks.has('utf-8') && !looks.has('other');
}

/** For a file that is not UTF-8: throws if the signs show that it is not Windows-1252 either. */
export function requireWindows1252({ name, input }: SourceFile, signs: EncodingEvidence[]): void {
  const reason = whyNotWindows1252(signs);
  if (reason === undefined) return;
  const likelier = isPartlyUtf8(signs) ? undefined : likelierEncoding(signs);
  const advice = likelier
    ? `It looks like ${likelier.name} text: if so, set inputs.${input}.encoding to "${likelier.encoding}" in job.json. Otherwise save it as UTF-8.`
    : `Save it as UTF-8, or set inputs.${input}.encoding in job.json.`;
  throw createError('AMBIGUOUS_ENCODING', {
    input,
    file: name,
    fixes: [{ setting: 'encoding', values: likelier && [likelier.encoding] }],
    explanation: `${name} ${reason}.`,
    advice,
  });
}

export function assumedWarning(
  { name, input }: SourceFile,
  signs: EncodingEvidence[] = [],
): Warning {
  const likelier = likelierEncoding(signs);
  const assumed = `${name} is not UTF-8, and was read as Windows-1252.`;
  return createWarning('ENCODING_ASSUMED', {
    input,
    file: name,
    fixes: [{ setting: 'encoding', values: likelier && [likelier.encoding] }],
    explanation: likelier
      ? `${assumed} But it looks like ${likelier.name} text, whose letters then come out wrong.`
      : assumed,
    advice: likelier
      ? `If so, set inputs.${input}.encoding to "${likelier.encoding}" in job.json.`
      : `If its accents come out wrong, set inputs.${input}.encoding in job.json.`,
  });
}

export function doubtedWarning({ name, input }: SourceFile, encoding: string): Warning {
  const explanation = `${name} looks like UTF-8, but was read as ${encoding}`;
  return createWarning('ENCODING_DOUBTED', {
    file: name,
    explanation: `${explanation}.`,
    message: `${explanation}, as inputs.${input}.encoding asks. If its accents come out wrong, remove that setting.`,
  });
}

/** Called with no chunk at the end of the file. */
type Decode = (chunk?: Buffer) => Buffer;

function strict(sourceFile: SourceFile, encoding: string): Decode {
  const decoder = new TextDecoder(encoding, { fatal: true });
  return (chunk) => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      throw createError('DAMAGED_FILE', {
        input: sourceFile.input,
        file: sourceFile.name,
        fixes: [{ setting: 'encoding' }],
        explanation: `${sourceFile.name} is cut off, or is not valid ${encoding}.`,
        advice: `Save it as UTF-8, or set inputs.${sourceFile.input}.encoding in job.json.`,
      });
    }
  };
}

/** The code pages of DOS, which spreadsheets still offer and TextDecoder does not know. */
async function dos(encoding: string): Promise<Decode> {
  const { default: iconv } = await import('iconv-lite');
  return (chunk = Buffer.alloc(0)) => Buffer.from(iconv.decode(chunk, encoding));
}
