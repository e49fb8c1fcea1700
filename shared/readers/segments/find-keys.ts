/** Searches the whole of a JSON file for the columns that its first records lack, since a plan depends on them. */
import { closeSync, openSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import type { JsonLayout, Sightings } from '../json/layout';
import { JsonReader } from '../json/reader';
import { JsonRows } from '../json/rows';
import { Kernel } from '../kernel/kernel';
import { MIB } from '../limits';
import { kernelModule } from './pool';
import { readBlocks } from './read-segment';
import { type Encoding, startOf, type TextFile } from './segment';

/** Timers and signals get their turn after so many bytes. */
const STEP_BYTES = 8 * MIB;

/** It has no columns, and so converts nothing. */
let kernel: Kernel | undefined;

/** Adds to `seen`. The kernel stops at any key that is new to it, so none goes unseen. */
export async function findKeys(
  file: TextFile & { json: JsonLayout },
  encoding: Encoding | undefined,
  seen: Sightings,
  signal?: AbortSignal,
): Promise<void> {
  const { sourceFile, json, bytes } = file;
  const assumed = { encoding, conventions: [], usualExtra: 0 };
  const descriptor = openSync(file.path, 'r');
  try {
    let { line, ...start } = startOf(file.layout);
    while (start.offset < bytes && seen.columns.size < json.rules.names.length) {
      kernel ??= new Kernel(kernelModule(), []);
      kernel.begin(undefined, 0, 0, false);
      const rows = new JsonRows(kernel, file, json.rules, assumed, () => undefined, seen);
      const records = new JsonReader(kernel, sourceFile.name, json, rows, start, line);
      const step = { file, assumed, until: start.offset + STEP_BYTES, blockBytes: MIB / 8 };
      start = readBlocks(kernel, descriptor, records, start.offset, step).end;
      line = records.line;
      await setImmediate();
      signal?.throwIfAborted();
    }
  } finally {
    closeSync(descriptor);
  }
}
