/** Turns the text of an XML element into a quoted CSV cell. The host checks that the bytes are valid UTF-8. */
import { byteAt, CR, isDigit, LF, QUOTE, SPACE, TAB, ZERO } from '../bytes';
import {
  AMPERSAND,
  close,
  Element,
  GREATER,
  isEmptyElement,
  LESS,
  open,
  TEXT,
  token,
  UNDERSCORE,
} from './xml';

const APOSTROPHE: u32 = 39;
const SEMICOLON: u32 = 59;
const BRACKET: u32 = 93;
const LETTER_X: u32 = 120;
/** The first byte of U+FFFE and U+FFFF, which XML does not allow. */
const NONCHARACTER_LEAD: u32 = 0xef;

const AMP = token('&amp;');
const LT = token('&lt;');
const GT = token('&gt;');
const QUOT = token('&quot;');
const APOS = token('&apos;');
const DECIMAL = token('&#');
const HEXADECIMAL = token('&#x');

/** The address after the cell that was written last. An empty cell has no bytes at all. */
export let cellEnd: usize = 0;

/** Reads the content of an `si` or an `is` element that has one plain `t`, and the closing tag. */
export function readPlainString(at: usize, element: Element, to: usize): usize {
  at = open(at, TEXT);
  if (at != 0) at = readText(at, TEXT, to);
  return at == 0 ? 0 : close(at, element);
}

/**
 * Reads from the end of an opening tag to the end of its element, and writes the cell at `start`. The cell is at most
 * twice as long as the XML.
 */
export function readText(at: usize, element: Element, start: usize): usize {
  cellEnd = start;
  if (isEmptyElement(at)) return at;
  let to = start + 1;
  for (;;) {
    const bytes = v128.load(at);
    v128.store(to, bytes);
    const plain = usize(ctz(specialBytes(bytes) | 0x10000));
    at += plain;
    to += plain;
    if (plain == 16) continue;
    let code = byteAt(at++);
    if (code == LESS) break;
    if (code == AMPERSAND) {
      at = readEntity(at - 1);
      if (at == 0) return 0;
      to = writeCharacter(to, entity);
    } else if (isUnusual(code, at)) return 0;
    else {
      // XML reads CR LF, and a CR alone, as LF.
      if (code == CR && byteAt(at) == LF) at++;
      if (code == CR) code = LF;
      if (code == QUOTE) store<u8>(to++, QUOTE);
      store<u8>(to++, code);
    }
  }
  if (to > start + 1) {
    store<u8>(start, QUOTE);
    store<u8>(to, QUOTE);
    cellEnd = to + 1;
  }
  return element.closing.read(at - 1);
}

/** One bit for each byte that cannot simply be copied. */
function specialBytes(bytes: v128): i32 {
  const markup = v128.or(v128.or(equal(bytes, LESS), equal(bytes, GREATER)), equal(bytes, QUOTE));
  const escapes = v128.or(equal(bytes, AMPERSAND), equal(bytes, UNDERSCORE));
  const banned = v128.or(
    i8x16.lt_u(bytes, i8x16.splat(i8(SPACE))),
    equal(bytes, NONCHARACTER_LEAD),
  );
  return i8x16.bitmask(v128.or(v128.or(markup, escapes), banned));
}

function equal(bytes: v128, byte: u32): v128 {
  return i8x16.eq(bytes, i8x16.splat(i8(byte)));
}

/** Whether the byte before `next` may be part of an escape such as `_x000D_`, or of something that XML forbids. */
function isUnusual(byte: u32, next: usize): bool {
  if (byte == UNDERSCORE) return byteAt(next) == LETTER_X || byteAt(next) == AMPERSAND;
  if (byte == GREATER) return byteAt(next - 2) == BRACKET;
  if (byte == NONCHARACTER_LEAD) return byteAt(next) == 0xbf && byteAt(next + 1) >= 0xbe;
  return byte < SPACE && byte != LF && byte != CR && byte != TAB;
}

/** The code point of the entity that was read last. */
let entity: u32 = 0;

function readEntity(at: usize): usize {
  if (HEXADECIMAL.read(at) != 0) return readReference(at + 3, 16);
  if (DECIMAL.read(at) != 0) return readReference(at + 2, 10);
  if (AMP.read(at) != 0) entity = AMPERSAND;
  else if (LT.read(at) != 0) entity = LESS;
  else if (GT.read(at) != 0) entity = GREATER;
  else if (QUOT.read(at) != 0) entity = QUOTE;
  else if (APOS.read(at) != 0) entity = APOSTROPHE;
  else return 0;
  while (byteAt(at) != SEMICOLON) at++;
  return at + 1;
}

/** Reads the digits of a reference such as `&#233;`. Those from U+D800 on are left to the general parser. */
function readReference(at: usize, base: u32): usize {
  let code: u32 = 0;
  for (let byte = byteAt(at); byte != SEMICOLON; byte = byteAt(++at)) {
    const isHexLetter = base == 16 && (byte | 32) - 97 < 6;
    if (!isDigit(byte) && !isHexLetter) return 0;
    code = base * code + (isHexLetter ? (byte | 32) - 87 : byte - ZERO);
    if (code >= 0xd800) return 0;
  }
  entity = code;
  const isAllowed = code >= SPACE || code == LF || code == CR || code == TAB;
  return isAllowed && code != UNDERSCORE ? at + 1 : 0;
}

/** Writes a code point below U+10000 in UTF-8, and a quote twice. */
function writeCharacter(to: usize, code: u32): usize {
  if (code == QUOTE) store<u8>(to++, QUOTE);
  if (code >= 0x800) {
    store<u8>(to++, 0xe0 | (code >> 12));
    store<u8>(to++, 0x80 | ((code >> 6) & 63));
  } else if (code >= 0x80) store<u8>(to++, 0xc0 | (code >> 6));
  store<u8>(to, code >= 0x80 ? 0x80 | (code & 63) : code);
  return to + 1;
}
