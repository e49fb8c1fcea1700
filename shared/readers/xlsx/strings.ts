/** Reads a workbook's text: rich text, Excel's escapes, and the shared strings table. */
import { quoteCell } from '../csv/quoting';
import { MAX_RECORD_BYTES } from '../limits';
import type { FastPath, XmlReader } from './parse-part';
import type { Scanner } from './scanner';

/** Joins the runs of a rich text into one string, without the phonetic guides (`rPh`). */
export class RichText implements XmlReader {
  private content = '';
  private inText = false;
  private inGuide = false;

  open(name: string): void {
    if (name === 'rPh') this.inGuide = true;
    this.inText = name === 't' && !this.inGuide;
  }

  text(text: string): void {
    // Stop collecting once the text is past the limit for a record, because it will be refused anyway.
    if (this.inText && this.content.length <= 8 * MAX_RECORD_BYTES) this.content += text;
  }

  close(name: string): void {
    if (name === 'rPh') this.inGuide = false;
    this.inText = false;
  }

  /** Whether no text has been started. */
  get isIdle(): boolean {
    return this.content === '' && !this.inText && !this.inGuide;
  }

  take(): string {
    const { content } = this;
    this.content = '';
    return unescaped(content);
  }
}

/** Decodes escapes such as `_x000D_`, which Excel writes for characters that XML cannot hold. */
export function unescaped(text: string): string {
  if (!text.includes('_x')) return text;
  return text.replace(/_x([\da-fA-F]{4})_/g, (_, code: string) =>
    code === '0000' ? '' : String.fromCharCode(parseInt(code, 16)),
  );
}

/** Reads the texts that a workbook's cells refer to by index. The scanner keeps them, outside the JavaScript heap. */
export class SharedStrings extends RichText {
  readonly fastPath: FastPath = {
    parent: 'sst',
    element: 'si',
    read: (xml) => (this.isIdle ? this.scanner.readStrings(xml) : xml.at),
  };

  constructor(private readonly scanner: Scanner) {
    super();
  }

  override close(name: string): void {
    super.close(name);
    if (name === 'si') this.scanner.addString(quoteCell(this.take()));
  }
}
