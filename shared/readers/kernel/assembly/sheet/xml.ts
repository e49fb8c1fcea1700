/** Reads tags and attributes in the block of XML. The block ends in a zero byte, which ends every search. */
import { byteAt, Bytes, CR, HYPHEN, isDigit, LF, QUOTE, SLASH, SPACE, TAB, ZERO } from '../bytes';

export const AMPERSAND: u32 = 38;
export const LESS: u32 = 60;
export const GREATER: u32 = 62;
export const UNDERSCORE: u32 = 95;
export const COLON: u32 = 58;
const EQUALS: u32 = 61;
const LETTER_R: u32 = 114;

const block = new Bytes();

/** Makes room for a block, and returns the address at which the host must write it. */
export function reserveBlock(length: usize): usize {
  const start = block.reserve(length + 1);
  store<u8>(start + length, 0);
  return start;
}

/** Up to 16 bytes of ASCII to look for. */
@unmanaged
export class Token {
  private bytes: usize = heap.alloc(16);
  private length: usize = 0;

  clear(): this {
    this.length = 0;
    return this;
  }

  push(byte: u32): void {
    store<u8>(this.bytes + this.length++, byte);
  }

  add(text: string): this {
    for (let at = 0; at < text.length; at++) this.push(text.charCodeAt(at));
    return this;
  }

  read(at: usize): usize {
    const differing = i8x16.bitmask(i8x16.ne(v128.load(at), v128.load(this.bytes)));
    return usize(ctz(differing)) >= this.length ? at + this.length : 0;
  }

  write(to: usize): usize {
    v128.store(to, v128.load(this.bytes));
    return to + this.length;
  }
}

export function token(text: string): Token {
  return new Token().add(text);
}

/** The start of an element's opening tag, such as `<x:row`, and its whole closing tag. */
@unmanaged
export class Element {
  opening: Token = new Token();
  closing: Token = new Token();
}

export const ROW = new Element();
export const CELL = new Element();
export const VALUE = new Element();
export const FORMULA = new Element();
export const INLINE = new Element();
export const TEXT = new Element();
export const STRING = new Element();

const prefix = new Bytes();

/** From now on, elements have no namespace prefix. */
export function clearPrefix(): void {
  prefix.length = 0;
  nameElements();
}

/** Adds one byte to the elements' prefix, which may have up to 10 bytes, its colon included. */
export function addToPrefix(byte: u32): void {
  store<u8>(prefix.reserve(1), byte);
  prefix.length++;
  nameElements();
}

function nameElements(): void {
  nameElement(ROW, 'row');
  nameElement(CELL, 'c');
  nameElement(VALUE, 'v');
  nameElement(FORMULA, 'f');
  nameElement(INLINE, 'is');
  nameElement(TEXT, 't');
  nameElement(STRING, 'si');
}

function nameElement(element: Element, name: string): void {
  withPrefix(element.opening.clear().add('<')).add(name);
  withPrefix(element.closing.clear().add('</')).add(name).add('>');
}

function withPrefix(tag: Token): Token {
  for (let at: usize = 0; at < prefix.length; at++) tag.push(byteAt(prefix.start + at));
  return tag;
}

export function skipSpaces(at: usize): usize {
  for (let byte = byteAt(at); byte <= SPACE; byte = byteAt(++at))
    if (byte != SPACE && byte != LF && byte != CR && byte != TAB) break;
  return at;
}

/** Reads the `>` or `/>` that ends an opening tag. */
export function endTag(at: usize): usize {
  at = skipSpaces(at);
  if (byteAt(at) == SLASH) at++;
  return byteAt(at) == GREATER ? at + 1 : 0;
}

/** Whether the opening tag that ends before this address closes itself, as `<c/>` does. */
export function isEmptyElement(afterTag: usize): bool {
  return byteAt(afterTag - 2) == SLASH;
}

/** Reads an opening tag whose attributes do not matter, and any spaces before it. */
export function open(at: usize, element: Element): usize {
  at = element.opening.read(skipSpaces(at));
  return at == 0 ? 0 : skipAttributes(at);
}

/** Reads a closing tag, and any spaces before it. */
export function close(at: usize, element: Element): usize {
  return element.closing.read(skipSpaces(at));
}

const MOST_ATTRIBUTES = 16;
const nameHashes = memory.data(4 * MOST_ATTRIBUTES);

/** Reads the rest of an opening tag. Gives up at a repeated attribute, and at `r`, which is a row's number. */
export function skipAttributes(at: usize): usize {
  for (let count = 0; byteAt(at) == SPACE && isLetter(byteAt(at + 1)); count++) {
    let hash: u32 = 0;
    for (at++; isInName(byteAt(at)); at++) hash = 131 * hash + byteAt(at);
    if (hash == LETTER_R || count == MOST_ATTRIBUTES) return 0;
    for (let other = 0; other < count; other++)
      if (load<u32>(nameHashes + 4 * other) == hash) return 0;
    store<u32>(nameHashes + 4 * count, hash);
    if (byteAt(at) != EQUALS || byteAt(at + 1) != QUOTE) return 0;
    at = skipPlain(at + 2);
    if (byteAt(at++) != QUOTE) return 0;
  }
  return endTag(at);
}

/** Skips printable ASCII, up to a character that has a meaning in XML. */
export function skipPlain(at: usize): usize {
  for (let byte = byteAt(at); byte - SPACE < 0x5f; byte = byteAt(++at))
    if (byte == LESS || byte == QUOTE || byte == AMPERSAND || byte == GREATER) break;
  return at;
}

/** The number that `readInteger` read last. */
export let integer: i32 = 0;

/** Reads 1 to 9 digits. */
export function readInteger(start: usize): usize {
  let at = start;
  let value = 0;
  for (; isDigit(byteAt(at)); at++) value = 10 * value + i32(byteAt(at) - ZERO);
  integer = value;
  return at - start - 1 < 9 ? at : 0;
}

/** Reads an attribute's value of 1 to 9 digits, and its closing quote. */
export function readQuotedInteger(start: usize): usize {
  const at = readInteger(start);
  return at != 0 && byteAt(at) == QUOTE ? at + 1 : 0;
}

export function isLetter(byte: u32): bool {
  return (byte | 32) - 97 < 26;
}

function isInName(byte: u32): bool {
  return isLetter(byte) || isDigit(byte) || byte == COLON || byte == HYPHEN || byte == UNDERSCORE;
}
