/** Decides where in a batch an uploaded file is stored, and which of the batch's files it may be meant to replace. */
import { posix } from 'node:path';
import { BucketlineError, isBucketlineError } from '../../../shared/core/errors';
import { quoted } from '../../../shared/core/names';
import { assignFiles } from '../../../shared/runs/batch/batch';
import { isArchive, isIgnored } from '../../../shared/runs/batch/membership';
import { LOG_FOLDERS, logRootOf } from '../../../shared/runs/batch/table-formats';
import * as keys from '../../../shared/runs/keys';
import { readStatus, type RemoteBatch, requireDeployedJob } from '../../remote/batch';
import type { Bucket } from '../../remote/bucket';
import { keyForUpload } from '../../remote/patterns';
import type { PlannedFile, UploadPlan } from '../api';
import { nameOfKey, readContents } from './files';
import type { Folders } from './folders';

const MAX_KEY_BYTES = 1024;
const MAX_CANDIDATES = 100;
/** The most folders of one upload to ask a deployed job about. Each question invokes its function. */
const MAX_QUESTIONS = 20;

const BUTTON_OF_MARKER: Record<string, string> = {
  [keys.READY_FILE]: 'Mark as ready',
  [keys.RERUN_FILE]: 'Run again',
  [keys.RETRACT_FILE]: 'Retract',
};

export interface Placer {
  /** Whether a sub-folder of the batch holds files of the batch, and is not another batch. */
  holdsInput: (folder: string) => Promise<boolean>;
  /** The key for a file. `name` is its path in the batch, and `path` is its path as it was dropped. */
  keyOf: (name: string, path?: string) => Promise<string>;
}

/** Throws if no file can be uploaded to this batch. */
export async function placerFor(
  bucket: Bucket,
  folders: Folders,
  batch: RemoteBatch,
): Promise<Placer> {
  if (/[\p{Cc}\\]/u.test(batch.batch))
    throw refusal(batch.batch, 'has a backslash or a control character. Use another name.');
  await requireDeployedJob(bucket, batch);
  const status = await readStatus(bucket, batch.output);
  const outputs = batch.declared?.outputs ?? {};
  if (
    batch.batch.split('/').some((folder) => Object.hasOwn(outputs, folder)) ||
    (!status && batch.batch !== '' && (await folders.isReserved(batch, batch.batch)))
  ) {
    throw new BucketlineError(
      'RESERVED_BATCH_NAME',
      `${quoted(batch.batch)} cannot name a batch, because ${batch.job} uses that name for an input or an output. Use another name.`,
    );
  }
  const asked = new Set<string>();
  const holdsInput = async (folder: string): Promise<boolean> => {
    if (/^\.{0,2}$/.test(folder)) return false;
    if (LOG_FOLDERS.includes(folder)) return true;
    if (status?.files.some(({ key }) => key.startsWith(`${batch.input}${folder}/`))) return true;
    if (!batch.declared && !asked.has(folder) && asked.size >= MAX_QUESTIONS) return false;
    asked.add(folder);
    return folders.isReserved(batch, posix.join(batch.batch, folder));
  };
  const keyOf = async (name: string, path = name): Promise<string> => {
    requireReadableName(name);
    const key = keyForUpload(batch, path, name);
    if (Buffer.byteLength(key) > MAX_KEY_BYTES)
      throw refusal(name, 'is too long a name for S3. Shorten it.');
    const [folder = '', ...rest] = name.split('/');
    if (rest.length === 0 || !key.startsWith(batch.input) || (await holdsInput(folder))) return key;
    throw refusal(
      name,
      `is in a folder that is not named after an input of ${batch.job}, so it would start another batch. Drop it without the folder.`,
    );
  };
  return { holdsInput, keyOf };
}

function refusal(name: string, problem: string): BucketlineError {
  return new BucketlineError('CANNOT_UPLOAD', `${quoted(name)} ${problem}`);
}

function requireReadableName(name: string): void {
  if (/[\p{Cc}\\]|\/\/|(^|\/)\.\.\//u.test(name))
    throw refusal(name, 'has a backslash, a control character, "//" or "../". Rename it.');
  if (keys.MARKERS.includes(name)) {
    const button = BUTTON_OF_MARKER[name] ?? '';
    throw refusal(name, `is a command to the job, and not data. Use the "${button}" button.`);
  }
  if (isIgnored(name))
    throw refusal(name, 'is a name that jobs ignore: it starts with ".", "_" or "~$". Rename it.');
}

/** Plans the upload of some dropped files. The path of a file in a dropped folder starts with that folder's name. */
export async function planUpload(
  bucket: Bucket,
  folders: Folders,
  batch: RemoteBatch,
  paths: string[],
): Promise<UploadPlan> {
  const [placer, contents] = await Promise.all([
    placerFor(bucket, folders, batch),
    readContents(bucket, batch),
  ]);
  const placed = await Promise.all(paths.map((path) => place(placer, path)));
  const taken = placed.map(({ key }) => key);
  const existing = new Set(contents.files.map(({ key }) => key));
  const others = contents.files
    .filter(
      ({ key, name, isReadOnly }) => !isReadOnly && isData(batch, name) && !taken.includes(key),
    )
    .map(({ key, name }) => ({ name, inputs: inputsOf(batch, key) }));

  const files = placed.map(({ key, ...rest }, at): PlannedFile => {
    if (key === undefined) {
      // A pattern refuses a correction that has another name, such as `orders_may (1).csv`.
      const mayCorrect = paths.length === 1 && others.some(({ inputs }) => inputs?.length);
      return rest.problem && batch.patterns && mayCorrect
        ? { problem: `${rest.problem} If it corrects a file below, press Replace beside that one.` }
        : rest;
    }
    const name = nameOfKey(batch, key);
    if (taken.indexOf(key) !== at || taken.lastIndexOf(key) !== at)
      return { problem: `Two of these files would be stored as ${quoted(name)}. Rename one.` };
    if (!isData(batch, name)) return { name, goesFirst: true };
    const matches = batch.patterns?.match(key) ?? [];
    if (matches.length > 0 && matches.every(({ isShared }) => isShared))
      return { name, isShared: true };
    if (existing.has(key)) return { name };
    const inputs = inputsOf(batch, key);
    const isNamesake = (other: string): number =>
      Number(posix.basename(other) === posix.basename(name));
    const mayReplace = others
      .filter((other) => !inputs || (other.inputs?.some((each) => inputs.includes(each)) ?? true))
      .map((other) => other.name)
      .sort((a, b) => isNamesake(b) - isNamesake(a));
    return { name, mayReplace: mayReplace.slice(0, MAX_CANDIDATES) };
  });
  return { files, isRetracted: contents.isRetracted };
}

/** A dropped folder stands for the batch's own folder, unless it is named after an input. */
async function place(
  { holdsInput, keyOf }: Placer,
  path: string,
): Promise<PlannedFile & { key?: string }> {
  const [folder = '', ...rest] = path.split('/');
  const name = rest.length === 0 || (await holdsInput(folder)) ? path : rest.join('/');
  if (rest.length > 0 && isIgnored(name)) return { isHidden: true };
  try {
    return { key: await keyOf(name, path) };
  } catch (error) {
    if (!isBucketlineError(error)) throw error;
    return { problem: error.message };
  }
}

/** False for settings, instructions and a table's log, which say how to read the other files. */
function isData({ declared }: RemoteBatch, name: string): boolean {
  const isControl = name === keys.SETTINGS_FILE || name === declared?.instructions?.file;
  return !isControl && logRootOf(name) === undefined;
}

/** The inputs that read a key. Undefined if its name does not tell. */
function inputsOf({ input, declared, patterns }: RemoteBatch, key: string): string[] | undefined {
  if (!key.startsWith(input)) return patterns?.match(key).map((match) => match.input);
  if (declared === undefined || isArchive(key)) return undefined;
  const path = key.slice(input.length);
  const { data } = assignFiles(declared, [
    { key, path, name: path, etag: '', bytes: 0, modifiedAt: 0 },
  ]);
  return data.length > 0 ? data.map((file) => file.input) : undefined;
}
