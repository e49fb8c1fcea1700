/**
 * This folder lets an operator fix a header mismatch in the console, by choosing a header for each column.
 * This file lists the columns that have no usable header, and the file's headers that can be chosen for them.
 */
import { BucketlineError } from '../../../shared/core/errors';
import { foldName, nearest } from '../../../shared/core/names';
import { holdsSensitive, usedColumns } from '../../../shared/job/columns';
import type { InputSettings } from '../../../shared/job/settings';
import { folderCell, knownHeaders, rateHeader } from '../../../shared/readers/header';
import type { SourceFile } from '../../../shared/readers/source-file';
import { STATUS_FILE } from '../../../shared/runs/keys';
import type { RemoteBatch } from '../../remote/batch';
import type { Bucket } from '../../remote/bucket';
import { sourceOf } from '../../remote/patterns';
import type { Heading } from '../../scaffold/sample/headings';
import type { HeaderOffer } from './api';
import { parseStatus } from '../batches/documents';
import type { KnownJob } from '../jobs';
import { readHeadings } from './headings';
import { type HeaderMismatch, headerMismatchOf } from './mismatch';
import { readSettings } from './settings-file';

export async function offerHeaders(
  bucket: Bucket,
  job: KnownJob,
  batch: RemoteBatch,
  signal: AbortSignal,
): Promise<HeaderOffer> {
  const status = parseStatus((await bucket.store.read(batch.output + STATUS_FILE))?.body);
  const mismatch = status && headerMismatchOf(status, batch.input);
  if (mismatch === undefined)
    throw new BucketlineError('NO_SUCH_MISFIT', 'The batch has no header that needs fixing.');
  const { input, column, knownHeader } = mismatch;

  const layers = [job.declared?.defaults, job.settings, (await readSettings(bucket, batch)).values];
  const settings = layers
    .map((layer) => layer?.inputs?.[input] ?? {})
    .reduce<InputSettings>(
      (all, own) => ({ ...all, ...own, columns: { ...all.columns, ...own.columns } }),
      {},
    );
  // Find the same header line as the run did, by searching for a header that the run saw on that line.
  const sought = {
    headerRows: 1,
    ...settings,
    columns: knownHeader ? { [column]: knownHeader } : {},
  };
  const isOwn = mismatch.object.key.startsWith(batch.input);
  const holder = isOwn || !batch.patterns ? bucket : sourceOf(bucket, batch.patterns);
  const { file, headings } = await readHeadings(holder, batch.input, mismatch, {
    settings: sought,
    signal,
  });

  const declared = job.declared?.inputs[input];
  const source =
    declared && Object.hasOwn(declared.columns, column)
      ? { name: file, input, declared, settings }
      : undefined;
  const withheld = whyWithheld(mismatch, headings, source);
  const names = source && !withheld ? missingColumns(source, headings, column) : [column];
  const taken = source ? knownHeaders(only(source, (name) => !names.includes(name))) : [];
  const givenToOthers = Object.entries(settings.columns ?? {})
    .filter(([name]) => !names.includes(name))
    .map(([, choice]) => choice);
  const choices = choicesOf(headings)
    .filter(({ value }) => !givenToOthers.includes(value))
    .filter(({ header }) =>
      withheld ? header === mismatch.nearest : !taken.includes(foldName(header)),
    );
  const columns = names.map((name) => {
    const guess = nearest(
      name,
      choices.map(({ header }) => header),
    );
    return { name, suggested: choices.find(({ header }) => header === guess)?.value };
  });
  return {
    file,
    input,
    columns,
    choices: choices.map(({ label, value }) => ({ label, value })),
    withheld,
  };
}

/**
 * Returns the reason to hide the file's headers, if any.
 * In a file with no header, the first line is a data row, and it may hold sensitive values.
 */
function whyWithheld(
  mismatch: HeaderMismatch,
  headings: Heading[],
  source?: SourceFile,
): string | undefined {
  const headers = headings.map(({ header }) => header);
  const mayBeSensitive = source
    ? holdsSensitive(source.declared.columns)
    : !mismatch.areHeadersListed;
  if (!mayBeSensitive || headers.every((header) => header === '')) return undefined;
  const isHeader = source
    ? rateHeader(source, headers).found > 0
    : mismatch.knownHeader !== undefined && headers.includes(mismatch.knownHeader);
  // JSON keys may be data even if some keys are known, as in a map from card numbers to names.
  const areKeys = headings.some(({ position }) => position === undefined);
  if (isHeader && !areKeys) return undefined;
  const doubt = areKeys ? 'keys may be data' : 'first line may be a row';
  return source
    ? `The input has sensitive columns, and the file's ${doubt}, so that is not shown. Replace the file, or add a job.json of your own.`
    : `The input may have sensitive columns, and the file's ${doubt}, so that is not shown. The console can tell more from the job's file: start it as "bucketline ui ./job.ts".`;
}

/** A run stops at the first missing column. This uses the job's definition to find the other missing columns too. */
function missingColumns(source: SourceFile, headings: Heading[], first: string): string[] {
  const headers = headings.map(({ header }) => header);
  if (source.settings.header === false) return [first];
  const lower = headings.map((heading) => heading.lower ?? heading.header);
  const isMissing = (name: string): boolean =>
    folderCell(source, name) === undefined &&
    typeof source.settings.columns?.[name] !== 'number' &&
    rateHeader(
      only(source, (other) => other === name),
      headers,
      lower,
    ).found === 0;
  return usedColumns(source.declared.columns)
    .filter(([name, { optional }]) => name === first || (!optional && isMissing(name)))
    .map(([name]) => name);
}

function only(source: SourceFile, isKept: (column: string) => boolean): SourceFile {
  const columns = Object.entries(source.declared.columns).filter(([name]) => isKept(name));
  return { ...source, declared: { columns: Object.fromEntries(columns) } };
}

function choicesOf(headings: Heading[]): (HeaderOffer['choices'][number] & { header: string })[] {
  const folded = headings.map(({ header }) => foldName(header));
  return headings.map(({ header, position }, at) => {
    const name = folded[at] ?? '';
    const isAlone = name !== '' && folded.indexOf(name) === folded.lastIndexOf(name);
    if (isAlone || position === undefined) return { header, label: header, value: header };
    const label = name === '' ? `Column ${position}` : `${header} (column ${position})`;
    return { header, label, value: position };
  });
}
