/** Turns a batch's listing into a `RunRequest`, which says whether the batch waits, fails or runs. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  BucketlineError,
  type Diagnostic,
  isBucketlineError,
  toDiagnostic,
  type Warning,
} from '../../core/errors';
import { metadataColumns } from '../../job/columns';
import { isSharedInput } from '../../job/file-patterns';
import { readsOnlyTables, type Job } from '../../job/job';
import type { Settings } from '../../job/settings';
import { quoted } from '../../core/names';
import { packageRoot } from '../../core/package-root';
import { deliveriesOf, deliveryKey } from '../../job/delivery';
import type { GivenSettings } from '../../schema/documents';
import type { PseudonymKeys } from '../../secrets/pseudonym-keys';
import { requireWithinLimits, withMembers } from './archives';
import {
  assignFiles,
  MAX_FILES,
  tooManyFiles,
  type Batch,
  type BatchFile,
  type DataFile,
} from './batch';
import { withCommittedParts } from './databricks-commits';
import { withLiveFiles } from './delta-folders';
import { isControlFile } from './membership';
import { type Layers, MAX_JSON_BYTES, readListed, readSettings } from './read-settings';
import { deltaRootOf, refuseUnreadableTables } from './table-formats';
import { type ErasedList, readErasedList, withErased } from '../erase/erased-list';
import { READY_FILE, RERUN_FILE, RETRACT_FILE } from '../keys';
import type { Machine } from '../machine';
import { readKeys } from '../pseudonym-keys';
import type { TableLocation } from '../tables/location';
import { readSources, type Source } from '../tables/sources';

export type { Layers };

interface Basis {
  /** The job as the batch's instructions, if any, have changed it. */
  job: Job;
  batch: Batch;
  machine: Machine;
  warnings: Warning[];
  /** The value of the `recomputeOnDelete` setting. Absent if the request was refused. */
  recomputeOnDelete?: boolean;
  /** Identifies this upload of `_RETRACT`, so that a later upload counts as a new retraction. */
  retraction?: string;
}

export interface WaitingRequest extends Basis {
  kind: 'waiting';
  /** The inputs that are missing. Empty if the batch waits only for `_READY`. */
  missing: string[];
}

export interface Identity {
  /** Equal for two requests that must give the same result. */
  fingerprint: string;
  /** Identifies this upload of `_RERUN`, so that a later upload causes another run. */
  rerun?: string;
  /** The state of the source tables. Set only for a job that reads only tables, and so runs when they change. */
  sourceState?: string;
}

export interface RefusedRequest extends Basis, Identity {
  kind: 'refused';
  error: Diagnostic;
}

export interface ReadyRequest extends Basis, Identity {
  kind: 'ready';
  settings: Settings;
  /** What `settings` was made from, for the manifest. */
  given: GivenSettings;
  data: DataFile[];
  keys?: PseudonymKeys;
  /** The people whom the job has erased, if any. The columns of `job` already leave them out. */
  erased?: ErasedList;
  /** The tables that the job reads. `tableLocation` says where they are. */
  sources: Source[];
  tableLocation?: TableLocation;
  /**
   * A fingerprint of only what affects the rows. Unlike `fingerprint`, it does not change when an unused file is
   * added.
   */
  digest: string;
  /** A fingerprint of the files of shared inputs, which `fingerprint` leaves out. Absent if there are none. */
  sharedState?: string;
}

/** Whether a batch should wait, fail or run, decided without reading its data. */
export type RunRequest = WaitingRequest | RefusedRequest | ReadyRequest;

/** Decides what a batch needs. Throws a ConflictError if a file that it reads has changed since it was listed. */
export async function requestRun(
  declared: Job,
  batch: Batch,
  layers: Layers,
  machine: Machine,
  tableLocation?: TableLocation,
): Promise<RunRequest> {
  const [rerun, retraction] = [
    await identify(batch, RERUN_FILE),
    await identify(batch, RETRACT_FILE),
  ];
  const warnings: Warning[] = [];
  try {
    refuseBatch(declared, batch);
    const { job, settings, given, ...applied } = await readSettings(declared, batch, layers);
    const named = { ...job, instructions: declared.instructions };
    const listed = await withMembers({
      ...batch,
      files: [...batch.files, ...(batch.sharedFiles ?? [])],
    });
    const { files, ...committed } = await withCommittedParts(batch, listed);
    warnings.push(...committed.warnings);
    // Do not read a Delta table that is still being uploaded: it would be refused for its missing files.
    const isArriving =
      settings.waitForReady &&
      files.some(({ path }) => deltaRootOf(path) !== undefined) &&
      !isReady(
        batch,
        files.filter(({ path }) => !isControlFile(named, path)),
      );
    const live = await withLiveFiles(named, batch, isArriving ? [] : files);
    const assigned = assignFiles(named, live.files, batch);
    requireWithinLimits(assigned.data);
    const sources = await readSources(job, tableLocation);
    const [{ data }, missing] = [
      assigned,
      isArriving ? [] : [...assigned.missing, ...sources.missing],
    ];
    warnings.push(...applied.warnings, ...live.warnings, ...assigned.warnings, ...sources.warnings);

    const isShared = ({ input, matches, zipped }: DataFile): boolean =>
      (matches ?? zipped?.archive.matches) !== undefined && isSharedInput(job, input);
    const [own, shared] = [data.filter((file) => !isShared(file)), data.filter(isShared)];
    const basis = {
      job,
      batch,
      machine,
      warnings,
      retraction,
      recomputeOnDelete: settings.recomputeOnDelete,
    };
    if (missing.length > 0 && !batch.isPartial) return { kind: 'waiting', ...basis, missing };
    if (isArriving || (settings.waitForReady && !batch.isPartial && !isReady(batch, own))) {
      const message = `waitForReady is set. Add a ${READY_FILE} file after the last input.`;
      warnings.push({ code: 'NOT_READY', message });
      return { kind: 'waiting', ...basis, missing };
    }
    const keys = await readKeys(job, sources.found, machine.secrets);
    const erased = tableLocation && (await readErasedList(tableLocation, job.name));
    const reading = withErased(job, erased, keys);
    const digest = fingerprintOf({
      inputs: own.map(({ input, name, etag, modifiedAt }) => [
        input,
        name,
        etag,
        ...(readsUploadTime(job, input) ? [modifiedAt] : []),
      ]),
      ...(live.versions.length > 0 && { deltaVersions: live.versions }),
      settings,
      instructions: given.instructions,
      keys: keys && Object.values(keys).map((key) => key.fingerprint),
      job: machine.jobDigest(reading, settings),
    });
    // An unused file changes no row, but the batch must run again to put the warning in the manifest.
    const fingerprint = fingerprintOf({ digest, warnings });
    const sourceState = readsOnlyTables(job) ? sources.state : undefined;
    const sharedState =
      shared.length > 0 ? fingerprintOf(shared.map(({ key, etag }) => [key, etag])) : undefined;
    const identity = { digest, fingerprint, rerun, sourceState, sharedState };
    return {
      kind: 'ready',
      ...basis,
      job: reading,
      erased,
      settings,
      given,
      data,
      keys,
      sources: sources.found,
      tableLocation,
      ...identity,
    };
  } catch (cause) {
    if (!isBucketlineError(cause)) throw cause;
    const error = toDiagnostic(cause);
    const fingerprint = fingerprintOf(error);
    return {
      kind: 'refused',
      job: declared,
      batch,
      machine,
      warnings,
      error,
      fingerprint,
      rerun,
      retraction,
    };
  }
}

/** Whether a stored status or manifest has the wanted fingerprint, and the latest `_RERUN`. */
export function isUpToDate(record: Partial<Identity> | undefined, wanted: Identity): boolean {
  return (
    record?.fingerprint === wanted.fingerprint &&
    (wanted.sourceState === undefined || wanted.sourceState === record.sourceState) &&
    (wanted.rerun === undefined || wanted.rerun === record.rerun)
  );
}

/**
 * The fingerprint that a failed run stores. A shared file may be what made the run fail, so a change to one lets the
 * batch run again, though it would not after a success.
 */
export function failureFingerprint(request: ReadyRequest | RefusedRequest): string {
  const shared = request.kind === 'ready' ? request.sharedState : undefined;
  return shared === undefined ? request.fingerprint : fingerprintOf([request.fingerprint, shared]);
}

function readsUploadTime({ inputs }: Job, input: string): boolean {
  return metadataColumns(inputs[input]?.columns ?? {}).some(
    ([, { holds }]) => holds === 'uploadTime',
  );
}

/** Throws if the batch cannot run whatever its files contain, for example because its name is reserved. */
export function refuseBatch(job: Job, batch: Batch): void {
  const { name, files, truncated, refusal } = batch;
  if (refusal) throw refusal;
  if (readsOnlyTables(job) && name !== '') {
    throw new BucketlineError(
      'UNEXPECTED_BATCH',
      `${job.name} reads only tables, so it has no batch ${quoted(name)}. Send files to a job that writes those tables.`,
    );
  }
  for (const delivery of deliveriesOf(job)) {
    if (deliveryKey(delivery, batch, { partition: '', format: 'csv' }) !== undefined) continue;
    throw new BucketlineError(
      'RESERVED_BATCH_NAME',
      `The batch's name makes ${quoted(delivery.to)} too long for a key. Give the batch a shorter name.`,
    );
  }
  const clash = name.split('/').find((folder) => Object.hasOwn(job.outputs, folder));
  if (clash !== undefined) {
    throw new BucketlineError(
      'RESERVED_BATCH_NAME',
      `The batch ${quoted(name)} has a folder named after the output ${clash}, so its results ` +
        'would land among those of the batch above it. Upload it under another name.',
    );
  }
  refuseUnreadableTables(batch);
  if (truncated || files.filter(({ path }) => !path.startsWith('_')).length > MAX_FILES)
    throw tooManyFiles();
}

function isReady({ files }: Batch, data: BatchFile[]): boolean {
  const ready = files.find(({ path }) => path === READY_FILE);
  return ready !== undefined && data.every(({ modifiedAt }) => modifiedAt <= ready.modifiedAt);
}

/** Identifies one upload of a marker file. Two empty objects written in the same second differ only in version id. */
async function identify(batch: Batch, marker: string): Promise<string | undefined> {
  const file = batch.files.find(({ path }) => path === marker);
  if (file === undefined) return undefined;
  const read = file.bytes <= MAX_JSON_BYTES ? await readListed(batch, file) : undefined;
  return read?.versionId ?? `${file.etag}@${file.modifiedAt}`;
}

/** A hash of the facts, and of the deployed code. */
export function fingerprintOf(facts: object): string {
  const code = process.env.BUCKETLINE_CODE_HASH ?? packageVersion();
  const text = JSON.stringify([code, facts], (_, value: unknown) =>
    typeof value === 'bigint' ? String(value) : value,
  );
  return createHash('sha256').update(text).digest('hex');
}

let version: string | undefined;

function packageVersion(): string {
  version ??= (
    JSON.parse(readFileSync(join(packageRoot(), 'package.json'), 'utf8')) as { version: string }
  ).version;
  return version;
}
