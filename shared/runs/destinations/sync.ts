/** `runs/destinations/` decides when a job's tables are copied to their databases. This file copies them all. */
import { setMaxListeners } from 'node:events';
import type { Diagnostic } from '../../core/errors';
import { catchUp, type Occasion, problemOf } from '../../destinations/catch-up';
import { forgetOthers, RecordFile } from '../../destinations/records';
import { destinationsOf } from '../../job/destinations';
import type { Job } from '../../job/job';
import {
  type Destination,
  destinationName,
  type DestinationStatus,
} from '../../schema/destinations';
import { environmentSecrets } from '../../secrets/secrets';
import { secretsManager } from '../../secrets/secrets-manager';
import { TableFolder } from '../../tables/folder';
import { type TableLocation, withTableStore } from '../tables/location';

export interface SyncOptions {
  occasion: Occasion;
  /** Rewrite each destination, whatever version it holds. */
  full?: boolean;
  /** The time at which to stop copying. */
  deadline?: number;
}

/** Brings each of a job's destinations up to date. A failure is returned in the status, and stops no other copy. */
export async function syncDestinations(
  place: TableLocation,
  job: Job,
  { occasion, full = false, deadline = Infinity }: SyncOptions,
): Promise<DestinationStatus[]> {
  const all = destinationsOf(job);
  const isFolder = place.prefix === '';
  const secrets = isFolder ? environmentSecrets : secretsManager;
  const statuses: DestinationStatus[] = [];
  for (const [at, { table, destination }] of all.entries()) {
    // Keep some time for each later destination, so that one which never finishes cannot starve the others.
    const share = 1 - (all.length - 1 - at) / (4 * all.length);
    const status = await withTimeLimit(place, (deadline - place.clock.now()) * share, (limited) =>
      withTableStore(limited, async (tableStore) => {
        const folder = new TableFolder(tableStore, job.name, table);
        const behind = (problem: Diagnostic, version: number | null): DestinationStatus => {
          const { kind, table: target } = destination;
          return { table, kind, target, version, behind: true, problem };
        };
        try {
          if (at === 0 && occasion !== 'event') {
            const kept = all.map((each) => each.destination);
            await forgetOthers(tableStore, job.name, kept);
          }
          const skipped = isFolder ? await whySkipped(folder, destination) : undefined;
          if (!skipped) return await catchUp(folder, destination, { occasion, full, secrets });
          const { record } = await RecordFile.read(folder, destination);
          return behind(skipped, record.copied?.version ?? null);
        } catch (error) {
          return behind(problemOf(folder, destination, error), null);
        }
      }),
    );
    statuses.push(status);
  }
  return statuses;
}

/** A run in a folder never writes to DynamoDB, and writes to PostgreSQL only if it has been given the address. */
async function whySkipped(
  { title }: TableFolder,
  destination: Destination,
): Promise<Diagnostic | undefined> {
  const name = destinationName({ kind: destination.kind, target: destination.table });
  const start = `The table ${title} was not copied to ${name}`;
  const code = 'DESTINATION_SKIPPED';
  if (destination.kind === 'dynamodb')
    return { code, message: `${start}, because only a deployed job writes to DynamoDB.` };
  const { secret } = destination;
  if ((await environmentSecrets.read(secret)) !== undefined) return undefined;
  return {
    code,
    message: `${start}, because it has no address. ${environmentSecrets.howToSet(secret)}`,
  };
}

function withTimeLimit<T>(
  place: TableLocation,
  milliseconds: number,
  use: (place: TableLocation) => Promise<T>,
): Promise<T> {
  if (milliseconds === Infinity) return use(place);
  const timeout = new AbortController();
  const cancel = place.clock.after(milliseconds, () => {
    timeout.abort();
  });
  const signal = AbortSignal.any([timeout.signal, ...(place.signal ? [place.signal] : [])]);
  // Every request in progress listens to this signal, so lift Node's limit on listeners.
  setMaxListeners(0, signal);
  return use({ ...place, signal }).finally(cancel);
}
