/**
 * `runs/batch/` works out what a batch holds: its files, the input that each file belongs to, and its settings. It
 * also downloads the files. This file lists a batch and assigns its files to inputs.
 */
import { type BucketlineError, createError, createWarning, type Warning } from '../../core/errors';
import { fileInputs, type Job } from '../../job/job';
import type { Captures } from '../../job/pattern';
import { lendersOf } from '../../job/shared-files';
import { counted, nearest, quoted } from '../../core/names';
import { byKey, type LargeObjects, type ObjectStore } from '../../storage/object-store';
import { SETTINGS_FILE } from '../keys';
import { assignMatches } from './assign-matches';
import type { BatchFile, DataFile } from './batch-file';
import {
  inputOfPath,
  isControlFile,
  isDocument,
  isIgnored,
  isInputFolder,
  isJson,
  isSidecar,
  namesOf,
  readsDocument,
  withoutPatterns,
} from './membership';
import { isInsideTable } from './table-formats';

export const MAX_FILES = 10_000;

/** Leaves room for a hidden checksum file and a folder marker beside every file. */
const MAX_LISTED = 4 * MAX_FILES;
const MAX_STRAY_WARNINGS = 20;

export type { BatchFile, DataFile };

/** The files of a batch at one moment, and where to read them. */
export interface Batch {
  name: string;
  /** The captures that the name was made from. Set only if the batch was found by the job's `from` patterns. */
  captures?: Captures;
  /** In a fixed order. Ignored files, such as hidden ones, are left out. */
  files: BatchFile[];
  /** The files of shared inputs. The batch reads them, but a change to them does not make it run again. */
  sharedFiles?: BatchFile[];
  /** Why the batch cannot run, if the listing alone shows that. */
  refusal?: BucketlineError;
  /** True if there were too many files to list them all. */
  truncated: boolean;
  /** True if files were left out on purpose, to check one file by itself. Such a batch waits for nothing. */
  isPartial?: boolean;
  /** True if the batch's folder is only a part of a Delta, Iceberg or Hudi table, such as one partition. */
  isInTable?: boolean;
  source: Pick<ObjectStore, 'read' | 'download'> & Partial<Pick<LargeObjects, 'readRange'>>;
  /** True if the files are already on the local disk, and so need no scratch space. */
  inPlace?: boolean;
}

/** Lists a batch's folder and the sub-folders that hold its inputs. With `recursive`, lists all sub-folders. */
export async function listBatch(
  job: Job,
  store: ObjectStore,
  prefix: string,
  name: string,
  recursive = false,
): Promise<Batch> {
  const top = await store.list(prefix, { recursive, limit: MAX_LISTED });
  const below = await Promise.all(
    top.folders
      .filter((folder) => isInputFolder(job, folder.slice(prefix.length, -1)))
      .map((folder) => store.list(folder, { recursive: true, limit: MAX_LISTED })),
  );
  const listings = [top, ...below];
  const files = listings
    .flatMap(({ objects }) => objects)
    .map((object) => {
      const path = object.key.slice(prefix.length);
      return { ...object, path, name: path };
    })
    .filter(({ path }) => !isIgnored(path))
    .sort(byKey);
  const truncated = listings.some(({ objects }) => objects.length >= MAX_LISTED);
  const isInTable = files.length > 0 && (await isInsideTable(store, prefix, name));
  return { name, files, truncated, isInTable, source: store };
}

/**
 * Assigns each file to its input, and warns about the files that match no input. In a batch that has `captures`, an
 * input with `from` takes only the files that its pattern matched. Otherwise every input takes files by their names.
 */
export function assignFiles(
  job: Job,
  files: BatchFile[],
  { captures }: Pick<Batch, 'captures'> = {},
): { data: DataFile[]; missing: string[]; warnings: Warning[] } {
  const isMatched = (file: BatchFile): boolean => !!(file.zipped?.archive ?? file).matches;
  const named = assignByName(
    captures ? withoutPatterns(job) : job,
    files.filter((file) => !isMatched(file)),
  );
  const matched = assignMatches(job, files.filter(isMatched));
  const data = withLentFiles(job, [...withSamePattern(job, named.data), ...matched.data]);
  const missing = fileInputs(job)
    .map(([name]) => name)
    .filter((input) => !data.some((file) => file.input === input));
  const strays = [...named.strays, ...matched.strays];
  return { data, missing, warnings: warnOfStrays(job, strays, captures !== undefined) };
}

/** Inputs with the same `from` read the same files, so one that was given none by name reads those of the others. */
function withSamePattern(job: Job, data: DataFile[]): DataFile[] {
  const shared = fileInputs(job).flatMap(([input, { from, rows }]) =>
    from === undefined || data.some((file) => file.input === input)
      ? []
      : data
          .filter((file) => job.inputs[file.input]?.from === from)
          // An archive usually has a member for each input, so one that is absent is missing.
          .filter((file) => file.zipped === undefined || rows !== undefined)
          .map((file) => ({ ...file, input })),
  );
  return [...data, ...shared];
}

/** Gives each level of nested records the files of the inputs that its `files` names. */
function withLentFiles(job: Job, data: DataFile[]): DataFile[] {
  const lent = fileInputs(job).flatMap(([input]) => {
    const lenders = lendersOf(job.inputs, input);
    return data.filter((file) => lenders.includes(file.input)).map((file) => ({ ...file, input }));
  });
  return [...data, ...lent];
}

/** The input that takes a file of any name. There is one only if all the job's inputs read the same files. */
function onlyInputOf(job: Job): string | undefined {
  const [first, ...others] = fileInputs(job).filter(
    ([name]) => lendersOf(job.inputs, name).length === 0,
  );
  const isAlone = others.every(([, { from }]) => from !== undefined && from === first?.[1].from);
  return isAlone ? first?.[0] : undefined;
}

function assignByName(job: Job, files: BatchFile[]): { data: DataFile[]; strays: BatchFile[] } {
  const onlyInput = onlyInputOf(job);
  const candidates = files
    .filter(({ path }) => !isControlFile(job, path))
    .map((file) => {
      const named = inputOfPath(job, file.path);
      const unnamed = (file.zipped && inputOfPath(job, file.zipped.archive.path)) ?? onlyInput;
      const document =
        isDocument(file.path) && !readsDocument(job, named ?? unnamed ?? '', file.path);
      const mayBeTable = !document || isJson(file.path) || /\.pdf$/i.test(file.path);
      const input = named ?? (mayBeTable ? unnamed : undefined);
      return { file, document, input: isSidecar(job, file.path) ? undefined : input };
    });
  const inputsOf = (some: typeof candidates): Set<string | undefined> =>
    new Set(some.map(({ input }) => input));
  const supplied = inputsOf(candidates.filter(({ document }) => !document));
  const suppliedAsJson = inputsOf(candidates.filter(({ file }) => isJson(file.path)));

  const data: DataFile[] = [];
  const strays: BatchFile[] = [];
  for (const { file, document, input } of candidates) {
    if (input === undefined) strays.push(file);
    else if (isJson(file.path))
      data.push({ ...file, input, ...(supplied.has(input) && { isInDoubt: true }) });
    // If an input has only a document, such as a PDF, the document is read so that the run can report the problem.
    else if (document && (supplied.has(input) || suppliedAsJson.has(input))) strays.push(file);
    else data.push({ ...file, input });
  }
  return { data, strays };
}

export function tooManyFiles(): BucketlineError {
  return createError('TOO_MANY_FILES', {
    file: undefined,
    explanation:
      `The batch is over the limit of ${counted(MAX_FILES, 'file')}. ` +
      'Join them into larger files, or split them between batches.',
  });
}

function warnOfStrays(job: Job, strays: BatchFile[], usesPatterns: boolean): Warning[] {
  const byName = usesPatterns ? withoutPatterns(job) : job;
  const names = [...new Set(namesOf(byName).map(({ name }) => name))];
  const patterns = new Set(fileInputs(job).flatMap(([, { from }]) => from ?? []));
  const explain = ({ name, path, zipped }: BatchFile): string => {
    if (zipped && path.endsWith(`/${SETTINGS_FILE}`))
      return `${quoted(name)} was not read. Settings apply only from beside an archive.`;
    if (isSidecar(job, path))
      return `${quoted(name)} is not a data file, by its name, and was not read. If it is one, ${isJson(path) ? 'end its name in .jsonl' : 'rename it'}.`;
    if (isDocument(path) && !isJson(path))
      return `${quoted(name)} is not a data file, and was not read.`;
    if (names.length === 0 && patterns.size > 0)
      return `${quoted(name)} was not read: ${job.name} reads only ${[...patterns].join(' and ')}.`;
    if (names.length === 0) return `${quoted(name)} was not read: ${job.name} reads only tables.`;
    const guess = nearest(path.replace(/^.*\/|\..*$/g, ''), names);
    const advice =
      guess === undefined
        ? `To have it read, start its name with one of: ${names.join(', ')}.`
        : `Did you mean to name it ${guess}?`;
    return `${quoted(name)} fits no input of ${job.name}, and was not read. ${advice}`;
  };
  const warnings = strays
    .slice(0, MAX_STRAY_WARNINGS)
    .map((stray) =>
      createWarning('UNUSED_FILE', { file: stray.name, explanation: explain(stray) }),
    );
  const more = strays.length - warnings.length;
  const explanation = `No input fits ${counted(more, 'more file')}.`;
  if (more > 0) warnings.push(createWarning('UNUSED_FILE', { file: undefined, explanation }));
  return warnings;
}
