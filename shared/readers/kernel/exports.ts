/** The kernel's functions as JavaScript sees them. Each is documented where `assembly/` defines it. */
import type { Charset, Fact, Fallback, Fit, Kind, Statistic, Verdict } from './protocol';

type Address = number;

export interface KernelExports {
  memory: { buffer: ArrayBuffer };

  windows1252Table(): Address;
  progressAddress(): Address;
  setPowerOfTen(places: number, bits: bigint, shift: number): void;
  addColumn(
    kind: Kind,
    isStored: boolean,
    isKey: boolean,
    mayBePercent: boolean,
    precision: number,
    scale: number,
  ): void;
  setBounds(index: number, least: number, most: number, ...halves: bigint[]): void;
  setStatistic(statistic: Statistic, source: number): void;
  addNullSpelling(index: number, start: Address, end: Address): void;
  setPseudonymKey(index: number, key: Address): void;
  setMoments(
    index: number,
    yearPivot: number,
    hasFormat: boolean,
    fallback: Fallback,
    hasZone: boolean,
  ): void;

  begin(toList: number, firstKept: number, withDictionaries: boolean): void;
  beginAggregate(): void;
  beginMeasures(): void;
  measuresAddress(): Address;
  setDialect(separator: number, recordBytes: number, exported: boolean, sensitive: boolean): void;
  setQuoting(isDoubled: boolean, hasEscapes: boolean): void;
  setQuote(isUsed: boolean, mayBeStray: boolean): void;
  forgetConstants(columns: number): void;
  setConstant(index: number, start: Address, end: Address): void;
  setWidths(
    width: number,
    fewest: number,
    most: number,
    padded: number,
    first: number,
    names: number,
    hides: boolean,
  ): void;
  setTooWide(cells: number): void;
  setColumn(index: number, position: number, isUnusual: boolean): void;
  forgetNames(): void;
  addName(start: Address, end: Address): void;

  reserveBlock(length: number): Address;
  markBlock(length: number, delimiter: number, kind: Charset): void;
  nextHighByte(from: number, until: number): number;
  readRecords(from: number, until: number): number;

  notInFiguresTable(): Address;
  addLabelWord(start: Address, end: Address): void;
  nextLabelWord(from: Address, end: Address, isWhole: boolean): Address;
  setSummedColumns(count: number, except: number): void;
  setBlockOffset(offset: number): void;
  endSummary(): void;

  reserveCells(length: number): Address;
  addCell(index: number, start: Address, end: Address): void;
  addRow(line: number, verdict: Verdict): void;
  flushBatch(keep: boolean): void;
  endAggregate(leastRows: number): void;
  endGroup(): void;
  rowsAdded(): number;
  rowsRejected(): number;
  takeWideRows(): number;
  blankLines(): number;
  factOf(index: number, fact: Fact): number;
}

export interface KernelImports {
  reject(line: number, verdict: Verdict, column: number, start: Address, end: Address): void;
  writeGroup(rows: number): void;
  readFigure(start: Address, end: Address, to: Address): void;
  writeSummary(from: number, last: number, lines: number, rows: number, sums: Address): void;
  abandon(): never;
  toDouble(start: Address, end: Address, exponent: number): number;
  isCurrency(codePoint: number): boolean;
  readFormat(column: number, start: Address, end: Address, to: Address): Fit;
  zoneShift(column: number, seconds: number): number;
  lowerCase(start: Address, end: Address, to: Address, room: number): number;
}
