/**
 * Removes a person from a batch's published outputs without running the batch. Every write is conditional, so a run
 * that starts meanwhile causes a ConflictError. The caller writes the manifest last. A file that differs from the
 * manifest was therefore edited by an erasure that was cut short, and its remaining steps are done again.
 */
import { partitionValues } from '../../engines/partitions';
import type { ManifestOutput, ManifestPart } from '../../schema/documents';
import { namesOf } from '../../schema/schema';
import type { ObjectStore, StoredObject } from '../../storage/object-store';
import { checksumOf } from '../batch/checksum';
import { deliveryNoteKey } from '../publish/deliver';
import { type ErasureContext, withDownload } from './context';
import { writeWithoutPerson } from './output-files';
import type { BatchFolder } from './site';

interface Edit {
  context: ErasureContext;
  folder: BatchFolder;
  output: ManifestOutput;
  identifying: string[];
}

/** Returns the output as the manifest must now describe it. `identifying` are the columns that identify people. */
export async function editOutput(edit: Edit): Promise<ManifestOutput> {
  const { folder, output } = edit;
  const { objects } = await folder.store.list(`${folder.prefix}${output.name}/`, {
    recursive: true,
  });
  const stored = new Map(objects.map((object) => [object.key, object]));
  const files: ManifestPart[] = [];
  let [rows, hasChanged] = [0, false];
  for (const part of output.files) {
    const edited = await editPart(edit, part, stored.get(part.key));
    if (edited.part) files.push(edited.part);
    rows += edited.rows;
    hasChanged ||= edited.part !== part;
  }
  return hasChanged ? { ...output, files, rows } : output;
}

/** `part` is absent if the file has gone, because all the rows of its partition were the person's. */
async function editPart(
  edit: Edit,
  part: ManifestPart,
  object: StoredObject | undefined,
): Promise<{ part?: ManifestPart; rows: number }> {
  const { context, folder, output, identifying } = edit;
  const { person, session, signal } = context;
  const { store } = folder;
  const { partitionBy = [], format, delimiter } = output;
  const remove = async (): Promise<{ rows: number }> => {
    if (part.to !== undefined) await folder.delivery.store.delete(part.to, { signal });
    if (object) await store.delete(part.key, { ifMatch: object.etag, signal });
    return { rows: 0 };
  };
  const values = partitionValues(part.key.split('/').slice(-1 - partitionBy.length, -1));
  if (partitionBy.some((name, at) => identifying.includes(name) && person.is(values[at])))
    return remove();
  if (object === undefined) return partitionBy.length > 0 ? { rows: 0 } : { part, rows: 0 };

  const names = namesOf(output.columns).filter((name) => !partitionBy.includes(name));
  return withDownload(context, store, object, async (source, target) => {
    const { kept, removed } = await writeWithoutPerson(format, {
      ...{ source, target, delimiter, names, person, session },
      identifying: identifying.filter((name) => names.includes(name)),
    });
    if (removed === 0 && object.etag === (part.etag ?? part.version)) return { part, rows: kept };
    if (kept === 0 && partitionBy.length > 0) return remove();
    const path = removed > 0 ? target : source;
    const sum = await checksumOf(path, { signal });
    const { etag, versionId } = await store.upload(part.key, path, {
      ifMatch: object.etag,
      signal,
    });
    const edited = { ...part, ...sum, etag, version: versionId ?? etag };
    await deliverAgain(edit, edited, path);
    return { part: edited, rows: kept };
  });
}

/** Replaces the delivered copy of a part, unless its consumer has taken it away, or it is now a later batch's file. */
async function deliverAgain(
  { folder, output }: Edit,
  { to }: ManifestPart,
  path: string,
): Promise<void> {
  const { store, notes } = folder.delivery;
  const delivered = to === undefined ? undefined : await findObject(store, to);
  if (delivered === undefined) return;
  const note = await notes?.store.read(deliveryNoteKey(notes.prefix, output.name));
  if (note && (JSON.parse(note.body.toString()) as { batch: string }).batch !== folder.batch)
    return;
  await store.upload(delivered.key, path, { ifMatch: delivered.etag });
}

export async function findObject(
  store: ObjectStore,
  key: string,
): Promise<StoredObject | undefined> {
  const [object] = (await store.list(key, { limit: 1 })).objects;
  return object?.key === key ? object : undefined;
}
