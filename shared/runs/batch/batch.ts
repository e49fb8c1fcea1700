import type { Warning } from '../../core/errors';
import { fileInputs, type Job } from '../../job/job';
import { counted, nearest, quoted } from '../../core/names';
import { byKey, type ObjectStore, type StoredObject } from '../../storage/object-store';
import {
  inputOfPath,
  isControlFile,
  isDocument,
  isIgnored,
  isInputFolder,
  namesOf,
} from './membership';

export const MAX_FILES = 10_000;

/** Leaves room for a hidden checksum file and a folder marker beside every file. */
const MAX_LISTED = 4 * MAX_FILES;
const MAX_STRAY_WARNINGS = 20;

export interface BatchFile extends StoredObject {
  /** Its path within the batch, which decides what it is. */
  path: string;
  /** What messages call it. */
  name: string;
}

export interface DataFile extends BatchFile {
  input: string;
}

/** The files of a batch at one moment, and where to read them. */
export interface Batch {
  name: string;
  /** In order of key, without those that are ignored. */
  files: BatchFile[];
  /** There were too many to list them all. */
  truncated: boolean;
  source: Pick<ObjectStore, 'read' | 'download'>;
  /** Its files are on the local disk already, and take no scratch space. */
  inPlace?: boolean;
}

/** Lists a folder and those of its sub-folders that hold its inputs or, if `recursive`, all. */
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
  return { name, files, truncated, source: store };
}

/** Assigns each file to its input, and warns of those that fit none. */
export function assignFiles(
  job: Job,
  files: BatchFile[],
): { data: DataFile[]; missing: string[]; warnings: Warning[] } {
  const inputs = fileInputs(job).map(([name]) => name);
  const onlyInput = inputs.length === 1 ? inputs[0] : undefined;
  const candidates = files
    .filter(({ path }) => !isControlFile(job, path))
    .map((file) => {
      const named = inputOfPath(job, file.path);
      const isLog =
        /\.log$/i.test(file.path) && job.inputs[named ?? onlyInput ?? '']?.lines === true;
      const document = isDocument(file.path) && !isLog;
      const mayBeTable = !document || /\.pdf$/i.test(file.path);
      const input = named ?? (mayBeTable ? onlyInput : undefined);
      return { file, document, input };
    });
  const supplied = new Set(candidates.filter((each) => !each.document).map((each) => each.input));

  const data: DataFile[] = [];
  const strays: BatchFile[] = [];
  for (const { file, document, input } of candidates) {
    // A document that stands in for an input is read, so that the run can say what is wrong with it.
    if (input === undefined || (document && supplied.has(input))) strays.push(file);
    else data.push({ ...file, input });
  }
  const missing = inputs.filter((input) => !data.some((file) => file.input === input));
  return { data, missing, warnings: warnOfStrays(job, strays) };
}

function warnOfStrays(job: Job, strays: BatchFile[]): Warning[] {
  const names = [...new Set(namesOf(job).map(({ name }) => name))];
  const messages = strays.slice(0, MAX_STRAY_WARNINGS).map(({ name, path }) => {
    if (isDocument(path)) return `${quoted(name)} is not a data file, and was not read.`;
    if (names.length === 0) return `${quoted(name)} was not read: ${job.name} reads only tables.`;
    const guess = nearest(path.replace(/^.*\/|\..*$/g, ''), names);
    const advice =
      guess === undefined
        ? `To have it read, start its name with one of: ${names.join(', ')}.`
        : `Did you mean to name it ${guess}?`;
    return `${quoted(name)} fits no input of ${job.name}, and was not read. ${advice}`;
  });
  const more = strays.length - messages.length;
  if (more > 0) messages.push(`No input fits ${counted(more, 'more file')}.`);
  return messages.map((message) => ({ code: 'UNUSED_FILE', message }));
}
