/** Merges the columns of all the files in a sample. */
import { BucketlineError } from '../../../shared/core/errors';
import { foldName, quoted } from '../../../shared/core/names';
import type { InputSettings } from '../../../shared/job/settings';
import { INSERT, isFullLoad, OPERATION } from '../../../shared/readers/dms';
import { partitionsOf } from '../../../shared/readers/hive';
import { setFlag } from '../flags';
import type { Heading, Survey } from './headings';
import { openFile } from './open-file';
import type { Sample } from './read-sample';

/** The settings come from the first file. A column that any file lacks is optional. */
export async function surveySample(sample: Sample, given: InputSettings): Promise<Survey> {
  let all: Survey | undefined;
  let empty: Survey | undefined;
  for (const file of sample.files) {
    sample.signal.throwIfAborted();
    const own = await openFile(sample, file, { ...given, ...all?.settings });
    // A file with no records says nothing about the columns.
    if (own.headings.length === 0) {
      empty ??= own;
      continue;
    }
    const isInFile = among(own.headings);
    const inFolders = partitionsOf(file.name).flatMap(([header]) =>
      isInFile(header) ? [] : { header },
    );
    own.headings.push(...inFolders);
    if (lacksOperation(file.name, own)) {
      // With no change file in the sample, the job still needs a column for the operation of later ones.
      all ??= { ...own, headings: [{ header: '', position: 0 }, ...own.headings] };
      all.headings[0] = { ...(all.headings[0] as Heading), stem: OPERATION, optional: true };
      continue;
    }
    if (all === undefined) all = own;
    else {
      all.headings = merged(all.headings, own.headings, [sample.files[0]?.name ?? '', file.name]);
      all.levels &&= [...new Set([...all.levels, ...(own.levels ?? [])])];
    }
  }
  if (all) return all;
  const place = given.rows === undefined ? '' : ` at ${quoted(given.rows)}`;
  const flags = (empty?.levels ?? []).slice(0, 5).map((rows) => setFlag('rows', rows));
  throw new BucketlineError(
    'INVALID_SAMPLE',
    `${sample.files[0]?.name} has no record${place} to take columns from. Give ${flags.join(' or ') || 'a sample with some.'}`,
  );
}

/** Whether a file is a full load by AWS DMS that has no header, and lacks the first column of the change files. */
function lacksOperation(file: string, { settings, headings: [first] }: Survey): boolean {
  return settings.header === false && isFullLoad(file) && first?.firstCells?.[0] !== INSERT;
}

/** Returns a test of whether a header is among these. */
function among(headings: Heading[]): (header: string) => boolean {
  const names = new Set(headings.map(({ header }) => foldName(header)));
  return (header) => names.has(foldName(header));
}

function merged(known: Heading[], more: Heading[], [first, file]: string[]): Heading[] {
  const [isKnown, isInMore] = [among(known), among(more)];
  const named = known.filter(({ header, position }) => header !== '' && position !== undefined);
  if (
    2 * named.filter(({ header }) => isInMore(header)).length <
    Math.min(named.length, more.length)
  ) {
    throw new BucketlineError(
      'INVALID_SAMPLE',
      `${first} and ${file} have different columns, and the job would have one input. Give the files of one table as the sample.`,
    );
  }
  const added = more.filter(({ header }) => header !== '' && !isKnown(header));
  return [
    ...known.map((each) =>
      each.header === '' || isInMore(each.header) ? each : { ...each, optional: true },
    ),
    ...added.map((each) => ({ ...each, position: undefined, optional: true })),
  ];
}
