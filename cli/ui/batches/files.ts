/** Lists the files of a batch, and removes one. */
import { BucketlineError } from '../../../shared/core/errors';
import { quoted } from '../../../shared/core/names';
import { MAX_FILES } from '../../../shared/runs/batch/batch';
import { listMatches } from '../../../shared/runs/batch/matched-batch';
import { batchOfKey, isIgnored } from '../../../shared/runs/batch/membership';
import * as keys from '../../../shared/runs/keys';
import type { Manifest, Status } from '../../../shared/schema/documents';
import { byKey, ConflictError, type StoredObject } from '../../../shared/storage/object-store';
import type { RemoteBatch } from '../../remote/batch';
import type { Bucket } from '../../remote/bucket';
import { sourceOf } from '../../remote/patterns';
import { writeMarker } from '../../remote/rerun';
import type { FileRow } from '../api';
import { parseManifest, parseStatus } from './documents';

export interface Contents {
  status?: Status;
  manifest?: Manifest;
  etags: { status?: string; manifest?: string };
  /** Every file but the markers. */
  files: (FileRow & { key: string })[];
  /** The files and markers that no run has seen yet. */
  unseen: StoredObject[];
  /** Whether the batch's rows are out of the tables, or are about to be taken out. A new run would put them back. */
  isRetracted: boolean;
}

/** A file in the batch's own folder is named by its path there. One that a pattern matched is named by its key. */
export function nameOfKey({ input }: RemoteBatch, key: string): string {
  return key.startsWith(input) ? key.slice(input.length) : key;
}

export async function readContents(bucket: Bucket, batch: RemoteBatch): Promise<Contents> {
  const { input, output, patterns } = batch;
  // Read the status first. A run writes it last, so every file that the status refers to already exists.
  const stored = await bucket.store.read(output + keys.STATUS_FILE);
  const status = parseStatus(stored?.body);
  const seen = new Map(status?.files.map(({ key, version }) => [key, version]));
  const [storedManifest, own, matched] = await Promise.all([
    bucket.store.read(output + keys.MANIFEST_FILE),
    listOwnFolder(bucket, batch, [...seen.keys()]),
    patterns &&
      listMatches(sourceOf(bucket, patterns).store, patterns, batch.batch).catch(() => undefined),
  ]);
  const manifest = parseManifest(storedManifest?.body);
  const listed = [
    ...own,
    ...(matched?.files ?? []).filter(({ matches }) => matches?.some(({ isShared }) => !isShared)),
  ];
  // Without permission to list a source bucket, the status still names the files that a run has seen.
  const unlisted = matched ? [] : [...seen].filter(([key]) => !key.startsWith(input));
  const files = [
    ...listed.map(({ key, etag, bytes }) => ({ key, version: etag, bytes })),
    ...unlisted.map(([key, version]) => ({ key, version })),
  ].map((file) => ({
    ...file,
    name: nameOfKey(batch, file.key),
    isReadOnly: !file.key.startsWith(input) && (!matched || !!patterns?.settings.bucket),
  }));
  const unseen = listed.filter(({ key, etag }) => seen.get(key) !== etag);
  return {
    status,
    manifest,
    etags: { status: stored?.etag, manifest: storedManifest?.etag },
    files: files.filter(({ name }) => !keys.MARKERS.includes(name)),
    unseen,
    isRetracted:
      !!(status?.retracted ?? manifest?.retracted) ||
      (!!manifest?.tables?.length && unseen.some(({ key }) => key === input + keys.RETRACT_FILE)),
  };
}

/** A sub-folder may be another batch. Without the job's definition, only those that a run has read are listed. */
async function listOwnFolder(
  { store }: Bucket,
  { batch, input, declared }: RemoteBatch,
  seen: string[],
): Promise<StoredObject[]> {
  const top = await store.list(input, { limit: MAX_FILES });
  const below = await Promise.all(
    top.folders
      .filter((folder) =>
        declared
          ? batchOfKey(declared, `${folder}file`) === batch
          : seen.some((key) => key.startsWith(folder)),
      )
      .map((folder) => store.list(folder, { recursive: true, limit: MAX_FILES })),
  );
  return [top, ...below]
    .flatMap(({ objects }) => objects)
    .filter(({ key }) => !isIgnored(key.slice(input.length)))
    .sort(byKey);
}

/** Deletes a file, if it is still the version that the person saw, and runs the batch again without it. */
export async function removeFile(
  bucket: Bucket,
  batch: RemoteBatch,
  { name, version }: Pick<FileRow, 'name' | 'version'>,
): Promise<void> {
  const { files, isRetracted } = await readContents(bucket, batch);
  const file = files.find((each) => each.name === name && !each.isReadOnly);
  if (file === undefined) {
    const message = `The batch has no file ${quoted(name)} that the console can remove.`;
    throw new BucketlineError('NO_SUCH_FILE', message);
  }
  try {
    if (file.version !== version) throw new ConflictError(file.key);
    await bucket.store.delete(file.key, { ifMatch: version });
  } catch (error) {
    if (!(error instanceof ConflictError)) throw error;
    const message = `Someone has replaced ${quoted(name)}, so it was not removed. Check the new file first.`;
    throw new BucketlineError('SUPERSEDED', message);
  }
  // A deletion alone starts no run if `recomputeOnDelete` is off. But a rerun would restore a retracted batch.
  if (!isRetracted) await writeMarker(bucket, batch.input + keys.RERUN_FILE);
}
