/**
 * Erases a person from each batch of a job. A batch whose files are all still there is run again, which also takes the
 * person out of its totals. Any other batch has its published files edited.
 */
import { isBucketlineError } from '../../core/errors';
import { duckdbEngine } from '../../engines/duckdb/engine';
import type { Job } from '../../job/job';
import type { JobSettings } from '../../job/settings';
import { namesOf } from '../../schema/schema';
import { ConflictError } from '../../storage/object-store';
import { type Replay, withReplay } from '../replay/replay';
import { type AffectedJob, batchTitle, type ErasureContext, flowTo, listed } from './context';
import { dropStaleRejects, editBatch } from './edit-batch';
import { withErased } from './erased-list';
import type { Flow } from './flow';
import { type BatchFolder, type Records, recordsOf } from './site';

const MAX_ATTEMPTS = 4;

/** Failures that are not the input's. A run gets DAMAGED_TABLE if a table's history is deleted while it reads it. */
const CUT_SHORT = [
  ...['INTERRUPTED', 'TIMED_OUT', 'DAMAGED_TABLE'],
  ...['SPARK_LIMIT_REACHED', 'SPARK_TIMED_OUT', 'SPARK_OVERDUE'],
];

export interface BatchOutcome {
  batch: string;
  /** The tables whose rows of this batch are known to have been computed without the person. */
  cleanTables: string[];
  /** The outputs that may still have the person's data in rows which do not identify them. */
  unidentified: [output: string, kind: Flow['unidentified']][];
  /** Names the files that the batch read, and that are no longer there to be searched. */
  lostFiles?: string;
}

export async function eraseBatch(
  context: ErasureContext,
  job: AffectedJob,
  folder: BatchFolder,
): Promise<BatchOutcome> {
  const { report, site } = context;
  const { batch } = folder;
  let lostFiles: string | undefined;
  const isClean = await (job.isOrigin
    ? cleanOrigin(context, job, folder, (files) => (lostFiles = files))
    : cleanReader(context, job, folder));
  for (let attempt = 1; ; attempt += 1) {
    try {
      if (isClean) await dropStaleRejects(folder);
      const removed = isClean ? 0 : await folder.hold(() => editBatch(context, job, folder));
      if (removed > 0) report.batches.push({ job: job.name, batch, how: 'edited', removed });
      break;
    } catch (error) {
      if (!(error instanceof ConflictError) || attempt === MAX_ATTEMPTS) throw error;
      await site.awaitRuns(job.name);
    }
  }

  const { manifest, status } = await recordsOf(folder);
  if (!isClean && status?.publishing && status.state !== 'running') {
    report.remaining.push(
      `A run of ${batchTitle(folder)} was cut short while it published, and what it wrote may hold the person. Run that batch again, and then erase again.`,
    );
  }
  const outputs = isClean ? [] : (manifest?.outputs ?? []);
  const unidentified = outputs.map(({ name, columns }): BatchOutcome['unidentified'][number] => [
    name,
    flowTo(job, name, namesOf(columns))?.unidentified,
  ]);
  const cleanTables = isClean ? (manifest?.tables?.map(({ name }) => name) ?? []) : [];
  return { batch, cleanTables, unidentified, lostFiles };
}

/** For the job that reads the person from files. Returns whether the batch's results are now known to be clean. */
async function cleanOrigin(
  context: ErasureContext,
  job: AffectedJob,
  folder: BatchFolder,
  onLost: (files: string) => void,
): Promise<boolean> {
  const { report, since } = context;
  const records = await recordsOf(folder);
  const { manifest, status } = records;
  const holdsPerson = job.declared && (await searchInputs(context, job.declared, folder, records));
  const knewOfPerson = (found: Records): boolean =>
    hasSucceeded(found) && (found.manifest?.erasedAsOf ?? '') >= since;
  const lost = manifest ? await folder.lostInputs({ manifest, status }, job.declared) : [];
  if (lost.length > 0) onLost(listed(lost.map(folder.locateInput)));
  if (knewOfPerson(records)) return true;
  if (lost.length > 0 || !mayRerun(records)) return false;
  if (holdsPerson === false && hasSucceeded(records)) return true;
  if (!(await rerun(context, job, folder, records))) return false;
  if (knewOfPerson(await recordsOf(folder))) return true;
  report.remaining.push(
    `The deployed job ${job.name} does not read the list of erased people, so a run brings them back. Deploy it with this release, and then erase again.`,
  );
  return false;
}

/** For a job that reads the person from tables, which no longer have them. */
async function cleanReader(
  context: ErasureContext,
  job: AffectedJob,
  folder: BatchFolder,
): Promise<boolean> {
  const records = await recordsOf(folder);
  const { manifest, status } = records;
  const readsOnlyTables = manifest?.inputs.length === 0;
  // A run reads the tables as they are now, which would change more of an old batch than the person's rows.
  const flows = job.flows && [...job.flows.values()];
  const canBeEdited = flows?.every((flow) => flow?.unidentified === undefined) ?? false;
  if (!readsOnlyTables && canBeEdited && hasSucceeded(records)) return false;
  const lost = manifest ? await folder.lostInputs({ manifest, status }, job.declared) : [];
  if (lost.length > 0 && !canBeEdited) {
    context.report.warnings.push(
      `${batchTitle(folder)} was not run again, because its files were archived, replaced or have expired: ${listed(lost.map(folder.locateInput))}.`.replace(
        /^the/,
        'The',
      ),
    );
  }
  if (lost.length > 0 || !(readsOnlyTables || mayRerun(records))) return false;
  return rerun(context, job, folder, records);
}

function hasSucceeded({ manifest, status }: Records): boolean {
  return status?.state === 'succeeded' && manifest !== undefined && !manifest.retracted;
}

/** Running a retracted batch would load it again, and a batch that failed on its input would only fail again. */
function mayRerun(records: Records): boolean {
  const { manifest, status } = records;
  if (manifest?.retracted ?? status?.retracted) return false;
  const wasCutShort = CUT_SHORT.includes(status?.error?.code ?? '');
  return hasSucceeded(records) || wasCutShort || status?.state === 'running';
}

async function rerun(
  { report, onProgress }: ErasureContext,
  { name, declared }: AffectedJob,
  folder: BatchFolder,
  records: Records,
): Promise<boolean> {
  onProgress(`Running ${batchTitle(folder)} again`);
  if (!(await folder.rerun(records, declared))) return false;
  const { status } = await recordsOf(folder);
  if (status?.state === 'succeeded') {
    report.batches.push({ job: name, batch: folder.batch, how: 'rerun' });
    return true;
  }
  const outcome = status?.error ? `failed with ${status.error.code}` : 'did not run';
  report.warnings.push(
    `When ${batchTitle(folder)} was run again, it ${outcome}. Its earlier results were edited instead.`,
  );
  return false;
}

/**
 * Reads the batch's files as they are now, and reports those that hold the person. Returns whether any does, or
 * undefined if they could not all be read.
 */
async function searchInputs(
  context: ErasureContext,
  declared: Job,
  folder: BatchFolder,
  { manifest, status }: Records,
): Promise<boolean | undefined> {
  const { report, signal } = context;
  const past = await folder.open(declared);
  const flags = manifest?.settings?.flags as JobSettings | undefined;
  const options = { isCurrent: true, settings: { ...flags, waitForReady: false }, signal };
  const found =
    past &&
    (await withReplay(past, options, (replay) => searchReplay(context, folder, replay)).catch(
      (error: unknown) => {
        if (!isBucketlineError(error)) throw error;
        return error.code;
      },
    ));
  if (typeof found === 'boolean') return found;
  // Files that are gone are reported with the manifest's.
  const isGone = found === undefined || ['MISSING_INPUT', 'INPUT_NOT_FOUND'].includes(found);
  const files = status?.files.map(({ key }) => key).filter((key) => !/(?:^|\/)_[A-Z]+$/.test(key));
  if (files?.length && (!isGone || status?.state !== 'succeeded')) {
    report.warnings.push(
      `The files of ${batchTitle(folder)} could not be searched${found ? ` (${found})` : ''}, and may hold the person: ${listed(files.map(folder.locateInput))}.`,
    );
  }
  return undefined;
}

/** Returns whether a file holds the person, or the code of the error that kept the files from being read. */
async function searchReplay(
  { person, list, report }: ErasureContext,
  { job: name, batch, locateInput }: BatchFolder,
  replay: Replay,
): Promise<boolean | string> {
  if (replay.kind !== 'ready')
    return replay.kind === 'refused' ? replay.error.code : 'MISSING_INPUT';
  const { task, files } = replay;
  const wanted = new Set(person.identifiers.map(({ input }) => input));
  // The job only reads here, and counts only this person's rows as erased.
  const inputs = Object.entries(task.job.inputs)
    .filter(([input]) => wanted.has(input))
    .map(([input, declared]): [string, Job['inputs'][string]] => {
      const columns = Object.entries(declared.columns).map(([column, each]) => [
        column,
        'erased' in each ? { ...each, erased: undefined } : each,
      ]);
      return [
        input,
        { ...declared, columns: Object.fromEntries(columns) as typeof declared.columns },
      ];
    });
  const reader = {
    ...task.job,
    inputs: Object.fromEntries(inputs),
    outputs: {},
    tables: {},
    chart: undefined,
  };
  const outcome = await duckdbEngine.run({
    ...task,
    job: withErased(reader, list, task.keys),
    settings: { ...task.settings, maxRejectRatio: 1 },
  });
  const holding = outcome.files.filter(({ erased }) => erased !== undefined);
  for (const { input, name: path, erased: rows = 0 } of holding) {
    const { key = path } = files.find((each) => each.input === input && each.name === path) ?? {};
    report.inputs.push({ job: name, batch, file: locateInput(key), rows });
  }
  // A run reads only one of several identical files.
  for (const { code, message } of holding.length > 0 ? replay.warnings : [])
    if (code === 'DUPLICATE_FILE')
      report.warnings.push(`${message} A copy may hold the person too.`);
  return outcome.ok ? holding.length > 0 : outcome.error.code;
}
