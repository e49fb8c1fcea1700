/** `runs/tables/` connects a run to Delta tables: it loads, retracts, reads and queries them. This file opens them. */
import { randomUUID } from 'node:crypto';
import { DuckDbTableEngine } from '../../engines/duckdb/tables/table-engine';
import type { TableEngine } from '../../engines/table-engine';
import type { TableStore } from '../../tables/folder';
import type { OuterLock } from '../../tables/lock';
import { withScratch } from '../batch/scratch';

export interface TableTools extends Pick<TableStore, 'newId'> {
  withTableEngine: typeof withDuckDb;
}

/** Where tables are kept: a folder, or a prefix of a bucket. */
export interface TableLocation extends Omit<TableStore, 'engine' | 'newId'>, OuterLock {
  /** By default, DuckDB and random ids. */
  tools?: TableTools;
  /** Set when a past batch is replayed: the version to read of each source table, by `<job>.<table>`. */
  versions?: Record<string, number>;
}

/** Opens the tables at a location, calls `use`, and then closes the engine. */
export function withTableStore<T>(
  place: TableLocation,
  use: (tableStore: TableStore) => Promise<T>,
): Promise<T> {
  const { withTableEngine = withDuckDb, newId = randomUUID } = place.tools ?? {};
  return withTableEngine(place.signal, (engine) => use({ ...place, engine, newId }));
}

/** Calls `use` with DuckDB in a scratch folder, which is removed afterwards. */
export function withDuckDb<T>(
  signal: AbortSignal | undefined,
  use: (engine: TableEngine) => Promise<T>,
): Promise<T> {
  return withScratch(async ({ work }) => {
    const engine = new DuckDbTableEngine(work, signal);
    try {
      return await use(engine);
    } finally {
      await engine.close();
    }
  });
}
