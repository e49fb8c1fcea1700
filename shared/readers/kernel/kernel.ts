/**
 * The kernel is the reader's inner loop: WebAssembly, built from `assembly/`, that turns bytes into typed columns.
 * This folder also holds its JavaScript side, called the host. A `Kernel` wraps one instance, for one input's
 * columns, and is the only code that handles the instance's memory addresses.
 */
import { createHash, type KeyObject } from 'node:crypto';
import { readSync } from 'node:fs';
import { windows1252Table } from '../encoding/windows-1252';
import { YEAR_PIVOT } from '../../sql/parse/dates';
import type { Measures } from '../measures';
import type { Chunk } from '../parquet/writer';
import { NOT_IN_FIGURES, readFigure } from '../table-end/figures';
import { labelSpellings } from '../table-end/labels';
import type { RowSummary } from '../table-end/summaries';
import type { Evidence } from '../values/conventions';
import { fallbackOf, formatReader } from '../values/formats';
import { shiftAt } from '../values/time-zone';
import { boundsInUnits, type KernelColumn } from './columns';
import type { KernelExports, KernelImports } from './exports';
import { Clue, Fact, Fit, Kind, MEASURED_COLUMNS, Progress, Verdict } from './protocol';
import { Instance, type Module } from './webassembly';

/** A file descriptor, or the content of a file. */
export type OpenFile = number | Uint8Array;

/** Where the kernel's rows go. */
export interface Sink {
  /** `column` is -1 if the row is rejected as a whole. The `cell` buffer is valid only until this call returns. */
  reject(line: number, code: string, column: number, cell: Buffer): void;
  writeGroup(rows: number, chunks: Chunk[]): void;
}

/** Which summaries the kernel is to make, and the list to add them to. */
export interface Summarising {
  columns: number;
  unsummed: RowSummary['unsummed'];
  /** A summary of fewer bytes than this is not kept. */
  leastBytes: number;
  found: RowSummary[];
}

/** Thrown when the kernel cannot aggregate a segment's rows, or when aggregating them would not save work. */
export class AggregationAbandoned extends Error {}

/** Binary approximations of 1e-1 to 1e-64, for parsing doubles. `assembly/values/double.ts` has room for 64. */
const POWERS_OF_TEN = Array.from({ length: 64 }, (_, at) => {
  const power = 10n ** BigInt(at + 1);
  const shift = 63 + power.toString(2).length;
  return [at + 1, (1n << BigInt(shift)) / power, -shift] as const;
});

let cachedWindows1252Table: Int32Array | undefined;

export class Kernel {
  readonly calls: KernelExports;
  private sink?: Sink;
  private summarising?: Summarising;
  private names?: ReadonlySet<string>;
  private hasLabelWords = false;
  private block = { start: 0, length: 0 };
  // When WebAssembly memory grows, these two views become empty, and are then created again.
  private bytes: Buffer = Buffer.alloc(0);
  private counters: Int32Array = new Int32Array();

  constructor(
    module: Module,
    readonly columns: KernelColumn[],
  ) {
    const formats = columns.map(({ kind, format, ...rules }) =>
      format === undefined
        ? undefined
        : formatReader(format, kind === Kind.Date ? 'date' : 'timestamp', rules),
    );
    const figure = new Float64Array(2);
    const host: KernelImports = {
      reject: (line, verdict, column, start, end) => {
        this.sink?.reject(line, Verdict[verdict], column, this.memory.subarray(start, end));
      },
      writeGroup: (rows) => {
        this.sink?.writeGroup(
          rows,
          columns.flatMap(({ isStored }, at) => (isStored ? this.chunkOf(at, rows) : [])),
        );
      },
      readFigure: (start, end, to) => {
        readFigure(this.memory, start >>> 0, end >>> 0, figure, 0);
        this.memory.writeDoubleLE(figure[0] as number, to);
        this.memory.writeDoubleLE(figure[1] as number, to + 8);
      },
      writeSummary: (from, last, lines, rows, start) => {
        const { summarising } = this;
        if (summarising === undefined || last - from < summarising.leastBytes) return;
        const sums = new Float64Array(this.memory.buffer, start >>> 0, 4 * summarising.columns);
        const { found, unsummed } = summarising;
        found.push({ from, last, lines, rows, sums: sums.slice(), unsummed });
      },
      abandon: () => {
        throw new AggregationAbandoned();
      },
      toDouble: (start, end, exponent) =>
        Number(`${this.memory.toString('latin1', start, end).replace(/\D/g, '')}e${exponent}`),
      isCurrency: (code) => code <= 0x10ffff && /\p{Sc}/u.test(String.fromCodePoint(code)),
      readFormat: (column, start, end, to) => {
        const read = formats[column]?.(this.memory.toString('utf8', start >>> 0, end >>> 0));
        if (read === undefined) return Fit.None;
        this.memory.writeBigInt64LE(read.value, to >>> 0);
        return read.hasShortYear ? Fit.ShortYear : Fit.Whole;
      },
      zoneShift: (column, seconds) => shiftAt(columns[column]?.zone, seconds),
      lowerCase: (start, end, to, room) => {
        const text = this.memory.toString('utf8', start >>> 0, end >>> 0);
        return this.memory.write(text.normalize('NFC').toLowerCase(), to >>> 0, room);
      },
    };
    const calls = (this.calls = new Instance(module, { host }).exports as KernelExports);
    new Int32Array(calls.memory.buffer, calls.windows1252Table(), 256).set(
      (cachedWindows1252Table ??= windows1252Table()),
    );
    this.memory.set(NOT_IN_FIGURES, calls.notInFiguresTable());
    for (const power of POWERS_OF_TEN) calls.setPowerOfTen(...power);
    for (const [at, column] of columns.entries()) {
      const { kind, isStored, isKey = false, percent = false, precision = 0, scale = 0 } = column;
      calls.addColumn(kind, isStored, isKey, percent, precision, scale);
      if (column.statistic) calls.setStatistic(...column.statistic);
      if (column.pseudonymKey) this.setPseudonymKey(at, column.pseudonymKey.value);
      calls.setBounds(
        at,
        column.min ?? -Infinity,
        column.max ?? Infinity,
        ...boundsInUnits(column),
      );
      const { nulls = [], yearPivot = YEAR_PIVOT, format, zone } = column;
      for (const spelling of nulls) calls.addNullSpelling(at, ...this.place(spelling));
      calls.setMoments(at, yearPivot, format !== undefined, fallbackOf(format), zone !== undefined);
    }
  }

  /** The kernel's counters, indexed by `Progress`. The array is valid until the next call that adds rows. */
  get progress(): Int32Array {
    if (this.counters.length > 0) return this.counters;
    const { calls } = this;
    return (this.counters = new Int32Array(
      calls.memory.buffer,
      calls.progressAddress(),
      Progress.LastCells + 1,
    ));
  }

  /** Discards any pending rows, and sends later rows to `sink`. */
  begin(sink: Sink | undefined, ...options: Parameters<KernelExports['begin']>): void {
    this.sink = sink;
    this.calls.flushBatch(false);
    this.calls.begin(...options);
    this.calls.beginAggregate();
    this.calls.beginMeasures();
    this.calls.setSummedColumns(0, 0);
    this.calls.takeWideRows();
  }

  /** Ends the current summary, and sets whether the rows that follow are summarised. */
  summarise(summarising: Summarising | undefined): void {
    const { calls } = this;
    calls.endSummary();
    this.summarising = summarising;
    calls.setSummedColumns(summarising?.columns ?? 0, summarising?.unsummed ?? 0);
    if (summarising) this.learnLabelWords();
  }

  /** The offset of each word that can label a total. The bytes replace the current block. */
  findLabelWords(bytes: Buffer, { isWhole }: { isWhole: boolean }): number[] {
    const { calls } = this;
    this.learnLabelWords();
    const start = calls.reserveBlock(bytes.length + 1) >>> 0;
    const end = start + bytes.copy(this.memory, start);
    this.memory[end] = 0;
    const offsets = [];
    for (let at = start; (at = calls.nextLabelWord(at, end, isWhole)) < end; at++)
      offsets.push(at - start);
    return offsets;
  }

  /**
   * Sets the column names by which the kernel spots a header. Each must have only lower-case ASCII letters and
   * digits.
   */
  setNames(names: ReadonlySet<string>): void {
    if (names === this.names) return;
    this.names = names;
    this.calls.forgetNames();
    for (const name of names) this.calls.addName(...this.place(name));
  }

  /** Sets the cell that each used column has in every row. It applies only to columns whose position is `IN_FOLDER`. */
  setConstants(cells: (string | undefined)[]): void {
    this.calls.forgetConstants(this.columns.length);
    for (const [at, { reads }] of this.columns.entries())
      this.calls.setConstant(at, ...this.place(cells[reads] ?? ''));
  }

  /** Reads up to `length` bytes of a file into the kernel as the current block, and returns them. */
  load(file: OpenFile, position: number, length: number): Buffer {
    const start = this.calls.reserveBlock(length) >>> 0;
    this.calls.setBlockOffset(position);
    if (typeof file === 'number') {
      this.block = { start, length: readSync(file, this.memory, start, length, position) };
    } else {
      const bytes = file.subarray(position, position + length);
      this.memory.set(bytes, start);
      this.block = { start, length: bytes.length };
    }
    return this.memory.subarray(start, start + this.block.length);
  }

  /** Returns the block with a line feed appended. The buffer is valid until the next call that adds rows. */
  endedBlock(): Buffer {
    const { start, length } = this.block;
    this.memory[start + length] = 10;
    return this.memory.subarray(start, start + length + 1);
  }

  /** Adds a row that JavaScript has parsed. `row` is its used cells, or the code that rejects the whole row. */
  addRow(line: number, row: string[] | keyof typeof Verdict): void {
    const isFault = typeof row === 'string';
    for (const [at, { reads }] of this.columns.entries()) {
      const cell = isFault ? undefined : row[reads];
      if (cell) this.calls.addCell(at, ...this.place(cell));
      else this.calls.addCell(at, 0, 0);
    }
    this.calls.addRow(line, isFault ? Verdict[row] : Verdict.Good);
  }

  evidenceOf(column: number): Evidence {
    const at = this.calls.factOf(column, Fact.Evidence) >>> 0;
    return [...new Uint32Array(this.calls.memory.buffer, at, Clue.LastCurrency + 1)] as Evidence;
  }

  /** The totals of the rows since `begin`. */
  measures(): Measures {
    const length = 1 + 3 * Math.min(this.columns.length, MEASURED_COLUMNS);
    return [...new Float64Array(this.calls.memory.buffer, this.calls.measuresAddress(), length)];
  }

  private get memory(): Buffer {
    if (this.bytes.length === 0) this.bytes = Buffer.from(this.calls.memory.buffer);
    return this.bytes;
  }

  private learnLabelWords(): void {
    if (this.hasLabelWords) return;
    this.hasLabelWords = true;
    for (const word of labelSpellings()) this.calls.addLabelWord(...this.place(word, 'latin1'));
  }

  /** HMAC pads a key with zeros to one block of SHA-256. A longer key is hashed first. */
  private setPseudonymKey(column: number, key: KeyObject): void {
    const bytes = key.export();
    const block = Buffer.alloc(64);
    (bytes.length > block.length ? createHash('sha256').update(bytes).digest() : bytes).copy(block);
    const start = this.calls.reserveCells(block.length) >>> 0;
    block.copy(this.memory, start);
    this.calls.setPseudonymKey(column, start);
  }

  private place(text: string, encoding: BufferEncoding = 'utf8'): [start: number, end: number] {
    const start = this.calls.reserveCells(3 * text.length) >>> 0;
    return [start, start + this.memory.write(text, start, 3 * text.length, encoding)];
  }

  private chunkOf(column: number, rows: number): Chunk {
    const fact = (which: Fact): number => this.calls.factOf(column, which) >>> 0;
    const part = (which: Fact, length: number): Buffer =>
      this.memory.subarray(fact(which), fact(which) + length);
    const [nulls, entries] = [fact(Fact.Nulls), fact(Fact.Entries)];
    return {
      data: part(Fact.Data, fact(Fact.DataBytes)),
      presence: nulls > 0 ? part(Fact.Presence, Math.ceil(rows / 8)) : undefined,
      dictionary:
        entries > 0 ? { entries, indexes: part(Fact.Indexes, 2 * (rows - nulls)) } : undefined,
    };
  }
}
