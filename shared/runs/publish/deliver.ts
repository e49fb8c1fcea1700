/**
 * Copies a run's files to the keys that its outputs' `to` give. That happens after the manifest is written, so a
 * consumer never sees a result that is then rolled back. Until every copy is made, the manifest has `undelivered`, and
 * the batch counts as not yet run. So a delivery that is cut short is made up for by the retry.
 */
import { mapParallel } from '../../core/parallel';
import {
  ANY_PARTITION,
  deliveriesOf,
  type Delivery,
  deliveryKey,
  mayDeliverTo,
  nameInPartition,
} from '../../job/delivery';
import type { Manifest, ManifestPart } from '../../schema/documents';
import type { Format } from '../../schema/results';
import { compareBatches } from '../../schema/tables';
import {
  ConflictError,
  type ObjectStore,
  type Wanted,
  type WriteOptions,
} from '../../storage/object-store';
import type { RunRequest } from '../batch/run-request';
import { MANIFEST_FILE } from '../keys';
import { serialise } from '../status';
import type { OutputWriter } from './output-writer';
import { partsOf } from './published';

const PARALLEL_COPIES = 16;

/** The bucket or the folder that files are delivered to. */
export interface DeliveryTarget {
  /** Says where a published part is, in the form that `copy` takes. */
  locate(part: ManifestPart): Wanted;
  copy(source: Wanted, key: string, options: WriteOptions): Promise<unknown>;
  store: Pick<ObjectStore, 'delete'>;
  /**
   * Lists the keys below a prefix. Present if batches take turns in one output folder, whose manifest may therefore
   * not say where this batch's earlier files are.
   */
  list?(prefix: string): Promise<string[]>;
  /** Where to note which batch each fixed key holds. If absent, a fixed key holds the latest run's file. */
  notes?: { store: ObjectStore; prefix: string };
}

/** Says which batch a fixed key must hold, and where that batch's file is. */
interface Note {
  batch: string;
  source: Wanted;
}

type Request = Pick<RunRequest, 'job' | 'batch'>;

/** The key of the `Note` of an output that has a fixed key. */
export function deliveryNoteKey(prefix: string, output: string): string {
  return `${prefix}_delivered-${output}.json`;
}

/** The key to which a part is delivered, or undefined if its output has no `to`. */
export function keyToDeliver(
  { job, batch }: Request,
  { name, format }: { name: string; format: Format },
  partition = '',
): string | undefined {
  const delivery = deliveriesOf(job).find(({ output }) => output === name);
  return delivery && deliveryKey(delivery, batch, { partition, format });
}

/** What a new manifest must hold until it is delivered: the partitions' files that its batch no longer has. */
export function undeliveredOf(
  { job }: Request,
  manifest: Manifest,
  earlier: Manifest | undefined,
): Manifest['undelivered'] {
  const deliveries = deliveriesOf(job);
  if (deliveries.length === 0) return undefined;
  const keysOf = (of?: Manifest): string[] => partsOf(of).flatMap(({ to }) => to ?? []);
  const kept = new Set(keysOf(manifest));
  // In a local run, the folder's manifest may be that of another batch, whose files must stay.
  const own = earlier?.batch === manifest.batch ? earlier : undefined;
  const written = new Set([...keysOf(own), ...(own?.undelivered?.remove ?? [])]);
  const isOurs = (key: string): boolean =>
    deliveries.some((delivery) => delivery.isFolder && mayDeliverTo(delivery, key));
  return { remove: [...written].filter((key) => !kept.has(key) && isOurs(key)) };
}

/** Makes the copies, and then writes the manifest again without `undelivered`. */
export async function deliver(
  { job, batch }: Request,
  manifest: Manifest,
  writer: OutputWriter,
  target: DeliveryTarget,
): Promise<void> {
  const { signal } = writer.fence;
  const stale = new Set(manifest.undelivered?.remove);
  for (const delivery of deliveriesOf(job)) {
    const { files = [], format = 'csv' } =
      manifest.outputs.find(({ name }) => name === delivery.output) ?? {};
    await mapParallel(files, PARALLEL_COPIES, async (part) => {
      const note = { batch: manifest.batch, source: target.locate(part) };
      if (delivery.isFixed && target.notes) {
        const { store, prefix } = target.notes;
        const notes = { store, key: deliveryNoteKey(prefix, delivery.output) };
        const options = { signal, isRetry: wasCutShort(writer) };
        if (!(await deliverIfLast(delivery, note, notes, target, options))) delete part.to;
      } else await target.copy(note.source, part.to as string, { signal });
    });
    for (const key of await findPartitionFiles(delivery, batch, format, target)) stale.add(key);
    for (const { to = '' } of files) stale.delete(to);
  }
  await mapParallel([...stale], PARALLEL_COPIES, (key) => target.store.delete(key, { signal }));
  delete manifest.undelivered;
  await writer.write(writer.published.prefix + MANIFEST_FILE, serialise(manifest));
}

/** The keys of a batch's files in every partition of a delivered folder, if the target can list them. */
async function findPartitionFiles(
  delivery: Delivery,
  batch: Request['batch'],
  format: Format,
  target: DeliveryTarget,
): Promise<string[]> {
  if (!delivery.isFolder || !target.list) return [];
  const [folder, name] =
    deliveryKey(delivery, batch, { partition: ANY_PARTITION, format })?.split(ANY_PARTITION) ?? [];
  if (folder === undefined) return [];
  return (await target.list(folder)).filter(
    (key) => nameInPartition(key.slice(folder.length)) === name,
  );
}

function wasCutShort({ published }: OutputWriter): boolean {
  return published.manifest?.undelivered !== undefined;
}

/**
 * Batches run at the same time, and S3 cannot make a copy depend on the note. So a batch that has copied its file
 * reads the note again, and if a later batch has claimed the key meanwhile, copies that batch's file over its own.
 * Returns false if the key holds a later batch's file.
 */
async function deliverIfLast(
  { to }: Delivery,
  own: Note,
  { store, key }: { store: ObjectStore; key: string },
  target: DeliveryTarget,
  { signal, isRetry }: WriteOptions & { isRetry: boolean },
): Promise<boolean> {
  let [copied, mayHaveOverwritten] = ['', isRetry];
  for (;;) {
    const stored = await store.read(key);
    const text = stored?.body.toString();
    const noted = text === undefined ? undefined : (JSON.parse(text) as Note);
    const later = noted && compareBatches(noted.batch, own.batch) > 0 ? noted : undefined;
    if (text === copied || (later && !mayHaveOverwritten)) return !later;
    copied = later ? (text as string) : JSON.stringify(own);
    try {
      if (!later) await store.write(key, copied, { ifMatch: stored?.etag ?? null, signal });
    } catch (error) {
      if (!(error instanceof ConflictError)) throw error;
      copied = '';
      continue;
    }
    mayHaveOverwritten = true;
    await target.copy((later ?? own).source, to, { signal }).catch((error: unknown) => {
      // The later batch's file is gone because that batch is being replaced. It will then deliver its new one.
      if (!later || !(error instanceof ConflictError)) throw error;
    });
  }
}
