/** The coordinator's work on Glue: it reads the plan, chooses the files that hold rows, and runs the job on them. */
import { createHash } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import {
  BucketlineError,
  isBucketlineError,
  OperationalError,
  toDiagnostic,
  type Warning,
} from '../../core/errors';
import { mapParallel } from '../../core/parallel';
import { coordinate } from '../../engines/spark/coordinate';
import type { Connection } from '../../engines/spark/driver';
import type { SparkTask } from '../../engines/spark/input';
import { mergeOnSpark } from '../../engines/spark/merge';
import {
  fetchFile,
  FILE_SCHEME,
  folderStorage,
  type RemoteFile,
  type Storage,
} from '../../engines/spark/tasks/storage';
import type { Job } from '../../job/job';
import { MIB } from '../../readers/limits';
import { type PseudonymKeys, readPseudonymKeys } from '../../secrets/pseudonym-keys';
import { secretsManager } from '../../secrets/secrets-manager';
import type { ObjectStore } from '../../storage/object-store';
import type { Clock } from '../../tables/folder';
import { requireWithinLimits } from '../batch/archives';
import type { DataFile } from '../batch/batch';
import { dataFilesInArchive } from '../batch/fetch-files';
import { withoutCopies } from '../batch/fetch-inputs';
import { readSettings } from '../batch/read-settings';
import type { ReadyRequest } from '../batch/run-request';
import { withScratch } from '../batch/scratch';
import { withoutSidecars } from '../batch/sidecars';
import { withErased } from '../erase/erased-list';
import { TABLES_ROOT } from '../keys';
import { mergeTables } from './merge-tables';
import type { GluePlan, GlueResult } from './plan';

const PARALLEL_READS = 32;
const RANGE_BYTES = 8 * MIB;

/** `key` names the plan in `store`. Writes result.json last of all. Throws only for a fault that is not the input's. */
export async function runPlan(
  declared: Job,
  {
    store,
    key,
    storage,
    readerEnv,
    clock,
  }: { store: ObjectStore; key: string; clock: Clock } & Pick<SparkTask, 'storage' | 'readerEnv'>,
  connect: () => Promise<Connection>,
): Promise<void> {
  const stored = await store.read(key);
  if (stored === undefined) throw new OperationalError(`The plan ${key} does not exist.`);
  const plan = JSON.parse(stored.body.toString()) as GluePlan;
  const { batch, workUri, tables } = plan;

  const result = await withScratch(async ({ work: scratch }): Promise<GlueResult> => {
    const control = { files: plan.settingsFiles, source: store };
    const { job, settings } = await readSettings(declared, control, plan.layers);
    const { files, warnings } = await chooseFiles({ job, settings }, plan, storage, scratch);
    const located = files.map((file) => ({ ...file, ...remoteOf(plan, file), batch }));
    const keys = await readKeys(plan);
    const task = { job, settings, batch, tables, keys, workUri, scratch, storage, readerEnv };
    let merges: GlueResult['merges'];
    const outcome = await coordinate(
      { ...task, job: withErased(job, plan.erased, keys), files: located },
      connect,
      async (driver, outputs) => {
        const place = { store, prefix: TABLES_ROOT, clock };
        merges = await mergeTables(job, plan, outputs, place, (...merge) =>
          mergeOnSpark(driver, ...merge),
        );
      },
    );
    return { outcome, files, warnings, merges };
  }).catch((error: unknown): GlueResult => {
    if (!isBucketlineError(error)) throw error;
    const nothing = { files: [], warnings: [] };
    return {
      ...nothing,
      outcome: { ...nothing, rejects: [], ok: false, error: toDiagnostic(error) },
    };
  });
  await store.write(key.replace(/plan\.json$/, 'result.json'), JSON.stringify(result));
}

/** Throws if a key has changed since the hand-over, because the function records its own keys' fingerprints. */
async function readKeys({ keyFingerprints }: GluePlan): Promise<PseudonymKeys> {
  const names = Object.keys(keyFingerprints);
  const keys = await readPseudonymKeys(names, secretsManager);
  const changed = names.find((name) => keys[name]?.fingerprint !== keyFingerprints[name]);
  if (changed === undefined) return keys;
  throw new BucketlineError(
    'PSEUDONYM_KEY_CHANGED',
    `The secret ${changed} was changed while the batch waited for Spark. Run the batch again.`,
  );
}

function remoteOf({ uris }: GluePlan, { key, bytes, etag, zipped }: DataFile): RemoteFile {
  return { path: uris[zipped?.archive.key ?? key] as string, bytes, etag, zipped };
}

/** Leaves out the same files as `fetchInputs` does, but reads only the ranges that show which they are. */
async function chooseFiles(
  request: Pick<ReadyRequest, 'job' | 'settings'>,
  plan: GluePlan,
  storage: Storage,
  scratch: string,
): Promise<{ files: DataFile[]; warnings: Warning[] }> {
  /** Lends a way to read ranges of the file. A zip member has to be unpacked for that. */
  async function reading<T>(
    file: DataFile,
    use: (read: (start: number, end: number) => Promise<Uint8Array>) => Promise<T>,
  ): Promise<T> {
    const remote = remoteOf(plan, file);
    if (!file.zipped) return use((start, end) => storage.read(remote, start, end));
    const folder = await mkdtemp(join(scratch, 'member-'));
    const path = FILE_SCHEME + (await fetchFile(storage, remote, file.name, join(folder, 'file')));
    const used = await use((start, end) => folderStorage.read({ ...remote, path }, start, end));
    await rm(folder, { recursive: true });
    return used;
  }

  const listed = await mapParallel(plan.files, PARALLEL_READS, async (file) => {
    const read = (start: number, end: number): Promise<Uint8Array> =>
      storage.read(remoteOf(plan, file), start, end);
    const members = await dataFilesInArchive({ job: request.job, batch: plan }, file, read);
    return members ?? { data: [file], warnings: [] };
  });
  const all = listed.flatMap(({ data }) => data);
  requireWithinLimits(all);
  const own = await withoutSidecars(request, all, (file, bytes) =>
    reading(file, (read) => read(0, bytes)),
  );
  const { files, warnings } = await withoutCopies(own.files, (file, limit) =>
    reading(file, async (read) => {
      const [hash, end] = [createHash('sha256'), Math.min(limit, file.bytes)];
      for (let at = 0; at < end; at += RANGE_BYTES)
        hash.update(await read(at, Math.min(end, at + RANGE_BYTES)));
      return hash.digest('hex');
    }),
  );
  return {
    files,
    warnings: [...listed.flatMap((each) => each.warnings), ...own.warnings, ...warnings],
  };
}
