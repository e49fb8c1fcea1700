/**
 * The ledger records which rows each batch has in a table. Every Bucketline commit writes a new ledger and names it
 * in a table property, so the table and its ledger change atomically. A `txn` action would not work for this:
 * another writer's checkpoint drops it once it is older than `delta.setTransactionRetentionDuration`.
 *
 * A long ledger is not written whole each time. Its file then has only the entries that differ from an earlier,
 * whole ledger, which is called its base.
 */
import type { Range } from '../engines/table-engine';
import type { RowChanges } from '../schema/tables';
import { ConflictError } from '../storage/object-store';
import type { Action, DataFile, Metadata } from './delta/actions';
import { listLog, readCommits } from './delta/log';
import { isFormat1, LEDGER_BASE_PROPERTY, lost, withProperties } from './delta/metadata';
import type { Snapshot } from './delta/snapshot';
import { PRIVATE, type TableFolder } from './folder';

const LEDGER_PROPERTY = 'bucketline.ledger';
/** Repeats the ledger's `changedIn`, so that a job which reads the table needs nothing outside its folder. */
const CHANGED_IN_PROPERTY = 'bucketline.rowsChangedIn';

/** Each version has this many ledger numbers. Writers that race to commit the same version each pick one at random. */
const LEDGER_NUMBERS_PER_VERSION = 1_000_000;

/** A ledger of fewer batches is always written whole, so that it takes one request to read. */
const MIN_BATCHES_FOR_BASE = 20;

/** The rows that one run computed for a batch, before any merge with other batches. They are stored in their own folder. */
export interface BatchRows {
  id: string;
  rows: number;
  /** The minimum and maximum of the first key column, if known. */
  range?: Range;
  /** For a table with `complete` or `onlyChanges`: the same of the `order` column. */
  orderRange?: Range;
}

/** What the ledger records of one batch. */
export interface Entry {
  /** The run that made the entry. */
  run: string;
  /** The batch's own rows. Absent once the batch is retracted. */
  own?: BatchRows;
  /** Identifies the `_RETRACT` file that the batch had at the time of the run. */
  retraction?: string;
  /** If Spark did the run's merge: the commit that it went into. */
  fromSpark?: { version: number; changes: RowChanges };
  /**
   * The previous entry, to restore if the run did not finish. Null once it is older than the table's retention
   * period.
   */
  before?: { at: number; entry: Omit<Entry, 'before'> } | null;
}

export interface Ledger {
  batches: ReadonlyMap<string, Entry>;
  /**
   * Files of tombstones: rows that are the newest for their key and are marked deleted. They are kept so that an
   * older row cannot bring the key back.
   */
  tombstones: DataFile[];
  /** The last version in which a row changed. */
  changedIn: number;
  /** The last commit after which a clean-up of old files was due. A clean-up happens at most once a day. */
  cleaning: { version: number; at: number };
  /** The last ledger that was stored whole. Without this, the next one is stored whole. */
  base?: { number: string; batches: ReadonlyMap<string, Entry> };
}

interface Stored extends Omit<Ledger, 'batches' | 'base'> {
  formatVersion: 1;
  /** An entry is null if the base has the batch, and this ledger does not. */
  batches: [string, Entry | null][];
}

const ledgerPath = (number: number | string): string => `${PRIVATE}ledgers/${number}.json`;

/** The numbers of the files that hold a ledger. If it has a base, that comes first. */
function ledgerNumbers(metadata: Action['metaData']): string[] {
  return [LEDGER_BASE_PROPERTY, LEDGER_PROPERTY].flatMap(
    (name) => metadata?.configuration[name] ?? [],
  );
}

/** The keys of all the files that hold the ledger which a table's metadata names. */
export function ledgerKeys(folder: TableFolder, { metaData }: Action): string[] {
  return ledgerNumbers(metaData).map((number) => folder.keyOf({ path: ledgerPath(number) }));
}

/** In format 1 a `txn` action names the ledger, which is inside the table's folder. */
export function format1LedgerKey({ root }: TableFolder, { txn }: Action): string | undefined {
  return txn?.appId === 'bucketline' ? root + ledgerPath(txn.version) : undefined;
}

export async function readLedger(folder: TableFolder, snapshot: Snapshot): Promise<Ledger> {
  const keys = isFormat1(snapshot)
    ? [(await findFormat1Ledger(folder, snapshot)) ?? []].flat()
    : ledgerKeys(folder, { metaData: snapshot.metadata });
  const [whole, changes] = await Promise.all(
    keys.map(async (key) => {
      const stored = await folder.tableStore.store.read(key);
      if (stored === undefined) throw lost(folder, `its ledger, ${key}`);
      return JSON.parse(stored.body.toString()) as Stored;
    }),
  );
  if (whole === undefined) throw lost(folder, 'the entry of its log that names its ledger');
  const base = new Map(whole.batches as [string, Entry][]);
  const batches = changes ? new Map(base) : base;
  for (const [name, entry] of changes?.batches ?? []) {
    if (entry) batches.set(name, entry);
    else batches.delete(name);
  }
  const { tombstones, changedIn, cleaning } = changes ?? whole;
  const [number] = ledgerNumbers(snapshot.metadata);
  const ledger = { batches, tombstones, changedIn, cleaning };
  return number === undefined ? ledger : { ...ledger, base: { number, batches: base } };
}

/**
 * Finds the ledger of a format 1 table. If a checkpoint has dropped the `txn` action, the last Bucketline commit
 * still has it. The newest file in `ledgers/` cannot be used instead, because its writer may have stopped before it
 * committed.
 */
async function findFormat1Ledger(
  folder: TableFolder,
  snapshot: Snapshot,
): Promise<string | undefined> {
  const keyIn = (actions: Action[]): string | undefined =>
    actions.flatMap((action) => format1LedgerKey(folder, action) ?? [])[0];
  let key = keyIn([...snapshot.transactions.values()].map((txn) => ({ txn })));
  if (key !== undefined) return key;
  const commits = new Map((await listLog(folder)).commits.map((each) => [each.version, each]));
  for (let { version } = snapshot; key === undefined; version -= 1) {
    const commit = commits.get(version);
    if (commit === undefined) return undefined;
    key = keyIn((await readCommits(folder, [commit])).flat());
  }
  return key;
}

/** The last version in which a row changed. */
export async function readChangedIn(folder: TableFolder, snapshot: Snapshot): Promise<number> {
  const stated = snapshot.metadata?.configuration[CHANGED_IN_PROPERTY];
  return stated === undefined ? (await readLedger(folder, snapshot)).changedIn : Number(stated);
}

/** The ids of the batches' own rows that a correction or an undo may need. */
export function batchRowsIdsIn({ batches }: Ledger): Set<string> {
  return new Set(
    [...batches.values()].flatMap(({ own, before }) =>
      [own, before?.entry.own].flatMap((rows) => rows?.id ?? []),
    ),
  );
}

/** Writes the ledger for the commit of this version, and returns the metadata that points to it. */
export async function writeLedger(
  folder: TableFolder,
  version: number,
  ledger: Ledger,
  metadata: Metadata,
): Promise<Metadata> {
  const { store, signal, newId } = folder.tableStore;
  const { batches, tombstones, changedIn, cleaning, base } = ledger;
  const changes = changesFromBase(ledger);
  const body = JSON.stringify({
    formatVersion: 1,
    batches: changes ?? [...batches],
    tombstones,
    changedIn,
    cleaning,
  } satisfies Stored);
  for (let attempt = 1; ; attempt += 1) {
    const random = Number.parseInt(newId().slice(-12), 16);
    const number = version * LEDGER_NUMBERS_PER_VERSION + (random % LEDGER_NUMBERS_PER_VERSION);
    try {
      await store.write(folder.keyOf({ path: ledgerPath(number) }), body, {
        ifMatch: null,
        signal,
      });
      return withProperties(metadata, {
        [LEDGER_PROPERTY]: String(number),
        [LEDGER_BASE_PROPERTY]: changes && base?.number,
        [CHANGED_IN_PROPERTY]: String(changedIn),
      });
    } catch (error) {
      if (!(error instanceof ConflictError) || attempt === 3) throw error;
    }
  }
}

/**
 * The entries that differ from the base, or undefined if it is time to write a whole ledger. With n batches, the
 * fewest bytes are written in all if that happens about every √(2n) commits.
 */
function changesFromBase({ batches, base }: Ledger): Stored['batches'] | undefined {
  if (base === undefined || batches.size < MIN_BATCHES_FOR_BASE) return undefined;
  const changes: Stored['batches'] = [];
  batches.forEach((entry, name) => {
    if (base.batches.get(name) !== entry) changes.push([name, entry]);
  });
  for (const name of base.batches.keys()) if (!batches.has(name)) changes.push([name, null]);
  return changes.length ** 2 > 2 * batches.size ? undefined : changes;
}
