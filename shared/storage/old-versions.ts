import { mapParallel } from '../core/parallel';
import type { ObjectStore, OldVersion } from './object-store';

const PARALLEL_DELETES = 16;

/**
 * Deletes old versions for good. The markers of deleted objects go last, so that an interruption cannot bring a
 * deleted object back. They have to go too, because a key can hold a value, as a partition's folder does.
 */
export async function deleteVersions(
  store: ObjectStore,
  versions: readonly OldVersion[],
  signal?: AbortSignal,
): Promise<void> {
  for (const areMarkers of [false, true]) {
    const some = versions.filter(({ hidesObject = false }) => hidesObject === areMarkers);
    await mapParallel(some, PARALLEL_DELETES, (version) => {
      signal?.throwIfAborted();
      return store.deleteVersion(version);
    });
  }
}
