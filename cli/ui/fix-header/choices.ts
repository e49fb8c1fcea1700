/**
 * This folder lets an operator fix a header mismatch in the console, by choosing a header for each column.
 * This file lists the columns that have no usable header, and the file's headers that can be chosen for them.
 */
import { BucketlineError } from '../../../shared/core/errors';
import { cutShort, foldName, quoted } from '../../../shared/core/names';
import { hasSensitiveColumns } from '../../../shared/job/sensitive-columns';
import type { InputSettings } from '../../../shared/job/settings';
import { STATUS_FILE } from '../../../shared/runs/keys';
import type { RemoteBatch } from '../../remote/batch';
import type { Bucket } from '../../remote/bucket';
import { sourceOf } from '../../remote/patterns';
import type { Heading } from '../../scaffold/sample/headings';
import type { Choice, Chosen, HeaderOffer } from './api';
import { parseStatus } from '../batches/documents';
import type { KnownJob } from '../jobs';
import { readHeadings } from './headings';
import { type HeaderMismatch, headerMismatchOf } from './mismatch';
import { readSettings } from './settings-file';

const SAMPLES = 3;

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
  const { input, knownHeader } = mismatch;

  const layers = [job.declared?.defaults, job.settings, (await readSettings(bucket, batch)).values];
  const settings = layers.reduce<InputSettings>(
    (all, layer) => ({ ...all, ...layer?.inputs?.[input] }),
    {},
  );
  // Find the same header line as the run did, by searching for a header that the run saw on that line.
  const sought: InputSettings = {
    headerRows: 1,
    ...settings,
    columns: knownHeader ? { knownHeader } : {},
  };
  const isOwn = mismatch.object.key.startsWith(batch.input);
  const holder = isOwn || !batch.patterns ? bucket : sourceOf(bucket, batch.patterns);
  const { file, headings } = await readHeadings(holder, batch.input, mismatch, {
    settings: sought,
    signal,
  });

  const isSensitive =
    mismatch.hasSensitiveColumns ||
    (job.declared !== undefined && hasSensitiveColumns(job.declared));
  const doubt = isSensitive ? whyHeadersMayBeData(mismatch, headings) : undefined;
  const { columns, taken } = columnsOf(mismatch);
  const isFree = ({ header, lower = header, position }: Heading): boolean =>
    ![foldName(header), foldName(lower), position].some((each) => taken.has(each ?? 0));
  const choices = withChoices(headings)
    .filter(isFree)
    .filter(({ header }) => doubt === undefined || mismatch.nearest.includes(header))
    .map(({ label, value, ...heading }) => {
      const isAlias = mismatch.isMissing && typeof value === 'string';
      return { label, value, isAlias, samples: isSensitive ? undefined : samplesOf(heading) };
    });
  const withheld = doubt
    ? `The file may hold sensitive values, and its ${doubt}, so not all are shown. If the right one is not here, replace the file or add a job.json of your own.`
    : 'The file may hold sensitive values, so no samples are shown.';
  return { file, input, columns, choices, withheld: isSensitive ? withheld : undefined };
}

/** Throws unless each column of the offer has one of its choices, and no header is chosen for two columns. */
export function checkChoices(offer: HeaderOffer, given: Record<string, Choice>): Chosen[] {
  const refusal = (message: string): BucketlineError =>
    new BucketlineError('INVALID_SETTINGS', message);
  const { input, file } = offer;
  const owners = new Map<Choice, HeaderOffer['columns'][number]>();
  return offer.columns.map((column) => {
    const choice = offer.choices.find(({ value }) => value === given[column.name]);
    if (choice === undefined)
      throw refusal(`Choose a header of ${file} for "${column.name}" that no other column uses.`);
    const owner = owners.get(choice.value) ?? column;
    if (owner.group !== column.group) {
      throw refusal(
        `${quoted(choice.label)} is chosen for both "${owner.name}" and "${column.name}". Give each column a header of its own.`,
      );
    }
    owners.set(choice.value, column);
    return { input, column: column.name, choice: choice.value, isAlias: choice.isAlias };
  });
}

/** The columns to ask about, and the normalised headers and the positions that the input's other columns use. */
function columnsOf({ columns: names, columnHeaders }: HeaderMismatch): {
  columns: HeaderOffer['columns'];
  taken: Set<Choice>;
} {
  const headersOf = (name: string): Choice[] => columnHeaders.get(name) ?? [];
  const share = (a: string, b: string): boolean =>
    a === b || headersOf(a).some((header) => headersOf(b).includes(header));
  const columns = names.map((name) => ({
    name,
    expectedHeader: headersOf(name).find((header) => typeof header === 'string') ?? name,
    group: names.findIndex((other) => share(name, other)),
  }));
  const taken = [...columnHeaders.keys()]
    .filter((other) => !names.includes(other))
    .flatMap(headersOf)
    .map((header) => (typeof header === 'string' ? foldName(header) : header));
  return { columns, taken: new Set(taken) };
}

/** In a file with no header, the first line is a row of data, and it may hold sensitive values. */
function whyHeadersMayBeData(mismatch: HeaderMismatch, headings: Heading[]): string | undefined {
  if (headings.every(({ header }) => header === '')) return undefined;
  // JSON keys may be data even if some keys are known, as in a map from card numbers to names.
  if (headings.some(({ position }) => position === undefined)) return 'keys may be data';
  const known = [...mismatch.columnHeaders.values()]
    .flat()
    .flatMap((header) => (typeof header === 'string' ? foldName(header) : []));
  const isHeader = headings.some(({ header }) => known.includes(foldName(header)));
  return isHeader ? undefined : 'headers may be a row of data';
}

function withChoices(headings: Heading[]): (Heading & { label: string; value: Choice })[] {
  const folded = headings.map(({ header }) => foldName(header));
  return headings.map((heading, at) => {
    const { header, position } = heading;
    const name = folded[at] ?? '';
    const isAlone = name !== '' && folded.indexOf(name) === folded.lastIndexOf(name);
    if (isAlone || position === undefined) return { ...heading, label: header, value: header };
    const label = name === '' ? `Column ${position}` : `${header} (column ${position})`;
    return { ...heading, label, value: position };
  });
}

function samplesOf({ firstCells = [] }: Heading): string[] {
  return [...new Set(firstCells)]
    .filter((cell) => cell.trim() !== '')
    .slice(0, SAMPLES)
    .map(cutShort);
}
