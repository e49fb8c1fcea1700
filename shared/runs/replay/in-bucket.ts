/** Finds a past batch in a bucket, and lists it as it was when it ran. */
import { createWarning, type Warning } from '../../core/errors';
import { quoted } from '../../core/names';
import { mapParallel } from '../../core/parallel';
import type { Job } from '../../job/job';
import type { SettingsLayer } from '../../job/settings';
import type { GivenSettings, Manifest } from '../../schema/documents';
import type { Secrets } from '../../secrets/secrets';
import {
  byKey,
  type DescribedVersion,
  type ObjectStore,
  type StoredObject,
} from '../../storage/object-store';
import type { Clock } from '../../tables/folder';
import type { Batch, BatchFile } from '../batch/batch';
import { listJobBatch } from '../batch/matched-batch';
import { isControlFile } from '../batch/membership';
import { inputPrefix, MANIFEST_FILE, outputPrefix, SETTINGS_FILE, TABLES_ROOT } from '../keys';
import { thisMachine } from '../machine';
import {
  type PastBatch,
  type PastListing,
  readOnly,
  readRecords,
  versionsRead,
} from './past-batch';

const PARALLEL_REQUESTS = 16;

const ARCHIVED = 'is in an archive storage class. Restore it in S3 first.';

/** A store that can look up earlier versions of its objects, as `S3Store` does. */
export interface VersionedStore extends ObjectStore {
  describe(key: string, versionId?: string): Promise<DescribedVersion | undefined>;
}

/** Where a deployed job keeps its files. */
export interface BucketPlace {
  store: VersionedStore;
  /** Set if the job's `from` patterns apply to another bucket. */
  sourceBucket?: { name: string; store: VersionedStore };
  /** The settings that the job is deployed with now, if they are known. */
  deployment?: unknown;
  secrets: Secrets;
  clock: Clock;
  signal?: AbortSignal;
}

/** Reads the records of one batch. If it has neither a `manifest` nor a `status`, it has never run. */
export async function batchInBucket(
  job: Job,
  place: BucketPlace,
  name: string,
): Promise<PastBatch> {
  const { clock, signal, secrets } = place;
  const store = readOnly(place.store);
  const results = { store, prefix: outputPrefix(job.name, name) };
  const past: PastBatch = {
    ...{ job, name, results, ...(await readRecords(job, results)) },
    tables: { store, prefix: TABLES_ROOT, clock, signal },
    machine: { ...thisMachine, secrets },
    async list(isCurrent) {
      if (past.manifest && !isCurrent) return listAsItWas(past, past.manifest, place);
      const batch = await listJobBatch(job, store, name, place.sourceBucket);
      const files = [...batch.files, ...(batch.sharedFiles ?? [])];
      const found = await mapParallel(files, PARALLEL_REQUESTS, ({ key, bucket }) =>
        (bucket === undefined ? store : (place.sourceBucket?.store ?? store)).describe(key),
      );
      const notes = found.flatMap((each) =>
        each?.isArchived ? unavailable(each.key, ARCHIVED) : [],
      );
      return { batch, layers: layersOf(place), notes, isPinned: false };
    },
  };
  return past;
}

function layersOf({ deployment }: GivenSettings): { deployment?: SettingsLayer } {
  return deployment === undefined
    ? {}
    : { deployment: { source: "The deployment's settings", values: deployment } };
}

/**
 * Lists the batch in the usual way, but through a view of the bucket that shows the versions which the manifest
 * names. Files that were there and were not read stay in the batch, because the job may read them now.
 */
async function listAsItWas(
  past: PastBatch,
  manifest: Manifest,
  place: BucketPlace,
): Promise<PastListing> {
  const { job, name } = past;
  const own = inputPrefix(job.name, name);
  const { store, sourceBucket } = place;
  const storeOf = (key: string): VersionedStore =>
    key.startsWith(own) ? store : (sourceBucket?.store ?? store);
  const read = versionsRead(manifest.inputs);
  const found = await mapParallel([...read], PARALLEL_REQUESTS, ([key, version]) =>
    findVersion(storeOf(key), key, version, past),
  );
  const pinned = found.flatMap(({ object }) => object ?? []);
  const viewOf = (real: VersionedStore): VersionedStore =>
    withObjects(
      real,
      pinned.filter(({ key }) => storeOf(key) === real),
    );
  const source = sourceBucket && { ...sourceBucket, store: viewOf(sourceBucket.store) };
  const listed = await listJobBatch(job, viewOf(store), name, source);

  const written = await store.describe(past.results.prefix + MANIFEST_FILE);
  const isLater = arrivedLater(past, manifest, written?.modifiedAt ?? Infinity);
  const all = [...listed.files, ...(listed.sharedFiles ?? [])];
  const later = new Set(
    all.filter((file) => !read.has(file.key) && !isControlFile(job, file.path) && isLater(file)),
  );
  const notes = found.flatMap(({ note }) => note ?? []);
  for (const { key } of later)
    notes.push(changed(key, 'was uploaded after the batch last succeeded, and was left out.'));
  const batch = {
    ...listed,
    files: listed.files.filter((file) => !later.has(file)),
    sharedFiles: listed.sharedFiles?.filter((file) => !later.has(file)),
    // Ranges are read only from current versions. Without `readRange`, a zip archive is downloaded to be listed.
    source: found.some(({ note }) => note) ? withoutRanges(listed.source) : listed.source,
  };
  const { settings } = manifest;
  return {
    batch: settings ? withSettingsFiles(job, batch, settings) : batch,
    layers: layersOf(settings ?? place),
    notes,
    isPinned: true,
  };
}

/** Looks for the version of a file that a run read. `version` is a version id or, without versioning, an ETag. */
async function findVersion(
  store: VersionedStore,
  key: string,
  version: string,
  { status }: PastBatch,
): Promise<{ object?: DescribedVersion; note?: Warning }> {
  const current = await store.describe(key);
  // Uploading the same bytes again makes a new version, but starts no run. The status then still lists their ETag.
  const isSame =
    current !== undefined &&
    ([current.versionId, current.etag].includes(version) ||
      (status?.state === 'succeeded' &&
        status.files.some((file) => file.key === key && file.version === current.etag)));
  // Reading an object by its version id takes a further permission, so the current version is read without it.
  const object = isSame ? { ...current, versionId: undefined } : await store.describe(key, version);
  const fate = current ? 'replaced' : 'deleted or moved, or has expired,';
  if (object === undefined) {
    const problem = `was ${fate} since the batch ran. The version that it read is gone, or you lack s3:GetObject or s3:GetObjectVersion for it.`;
    return { note: unavailable(key, problem) };
  }
  if (object.isArchived) return { note: unavailable(key, ARCHIVED) };
  if (isSame || object.etag === current?.etag) return { object };
  return {
    object,
    note: changed(key, `was ${fate} since the batch ran. The earlier version was read.`),
  };
}

const changed = (file: string, problem: string): Warning =>
  createWarning('INPUT_CHANGED', { file, explanation: `${quoted(file)} ${problem}` });

const unavailable = (file: string, problem: string): Warning =>
  createWarning('INPUT_UNAVAILABLE', { file, explanation: `${quoted(file)} ${problem}` });

/** Returns a test of whether a file that the run did not read arrived after it. S3's times are whole seconds. */
function arrivedLater(
  { status }: PastBatch,
  manifest: Manifest,
  writtenAt: number,
): (file: BatchFile) => boolean {
  if (status?.state === 'succeeded') {
    const listed = new Set(status.files.map(({ key }) => key));
    return ({ key, modifiedAt }) => !listed.has(key) && modifiedAt >= writtenAt;
  }
  const unused = new Set(manifest.warnings.map(({ facts }) => facts?.file));
  return ({ name, modifiedAt }) =>
    modifiedAt > writtenAt || (modifiedAt === writtenAt && !unused.has(name));
}

/** A view of a store whose listings have these objects, in place of whatever their keys hold now. */
function withObjects(store: VersionedStore, objects: StoredObject[]): VersionedStore {
  const list: ObjectStore['list'] = async (prefix, options) => {
    const listing = await store.list(prefix, options);
    const shown = new Map(listing.objects.map((object) => [object.key, object]));
    const folders = new Set(listing.folders);
    for (const object of objects.filter(({ key }) => key.startsWith(prefix))) {
      const slash = options?.recursive ? -1 : object.key.indexOf('/', prefix.length);
      if (slash === -1) shown.set(object.key, object);
      else folders.add(object.key.slice(0, slash + 1));
    }
    return { objects: [...shown.values()].sort(byKey), folders: [...folders].sort() };
  };
  return Object.assign(Object.create(store) as VersionedStore, { list });
}

function withoutRanges(source: Batch['source']): Batch['source'] {
  return { read: source.read.bind(source), download: source.download.bind(source) };
}

/** Gives a batch the `job.json` and the instructions file that its manifest records, and no other. */
function withSettingsFiles(job: Job, batch: Batch, given: GivenSettings): Batch {
  const prefix = inputPrefix(job.name, batch.name);
  const etag = 'recorded';
  const recorded = [
    { path: SETTINGS_FILE, values: given.file },
    { path: job.instructions?.file, values: given.instructions },
  ].flatMap(({ path, values }) => {
    if (path === undefined || values === undefined) return [];
    const body = Buffer.from(JSON.stringify(values));
    return { key: prefix + path, path, name: path, etag, bytes: body.length, modifiedAt: 0, body };
  });
  const read: ObjectStore['read'] = (key) => {
    const file = recorded.find((each) => each.key === key);
    return file ? Promise.resolve(file) : batch.source.read(key);
  };
  return {
    ...batch,
    files: [...batch.files.filter(({ path }) => !isControlFile(job, path)), ...recorded],
    source: Object.assign(Object.create(batch.source) as Batch['source'], { read }),
  };
}
