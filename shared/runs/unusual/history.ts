/**
 * A job's history: the figures of its recent batches, in one document of limited size. So comparing a batch takes one
 * read, and recording it takes one write, however many batches the job has had.
 */
import type { InputFigures } from '../../schema/figures';
import { ConflictError, type ObjectStore } from '../../storage/object-store';
import { dayOf } from './neighbours';

const MAX_ENTRIES = 240;
/** Limits the document for a job with many columns, but twice `LATEST_KEPT` entries always fit. */
const MAX_BYTES = 512 * 1024;
/** A backfill of old batches never pushes out this many of the latest ones, which tomorrow's batch needs. */
const LATEST_KEPT = 35;
/** Each round of racing writers has one winner. A batch that loses every round is left out of the history. */
const MAX_ATTEMPTS = 12;

export interface HistoryEntry {
  batch: string;
  inputs: Record<string, InputFigures>;
}

export interface HistoryLocation {
  store: Pick<ObjectStore, 'read' | 'write'>;
  key: string;
  /** What messages call it. */
  name?: string;
}

export interface History {
  /** In the order in which the batches first succeeded. */
  entries: HistoryEntry[];
  /** Null if there is no document yet. */
  etag: string | null;
}

export async function readHistory({ store, key }: HistoryLocation): Promise<History> {
  const stored = await store.read(key);
  return { entries: parseEntries(stored?.body), etag: stored?.etag ?? null };
}

/** A damaged history must not stop the job, so whatever cannot be read is dropped. */
function parseEntries(body: Buffer | undefined): HistoryEntry[] {
  try {
    const { batches } = JSON.parse(body?.toString() ?? '') as { batches: HistoryEntry[] };
    const isWhole = ({ rows, columns, headers }: InputFigures): boolean =>
      rows >= 0 &&
      typeof headers === 'string' &&
      Object.values(columns).every(({ nulls }) => nulls >= 0);
    return batches.filter(
      ({ batch, inputs }) => typeof batch === 'string' && Object.values(inputs).every(isWhole),
    );
  } catch {
    return [];
  }
}

/** Adds a batch, or replaces its earlier figures. `known` is the history as it was last read. */
export async function recordBatch(
  location: HistoryLocation,
  entry: HistoryEntry,
  known: History,
  signal?: AbortSignal,
): Promise<void> {
  for (let [attempt, { entries, etag }] = [1, known]; ; attempt++) {
    try {
      const body = serialiseEntries(withEntry(entries, entry));
      await location.store.write(location.key, body, { ifMatch: etag, signal });
      return;
    } catch (error) {
      if (!(error instanceof ConflictError) || attempt === MAX_ATTEMPTS) throw error;
    }
    ({ entries, etag } = await readHistory(location));
  }
}

/** The entries with one more, less any that no longer fit. A correction keeps its batch's place. */
export function withEntry(entries: HistoryEntry[], entry: HistoryEntry): HistoryEntry[] {
  const at = entries.findIndex(({ batch }) => batch === entry.batch);
  const all = at < 0 ? [...entries, entry] : entries.with(at, entry);
  const fitting = Math.floor(MAX_BYTES / JSON.stringify(entry).length);
  const excess = all.length - Math.min(MAX_ENTRIES, Math.max(2 * LATEST_KEPT, fitting));
  if (excess <= 0) return all;
  const dated = all.flatMap((each) => {
    const day = dayOf(each.batch);
    return day === undefined ? [] : { each, day };
  });
  const latest = dated.sort((a, b) => a.day - b.day).slice(-LATEST_KEPT);
  const kept = new Set([entry, ...latest.map(({ each }) => each)]);
  const dropped = new Set(all.filter((each) => !kept.has(each)).slice(0, excess));
  return all.filter((each) => !dropped.has(each));
}

function serialiseEntries(entries: HistoryEntry[]): string {
  const lines = entries.map((entry) => JSON.stringify(entry));
  return `{"formatVersion":1,"batches":[\n${lines.join(',\n')}\n]}\n`;
}
