/**
 * Reads a Parquet file's footer, and replaces its schema entries as raw bytes. The numbered fields are those of
 * parquet.thrift, in Apache Parquet's specification.
 */
import {
  appendFileSync,
  closeSync,
  fstatSync,
  openSync,
  readSync,
  statSync,
  truncateSync,
} from 'node:fs';
import { isParquet } from '../container';
import { readPart } from '../files';
import { Cursor, Type } from './thrift-cursor';

const TRAILER_BYTES = 8;
const SCHEMA_FIELD = 2;
const REPETITION_FIELD = 3;
/** The repetition `OPTIONAL`, as it is stored. */
const OPTIONAL = 2;

/** Enough of a file's first bytes to recognise Parquet. */
const SIGNATURE_BYTES = 5;
const [FLOAT, DOUBLE, BYTE_STREAM_SPLIT] = [4, 5, 9];
/** LZO, and Hadoop's LZ4. */
const UNREADABLE_CODECS = [3, 5];

/** What a footer says of its file. Reading this here saves two statements, which matters for many small files. */
export interface FooterFacts {
  /** Files with the same key have the same columns, of the same types. */
  schemaKey: string;
  rows: number;
  /** False if the file has an encoding or a compression that DuckDB may not read. */
  isReadable: boolean;
}

/** Returns undefined if the file is not Parquet, or its footer is damaged, encrypted or written in an unusual way. */
export function footerFacts(path: string): FooterFacts | undefined {
  const file = openSync(path, 'r');
  try {
    const { size } = fstatSync(file);
    const read = (start: number, length: number): Buffer => {
      const bytes = Buffer.allocUnsafe(length);
      return bytes.subarray(0, readSync(file, bytes, 0, length, start));
    };
    if (size < TRAILER_BYTES || !isParquet(read(0, SIGNATURE_BYTES))) return undefined;
    const trailer = read(size - TRAILER_BYTES, TRAILER_BYTES);
    const length = trailer.readUInt32LE();
    const start = size - TRAILER_BYTES - length;
    return start > 0 && trailer.toString('latin1', 4) === 'PAR1'
      ? factsOf(read(start, length))
      : undefined;
  } catch (error) {
    if ((error as Error).name === 'RangeError') return undefined;
    throw error;
  } finally {
    closeSync(file);
  }
}

function factsOf(footer: Buffer): FooterFacts {
  const facts = { schemaKey: '', rows: 0, isReadable: true };
  const cursor = new Cursor(footer);
  const bytesOf = (type: number): string => {
    const start = cursor.at;
    cursor.skip(type);
    return footer.toString('latin1', start, cursor.at);
  };
  const rowGroup = (id: number, type: number): void => {
    if (id === 1) cursor.structs(type, columnChunk);
    else if (id === 3) facts.rows += cursor.integer(type, Type.I64);
    else cursor.skip(type);
  };
  const columnChunk = (id: number, type: number): void => {
    if (id !== 3 || type !== Type.Struct) cursor.skip(type);
    else if (!isReadableChunk(cursor)) facts.isReadable = false;
  };
  cursor.fields((id, type) => {
    if (id === SCHEMA_FIELD) facts.schemaKey += bytesOf(type);
    else if (id === 4) cursor.structs(type, rowGroup);
    else {
      // GeoParquet's metadata changes the types that DuckDB gives to columns.
      const bytes = bytesOf(type);
      if (id === 5 && bytes.includes('\x03geo')) facts.schemaKey += bytes;
    }
  });
  return facts;
}

/** Reads a column chunk's metadata. */
function isReadableChunk(cursor: Cursor): boolean {
  const found = { isFloat: false, isSplit: false, codec: 0 };
  cursor.fields((id, type) => {
    if (id === 1) found.isFloat = [FLOAT, DOUBLE].includes(cursor.integer(type, Type.I32));
    else if (id === 2) found.isSplit = cursor.integers(type).includes(BYTE_STREAM_SPLIT);
    else if (id === 4) found.codec = cursor.integer(type, Type.I32);
    else cursor.skip(type);
  });
  return (found.isFloat || !found.isSplit) && !UNREADABLE_CODECS.includes(found.codec);
}

/** The schema's entries, in the order of DuckDB's `parquet_schema`. The footer must not be damaged. */
export function schemaEntries(path: string): Buffer[] {
  return splitFooter(path).entries;
}

/** Rewrites the file's footer, with the entries at these positions replaced. */
export function replaceSchemaEntries(path: string, replacements: Map<number, Buffer>): void {
  const { start, before, entries, after } = splitFooter(path);
  const replaced = entries.map((entry, at) => replacements.get(at) ?? entry);
  const footer = Buffer.concat([before, ...replaced, after]);
  const trailer = Buffer.from('....PAR1');
  trailer.writeUInt32LE(footer.length);
  truncateSync(path, start);
  appendFileSync(path, Buffer.concat([footer, trailer]));
}

/** A column's entry, changed to allow missing values. */
export function asOptional(entry: Buffer): Buffer {
  const cursor = new Cursor(entry);
  cursor.seekField(REPETITION_FIELD);
  return Buffer.from(entry).fill(OPTIONAL, cursor.at, cursor.at + 1);
}

function splitFooter(path: string): {
  start: number;
  before: Buffer;
  entries: Buffer[];
  after: Buffer;
} {
  const length = readPart(path, -TRAILER_BYTES, 4).readUInt32LE();
  const start = statSync(path).size - TRAILER_BYTES - length;
  const footer = readPart(path, start, length);
  const cursor = new Cursor(footer);
  cursor.seekField(SCHEMA_FIELD);
  const { count, type } = cursor.listHeader();
  const before = footer.subarray(0, cursor.at);
  const entries = Array.from({ length: count }, () => {
    const from = cursor.at;
    cursor.skip(type);
    return footer.subarray(from, cursor.at);
  });
  return { start, before, entries, after: footer.subarray(cursor.at) };
}
