/**
 * The JavaScript side of the sheet scanner, which `kernel/assembly/sheet/` implements and describes. A `Scanner` wraps
 * one instance, for one workbook, and is the only code that handles the instance's memory addresses.
 */
import built from '../kernel/built.json';
import { Instance, Module } from '../kernel/webassembly';
import type { Format } from './formats';
import type { Xml } from './parse-part';

/** The formats whose numbers the scanner writes itself, in the order of their codes in `assembly/sheet/cells.ts`. */
const FORMAT_CODES: Format[] = ['plain', 'percent', 'date', 'time'];

/** The scanner takes elements with no namespace prefix, or with a short prefix in ASCII. */
const SCANNED_PREFIX = /^(?:\w{1,9}:)?$/;

/** The fields of a `SheetReader` that the scanner continues from, and updates. */
export type Place = Record<(typeof PLACE)[number], number>;
const PLACE = ['row', 'column', 'rows', 'lastFilledRow', 'lastFullRow', 'width'] as const;

/** The full rules for a cell, which the scanner calls when its own are not enough. */
export interface CellRules {
  /** Returns the cell as CSV. */
  spell(row: number, column: number, cell: { type: string; style: number; value: string }): string;
  noteFormula(row: number, column: number, formula: string): void;
}

interface Exports extends Record<keyof Place, { value: number }> {
  memory: { buffer: ArrayBuffer };
  setWorkbook(from1904: boolean, isUncalculated: boolean, mark: number): void;
  addStyle(format: number): void;
  clearPrefix(): void;
  addToPrefix(byte: number): void;
  reserveBlock(length: number): number;
  setPlace(...place: number[]): void;
  readRows(start: number, end: number, untilRow: number): number;
  csvStart(): number;
  csvLength(): number;
  readStrings(start: number, end: number): number;
  reserveString(bytes: number): number;
  addString(end: number): void;
  stringAt(index: number): number;
}

let compiled: Module | undefined;

export class Scanner {
  private readonly calls: Exports;
  private rules?: CellRules;
  private loaded?: { chunk: Buffer; start: number };
  private prefix?: string;
  // When WebAssembly memory grows, this view becomes empty, and is then created again.
  private bytes: Buffer = Buffer.alloc(0);

  constructor() {
    const host = {
      spellCell: (...[row, column, type, style, start, end, to]: SpellArguments): number => {
        const cell = { type: String.fromCharCode(type), style, value: this.text(start, end) };
        return to + this.memory.write(this.rules?.spell(row, column, cell) ?? '', to >>> 0);
      },
      noteFormula: (row: number, column: number, start: number, end: number): void => {
        this.rules?.noteFormula(row, column, this.text(start, end));
      },
    };
    compiled ??= new Module(Buffer.from(built.sheetWasm, 'base64'));
    this.calls = new Instance(compiled, { host }).exports as Exports;
  }

  /** Must be called once, before any row is read. */
  setWorkbook(book: {
    formats: Format[];
    from1904: boolean;
    isUncalculated: boolean;
    mark: string;
  }): void {
    this.calls.setWorkbook(book.from1904, book.isUncalculated, book.mark.charCodeAt(0));
    for (const format of book.formats) this.calls.addStyle(FORMAT_CODES.indexOf(format));
  }

  /** Adds the next shared string, which is given as a CSV cell. */
  addString(cell: string): void {
    const start = this.calls.reserveString(Buffer.byteLength(cell)) >>> 0;
    this.calls.addString(start + this.memory.write(cell, start));
  }

  /** A shared string as a CSV cell, or undefined if the workbook has none at this index. */
  stringAt(index: number): string | undefined {
    const start = index >>> 0 === index ? this.calls.stringAt(index) >>> 0 : 0;
    return start === 0 ? undefined : this.text(start, start + this.memory.readUInt32LE(start - 4));
  }

  /** Adds the plain shared strings that come next. Returns the offset of the first byte that was not read. */
  readStrings(xml: Xml): number {
    return this.scan(xml, (start, end) => this.calls.readStrings(start, end));
  }

  /**
   * Reads some of the usual rows that come next, up to the row `untilRow`, which is not read. `at` is the offset of
   * the first byte that was not read. `csv` is valid until the next call.
   */
  readRows(
    xml: Xml,
    from: Place,
    untilRow: number,
    rules: CellRules,
  ): { at: number; csv: Buffer; place: Place } {
    const { calls } = this;
    this.rules = rules;
    calls.setPlace(...PLACE.map((name) => from[name]));
    const at = this.scan(xml, (start, end) => calls.readRows(start, end, untilRow));
    const start = calls.csvStart() >>> 0;
    const csv = this.memory.subarray(start, start + (at > xml.at ? calls.csvLength() : 0));
    const place = Object.fromEntries(PLACE.map((name) => [name, calls[name].value])) as Place;
    return { at, csv, place };
  }

  private scan({ chunk, at, prefix }: Xml, read: (start: number, end: number) => number): number {
    if (prefix !== this.prefix) {
      if (!SCANNED_PREFIX.test(prefix)) return at;
      this.calls.clearPrefix();
      for (const byte of Buffer.from(prefix)) this.calls.addToPrefix(byte);
      this.prefix = prefix;
    }
    if (this.loaded?.chunk !== chunk) {
      this.loaded = { chunk, start: this.calls.reserveBlock(chunk.length) >>> 0 };
      chunk.copy(this.memory, this.loaded.start);
    }
    const { start } = this.loaded;
    return (read(start + at, start + chunk.length) >>> 0) - start;
  }

  private text(start: number, end: number): string {
    return this.memory.toString('utf8', start >>> 0, end >>> 0);
  }

  private get memory(): Buffer {
    if (this.bytes.length === 0) this.bytes = Buffer.from(this.calls.memory.buffer);
    return this.bytes;
  }
}

type SpellArguments = [
  row: number,
  column: number,
  type: number,
  style: number,
  start: number,
  end: number,
  to: number,
];
