import type { Action, DataFile, Metadata, Protocol, Removal, Transaction } from './actions';

/** A table at one version. Files go by their decoded paths, which writers may spell in several ways. */
export class Snapshot {
  readonly files = new Map<string, DataFile>();
  readonly transactions = new Map<string, Transaction>();
  metadata: Metadata | undefined;
  protocol: Protocol | undefined;
  private readonly removals = new Map<string, Removal>();

  constructor(
    readonly version: number,
    /** The version of the checkpoint that it was read from, or -1. */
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

  /** The version that these actions make of this one. */
  next(actions: readonly Action[]): Snapshot {
    return new Snapshot(this.version + 1, this.checkpoint, [...this.actions(), ...actions]);
  }

  /** What a checkpoint of it holds, with the removals from this time on. */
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
