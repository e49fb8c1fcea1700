/**
 * Reads the state that a writer needs of a table, and prepares and makes commits. Every change to a table goes
 * through here.
 */
import { randomUUID } from 'node:crypto';
import type { TableLayout } from '../schema/tables';
import type { Action, CommitInfo, DataFile, Metadata } from './delta/actions';
import { readSnapshot, writeCommit } from './delta/log';
import { layoutOf, PROTOCOL, retentionDaysOf } from './delta/metadata';
import { Snapshot } from './delta/snapshot';
import type { TableFolder } from './folder';
import { type Ledger, readLedger, writeLedger } from './ledger';

export const DAY_MS = 86_400_000;

/**
 * How many times to try a commit. Under the lock, only another tool or a writer whose lock expired can commit
 * first.
 */
export const MAX_COMMIT_ATTEMPTS = 10;

export interface TableState {
  snapshot: Snapshot;
  layout: TableLayout;
  metadata: Metadata;
  ledger: Ledger;
}

/** The data files that a commit adds and removes. */
export interface FileChanges {
  added: DataFile[];
  removed: DataFile[];
}

/** A commit whose files are all stored. Only the write of its log entry remains. */
export interface PreparedCommit {
  actions: Action[];
  result: TableState;
}

/** Undefined for a table that has no commit. */
export async function readState(
  folder: TableFolder,
  version?: number,
): Promise<TableState | undefined> {
  const snapshot = await readSnapshot(folder, version);
  if (snapshot === undefined) return undefined;
  const { metadata, ...layout } = layoutOf(folder, snapshot);
  return { snapshot, layout, metadata, ledger: await readLedger(folder, snapshot) };
}

/** The state before a table's first commit. */
export function emptyState(layout: TableLayout, metadata: Metadata, now: number): TableState {
  const ledger = {
    batches: new Map(),
    tombstones: [],
    changedIn: 0,
    cleaning: { version: -1, at: now },
  };
  return { snapshot: new Snapshot(-1, -1, []), layout, metadata, ledger };
}

/** The start of the table's retention period. Older versions need not be kept. */
export function retainedSince({ metadata }: TableState, now: number): number {
  return now - retentionDaysOf(metadata) * DAY_MS;
}

/** `next` has the current snapshot, with the new layout, metadata and ledger. Call `makeWritable` before this. */
export async function prepareCommit(
  folder: TableFolder,
  next: TableState,
  { added, removed }: FileChanges,
  info: Pick<CommitInfo, 'operation' | 'bucketline'>,
): Promise<PreparedCommit> {
  const { snapshot, ledger } = next;
  const timestamp = folder.tableStore.clock.now();
  const dataChange = info.operation !== 'OPTIMIZE';
  const metadata = await writeLedger(folder, snapshot.version + 1, ledger, next.metadata);
  const actions: Action[] = [
    {
      commitInfo: {
        timestamp,
        ...info,
        operationParameters: {},
        engineInfo: 'Bucketline',
        txnId: randomUUID(),
      },
    },
    ...(snapshot.protocol ? [] : [{ protocol: PROTOCOL }]),
    { metaData: metadata },
    ...removed.map(({ path, partitionValues, size }) => ({
      remove: {
        path,
        deletionTimestamp: timestamp,
        dataChange,
        extendedFileMetadata: true,
        partitionValues,
        size,
      },
    })),
    ...added.map((file) => ({ add: { ...file, dataChange } })),
  ];
  return { actions, result: { ...next, metadata, snapshot: snapshot.next(actions) } };
}

/** Makes a prepared commit. Returns false if another writer committed that version first. */
export function tryCommit(
  folder: TableFolder,
  { actions, result }: PreparedCommit,
  fence?: { readonly signal?: AbortSignal },
): Promise<boolean> {
  return writeCommit(folder, result.snapshot.version, actions, fence);
}
