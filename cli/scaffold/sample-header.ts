import { isUtf8 } from 'node:buffer';
import { join } from 'node:path';
import { decode } from 'iconv-lite';
import { BucketlineError } from '../../shared/core/errors';
import { containerOf, emptyFile, unsupported } from '../../shared/readers/container';
import { declaredEncoding } from '../../shared/readers/encoding/encoding';
import { readPart } from '../../shared/readers/files';
import { gunzip } from '../../shared/readers/gunzip';
import { Head, type Reading } from '../../shared/readers/csv/head';
import { HEAD_BYTES } from '../../shared/readers/csv/layout';
import type { SourceFile } from '../../shared/readers/source-file';
import { withScratch } from '../../shared/runs/batch/scratch';
import { statOf } from '../../shared/storage/folder-store';

/**
 * The header of a CSV file. A run finds it by the names of its job's columns; with no job yet, it
 * is the first line that is as wide as most lines are.
 */
export async function findSampleHeader(
  path: string,
): Promise<Pick<Reading, 'cells' | 'delimiter'>> {
  const sourceFile: SourceFile = {
    name: path,
    input: 'sample',
    declared: { columns: {} },
    settings: {},
  };
  const bytes = await readHead(path);
  const isWhole = bytes.length < HEAD_BYTES;
  // A head that was cut may end in the middle of a character.
  const lines = isWhole ? bytes : bytes.subarray(0, bytes.lastIndexOf('\n') + 1);
  const encoding =
    declaredEncoding(sourceFile, bytes) ?? (isUtf8(lines) ? 'utf-8' : 'windows-1252');
  const readings = [...new Head(sourceFile, Buffer.from(decode(bytes, encoding)), isWhole).lines()];
  if (readings.length === 0) throw emptyFile(path);

  const alike = new Map<string, Reading[]>();
  for (const reading of readings.flat().filter(({ filled }) => filled > 1)) {
    const shape = `${reading.cells.length} ${reading.delimiter}`;
    alike.set(shape, [...(alike.get(shape) ?? []), reading]);
  }
  const cellsIn = (group: Reading[]): number => group.length * (group[0]?.cells.length ?? 0);
  const [table = []] = [...alike.values()].sort(
    (a, b) => b.length - a.length || cellsIn(b) - cellsIn(a),
  );
  const header =
    table.find(({ filled, cells }) => 2 * filled > cells.length) ?? table[0] ?? readings[0]?.[0];
  const cells = header?.cells.slice(0, header.filled).map((cell) => cell.trim()) ?? [];
  if (header === undefined || cells.some(isValue)) {
    throw new BucketlineError(
      'INVALID_SAMPLE',
      `${path} seems to have no header: line ${header?.line ?? 1} holds numbers or dates. ` +
        'Put a line of column names above its rows.',
    );
  }
  return { cells, delimiter: header.delimiter };
}

/** A year may well head a column. */
function isValue(cell: string): boolean {
  return /^[-+]?\d[\d.,/: -]*$/.test(cell) && !/^(19|20)\d\d([-/]\d\d)?$/.test(cell);
}

async function readHead(path: string): Promise<Buffer> {
  if (!statOf(path)?.isFile()) {
    throw new BucketlineError('INPUT_NOT_FOUND', `${path} is not a file. Check the path.`);
  }
  let head = readPart(path, 0, HEAD_BYTES);
  if (containerOf(path, head) === 'gzip') {
    head = await withScratch(async ({ work }) => {
      await gunzip(path, path, join(work, 'sample'));
      return readPart(join(work, 'sample'), 0, HEAD_BYTES);
    });
  }
  if (containerOf(path, head) === 'text') return head;
  throw unsupported(path, 'not CSV', 'Save some of its rows as CSV, and give that as the sample.');
}
