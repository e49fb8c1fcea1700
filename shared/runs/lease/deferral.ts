/** Events that wait in the bucket for a lease to run out, so that no function has to. */
import { createHash } from 'node:crypto';
import { mapParallel } from '../../core/parallel';
import type { ObjectStore } from '../../storage/object-store';
import { deferredPrefix } from '../keys';
import { GRACE_MS } from './lease';

/**
 * Has the sweeper deliver an event for `key` again, once the time `due` has come. All events of a
 * batch that wait for the same time share one object, so a thousand uploads bring one event back.
 */
export async function deferEvent(
  store: ObjectStore,
  { job, batch, key }: { job: string; batch: string; key: string },
  due: number,
): Promise<void> {
  const id = createHash('sha256').update(batch).digest('hex').slice(0, 32);
  await store.write(`${deferredPrefix(job)}${due}-${id}`, key);
}

/** The keys of a job's deferred events, whether or not their time has come. */
export async function deferredKeys(store: ObjectStore, job: string): Promise<string[]> {
  const { objects } = await store.list(deferredPrefix(job));
  const stored = await mapParallel(objects, 16, ({ key }) => store.read(key));
  return stored.flatMap((event) => event?.body.toString() ?? []);
}

/** Whether a key is that of one of a job's deferred events, and its time has come on every clock. */
export function isDue(job: string, key: string, now: number): boolean {
  const prefix = deferredPrefix(job);
  return key.startsWith(prefix) && Number.parseInt(key.slice(prefix.length)) + GRACE_MS <= now;
}
