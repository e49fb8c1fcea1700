/**
 * `destinations/` keeps tables in PostgreSQL and DynamoDB equal to a job's Delta tables. This file identifies the
 * version that a destination holds. A version's number is not enough, because a table can be rebuilt, or restored
 * from a backup and then changed in another way.
 */
import { createHash } from 'node:crypto';
import { isBucketlineError } from '../core/errors';
import type { TableLayout } from '../schema/tables';
import { formerColumnsOf } from '../tables/column-changes';
import { readSnapshot } from '../tables/delta/log';
import { layoutOf } from '../tables/delta/metadata';
import type { Snapshot } from '../tables/delta/snapshot';
import { rowsIn } from '../tables/delta/stats';
import type { TableFolder } from '../tables/folder';
import { readChangedIn } from '../tables/ledger';

/** What is stored about a version that has been copied. */
export interface VersionId {
  /** The Delta table's id, which changes when the table is rebuilt. */
  tableId: string;
  version: number;
  /** A hash of the names of the version's data files. */
  files: string;
}

export interface TableVersion {
  id: VersionId;
  snapshot: Snapshot;
  layout: TableLayout;
  /** The names that renamed and dropped columns had. */
  formerColumns: ReadonlyMap<string, string | null>;
  rows: number;
  /** A string that changes when a row or a column does, but not when files are only compacted. */
  contents: string;
}

/** Reads the newest version, or the given one. Undefined if the table has no commit. */
export async function readVersion(
  folder: TableFolder,
  version?: number,
): Promise<TableVersion | undefined> {
  const snapshot = await readSnapshot(folder, version);
  if (snapshot === undefined) return undefined;
  const { metadata, ...layout } = layoutOf(folder, snapshot);
  const names = [...snapshot.files.keys()].sort().join('\n');
  const files = createHash('sha256').update(names).digest('hex').slice(0, 32);
  return {
    id: { tableId: metadata.id, version: snapshot.version, files },
    snapshot,
    layout,
    formerColumns: formerColumnsOf({ layout, metadata }),
    rows: rowsIn(snapshot.files.values()),
    contents: `${metadata.id}/${await readChangedIn(folder, snapshot)}/${layout.schema.length}`,
  };
}

/** Finds the version that a destination holds. Undefined if it is no longer in the table's history. */
export async function findVersion(
  folder: TableFolder,
  held: VersionId | undefined,
  newest: TableVersion,
): Promise<TableVersion | undefined> {
  if (held?.tableId !== newest.id.tableId || held.version > newest.id.version) return undefined;
  const found =
    held.version === newest.id.version
      ? newest
      : await readVersion(folder, held.version).catch(ignoreCleanedUp);
  return found?.id.files === held.files ? found : undefined;
}

/** Returns undefined if the error means that an old version's files are gone. Throws any other error. */
export function ignoreCleanedUp(error: unknown): undefined {
  if (isBucketlineError(error) && ['NO_SUCH_VERSION', 'DAMAGED_TABLE'].includes(error.code))
    return undefined;
  throw error;
}
