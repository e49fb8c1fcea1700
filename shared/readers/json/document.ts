/** Moves about in a JSON file of any size. Only a small window of the file is in memory at a time. */
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { type BucketlineError, createError } from '../../core/errors';
import { once } from '../../core/once';
import { Kernel } from '../kernel/kernel';
import { MAX_JSON_DEPTH, MAX_RECORD_BYTES, recordTooLong, tooDeep } from '../limits';
import { kernelModule } from '../kernel/module';
import { countBreaks, parseValue, type Span } from './parse';
import { JsonRecord } from './record';
import { jsonCalls } from './rows';

const WINDOW_BYTES = 128 * 1024;
const KEYS_REMEMBERED = 10_000;
const MAX_ENVELOPE_KEYS = 64;
const SPACES = new Set(Buffer.from(' \t\r\n'));
const SCALAR = /^[\w.+-]*/;

/** All documents share one window, in the memory of this kernel. `windowOwner` is the last that filled it. */
const scanner = once(() => {
  const { calls } = new Kernel(kernelModule(), []);
  const start = calls.reserveBlock(WINDOW_BYTES) >>> 0;
  return { ...jsonCalls({ calls }), window: Buffer.from(calls.memory.buffer, start, WINDOW_BYTES) };
});
let windowOwner: object | undefined;

/** A value in an array, or a value in an object with its key. Its `end` is Infinity if the file is cut off in it. */
export interface Child extends Span {
  key: string;
  /** Where the key starts. In an array, this equals `start`. */
  keyStart: number;
}

/** The name and the encoding of a JSON file. */
interface About {
  name: string;
  isWindows1252: boolean;
}

export class JsonDocument {
  private readonly scanner = scanner();
  private loaded = { start: 0, end: 0 };
  /** The ends of the large values, by their starts, so that each is scanned only once. */
  private readonly ends = new Map<number, number>();
  private readonly keys = new Map<string, string>();

  private constructor(
    readonly about: About,
    readonly bytes: number,
    private readonly read: (into: Buffer, position: number) => number,
  ) {}

  static async open<T>(
    about: About,
    path: string,
    use: (document: JsonDocument) => T | Promise<T>,
  ): Promise<T> {
    const file = openSync(path, 'r');
    const read = (into: Buffer, at: number): number => readSync(file, into, 0, into.length, at);
    try {
      return await use(new JsonDocument(about, fstatSync(file).size, read));
    } finally {
      closeSync(file);
    }
  }

  static of(about: About, content: Buffer): JsonDocument {
    return new JsonDocument(about, content.length, (into, at) => content.copy(into, 0, at));
  }

  /** The byte at an offset, as a character. Empty past the end of the file. */
  charAt(at: number): string {
    return at < this.bytes ? String.fromCharCode(this.byteAt(at)) : '';
  }

  /** The bytes of a range, decoded as Latin-1. */
  text(start: number, end: number): string {
    let text = '';
    for (let at = start; at < Math.min(end, this.bytes); at = this.loaded.end) {
      const from = this.load(at);
      const until = Math.min(end, this.loaded.end) - this.loaded.start;
      text += this.scanner.window.toString('latin1', from, until);
    }
    return text;
  }

  /** Like `text`, for a range of any size. No piece ends between a CR and its line feed. */
  *pieces(start: number, end: number): Generator<string> {
    for (let at = start; at < end;) {
      let until = Math.min(end, at + WINDOW_BYTES);
      if (until < end && this.charAt(until - 1) === '\r') until--;
      yield this.text(at, until);
      at = until;
    }
  }

  /** The text of a value that must fit in a record. */
  limitedText({ start, end }: Span): string {
    if (end === Infinity) throw this.damaged(start);
    if (end - start > MAX_RECORD_BYTES) throw recordTooLong(this.about.name, this.lineAt(start));
    return this.text(start, end);
  }

  /** Parses text that came from the offset `start`. `depth` is the number of objects and arrays around it. */
  parse(text: string, start: number, depth = 0): JsonRecord {
    const value = parseValue(text, 0, depth);
    if (value === 'deep') throw tooDeep(this.about.name, this.lineAt(start));
    if (typeof value === 'string' || value.end < text.length) throw this.damaged(start);
    return new JsonRecord(text, value, this.about.isWindows1252);
  }

  /** Yields the file's top-level values. */
  *roots(from = 0): Generator<Span> {
    for (let start = this.skipSpace(from); start < this.bytes;) {
      // Concatenating files leaves their byte-order marks between the values.
      if (this.text(start, start + 3) === '\xef\xbb\xbf') start = this.skipSpace(start + 3);
      else {
        if (!'{['.includes(this.charAt(start))) throw this.damaged(start);
        const end = this.endOfEnvelope(start) ?? this.endOf(start);
        yield { start, end };
        start = this.skipSpace(end);
      }
    }
  }

  /** Yields what an object or an array holds, and checks the punctuation between. It stops where the file does. */
  *children({ start: open }: Span, depth = 0): Generator<Child> {
    if (depth >= MAX_JSON_DEPTH) throw tooDeep(this.about.name, this.lineAt(open));
    const close = this.charAt(open) === '{' ? '}' : ']';
    let at = this.skipSpace(open + 1);
    if (this.charAt(at) === close) return;
    while (at < this.bytes) {
      let [key, start] = ['', at];
      if (close === '}') {
        if (this.charAt(at) !== '"') throw this.damaged(at);
        const end = this.endOf(at);
        const colon = this.skipSpace(end);
        if ((start = this.skipSpace(colon + 1)) >= this.bytes) return;
        if (this.charAt(colon) !== ':') throw this.damaged(colon);
        key = this.keyAt({ start: at, end });
      }
      const end = this.endOf(start);
      yield { key, keyStart: at, start, end };
      at = this.skipSpace(end);
      if (at >= this.bytes || this.charAt(at) === close) return;
      if (this.charAt(at) !== ',') throw this.damaged(at);
      at = this.skipSpace(at + 1);
    }
  }

  isEmpty({ start }: Span): boolean {
    return ']}'.includes(this.charAt(this.skipSpace(start + 1)));
  }

  lineAt(offset: number): number {
    let line = 1;
    for (const piece of this.pieces(0, offset)) line += countBreaks(piece);
    return line;
  }

  damaged(at: number): BucketlineError {
    const { name } = this.about;
    return createError('DAMAGED_FILE', {
      file: name,
      explanation: `${name} is JSON that is cut off or malformed, in the value that starts on line ${this.lineAt(at)}, at byte ${at + 1}. Write it again and upload it whole.`,
    });
  }

  /**
   * Finds the end of a large file's first object from the ends of its values, if it has few. Those ends are needed
   * anyway, so a large array inside it is then scanned only once.
   */
  private endOfEnvelope(start: number): number | undefined {
    const isFirst = start < WINDOW_BYTES && this.bytes > MAX_RECORD_BYTES;
    if (!isFirst || this.charAt(start) !== '{') return undefined;
    let [last, count] = [start + 1, 0];
    for (const { end } of this.children({ start, end: Infinity })) {
      if (++count > MAX_ENVELOPE_KEYS) return undefined;
      last = end;
    }
    const close = this.skipSpace(last);
    return this.charAt(close) === '}' ? close + 1 : Infinity;
  }

  private keyAt(span: Span): string {
    const written = this.limitedText(span);
    let key = this.keys.get(written);
    if (key === undefined) {
      const record = this.parse(written, span.start);
      key = record.string(record.value);
      if (this.keys.size < KEYS_REMEMBERED && written.length < 200) this.keys.set(written, key);
    }
    return key;
  }

  private endOf(start: number): number {
    const first = this.charAt(start);
    if (!'"{['.includes(first)) {
      let length = 0;
      for (let most = 16; length === 0 || length === most / 2; most *= 2) {
        length = SCALAR.exec(this.limitedText({ start, end: start + most }))?.[0].length ?? 0;
        if (length === 0) throw this.damaged(start);
      }
      return start + length;
    }
    const known = this.ends.get(start);
    if (known !== undefined) return known;
    for (let at = start; at < this.bytes;) {
      const from = this.load(at);
      const { start: offset, end } = this.loaded;
      const stop = this.scanner.skipJson(from, end - offset, first.charCodeAt(0), at === start);
      at = offset + (stop < 0 ? ~stop : stop);
      if (stop < 0) continue;
      if (at - start > MAX_RECORD_BYTES) this.ends.set(start, at);
      return at;
    }
    return Infinity;
  }

  private skipSpace(from: number): number {
    let at = from;
    while (at < this.bytes && SPACES.has(this.byteAt(at))) at++;
    return at;
  }

  private byteAt(at: number): number {
    return this.scanner.window[this.load(at)] as number;
  }

  /** Moves the window to include an offset of the file, and returns that offset's place in the window. */
  private load(at: number): number {
    if (windowOwner !== this.loaded || at < this.loaded.start || at >= this.loaded.end) {
      const length = this.read(this.scanner.window, at);
      if (length === 0) throw new Error('A file shrank as it was read.');
      windowOwner = this.loaded = { start: at, end: at + length };
    }
    return at - this.loaded.start;
  }
}
