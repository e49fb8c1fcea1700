/** The columns of JSON records: each key that holds a plain value or a list, by its dotted path. */
import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { Warning } from '../../../shared/core/errors';
import { counted, quoted } from '../../../shared/core/names';
import { unsupported } from '../../../shared/readers/container';
import { lookOf } from '../../../shared/readers/encoding/charset';
import { declaredEncoding, toUtf8 } from '../../../shared/readers/encoding/encoding';
import { readPart } from '../../../shared/readers/files';
import { JsonHead } from '../../../shared/readers/json/head';
import { MAX_COLUMNS, MIB, tooManyColumns } from '../../../shared/readers/limits';
import type { SourceFile } from '../../../shared/readers/source-file';
import type { Survey } from './headings';

/** Any record may bring a new key, but they are held in memory to be looked through. */
const MOST_BYTES = 64 * MIB;

/** Undefined for a file that is not JSON. */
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
    const isWestern = encoding ? encoding === 'windows-1252' : lookOf(head, isWhole) === 'other';
    return JsonHead.of(name, head, isWhole, isWestern);
  };
  const json = headOf(MIB) && headOf(MOST_BYTES);
  if (json === undefined) return undefined;
  refuseWrapper(name, json);

  const { keys, records } = keysOf(name, json);
  const warnings: Warning[] = [];
  if (!json.isWhole) {
    const message = `${name}: keys were looked for in its first ${counted(records, 'record')}. Any that only later ones have is left out: add it to the job's columns.`;
    warnings.push({ code: 'COLUMN_LEFT_OUT', message });
  }
  if (keys.delete('')) {
    const message = `${name} has an empty key, which is left out. To read it, give it a name in the file.`;
    warnings.push({ code: 'COLUMN_LEFT_OUT', message });
  }
  // The next file may well lack a key that most records do.
  const headings = [...keys].map(([header, count]) => ({
    header,
    optional: 2 * count < records || undefined,
  }));
  return { headings, settings: {}, warnings };
}

/** How many records have each key. */
function keysOf(file: string, json: JsonHead): { keys: Map<string, number>; records: number } {
  const [keys, filled, parents] = [new Map<string, number>(), new Set<string>(), new Set<string>()];
  let records = 0;
  for (const record of json.records()) {
    records++;
    for (const { path, value } of record.fields()) {
      if (value.fields?.length) parents.add(path);
      else keys.set(path, (keys.get(path) ?? 0) + 1);
      if (value.kind !== 'object' && value.kind !== 'null') filled.add(path);
    }
    if (keys.size > MAX_COLUMNS) throw tooManyColumns(file);
  }
  // A null that stands for a whole object is no column of its own.
  for (const parent of parents) if (!filled.has(parent)) keys.delete(parent);
  return { keys, records };
}

/** A run tells `{"data": [...]}` from a lone record by its job's columns, and there are none yet. */
function refuseWrapper(file: string, json: JsonHead): void {
  const [record, second] = json.first(2);
  if (record === undefined || second !== undefined || json.shape === 'array') return;
  const list = [...record.fields()].find(({ value }) => value.first?.kind === 'object');
  if (list === undefined) return;
  throw unsupported(
    file,
    `one JSON object, with its records in ${quoted(list.path)}`,
    'Save that array alone, or write one record on each line. If the object is one row, put it between [ and ].',
  );
}
