/** Reads one segment of a file, a block at a time, into a Parquet file of typed columns. */
import { closeSync, openSync } from 'node:fs';
import { isBucketlineError } from '../../core/errors';
import { holdsSensitive } from '../../job/columns';
import { RecordReader, RestartNeeded } from '../csv/records';
import { type ByteEncoding, lookOf, requireText } from '../encoding/charset';
import { countSign, noSigns } from '../encoding/windows-1252';
import { JsonReader } from '../json/reader';
import { JsonRows, type OnFault } from '../json/rows';
import { guessJsonStart } from '../json/start';
import type { KernelColumn } from '../kernel/columns';
import { AggregationAbandoned, Kernel, type OpenFile, type Summarising } from '../kernel/kernel';
import { Charset, Fact } from '../kernel/protocol';
import type { Module } from '../kernel/webassembly';
import { MIB } from '../limits';
import { GroupHolder } from '../parquet/shared-part';
import { ParquetWriter } from '../parquet/writer';
import { SHOWN_CHARACTERS } from '../reject-codes';
import { blankTotals } from '../table-end/left-out';
import { summedColumns } from '../table-end/summaries';
import {
  type Checkpoint,
  type Encoding,
  nothingSkipped,
  type Segment,
  type SegmentResult,
  type SegmentTask,
} from './segment';

/** Reading starts this many bytes before a segment, so that it finds the true record boundaries in time. */
const RUN_UP_BYTES = 16_384;

/** When to use dictionary encoding. Each dictionary takes 256 KiB of memory, and a fixed time to clear. */
const DICTIONARIES = { leastBytes: MIB, mostColumns: 100 };

/** A summary must cover this share of a block. A shorter one would take more memory than it is worth. */
const LEAST_SUMMARY_SHARE = 1 / 16;

/** The file on disk ends too early: it has shrunk, or only the first part of it was fetched. */
export class FileCutShort extends Error {
  override readonly message = 'A file shrank as it was read.';
}

/** The interface that the CSV reader and the JSON reader share. */
type Records = Pick<RecordReader, 'holdsRows' | 'line' | 'take' | 'endTable' | 'checkpoint'>;

/** Each thread has one of these readers. It reuses its kernels for as long as the columns stay the same. */
export class SegmentReader {
  private kernels?: {
    key: string;
    columns: KernelColumn[];
    plain?: Kernel;
    aggregating?: Kernel | 'abandoned';
  };

  constructor(private readonly module: Module) {}

  /** Returns undefined if the start was guessed and the file seemed faulty, because a wrong guess may be the cause. */
  read({ aggregate, ...task }: SegmentTask): SegmentResult {
    const { columns } = task;
    // On the main thread, all the tasks of an input have the same list of columns.
    if (this.kernels?.columns !== columns) {
      const key = JSON.stringify([task.file.sourceFile.input, columns]);
      this.kernels = { ...(this.kernels?.key === key && this.kernels), key, columns };
    }
    const { kernels, module } = this;
    if (aggregate && kernels.aggregating !== 'abandoned') {
      try {
        kernels.aggregating ??= new Kernel(module, aggregate.columns);
        return readWith(kernels.aggregating, { ...task, aggregate });
      } catch (error) {
        if (!(error instanceof AggregationAbandoned)) throw error;
        // Stop aggregating, because it would probably fail for the input's other segments too.
        kernels.aggregating = 'abandoned';
      }
    }
    return readWith((kernels.plain ??= new Kernel(module, task.columns)), task);
  }
}

function readWith(kernel: Kernel, task: SegmentTask): SegmentResult {
  const { line, ...known } = task.known;
  const isGuess = known.offset < task.from;
  const file = task.file.content ?? openSync(task.file.path, 'r');
  try {
    const start = isGuess ? guessStart(kernel, file, task) : known;
    return start && readFrom(start, line, kernel, file, task);
  } catch (error) {
    if (error instanceof RestartNeeded)
      return isGuess ? undefined : { restartFor: error.restartFor };
    if (isGuess && isBucketlineError(error)) return undefined;
    throw error;
  } finally {
    if (typeof file === 'number') closeSync(file);
  }
}

/**
 * Guesses where the segment's first record starts, by reading from a line break shortly before the segment. If that
 * line break is inside a quoted cell, the first line is misread, but the later lines seldom are.
 */
function guessStart(kernel: Kernel, file: OpenFile, task: SegmentTask): Checkpoint | undefined {
  if (task.file.json) return guessJsonStart(kernel, file, task, task.file.json);
  const { known, from, assumed } = task;
  let start: Checkpoint = known;
  if (from - RUN_UP_BYTES > known.offset) {
    const before = kernel.load(file, from - RUN_UP_BYTES, RUN_UP_BYTES).toString('latin1');
    start = { ...known, offset: from - RUN_UP_BYTES + before.search(/[\r\n]/) + 1 };
  }
  kernel.begin(undefined, 0, 0, false);
  const records = new RecordReader(kernel, task.file, assumed, start, 0);
  return readBlocks(kernel, file, records, start.offset, { ...task, until: from }).end;
}

function readFrom(
  start: Checkpoint,
  line: number,
  kernel: Kernel,
  file: OpenFile,
  task: SegmentTask,
): Segment {
  const { aggregate, assumed, target } = task;
  const { columns } = kernel;
  const part = new ParquetWriter(
    target,
    columns.filter(({ isStored }) => isStored),
  );
  const holder = task.file.content && !aggregate ? new GroupHolder() : undefined;
  const writer = holder ?? part;
  const rejects: Segment['rejects'] = [];
  const showsCells = !holdsSensitive(task.file.sourceFile.declared.columns);
  const withDictionaries =
    !holder &&
    task.until - task.from >= DICTIONARIES.leastBytes &&
    columns.length <= DICTIONARIES.mostColumns;
  kernel.begin(
    {
      reject(at, code, column, cell) {
        const value = showsCells && column >= 0 && cell.length > 0 ? shown(cell) : null;
        rejects.push({ line: at, column, code, value });
      },
      writeGroup(rows, chunks) {
        writer.writeGroup(rows, chunks);
      },
    },
    task.toList,
    firstKept(columns),
    withDictionaries,
  );
  try {
    let faults = 0;
    const summaries: Segment['summaries'] = [];
    const summarising = task.isSummarised
      ? {
          columns: summedColumns(task.file.layout),
          unsummed: task.unsummed ?? 0,
          leastBytes: task.blockBytes * LEAST_SUMMARY_SHARE,
          found: summaries,
        }
      : undefined;
    const records = recordsOf(kernel, task, { start, line, summarising }, (at, code) => {
      if (faults++ < task.toList) rejects.push({ line: at, column: -1, code, value: null });
    });
    const delimited = records instanceof RecordReader ? records : undefined;
    const found = readBlocks(kernel, file, records, start.offset, task);
    kernel.summarise(undefined);
    if (aggregate) kernel.calls.endAggregate(aggregate.leastRows);
    kernel.calls.endGroup();
    part.finish();
    return {
      ...found,
      start,
      lines: records.line - line,
      assumed,
      rowsRead: kernel.calls.rowsAdded() + faults,
      rowsRejected: kernel.calls.rowsRejected() + faults,
      rejects,
      written: {
        path: target,
        rows: writer.rows,
        bytes: writer.bytes,
        isAggregated: aggregate !== undefined,
        held: holder?.groups,
      },
      evidence: assumed.conventions.map((_, at) => kernel.evidenceOf(at)),
      mayCompose: assumed.conventions.map((_, at) => kernel.calls.factOf(at, Fact.MayCompose) > 0),
      measures: kernel.measures(),
      extraCells: delimited?.validator.extraCells ?? new Map<number, number>(),
      skipped: delimited?.skipped ?? nothingSkipped(),
      summaries,
    };
  } finally {
    part.close();
  }
}

function recordsOf(
  kernel: Kernel,
  { file, assumed }: SegmentTask,
  { start, line, summarising }: { start: Checkpoint; line: number; summarising?: Summarising },
  onFault: OnFault,
): Records {
  const { sourceFile, json } = file;
  if (json === undefined) return new RecordReader(kernel, file, assumed, start, line, summarising);
  const rows = new JsonRows(kernel, file, json.rules, assumed, onFault);
  return new JsonReader(kernel, sourceFile.name, json, rows, start, line);
}

/** Each block starts at a record boundary. If a block holds no complete record, it is read again at twice the size. */
export function readBlocks(
  kernel: Kernel,
  file: OpenFile,
  records: Records,
  from: number,
  {
    file: { sourceFile, bytes, isExport, layout, leftOut },
    assumed,
    until,
    blockBytes,
    isSampled = false,
  }: Pick<SegmentTask, 'file' | 'assumed' | 'until' | 'blockBytes' | 'isSampled'>,
): Pick<Segment, 'end' | 'loadedUntil' | 'looks' | 'signs'> {
  const [looks, signs] = [new Set<ByteEncoding>(), noSigns()];
  const isSheet = sourceFile.sheet !== undefined;
  let [offset, least, loadedUntil] = [from, 0, from];
  while (offset < bytes && (offset < until || records.holdsRows)) {
    const wanted = Math.max(least, Math.min(blockBytes, Math.max(0, until - offset) + 4096));
    const block = kernel.load(file, offset, Math.min(wanted, bytes - offset));
    const isLast = offset + wanted >= bytes;
    if (block.length < Math.min(wanted, bytes - offset)) throw new FileCutShort();
    loadedUntil = Math.max(loadedUntil, offset + block.length);
    if (leftOut) blankTotals(block, offset, leftOut, { delimiter: layout.delimiter, isSheet });
    if (!isExport && !isSheet) requireText(sourceFile.name, block, records.line);
    const look = lookOf(block, isLast);
    const charset = charsetOf(look, assumed.encoding);
    looks.add(look);

    const taken = records.take(block.length, until - offset, isLast, charset);
    if (isLast && offset + taken === bytes) records.endTable();
    kernel.calls.flushBatch(true);
    if (charset === Charset.Windows1252) {
      const [text, { calls }] = [kernel.endedBlock(), kernel];
      for (
        let at = calls.nextHighByte(0, taken);
        at < taken;
        at = calls.nextHighByte(at + 1, taken)
      )
        countSign(signs, text, at, isSampled);
    }
    offset += taken;
    least = taken === 0 ? 2 * wanted : 0;
  }
  return { end: records.checkpoint(offset), loadedUntil, looks, signs };
}

/**
 * The first column whose rejected rows must still be written. A row's first fault is the one reported, so a row that a
 * later column rejects must still go through the `checks` of the earlier columns.
 */
function firstKept(columns: KernelColumn[]): number {
  if (columns.some(({ hasErased }) => hasErased)) return 0;
  const checked = columns.findIndex(({ hasChecks }) => hasChecks);
  return checked < 0 ? columns.length : checked + 1;
}

function charsetOf(look: ByteEncoding, encoding?: Encoding): Charset {
  if (look === 'ascii') return Charset.Ascii;
  if (encoding === 'windows-1252') return Charset.Windows1252;
  if (look === 'utf-8') return Charset.Utf8;
  return encoding === 'utf-8' ? Charset.Damaged : Charset.Windows1252;
}

function shown(cell: Buffer): string {
  const text = cell.toString('utf8', 0, 4 * SHOWN_CHARACTERS);
  return text.length <= SHOWN_CHARACTERS
    ? text
    : Array.from(text).slice(0, SHOWN_CHARACTERS).join('');
}
