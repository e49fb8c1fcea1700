/** Helpers for any format whose rows are read as delimited text. */
import type { ReadAs } from '../../schema/results';
import { findLayout, HEAD_BYTES } from '../csv/find-layout';
import { fromWindows1252 } from '../encoding/windows-1252';
import { readPart, sizeOf } from '../files';
import type { CsvSource, TableHead } from '../format';
import type { SourceFile } from '../source-file';

/** Finds the header in a CSV file that a format has written, in UTF-8. */
export function openCsvCopy(
  sourceFile: SourceFile,
  path: string,
  readAs: Omit<ReadAs, 'reader'>,
): CsvSource {
  const { head, isWhole } = headOf({ sourceFile, path });
  const { warnings, ...layout } = findLayout(sourceFile, head, isWhole);
  return {
    kind: 'csv',
    sourceFile,
    path,
    layout,
    encoding: 'utf-8',
    isCopy: true,
    readAs: { ...readAs, headerLine: layout.headerLine },
    warnings,
  };
}

export function headOf({
  sourceFile,
  path,
  encoding,
}: Pick<CsvSource, 'sourceFile' | 'path' | 'encoding'>): TableHead {
  const head = readPart(path, 0, HEAD_BYTES);
  const isWhole = head.length === sizeOf(path);
  return { sourceFile, head: encoding === 'windows-1252' ? fromWindows1252(head) : head, isWhole };
}
