/** Finds the rows and the columns of JSON records, and of XML that has been converted to JSON. */
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { foldName } from '../../../shared/core/names';
import { lookOf } from '../../../shared/readers/encoding/charset';
import { declaredEncoding, toUtf8 } from '../../../shared/readers/encoding/encoding';
import { readPart } from '../../../shared/readers/files';
import { JsonDocument } from '../../../shared/readers/json/document';
import { firstOutline } from '../../../shared/readers/json/envelope';
import { JsonHead, SAMPLE_RECORDS } from '../../../shared/readers/json/head';
import { isNested, parseValue, type Span } from '../../../shared/readers/json/parse';
import { type Paths, pathsIn } from '../../../shared/readers/json/paths';
import { JsonRecord } from '../../../shared/readers/json/record';
import { isLong } from '../../../shared/readers/json/wrapper';
import { MAX_RECORD_BYTES, MIB } from '../../../shared/readers/limits';
import type { SourceFile } from '../../../shared/readers/source-file';
import type { Survey } from './headings';
import { listsIn, surveyLevel } from './levels';

/** How much of a file is used to tell its encoding and its shape. */
const HEAD_BYTES = 64 * MIB;

const MAX_CELL_BYTES = 1000;

const LINES_NAME = /\.(?:jsonl|ndjson)(?:\.\w+)?$/i;
/** The keys under which APIs most often return their records. */
const USUAL_KEYS = /^(?:data|items|records|results|rows|value)$/i;

/** Returns undefined for a file that is not JSON. */
export async function surveyJson(
  sourceFile: SourceFile,
  given: string,
  scratch: string,
  signal: AbortSignal,
): Promise<Survey | undefined> {
  const { name } = sourceFile;
  const encoding = declaredEncoding(sourceFile, readPart(given, 0, 512));
  let path = given;
  if (encoding !== undefined && encoding !== 'utf-8' && encoding !== 'windows-1252')
    await toUtf8(sourceFile, { path, target: (path = join(scratch, 'decoded')), encoding }, signal);
  const headOf = (bytes: number): JsonHead | undefined => {
    const head = readPart(path, 0, Math.min(bytes, statSync(path).size));
    const isWhole = head.length < bytes;
    const isWindows1252 = encoding
      ? encoding === 'windows-1252'
      : lookOf(head, isWhole) === 'other';
    return JsonHead.of(name, head, isWhole, isWindows1252);
  };
  const head = headOf(MIB) && headOf(HEAD_BYTES);
  if (head === undefined) return undefined;
  return JsonDocument.open({ name, isWindows1252: head.isWindows1252 }, path, (document) =>
    surveyDocument(sourceFile, document, () => envelopeOf(document, head), head.shape === 'lines'),
  );
}

/** The rows of XML are its largest outermost list. With no list, they are the outermost element that has values. */
export function surveyXml(sourceFile: SourceFile, jsonPath: string): Promise<Survey> {
  const choose = (paths: Paths): string => {
    const lists = listsIn(paths);
    const outermost = lists.find((path) => !lists.some((other) => path.startsWith(`${other}.`)));
    const [leaf = ''] = [...paths].find(([, { isFilled }]) => isFilled) ?? [];
    return outermost ?? leaf.replace(/(?<=.)\.[^.]*$/, '');
  };
  return JsonDocument.open({ name: sourceFile.name, isWindows1252: false }, jsonPath, (document) =>
    surveyDocument(sourceFile, document, choose),
  );
}

/** `choose` gives the path of the rows, unless the `rows` setting does. */
export function surveyDocument(
  { name, settings: { rows } }: SourceFile,
  document: JsonDocument,
  choose: (paths: Paths) => string,
  isLines = false,
): Survey {
  const { paths, isWhole } = pathsIn(document, isLines);
  const spellings = [`.${rows}`, ...paths.keys()].filter((path) => paths.has(path));
  const level =
    rows === undefined
      ? choose(paths)
      : (spellings.find((path) => foldName(path) === foldName(`.${rows}`)) ?? `.${rows}`);
  const survey = surveyLevel(name, paths, level, (path) =>
    (paths.get(path)?.firstValues ?? []).flatMap((value) => shortCell(document, value) ?? []),
  );
  if (!isWhole) {
    const message = `${name}: keys were looked for in its first 64 MiB. Any that only later records have is left out: add it to the job's columns.`;
    survey.warnings.push({ code: 'COLUMN_LEFT_OUT', message });
  }
  return survey;
}

/** A value as a cell. Undefined if it is long or malformed, which is left for the reader to report. */
function shortCell(document: JsonDocument, { start, end }: Span): string | undefined {
  if (end - start > MAX_CELL_BYTES) return undefined;
  const text = document.text(start, end);
  const value = parseValue(text, 0, 0);
  if (typeof value === 'string') return undefined;
  return new JsonRecord(text, value, document.about.isWindows1252).cell(value);
}

/**
 * Decides whether a JSON object is an envelope around the records, like `{"data": [...]}`, or a record with a list.
 * It is an envelope if it holds only the list, or if it is the only object in the file and the list looks like a
 * table. Returns the path of the rows.
 */
function envelopeOf(document: JsonDocument, head: JsonHead): string {
  const outline = firstOutline(document);
  if (outline === undefined) return '';
  const { outer, lists } = outline;
  const isAlone =
    isLong(head) || (head.first(2).length < 2 && !LINES_NAME.test(document.about.name));
  const fields = [...outer.fields()];
  const others = fields.filter(({ value }) => !isNested(value)).length;
  const tables = lists.filter((each) => {
    const records = [...each.sample()];
    if (records.length === 0) return false;
    if (!isAlone) return others === 0 && lists.length === 1;
    const width = records[0]?.value.fields?.length ?? 0;
    return (
      USUAL_KEYS.test(each.path) ||
      width >= others ||
      records.length === SAMPLE_RECORDS ||
      each.end - each.start > MAX_RECORD_BYTES
    );
  });
  const [largest] = tables.sort((a, b) => b.end - b.start - (a.end - a.start));
  return largest ? `.${largest.path}` : '';
}
