import { BucketlineError } from '../../shared/core/errors';
import { TABLES_ROOT } from '../../shared/runs/keys';
import type { LakePlace } from '../../shared/runs/tables/lake';
import { realClock } from '../../shared/runtime/clock';
import { FolderStore, statOf } from '../../shared/storage/folder-store';
import { interruptible } from '../support/exit';
import type { LakeFlags } from '../support/remote-flags';

/** Lends `use` the folder or the bucket that the flags name. */
export async function withPlace<T>(
  flags: LakeFlags,
  use: (place: LakePlace) => Promise<T>,
): Promise<T> {
  const lend = (store: LakePlace['store'], prefix: string): Promise<T> =>
    interruptible((signal) => use({ store, prefix, clock: realClock, signal }));
  if (flags.tables === undefined) {
    const { withBucket } = await import('../remote/bucket.js');
    return withBucket(flags, ({ store }) => lend(store, TABLES_ROOT));
  }
  if (statOf(flags.tables)?.isDirectory()) return lend(new FolderStore(flags.tables), '');
  throw new BucketlineError(
    'NO_TABLES_FOLDER',
    `There is no folder ${flags.tables}. Check the path.`,
  );
}
