/** Gives the reader a copy of a file that holds its table alone, on the same lines. */
import {
  chmodSync,
  closeSync,
  copyFileSync,
  ftruncateSync,
  openSync,
  statSync,
  writeSync,
} from 'node:fs';
import { dirname } from 'node:path';
import type { Warning } from '../../core/errors';
import { readPart } from '../files';
import { freeDisk, outOfDisk } from '../limits';
import type { CsvSource } from '../prepare';
import { reachNeeded, type Survey, survey, type Table } from './survey';

/** `isCalledFor` says that the reader has met what may be a second header. */
export function trimToTable(
  source: CsvSource,
  isCalledFor: boolean,
): { source: CsvSource; warnings: Warning[] } {
  const { sourceFile, layout, path } = source;
  const table: Table = {
    sourceFile,
    layout,
    bytes: statSync(path).size,
    read: (start, length) => readPart(path, start, length),
  };
  const reach = isCalledFor ? Infinity : reachNeeded(table);
  if (reach === 0) return { source, warnings: [] };
  const found = survey(table, reach);
  const surveyed = { ...source, layout: { ...layout, isSurveyed: reach >= table.bytes } };
  if (!surveyed.layout.isSurveyed && found.end === undefined && found.omitted.length > 0) {
    return trimToTable(source, true);
  }
  if (found.end === undefined && found.omitted.length === 0) return { ...found, source: surveyed };

  const copy = source.isCopy ? path : `${path}.table`;
  if (!source.isCopy) {
    const room = freeDisk(dirname(path));
    if (table.bytes > room) throw outOfDisk(sourceFile.name, room);
    copyFileSync(path, copy);
  }
  blankOut(copy, found, sourceFile.sheet === undefined, layout.delimiter);
  const trimmed = {
    ...surveyed,
    path: copy,
    isCopy: true,
    layout: { ...layout, isSurveyed: true },
  };
  return { source: trimmed, warnings: found.warnings };
}

/** In a sheet, a line break within a cell starts no line. */
function blankOut(
  path: string,
  { omitted, end }: Survey,
  keepsBreaks: boolean,
  delimiter: string,
): void {
  chmodSync(path, 0o600);
  const file = openSync(path, 'r+');
  try {
    for (const { start, end: stop } of omitted) {
      const text = readPart(path, start, stop - start).toString('latin1');
      writeSync(file, text.replace(keepsBreaks ? /[^\r\n]/g : /[^]/g, delimiter), start, 'latin1');
    }
    if (end) ftruncateSync(file, end.start);
  } finally {
    closeSync(file);
  }
}
