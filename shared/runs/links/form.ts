/**
 * `runs/links/` is the job's side of an upload link: it describes the job's inputs, and writes receipts for
 * senders.
 *
 * This file answers `bucketline link`, which asks the deployed job, through the bucket, what a batch should hold.
 * So the page shows what will really be checked, and an answer proves that uploads reach a job that writes
 * receipts.
 */
import { BucketlineError, isBucketlineError } from '../../core/errors';
import { counted, quoted } from '../../core/names';
import { ownEntry } from '../../core/own-entry';
import {
  checkDescriptions,
  type Column,
  fileColumns,
  holdsSensitive,
  metadataColumns,
  usedColumns,
} from '../../job/columns';
import { patternsOf } from '../../job/file-patterns';
import { fileInputs, type Input, readsOnlyTables, type Job } from '../../job/job';
import type { InputSettings } from '../../job/settings';
import type { Form, FormAnswer, FormColumn, FormInput } from '../../schema/links';
import type { ObjectStore } from '../../storage/object-store';
import { withMembers } from '../batch/archives';
import { assignFiles, type DataFile } from '../batch/batch';
import { listJobBatch, type SourceBucket } from '../batch/matched-batch';
import { batchOfKey, isUnsafeBatch } from '../batch/membership';
import { type Layers, readSettings } from '../batch/read-settings';
import { refuseBatch } from '../batch/run-request';
import { linkKeyOf } from '../batch/upload-keys';
import {
  formKey,
  formRequestKey,
  inputPrefix,
  LINKED_FILE,
  outputPrefix,
  READY_FILE,
  uploadName,
} from '../keys';
import { serialise } from '../status';
import type { InputRules } from './own-rules';

/** A request holds a batch's name, which cannot be longer than S3's longest key. */
const MAX_REQUEST_BYTES = 1024;

/** If a key is a form request (see `formRequestKey`), returns the request's id. */
export function formRequestId(job: Job, key: string): string | undefined {
  const id = /[\da-f]{32}$/.exec(key)?.[0];
  return id !== undefined && key === formRequestKey(job.name, id) ? id : undefined;
}

interface FormContext {
  job: Job;
  store: ObjectStore;
  sourceBucket?: SourceBucket;
  layers: Layers;
}

export async function answerFormRequest(context: FormContext, id: string): Promise<void> {
  const { job, store } = context;
  const key = formRequestKey(job.name, id);
  const [listed] = (await store.list(key, { limit: 1 })).objects;
  // Deleting the request causes an event too, so the request may be gone.
  if (listed?.key !== key || listed.bytes > MAX_REQUEST_BYTES) return;
  const batch = (await store.read(key))?.body.toString();
  if (batch === undefined) return;

  let answer: FormAnswer;
  try {
    answer = { formatVersion: 1, form: await formOf(context, batch) };
  } catch (error) {
    if (!isBucketlineError(error)) throw error;
    answer = { formatVersion: 1, error: { code: error.code, message: error.message } };
  }
  await store.write(formKey(job.name, id), serialise(answer));
}

async function formOf(context: FormContext, name: string): Promise<Form> {
  const { job: declared, store, sourceBucket, layers } = context;
  const prefix = inputPrefix(declared.name, name);
  if (readsOnlyTables(declared)) {
    const message = `${declared.name} reads only tables. Make a link for a job that writes those.`;
    throw new BucketlineError('UNEXPECTED_BATCH', message);
  }
  if (isUnsafeBatch(name) || batchOfKey(declared, `${prefix}file`) !== name) {
    const message = `${quoted(name)} cannot name a batch: a folder of that name holds an input of ${declared.name}.`;
    throw new BucketlineError('RESERVED_BATCH_NAME', message);
  }
  const batch = await listJobBatch(declared, store, name, sourceBucket);
  refuseBatch(declared, batch);
  const { job, settings } = await readSettings(declared, batch, layers);
  const files = await withMembers(batch);
  const { data } = assignFiles({ ...job, instructions: declared.instructions }, files, batch);

  const patterns = sourceBucket ? undefined : patternsOf(declared);
  const inputs = fileInputs(job)
    .map(([input, each]) => ({ input, each, key: patterns && linkKeyOf(patterns, input, name) }))
    .filter(({ each, key }) => each.from === undefined || key !== undefined);
  if (inputs.length === 0) throw noPlaceForFiles(declared, sourceBucket);
  // A producer's own file has the same key, so only this marker shows that the batch needs receipts.
  if (inputs.some(({ key }) => key))
    await store.write(outputPrefix(job.name, name) + LINKED_FILE, '');
  const warnings = inputs.flatMap(({ input, each, key }) => warningsOf(input, each, data, key));
  if (settings.waitForReady) {
    const message = `waitForReady is set, so each file that is sent is used only once you add a ${READY_FILE} after it.`;
    warnings.push({ code: 'NOT_READY', message });
  }
  const { rulesOfInput } = await import('./own-rules.js');
  const described = [];
  for (const { input, each, key } of inputs) {
    const rules = await rulesOfInput(job, settings, input);
    described.push({ ...formInput(input, each, settings.inputs[input] ?? {}, rules), key });
  }
  return { description: job.description, inputs: described, warnings };
}

function noPlaceForFiles({ name }: Job, sourceBucket?: SourceBucket): BucketlineError {
  const cause = sourceBucket
    ? `${name} reads its files from the bucket ${sourceBucket.name}, which is never written to.`
    : `The patterns of ${name} capture more than a batch's name gives, so a sender's file would have no key.`;
  return new BucketlineError('CANNOT_UPLOAD', `${cause} Have the file put where the others land.`);
}

function warningsOf(
  input: string,
  { columns }: Input,
  data: DataFile[],
  key?: string,
): Form['warnings'] {
  const own = key ?? uploadName(input);
  const names = data
    .filter((file) => file.input === input)
    .map((file) => (file.key === key ? key : file.name));
  const others = names.filter((name) => name !== own);
  const warnings: Form['warnings'] = [];
  if (others[0] !== undefined) {
    const message = `The batch has ${counted(others.length, 'file')} for ${input} already, such as ${quoted(others[0])}. What is sent is read as well, and replaces none of that.`;
    warnings.push({ input, code: 'INPUT_SUPPLIED', message });
  }
  if (names.includes(own)) {
    const sent = key
      ? `${quoted(key)} exists already`
      : `An earlier link has sent a file for ${input}`;
    const message = `${sent}. Whoever has this link sees that file's name and rejected cells, and can replace it.`;
    warnings.push({ input, code: 'INPUT_SENT', message });
  }
  if (metadataColumns(columns).some(([, { holds }]) => holds === 'fileName')) {
    const message = `${input} has a fileName() column, which will hold ${own} and not the sender's name for the file.`;
    warnings.push({ input, code: 'FILE_NAME_FIXED', message });
  }
  return warnings;
}

function formInput(
  name: string,
  input: Input,
  settings: InputSettings,
  { required, descriptions, keys }: InputRules,
): FormInput {
  const { delimiter, decimal, dateOrder, sheet, widths, header, allowEmpty } = settings;
  if (input.lines) return { name, layout: 'lines', columns: [] };
  const used = new Map(usedColumns(input.columns));
  // The form leaves out sensitive columns, unless the file has no header and so columns are matched by position.
  const order =
    header === false ? (input.layout ?? Object.keys(fileColumns(input.columns))) : [...used.keys()];
  const columns = order.map((column): FormColumn => {
    const declared = used.get(column);
    return declared
      ? formColumn(column, declared, settings, required.get(column))
      : { header: column, type: 'unused' };
  });
  const layout = widths ? 'fixed-width' : header === false ? 'headerless' : 'table';
  const keyRules = keys.map(
    (key) =>
      `Give only one row for each ${key.map((column) => headerOf(column, settings)).join(' and ')}.`,
  );
  const hidesCells = holdsSensitive(input.columns) || undefined;
  return {
    name,
    layout,
    columns,
    rules: [...new Set(keyRules), ...descriptions],
    hidesCells,
    allowEmpty,
    delimiter,
    decimal,
    dateOrder,
    sheet,
    widths,
  };
}

function formColumn(
  name: string,
  declared: Column,
  settings: InputSettings,
  required?: 'always' | 'sometimes',
): FormColumn {
  const { type, min, max, scale } = declared;
  const key = required === 'always' || declared.key;
  const chosen = ownEntry(settings.columns, name);
  return {
    header: headerOf(name, settings),
    ...{ type, key, min, max, scale },
    isSometimesRequired: required === 'sometimes' || undefined,
    rules: [...checkDescriptions(declared).values()],
    optional: chosen === undefined ? declared.optional : undefined,
    position: typeof chosen === 'number' ? chosen : undefined,
    format: ownEntry(settings.formats, name),
  };
}

/** The header that a column must have in a file. */
export function headerOf(column: string, settings: InputSettings = {}): string {
  const chosen = ownEntry(settings.columns, column);
  return chosen && typeof chosen === 'string' ? chosen : column;
}
