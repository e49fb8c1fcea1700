/** Parses the XML of one part of a workbook, and lets a faster reader take over for the elements that it knows. */
import { isUtf8 } from 'node:buffer';
import type { SaxesParser } from 'saxes';
import { MAX_RECORD_BYTES } from '../limits';

/** These two limits bound the XML parser's memory, which holds every open element and the current tag or text. */
const MAX_DEPTH = 100;
const MAX_TOKEN = 8 * MAX_RECORD_BYTES;
/** The parser is given small pieces, because a reader that wants only the first rows stops between two pieces. */
export const PIECE_BYTES = 16_384;

/** Callbacks for the XML of a part. Element names are given without their namespace prefix. */
export interface XmlReader {
  open?(name: string, attributes: Record<string, string | undefined>): void;
  text?(text: string): void;
  close?(name: string): void;
  /** Set this to true to stop reading early. */
  readonly isDone?: boolean;
  readonly fastPath?: FastPath;
}

/** A chunk of a part's XML, the offset to read from, and the namespace prefix of the elements. */
export interface Xml {
  chunk: Buffer;
  at: number;
  prefix: string;
}

/** Reads a run of like elements, such as a sheet's rows, in place of the parser and the callbacks. */
export interface FastPath {
  /** The names of the elements' ancestors, with `/` between them, as in `worksheet/sheetData`. */
  parent: string;
  element: string;
  /**
   * Called just after the parser has closed such an element. It may read any number of whole, well-formed elements,
   * and returns the offset of the first byte that it left for the parser.
   */
  read(xml: Xml): number;
}

/** Any error that this throws, other than `tooLong()` or one from the reader, means that the XML is damaged. */
export class PartParser {
  private readonly decoder = new TextDecoder('utf-8', { fatal: true });
  private readonly openElements: string[] = [];
  /** The closing tag that was parsed last, and how many characters had been parsed at its end. */
  private closed = { name: '', position: -1 };
  private characters = 0;
  private bytesSinceTag = 0;

  constructor(
    private readonly parser: SaxesParser<{ xmlns: false }>,
    private readonly reader: XmlReader,
    private readonly tooLong: () => Error,
  ) {
    const text = (content: string): void => reader.text?.(content);
    parser.on('opentag', ({ name, attributes }) => {
      this.bytesSinceTag = 0;
      if (this.openElements.push(localName(name)) > MAX_DEPTH) throw new RangeError('Too deep.');
      reader.open?.(localName(name), attributes);
    });
    parser.on('closetag', ({ name }) => {
      this.openElements.pop();
      this.closed = { name, position: parser.position };
      reader.close?.(localName(name));
    });
    parser.on('text', text);
    parser.on('cdata', text);
  }

  write(chunk: Buffer): void {
    const { reader } = this;
    const { fastPath } = reader;
    // If the fast path keeps reading nothing, it is tried less often.
    let skipped = 0;
    for (let at = 0; at < chunk.length && !reader.isDone;) {
      let piece = chunk.subarray(at, at + PIECE_BYTES);
      const tag = fastPath ? piece.indexOf(`${fastPath.element}>`, skipped, 'latin1') : -1;
      if (tag >= 0) piece = piece.subarray(0, piece.indexOf('>', tag) + 1);
      this.parse(piece);
      at += piece.length;
      if (fastPath === undefined || tag < 0 || !this.isAfter(fastPath)) continue;
      const prefix = this.closed.name.slice(0, -fastPath.element.length);
      const end = fastPath.read({ chunk, at, prefix });
      if (!isUtf8(chunk.subarray(at, end))) throw new RangeError('Not UTF-8.');
      skipped = end > at ? 0 : Math.min(2 * skipped + 1, PIECE_BYTES / 2);
      at = end;
    }
  }

  close(): void {
    this.parser.close();
  }

  private parse(piece: Buffer): void {
    const text = this.decoder.decode(piece, { stream: true });
    this.characters += text.length;
    this.parser.write(text);
    if (!this.reader.isDone && (this.bytesSinceTag += piece.length) > MAX_TOKEN)
      throw this.tooLong();
  }

  /** Whether the very last thing parsed was the end of one of the fast path's elements. XML 1.1 has other rules. */
  private isAfter({ parent, element }: FastPath): boolean {
    return (
      this.closed.position === this.characters &&
      localName(this.closed.name) === element &&
      this.openElements.join('/') === parent &&
      (this.parser.xmlDecl.version ?? '1.0') === '1.0' &&
      this.reader.isDone !== true
    );
  }
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}
