/** Takes a file as it was uploaded to the point where an engine can read it. */
import { copyFileSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import type { ReadAs } from '../schema/results';
import { BucketlineError, type Warning } from '../core/errors';
import { containerOf, unsupported } from './container';
import { declaredEncoding, toUtf8 } from './encoding/encoding';
import { lineAt, readPart } from './files';
import { gunzip } from './gunzip';
import { findLayout, HEAD_BYTES, type Layout } from './csv/layout';
import { LINES_LAYOUT, quoteLines } from './csv/lines';
import type { SourceFile } from './source-file';
import { BOM, type Survey, survey } from './csv/survey';
import { workbookToCsv } from './xlsx/to-csv';

interface Prepared {
  sourceFile: SourceFile;
  /** A path of our own making, so that no engine takes part of a user's for a pattern. */
  path: string;
  readAs: Omit<ReadAs, 'reader'>;
  warnings: Warning[];
}

/** Text, now in UTF-8. */
export interface CsvSource extends Prepared {
  kind: 'csv';
  layout: Layout;
  survey: Survey;
}

export interface ParquetSource extends Prepared {
  kind: 'parquet';
}

export type Source = CsvSource | ParquetSource;

/** `stem` is a path in the scratch folder, from which the names of any copies are made. */
export async function prepare(
  sourceFile: SourceFile,
  uploaded: string,
  stem: string,
  signal?: AbortSignal,
): Promise<Source> {
  let path = `${stem}.given`;
  link(uploaded, path);
  let container = containerOf(sourceFile.name, readPart(path, 0, 512));
  const gzip = container === 'gzip';
  if (gzip) {
    await gunzip(sourceFile.name, path, (path = `${stem}.unpacked`), signal);
    container = containerOf(sourceFile.name, readPart(path, 0, 512));
  }
  switch (container) {
    case 'gzip':
      throw unsupported(sourceFile.name, 'gzipped twice', 'Unpack it once, and upload that.');
    case 'zip':
      return prepareWorkbook(sourceFile, path, gzip, signal);
    case 'parquet':
      return { kind: 'parquet', sourceFile, path, readAs: { container, gzip }, warnings: [] };
    case 'text':
      return prepareText(sourceFile, path, { container: 'csv', gzip }, signal);
  }
}

async function prepareWorkbook(
  given: SourceFile,
  workbook: string,
  gzip: boolean,
  signal?: AbortSignal,
): Promise<CsvSource> {
  const path = `${workbook}.csv`;
  const { sheet, warnings } = await workbookToCsv(given, workbook, path, signal);
  const sourceFile = { ...given, sheet };
  const layout = layoutOf(sourceFile, path);
  return {
    kind: 'csv',
    sourceFile,
    path,
    layout,
    survey: await survey(path, 0, signal),
    readAs: { container: 'xlsx', gzip, sheet, headerLine: layout.headerLine },
    warnings: [...warnings, ...layout.warnings],
  };
}

/** A layout lasts as long as the run, so it must not hold the head: a sample reads that again. */
function layoutOf(sourceFile: SourceFile, path: string): Layout {
  return { ...readLayout(sourceFile, path), sample: () => readLayout(sourceFile, path).sample() };
}

function readLayout(sourceFile: SourceFile, path: string): Layout {
  const head = readPart(path, 0, HEAD_BYTES);
  return findLayout(sourceFile, head, head.length === statSync(path).size);
}

async function prepareText(
  sourceFile: SourceFile,
  given: string,
  readAs: Prepared['readAs'],
  signal?: AbortSignal,
): Promise<CsvSource> {
  const look = async (path: string): Promise<Survey> => {
    const found = await survey(path, readPart(path, 0, 3).equals(BOM) ? 3 : 0, signal);
    if (found.nul === undefined) return found;
    throw new BucketlineError(
      'NOT_TEXT',
      `${sourceFile.name} is damaged, or is not a text file: line ${await lineAt(path, found.nul)} holds a zero byte. Save it again as CSV in UTF-8.`,
    );
  };

  const declared = declaredEncoding(sourceFile, readPart(given, 0, 512));
  let found = declared?.startsWith('utf-16') ? undefined : await look(given);
  const encoding = declared ?? (found?.utf8 ? 'utf-8' : 'windows-1252');
  const warnings: Warning[] = [];
  if (encoding !== 'utf-8' && found?.utf8 && !found.ascii) {
    warnings.push({
      code: 'ENCODING_DOUBTED',
      message: `${sourceFile.name} looks like UTF-8, but was read as ${encoding}, as inputs.${sourceFile.input}.encoding asks. If its accents come out wrong, remove that setting.`,
    });
  }
  let path = given;
  if (found === undefined || encoding !== 'utf-8') {
    path = `${given}.utf8`;
    const guessed = declared === undefined;
    await toUtf8(sourceFile, { path: given, target: path, encoding, guessed }, signal);
    rmSync(given);
    found = found && guessed ? { ...found, utf8: true, innerMarks: false } : await look(path);
    if (guessed) {
      warnings.push({
        code: 'ENCODING_ASSUMED',
        message: `${sourceFile.name} is not UTF-8, and was read as Windows-1252. If its accents come out wrong, set inputs.${sourceFile.input}.encoding in job.json.`,
      });
    }
  }

  if (sourceFile.declared.lines) {
    const quoted = `${path}.lines`;
    await quoteLines(path, readPart(path, 0, 3).equals(BOM) ? 3 : 0, quoted, signal);
    const form = {
      layout: { ...LINES_LAYOUT },
      survey: await look(quoted),
      readAs: { ...readAs, encoding },
    };
    return { kind: 'csv', sourceFile, path: quoted, ...form, warnings };
  }

  const layout = layoutOf(sourceFile, path);
  return {
    kind: 'csv',
    sourceFile,
    path,
    layout,
    survey: found,
    readAs: { ...readAs, encoding, delimiter: layout.delimiter, headerLine: layout.headerLine },
    warnings: [...warnings, ...layout.warnings],
  };
}

function link(path: string, alias: string): void {
  try {
    symlinkSync(resolve(path), alias);
  } catch (error) {
    // Windows allows links only to some users.
    if ((error as NodeJS.ErrnoException).code !== 'EPERM') throw error;
    copyFileSync(path, alias);
  }
}
