/** Serialises and parses the stored JSON documents, and interprets a status for its readers. */
import type { Diagnostic } from '../core/errors';
import type { StoredObject } from '../storage/object-store';
import type { Handover, Status } from '../schema/documents';
import { MARKERS } from './keys';
import { fromStatus, isRunning } from './state';

/** Returns the objects that a status does not list, or that were uploaded again after it was written. */
export function unseenBy<O extends StoredObject>(
  status: Pick<Status, 'files' | 'updatedAt'>,
  objects: O[],
): O[] {
  const seen = new Map(status.files.map(({ key, version }) => [key, version]));
  // An empty marker file keeps its ETag when it is uploaded again, so compare its time.
  const isNewMarker = ({ key, modifiedAt }: O): boolean =>
    MARKERS.some((name) => key.endsWith(`/${name}`)) && modifiedAt > Date.parse(status.updatedAt);
  return objects.filter((object) => seen.get(object.key) !== object.etag || isNewMarker(object));
}

/**
 * Returns what a stored status means at the time `now`. A killed function cannot update its status, which stays
 * `running`. Once the lease or the time allowed on Spark has expired, that status is reported as `failed`.
 */
export function interpretStatus(status: Status, now: number): Status {
  const state = fromStatus(status);
  if (!isRunning(state)) return status;
  const { lease, ...rest } = status;
  if (lease !== undefined && now < Date.parse(lease.expiresAt)) return status;
  if (state.handover !== undefined) {
    if (now < Date.parse(state.handover.expiresAt)) return status;
    return { ...rest, state: 'failed', error: overdueError(state.handover) };
  }
  if (lease === undefined) return status;
  const message =
    `The function ended without a word by ${lease.expiresAt}, most likely for lack of memory ` +
    `or time. Its log has the request id ${lease.requestId}. Lambda tries twice more; after ` +
    'that, fix the cause and run the batch again.' +
    (state.openCommit ? ' Until then, do not read an output that has no _SUCCESS.' : '');
  return { ...rest, state: 'failed', error: { code: 'KILLED', message }, retryable: true };
}

export function overdueError({ runId, expiresAt }: Handover): Diagnostic {
  const message =
    runId === undefined
      ? `Glue had no room to start the batch by ${expiresAt}. Raise spark.concurrentRuns, or ` +
        "the account's Glue quotas, and run the batch again."
      : `Nothing was heard of the end of the Glue run ${runId} by ${expiresAt}. Look at it in ` +
        "Glue, and at the function's log, then run the batch again.";
  return { code: 'SPARK_OVERDUE', message };
}

/** The text of a stored document. */
export function serialise(document: object): string {
  return `${JSON.stringify(document, null, 2)}\n`;
}

/**
 * Returns undefined unless `body` is a Bucketline document, because other programs can write to an output folder
 * too. `list` names an array that the document must have.
 */
export function parseDocument(
  body: Buffer | undefined,
  list: 'files' | 'outputs' | 'rejects',
): unknown {
  try {
    const document = JSON.parse(body?.toString() ?? '') as Record<string, unknown>;
    return document.formatVersion === 1 && Array.isArray(document[list]) ? document : undefined;
  } catch {
    return undefined;
  }
}
