import type { Action, DataFile, Metadata, Protocol, Removal, Transaction } from './actions';

/**
 * A table at one version. Files are keyed by their decoded paths, because writers may URL-encode a path
 * differently.
 */
export class Snapshot {
  readonly files = new Map<string, DataFile>();
  readonly transactions = new Map<string, Transaction>();
  metadata: Metadata | undefined;
  protocol: Protocol | undefined;
  /** Only those since the checkpoint that this snapshot was read from. */
  private readonly removals = new Map<string, Removal>();

  constructor(
    readonly version: number,
    /** The version of the checkpoint that this snapshot was read from, or -1 if there was none. */
    readonly checkpoint: number,
    actions: readonly Action[],
  ) {
    for (const { add, remove, metaData, protocol, txn } of actions) {
      if (add) {
        const { path, partitionValues, size, modificationTime, stats, tags } = add;
        this.files.set(decodeURIComponent(path), {
          path,
          partitionValues,
          size,
          modificationTime,
          stats,
          tags,
        });
        this.removals.delete(decodeURIComponent(path));
      }
      if (remove) {
        const { path, deletionTimestamp } = remove;
        this.files.delete(decodeURIComponent(path));
        this.removals.set(decodeURIComponent(path), { path, deletionTimestamp });
      }
      if (txn) this.transactions.set(txn.appId, txn);
      this.metadata = metaData ?? this.metadata;
      this.protocol = protocol ?? this.protocol;
    }
  }

  /** Returns the next version: this snapshot with these actions applied. */
  next(actions: readonly Action[]): Snapshot {
    return new Snapshot(this.version + 1, this.checkpoint, [...this.actions(), ...actions]);
  }

  /** The actions for a checkpoint of this snapshot. Removals from before the time `since` are left out. */
  actions(since = 0): Action[] {
    const removals = [...this.removals.values()].filter(
      (each) => (each.deletionTimestamp ?? 0) >= since,
    );
    return [
      { protocol: this.protocol },
      { metaData: this.metadata },
      ...[...this.transactions.values()].map((txn) => ({ txn })),
      ...[...this.files.values()].map((file) => ({ add: { ...file, dataChange: false } })),
      ...removals.map((removal) => ({ remove: { ...removal, dataChange: false } })),
    ];
  }
}
