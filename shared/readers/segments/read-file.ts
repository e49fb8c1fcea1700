/**
 * Reads a file in segments, several at once. The reader of each segment guesses where its first record starts. The
 * result is kept only if the previous segment ended exactly there. Otherwise the segment is read again. A segment is
 * also read again if one of its `Assumptions` proves wrong.
 */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { isBucketlineError } from '../../core/errors';
import { forLater } from '../../core/parallel';
import type { Input } from '../../job/job';
import { SAMPLED_PARTS } from '../encoding/windows-1252';
import { sizeOf } from '../files';
import type { KernelColumn } from '../kernel/columns';
import { outOfDisk } from '../limits';
import type { CsvSource } from '../format';
import { leavesOutOf } from '../table-end/left-out';
import { guess, isValidUnder, settle } from './assumptions';
import type { Pacing, SegmentPool } from './pool';
import {
  type Assumptions,
  type Checkpoint,
  isRestart,
  type Restart,
  type Segment,
  type SegmentResult,
  startOf,
  type TextFile,
} from './segment';

/** What the files of an input share. */
export interface Destination {
  pool: SegmentPool;
  columns: KernelColumn[];
  /** The columns to write in place of `columns` when a segment is aggregated. */
  aggregated?: KernelColumn[];
  folder: string;
  /** How many more rejects may be listed, and how many more bytes fit on the disk. */
  room: { rejects: number; bytes: number };
}

/**
 * The first segment is this fraction of the normal size, so that its evidence is ready early for the others. So is the
 * last segment of a file that may end in a total, because that segment is then read twice.
 */
export const FIRST_SHARE = 1 / 32;

let filesWritten = 0;

/** A new path for a Parquet file. */
export function nextPartPath(folder: string): string {
  return join(folder, `${filesWritten++}.parquet`);
}

/** All the segments of a file, and the assumptions that they confirmed. */
export interface FileSegments {
  segments: Segment[];
  settled: Assumptions;
}

/**
 * Reads a file before it has been searched for totals and second tables, and summarises its ordinary rows for that
 * search. Stops at a fault, which may be in a line that will be left out. If it is not, `readFile` meets it again.
 */
export async function readAhead(
  source: CsvSource,
  destination: Destination,
  unsummed = 0,
): Promise<Segment[]> {
  const surveyed = { ...source, layout: { ...source.layout, isSurveyed: true } };
  const segments: Segment[] = [];
  try {
    await readSegments(surveyed, destination, { segments, isSummarised: true, unsummed });
  } catch (error) {
    if (!isBucketlineError(error)) throw error;
  }
  return segments;
}

/** Of the segments that were read `ahead`, those from which nothing is left out are not read again. */
export async function readFile(
  source: CsvSource,
  destination: Destination,
  ahead: Segment[] = [],
): Promise<FileSegments | Restart> {
  const { leftOut } = source;
  let segments = await readSegments(source, destination, {
    kept: keepIf(
      ahead,
      ({ start, loadedUntil }) => !leftOut || !leavesOutOf(leftOut, start.offset, loadedUntil),
    ),
  });
  for (;;) {
    if (isRestart(segments)) return segments;
    const settled = settle(source, segments);
    if (segments.every((segment) => isValidUnder(settled, segment))) return { segments, settled };
    const kept = keepIf(segments, (segment) => isValidUnder(settled, segment));
    segments = await readSegments(source, destination, { kept, settled });
  }
}

function keepIf(segments: Segment[], isValid: (segment: Segment) => boolean): Pass['kept'] {
  for (const segment of segments) if (!isValid(segment)) discard(segment);
  return segments.map((segment) => (isValid(segment) ? segment : undefined));
}

/** One pass over a file's segments. */
interface Pass {
  /** The results of an earlier pass that are still valid, each at the index of its segment. */
  kept?: (Segment | undefined)[];
  /** By default, the assumptions are guessed from the segments so far. */
  settled?: Assumptions;
  isSummarised?: boolean;
  unsummed?: number;
  /** The list to which each segment is added, in order. */
  segments?: Segment[];
}

async function readSegments(
  source: CsvSource,
  { pool, columns, aggregated, folder, room }: Destination,
  { kept = [], settled, isSummarised, unsummed, segments = [] }: Pass,
): Promise<Segment[] | Restart> {
  const { threads, blockBytes } = pool.pacing;
  const whole = textFileOf(source);
  const file = { ...whole, bytes: source.leftOut?.end ?? whole.bytes };
  const aggregating = aggregated && pool.pacing.aggregating;
  // The segments must be the same as when the file was read ahead, and its table's end was not yet known.
  const bounds = segmentStarts(whole, { ...pool.pacing, aggregating }).filter(
    (start, index) => index === 0 || start < file.bytes,
  );

  let known = startOf(source.layout);
  let { rejects: toList, bytes: free } = room;
  const read = (index: number): Promise<SegmentResult> => {
    const [from = 0, until = file.bytes] = bounds.slice(index, index + 2);
    const target = nextPartPath(folder);
    return forLater(
      pool.read({
        file,
        columns,
        aggregate:
          aggregating && until - from >= aggregating.leastBytes
            ? { columns: aggregated, leastRows: aggregating.leastRows }
            : undefined,
        blockBytes,
        assumed: settled ?? guess(source, segments),
        from,
        until,
        known,
        toList,
        isSampled: index < SAMPLED_PARTS,
        isSummarised,
        unsummed,
        target,
      }),
    );
  };

  /** Whether the segment starts where the previous one ended, and lists as many rejects as are needed. */
  const followsOn = ({ start, rejects, rowsRejected }: Segment): boolean =>
    isSame(start, known) && rejects.length >= Math.min(toList, rowsRejected);

  const ahead: Promise<SegmentResult>[] = [];
  for (const index of bounds.keys()) {
    const reach = Math.min(bounds.length, index + (index > 0 && threads > 1 ? 3 * threads : 1));
    for (let next = ahead.length; next < reach; next++)
      ahead.push(kept[next] ? Promise.resolve(kept[next]) : read(next));
    let segment = await ahead[index];
    while (!segment || !(isRestart(segment) || followsOn(segment))) {
      discard(segment);
      segment = await read(index);
    }
    if (isRestart(segment)) return segment;
    segments.push(segment);
    known = { ...segment.end, line: known.line + segment.lines };
    segment.rejects.splice(toList);
    toList -= segment.rejects.length;
    if ((free -= segment.written.bytes) < 0) throw outOfDisk(source.sourceFile.name, room.bytes);
  }
  return segments;
}

function segmentStarts({ layout, bytes }: TextFile, pacing: Pacing): number[] {
  const { threads, segmentBytes, aggregating } = pacing;
  const starts = [layout.start.offset];
  const short = Math.ceil(segmentBytes * FIRST_SHARE);
  const second = layout.start.offset + short;
  const last = layout.isSurveyed && bytes - short > second ? bytes - short : bytes;
  let size = segmentBytes;
  if (aggregating) {
    // Aggregated segments are few and large, so give each thread the same number of them.
    const count = threads * Math.ceil((bytes - second) / (threads * aggregating.mostBytes));
    size = Math.max(size, Math.ceil((bytes - second) / count));
  }
  for (let at = second; at < last; at += size) starts.push(at);
  return last < bytes ? [...starts, last] : starts;
}

function textFileOf(source: CsvSource): TextFile {
  const { sourceFile, layout, path, isTyped, json, remote, leftOut, content } = source;
  const described = {
    sourceFile: { ...sourceFile, declared: withoutFunctions(sourceFile.declared) },
    layout,
  };
  const bytes = remote?.bytes ?? sizeOf(path);
  return { ...described, json, path, bytes, leftOut, content, isExport: isTyped !== undefined };
}

const cloneable = new WeakMap<Input, Input>();

/** A JSON round trip drops functions, which cannot be sent to a worker thread. All the files of an input share one. */
function withoutFunctions(declared: Input): Input {
  const copy = cloneable.get(declared) ?? (JSON.parse(JSON.stringify(declared)) as Input);
  cloneable.set(declared, copy);
  return copy;
}

function isSame(...both: [Checkpoint, Checkpoint]): boolean {
  const [first, second] = both.map(({ offset, columns, history, isPastNotes }) =>
    [offset, columns.width, columns.positions, history, isPastNotes].join(),
  );
  return first === second;
}

export function discard(segment?: Segment): void {
  if (segment) rmSync(segment.written.path, { force: true });
}
