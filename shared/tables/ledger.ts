/**
 * Which rows each batch has in a table. Every commit of ours has a ledger of its own, and names it by the
 * version of a `txn` action, which other writers keep. So the two change together, or not at all.
 */
import { randomInt } from 'node:crypto';
import type { Range } from '../engines/workbench';
import type { DataFile, Transaction } from './delta/actions';
import { foreign } from './delta/metadata';
import type { Snapshot } from './delta/snapshot';
import { PRIVATE, type TableFolder } from './folder';
import { ConflictError } from '../storage/object-store';

export const APP_ID = 'bucketline';
export const LEDGERS = `${PRIVATE}ledgers/`;

/** Writers that race for a version each take one of this many numbers for their ledger. */
const NUMBERS_A_VERSION = 1_000_000;

/** A batch's own rows, as one run computed them. They lie in a folder of their own. */
export interface OwnRows {
  id: string;
  rows: number;
  /** Of the first key column, where that is known. */
  range?: Range;
}

export interface Entry {
  /** The run that made the entry. */
  run: string;
  /** Absent once the batch is retracted. */
  own?: OwnRows;
  /** The `_RETRACT` object that the run knew of. */
  retraction?: string;
  /** What to go back to if the run did not finish. Null once that is past the table's retention. */
  before?: { at: number; entry: Omit<Entry, 'before'> } | null;
}

export interface Ledger {
  batches: ReadonlyMap<string, Entry>;
  /** Files of the rows that win their keys and are marked deleted. An older row must not take their place. */
  tombstones: DataFile[];
  /** The last version in which a row changed. */
  changedIn: number;
  /** The last commit whose writer was to clean up after it. */
  cleaning: { version: number; at: number };
}

type Stored = Omit<Ledger, 'batches'> & { formatVersion: 1; batches: [string, Entry][] };

export const ledgerPath = ({ version }: Transaction): string => `${LEDGERS}${version}.json`;

export async function readLedger(folder: TableFolder, snapshot: Snapshot): Promise<Ledger> {
  const mark = snapshot.transactions.get(APP_ID);
  if (mark === undefined) throw foreign(folder);
  const stored = (await folder.readJson(ledgerPath(mark))) as Stored | undefined;
  if (stored === undefined) {
    throw folder.refusal(
      'DAMAGED_TABLE',
      `lacks ${ledgerPath(mark)}. Put that back, or rebuild the table.`,
    );
  }
  const { tombstones, changedIn, cleaning } = stored;
  return { batches: new Map(stored.batches), tombstones, changedIn, cleaning };
}

/** Gives the action by which the commit of this version names it. */
export async function writeLedger(
  { lake, root }: TableFolder,
  version: number,
  ledger: Ledger,
): Promise<Transaction> {
  const body = JSON.stringify({
    formatVersion: 1,
    ...ledger,
    batches: [...ledger.batches],
  } satisfies Stored);
  for (let attempt = 1; ; attempt += 1) {
    const mark = {
      appId: APP_ID,
      version: version * NUMBERS_A_VERSION + randomInt(NUMBERS_A_VERSION),
    };
    try {
      await lake.store.write(root + ledgerPath(mark), body, { ifMatch: null, signal: lake.signal });
      return { ...mark, lastUpdated: lake.clock.now() };
    } catch (error) {
      if (!(error instanceof ConflictError) || attempt === 3) throw error;
    }
  }
}
