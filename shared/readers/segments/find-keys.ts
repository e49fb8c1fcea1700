/** Searches a whole JSON file for the columns that its first records lack. The plan depends on which columns exist. */
import { closeSync, openSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import type { JsonLayout, KeysSeen } from '../json/layout';
import { JsonReader } from '../json/reader';
import { JsonRows } from '../json/rows';
import { Kernel } from '../kernel/kernel';
import { MIB } from '../limits';
import { kernelModule } from '../kernel/module';
import { readBlocks } from './read-segment';
import { type Encoding, startOf, type TextFile } from './segment';

/** The search yields to the event loop after this many bytes, so that timers and signals can run. */
const STEP_BYTES = 8 * MIB;

/** This kernel has no columns, so it converts no values. */
let kernel: Kernel | undefined;

/** Adds the keys that it finds to `seen`. The kernel stops at every key that it does not know, so none is missed. */
export async function findKeys(
  file: TextFile & { json: JsonLayout },
  encoding: Encoding | undefined,
  seen: KeysSeen,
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
