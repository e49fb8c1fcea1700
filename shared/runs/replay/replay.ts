/** Fetches a past batch to the scratch disk, and describes it as a task for an engine. */
import { isDeepStrictEqual } from 'node:util';
import {
  createWarning,
  type Diagnostic,
  isBucketlineError,
  toDiagnostic,
  type Warning,
} from '../../core/errors';
import { counted, quoted } from '../../core/names';
import type { Task } from '../../engines/engine';
import { sourcesOf } from '../../job/job';
import type { JobSettings } from '../../job/settings';
import type { Manifest, ManifestSource } from '../../schema/documents';
import { readSnapshot } from '../../tables/delta/log';
import { rowsIn } from '../../tables/delta/stats';
import { TableFolder } from '../../tables/folder';
import { readChangedIn } from '../../tables/ledger';
import type { FetchedFile } from '../batch/fetch-inputs';
import { type ReadyRequest, requestRun } from '../batch/run-request';
import { prepareTask } from '../compute';
import { withTableStore } from '../tables/location';
import { type PastBatch, versionsRead } from './past-batch';

export interface ReplayOptions extends Pick<Task, 'signal' | 'onProgress'> {
  /** Settings on top of the batch's own, as from `--set`. */
  settings?: JobSettings;
  /** Read the files, the settings and the tables as they are now, as a rerun would, and not as they were. */
  isCurrent?: boolean;
}

/** `notes` says what was changed, archived or has expired since the batch ran. Always show them. */
export type Replay = { notes: Warning[] } & (
  | {
      kind: 'ready';
      request: ReadyRequest;
      task: Task;
      files: FetchedFile[];
      /** The warnings of fetching, which a run adds to those of the request. */
      warnings: Warning[];
    }
  /** A run would end before it read a row: the job refuses the batch, or lacks an input. */
  | { kind: 'refused'; error: Diagnostic }
  /** Something that the batch read cannot be read any more. The notes name it. */
  | { kind: 'unavailable' }
);

/** Calls `use` with the batch on the scratch disk. Its files, and whatever `task.scratch` holds, are removed afterwards. */
export async function withReplay<T>(
  past: PastBatch,
  options: ReplayOptions,
  use: (replay: Replay) => Promise<T>,
): Promise<T> {
  const { job, manifest, machine } = past;
  const { isCurrent = false, signal, onProgress } = options;
  signal?.throwIfAborted();
  const { batch, layers, isPinned, ...listed } = await past.list(isCurrent);
  const sources = await checkSources(past, isCurrent);
  const notes = [...listed.notes, ...sources.notes];
  if (notes.some(({ code }) => code === 'INPUT_UNAVAILABLE'))
    return use({ kind: 'unavailable', notes });

  // A batch that has succeeded was complete, whatever has become of its `_READY` file.
  const values = { ...options.settings, ...(isPinned && { waitForReady: false }) };
  const flags = { source: 'What was set for this run', values };
  const tables = past.tables && { ...past.tables, versions: sources.versions };
  const request = await requestRun(job, batch, { ...layers, flags }, machine, tables);
  if (request.kind === 'refused') return use({ kind: 'refused', error: request.error, notes });
  if (request.kind === 'waiting') {
    const lacks = request.missing.map((input) => `No file was found for ${input}.`);
    const message = [...lacks, ...request.warnings.map((each) => each.message)].join(' ');
    return use({ kind: 'refused', error: { code: 'MISSING_INPUT', message }, notes });
  }
  if (manifest) notes.push(...changedSettings(manifest, request, options.settings));

  return machine.withScratch(async (scratch) => {
    onProgress?.(`Opening ${counted(request.data.length, 'file')}`);
    let prepared;
    try {
      prepared = await prepareTask(request, scratch, { signal, onProgress });
    } catch (error) {
      signal?.throwIfAborted();
      if (!isBucketlineError(error)) throw error;
      // The log may still have a version whose data files have been cleaned up.
      if (error.code !== 'DAMAGED_TABLE' || isCurrent)
        return use({ kind: 'refused', error: toDiagnostic(error), notes });
      const explanation = `A version of a table that the batch read has lost files, most likely to its retention period. ${error.message}`;
      notes.push(createWarning('INPUT_UNAVAILABLE', { explanation }));
      return use({ kind: 'unavailable', notes });
    }
    if (manifest && !isPinned) notes.push(...changedFiles(manifest, prepared.files));
    return use({ kind: 'ready', request, ...prepared, notes });
  });
}

/** Finds which version to read of each table that the batch read, and notes the tables that have changed since. */
async function checkSources(
  { job, manifest, tables }: PastBatch,
  isCurrent: boolean,
): Promise<{ versions: Record<string, number>; notes: Warning[] }> {
  const [versions, notes]: [Record<string, number>, Warning[]] = [{}, []];
  const read = (manifest?.sources ?? []).filter((source) =>
    sourcesOf(job).some((each) => each.job === source.job && each.table === source.table),
  );
  if (tables === undefined || read.length === 0) return { versions, notes };
  await withTableStore(tables, async (tableStore) => {
    for (const source of read) {
      const folder = new TableFolder(tableStore, source.job, source.table);
      if (folder.title in versions) continue;
      const note = await checkSource(folder, source, isCurrent);
      if (note) notes.push(note);
      versions[folder.title] = source.version;
    }
  });
  return { versions: isCurrent ? {} : versions, notes };
}

async function checkSource(
  folder: TableFolder,
  { input, version, rows }: ManifestSource,
  isCurrent: boolean,
): Promise<Warning | undefined> {
  const subject = `The batch read version ${version} of the table ${folder.title}`;
  const then = await readSnapshot(folder, version).catch((error: unknown) => {
    if (isBucketlineError(error) && error.code === 'NO_SUCH_VERSION') return undefined;
    throw error;
  });
  // A table that was rebuilt counts its versions from 0 again.
  const isGone = then === undefined || rowsIn([...then.files.values()]) !== rows;
  if (isGone && !isCurrent) {
    const explanation = `${subject}, which is gone: it has expired, the table was rebuilt, or a person was erased from it.`;
    return createWarning('INPUT_UNAVAILABLE', { input, explanation });
  }
  const now = await readSnapshot(folder);
  if (now === undefined || (!isGone && (await readChangedIn(folder, now)) <= version))
    return undefined;
  const choice = isCurrent
    ? `Version ${now.version} was read.`
    : `Version ${version} was read, though a rerun would read version ${now.version}.`;
  const explanation = `${subject}, whose rows have changed since. ${choice}`;
  return createWarning('INPUT_CHANGED', { input, explanation });
}

/** Compares the files that were fetched as they are now with those that the manifest names. */
function changedFiles(manifest: Manifest, files: FetchedFile[]): Warning[] {
  const [then, now] = [versionsRead(manifest.inputs), versionsRead(files)];
  return [...new Set([...then.keys(), ...now.keys()])].flatMap((file) => {
    if (then.get(file) === now.get(file)) return [];
    const problem = !now.has(file)
      ? 'was read when the batch ran, and is not read now.'
      : then.has(file)
        ? 'was changed or written again since the batch ran. It was read as it is now.'
        : 'was not read when the batch ran, and is read now.';
    return createWarning('INPUT_CHANGED', { file, explanation: `${quoted(file)} ${problem}` });
  });
}

/** Notes the settings from outside the job file that differ from those which the batch ran with. */
function changedSettings(
  { settings: then, params }: Manifest,
  { given: now, settings }: ReadyRequest,
  flags: JobSettings = {},
): Warning[] {
  const warning = (explanation: string): Warning =>
    createWarning('SETTINGS_CHANGED', { explanation });
  if (then === undefined) {
    const others = Object.entries(params).filter(
      ([name, value]) => !isDeepStrictEqual(value, settings.params[name]),
    );
    const values = others.map(([name, value]) => `params.${name}=${JSON.stringify(value)}`);
    const explanation = `The batch ran with ${values.join(', ')}. An earlier release wrote its manifest, which does not say what set that, so the settings were read as they are now.`;
    return values.length > 0 ? [warning(explanation)] : [];
  }
  const pairs: [string, unknown, unknown][] = [
    ["batch's job.json", then.file, now.file],
    ["batch's instructions", then.instructions, now.instructions],
    ["deployment's settings", then.deployment, now.deployment],
  ];
  const explanations = pairs
    .filter(([, was = {}, is = {}]) => !isDeepStrictEqual(was, is))
    .map(([what]) => `The ${what} changed since the batch ran. The new values were used.`);
  const given = new Map(dotted(flags));
  const dropped = dotted(then.flags).filter(([key]) => key !== 'engine' && !given.has(key));
  if (dropped.length > 0) {
    const values = dropped.map(([key, value]) => `--set ${key}=${JSON.stringify(value)}`);
    explanations.push(`The batch ran with ${values.join(' ')}, which is not given now.`);
  }
  return explanations.map(warning);
}

/** Each setting by its dotted key, as `--set` takes it. */
function dotted(values: unknown, prefix = ''): [string, unknown][] {
  return Object.entries(values ?? {}).flatMap(([key, value]: [string, unknown]) =>
    typeof value === 'object' && value !== null && !Array.isArray(value)
      ? dotted(value, `${prefix}${key}.`)
      : [[prefix + key, value] as [string, unknown]],
  );
}
