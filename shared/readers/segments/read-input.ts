/**
 * This folder cuts text files into segments, reads those on several threads, and adds up what they find.
 * This file is its entry point: it reads the files of one input, several at once, and counts their rows in order.
 */
import { unlink } from 'node:fs/promises';
import { createWarning, type Warning } from '../../core/errors';
import { counted } from '../../core/names';
import { forLater } from '../../core/parallel';
import type { Mark } from '../../sql/parse/numbers';
import { lineSpan } from '../csv/find-layout';
import { assumedWarning, doubtedWarning } from '../encoding/encoding';
import { freeDisk } from '../limits';
import { countLinesOf } from '../line-counts';
import type { CsvSource } from '../format';
import { SharedPart } from '../parquet/shared-part';
import { type Measures, sumMeasures } from '../measures';
import { LISTED_REJECTS } from '../reject-codes';
import type { Pacing } from './pool';
import { type Destination, nextPartPath } from './read-file';
import { readTable, type TableReading } from './read-table';
import { withContent } from '../small-files';
import type { SourceFile } from '../source-file';
import { headersRepeated } from '../table-end/warnings';
import { hasClues, sumEvidence } from '../values/clues';
import type { Evidence } from '../values/conventions';
import { type Assumptions, LISTED_NOTES, type Segment } from './segment';

/** The result of reading one file. Its line numbers are those that a text editor shows. */
export interface FileReading {
  sourceFile: SourceFile;
  readAs: CsvSource['readAs'];
  decimalMark: Mark;
  rowsRead: number;
  rowsRejected: number;
  /** Whether some rejected rows were kept, for the job's own checks to see. */
  hasBadRows: boolean;
  lineCounts: ReturnType<typeof countLinesOf>;
  /** The file's first rejects, as many as fit in the input's list. */
  rejects: Segment['rejects'];
  erased?: Segment['erased'];
  /**
   * The Parquet files that hold the rows. The line numbers in each are relative to its `firstLine`. The rows of all of
   * an input's small files are in one shared part, which is listed only for the input's first text file.
   */
  parts: (Segment['written'] & { firstLine: number; isShared?: boolean })[];
  /** For each used column, whether its text may need Unicode normalisation (NFC). */
  mayCompose: boolean[];
  /** The evidence for each used column. It stays in memory for the whole run, so it is kept only if it has clues. */
  evidence: (Evidence | undefined)[];
  /** Absent for a Parquet file that is read in place. */
  measures?: Measures;
  warnings: Warning[];
}

/** Reads files on this machine's disk, and writes into `folder`. */
export async function readInput(
  sources: AsyncIterable<CsvSource>,
  destination: Omit<Destination, 'room'>,
): Promise<FileReading[]> {
  const { pool, folder, columns } = destination;
  const shared = new SharedPart(nextPartPath(folder), columns);
  const share = (reading: FileReading, { small }: CsvSource): void => {
    if (small === undefined) return;
    for (const { held = [], firstLine } of reading.parts)
      for (const group of held) shared.add(group, small.index, firstLine);
    reading.parts = reading.parts.filter(({ held }) => held === undefined);
  };
  try {
    const readings = await readFiles(
      sources,
      { pacing: pool.pacing, bytes: freeDisk(folder), onRead: share },
      (source, room) =>
        withContent(source, (loaded) => readTable(loaded, { ...destination, room })),
    );
    const part = { ...shared.finish(), firstLine: 0, isAggregated: false, isShared: true };
    if (part.rows > 0) readings[0]?.parts.push(part);
    return readings;
  } finally {
    shared.close();
  }
}

interface ReadOptions {
  pacing: Pacing;
  /** How many bytes may be written. */
  bytes: number;
  /** Called for each file in order, as soon as it has been read. */
  onRead?: (reading: FileReading, source: CsvSource) => void;
}

/** `read` reads one file. It is told how many more rejects may be listed, and how many more bytes may be written. */
export async function readFiles<File>(
  files: AsyncIterable<File> | Iterable<File>,
  { pacing, bytes, onRead }: ReadOptions,
  read: (file: File, room: Destination['room']) => Promise<TableReading>,
): Promise<FileReading[]> {
  const room = { rejects: LISTED_REJECTS, bytes };
  const readings: FileReading[] = [];
  const started: Promise<TableReading>[] = [];
  const finishOne = async (): Promise<void> => {
    const table = await (started.shift() as Promise<TableReading>);
    const reading = account(table);
    reading.rejects.splice(room.rejects);
    room.rejects -= reading.rejects.length;
    for (const { bytes } of reading.parts) room.bytes -= bytes;
    // A copy on the scratch disk is no longer needed.
    if (table.source.isCopy) await unlink(table.source.path);
    onRead?.(reading, table.source);
    readings.push(reading);
  };
  const atOnce = pacing.files ?? 2 * pacing.threads - 1;
  for await (const file of files) {
    if (started.push(forLater(read(file, room))) >= atOnce) await finishOne();
  }
  while (started.length > 0) await finishOne();
  return readings;
}

function account(reading: TableReading): FileReading {
  const { source, segments, settled, warnings } = reading;
  let line = source.layout.start.line;
  const placed = segments.map((segment) => ({
    ...segment,
    firstLine: (line += segment.lines) - segment.lines,
  }));
  const total = (count: (segment: Segment) => number): number =>
    segments.reduce((sum, segment) => sum + count(segment), 0);
  const rowsRead = total((segment) => segment.rowsRead);
  const rowsRejected = total((segment) => segment.rowsRejected);
  const encoding = source.isGuessed ? settled.encoding : undefined;
  return {
    sourceFile: source.sourceFile,
    readAs: { ...source.readAs, ...(encoding && { encoding }) },
    decimalMark: settled.conventions.includes(',') ? ',' : '.',
    rowsRead,
    rowsRejected,
    erased: {
      rows: total(({ erased }) => erased?.rows ?? 0),
      rejected: total(({ erased }) => erased?.rejected ?? 0),
    },
    hasBadRows: total(({ written }) => written.rows) > rowsRead - rowsRejected,
    lineCounts: countLinesOf(reading),
    rejects: placed.flatMap(({ rejects, firstLine }) =>
      rejects.map((each) => ({ ...each, line: each.line + firstLine })),
    ),
    parts: placed.flatMap(({ written, firstLine }) =>
      written.rows > 0 ? { ...written, firstLine } : [],
    ),
    mayCompose: settled.conventions.map((_, at) =>
      segments.some(({ mayCompose }) => mayCompose[at]),
    ),
    evidence: settled.conventions.map((_, at) => {
      const summed = sumEvidence(segments.map(({ evidence }) => evidence[at]));
      return hasClues(summed) ? summed : undefined;
    }),
    measures: sumMeasures(segments.map(({ measures }) => measures)),
    warnings: [
      ...encodingWarnings(source, segments, settled),
      ...skippedWarnings(source.sourceFile, placed),
      ...warnings,
    ],
  };
}

/** The encoding warnings that need the whole file, and could not be given from its first bytes. */
function encodingWarnings(
  source: CsvSource,
  segments: Segment[],
  { encoding }: Assumptions,
): Warning[] {
  const isTold = source.warnings.some(({ code }) => code === 'ENCODING_ASSUMED');
  if (encoding !== 'windows-1252' || isTold) return [];
  if (source.isGuessed)
    return [
      assumedWarning(
        source.sourceFile,
        segments.map(({ signs }) => signs),
      ),
    ];
  const looks = new Set([source.headLook, ...segments.flatMap((segment) => [...segment.looks])]);
  return looks.has('utf-8') && !looks.has('other')
    ? [doubtedWarning(source.sourceFile, encoding)]
    : [];
}

function skippedWarnings(
  sourceFile: SourceFile,
  segments: (Segment & { firstLine: number })[],
): Warning[] {
  const total = (kind: 'headers' | 'notes'): number =>
    segments.reduce((sum, { skipped }) => sum + skipped[kind].count, 0);
  const warnings: Warning[] = [];
  const repeating = segments.find(({ skipped }) => skipped.headers.count > 0);
  if (repeating) {
    const line = repeating.firstLine + repeating.skipped.headers.first;
    warnings.push(headersRepeated(sourceFile, total('headers'), line));
  }
  const spans = segments
    .flatMap(({ skipped, firstLine }) =>
      skipped.notes.spans.map(([first, last]) => lineSpan(firstLine + first, firstLine + last)),
    )
    .slice(0, LISTED_NOTES);
  if (total('notes') > spans.length)
    spans.push(counted(total('notes') - spans.length, 'more place'));
  if (spans.length > 0) {
    warnings.push(
      createWarning('FOOTER_SKIPPED', {
        file: sourceFile.name,
        explanation: `${sourceFile.name}: skipped ${spans.join(', ')}, as notes below the table.`,
      }),
    );
  }
  return warnings;
}
