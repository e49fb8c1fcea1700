/** The places that a job writes to, and a search of them for a person's value. */
import { createReadStream } from 'node:fs';
import { isBucketlineError } from '../../core/errors';
import { mapParallel } from '../../core/parallel';
import { splitAfter } from '../../core/split-after';
import { StatementError } from '../../engines/duckdb/session';
import { workbookMembers } from '../../engines/xlsx/read-back';
import {
  ANY_PARTITION,
  deliveriesOf,
  deliveryKey,
  mayDeliverTo,
  nameInPartition,
} from '../../job/delivery';
import { patternsOf } from '../../job/file-patterns';
import { readPart } from '../../readers/files';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { ConflictError, type StoredObject, systemCode } from '../../storage/object-store';
import { type AffectedJob, type ErasureContext, withDownload } from './context';
import { parquetSql } from './output-files';
import { type Area, type BatchFolder, recordsOf } from './site';

const PARALLEL_FILES = 8;

/**
 * The keys that a job's batches are delivered to, and no others, because the rest of that bucket may be anyone's.
 * They include the partitions that a batch no longer has, whose old versions are still there.
 */
export async function deliveredAreas(
  { declared }: AffectedJob,
  folders: BatchFolder[],
): Promise<Area[]> {
  const endings = new Map<Area['store'], Map<string, Set<string | undefined>>>();
  await mapParallel(folders, PARALLEL_FILES, async (folder) => {
    const { store } = folder.delivery;
    const { outputs = [] } = (await recordsOf(folder)).manifest ?? {};
    const named = outputs.flatMap(({ files, partitionBy = [] }) => {
      const partition = new RegExp(`(?:[^/]*/){${partitionBy.length}}(?=[^/]*$)`);
      return files.flatMap(({ to }) =>
        to === undefined ? [] : partitionBy.length > 0 ? to.replace(partition, ANY_PARTITION) : to,
      );
    });
    const batch = {
      name: folder.batch,
      captures: declared && patternsOf(declared)?.capturesOf(folder.batch),
    };
    const declaredKeys = (declared ? deliveriesOf(declared) : []).flatMap((delivery) => {
      const { format = 'csv' } = declared?.outputs[delivery.output] ?? {};
      return deliveryKey(delivery, batch, { partition: ANY_PARTITION, format }) ?? [];
    });
    const byPrefix = endings.get(store) ?? new Map<string, Set<string | undefined>>();
    endings.set(store, byPrefix);
    for (const [prefix = '', ending] of [...named, ...declaredKeys].map((key) =>
      key.split(ANY_PARTITION),
    ))
      byPrefix.set(prefix, (byPrefix.get(prefix) ?? new Set()).add(ending));
  });
  // Local runs can take turns in one folder. It then has the files of batches whose manifests have been replaced.
  const shared = folders.flatMap(({ delivery: { store, locate, notes } }) =>
    (declared && !notes ? deliveriesOf(declared) : []).map((delivery): Area => ({
      ...{ store, locate, prefix: delivery.glob.replace(/[^/]*\*.*/s, '') },
      includes: (key) => mayDeliverTo(delivery, key),
    })),
  );
  const own = [...endings].flatMap(([store, byPrefix]) => {
    const { locate } = (folders.find(({ delivery }) => delivery.store === store) as BatchFolder)
      .delivery;
    return [...byPrefix].map(([prefix, names]) => ({
      ...{ store, prefix, locate },
      includes: (key: string) =>
        key === prefix || names.has(nameInPartition(key.slice(prefix.length)) ?? ''),
    }));
  });
  return [...own, ...shared];
}

export async function objectsIn({ store, prefix, includes }: Area): Promise<StoredObject[]> {
  const { objects } = await store.list(prefix, { recursive: true });
  return objects.filter(({ key }) => includes?.(key) ?? true);
}

/**
 * Reads every file in these areas, and returns where the value still is, and which files could not be read. This finds
 * what the job's plan cannot show, such as an address inside a comment.
 */
export async function searchAreas(
  context: ErasureContext,
  areas: Area[],
): Promise<{ found: string[]; unreadable: string[] }> {
  const [found, unreadable] = [new Set<string>(), new Set<string>()];
  const { mention } = context.person;
  for (const area of mention ? areas : []) {
    await mapParallel(await objectsIn(area), PARALLEL_FILES, async (object) => {
      const search = (path: string): Promise<boolean> => mentions(context, path, mention as RegExp);
      try {
        if (mention?.test(object.key) || (await withDownload(context, area.store, object, search)))
          found.add(area.locate(object.key));
      } catch (error) {
        // A run has replaced the file since it was listed, and that run left the person out.
        if (error instanceof ConflictError || systemCode(error) === 'ENOENT') return;
        if (!(error instanceof StatementError) && !isBucketlineError(error)) throw error;
        unreadable.add(area.locate(object.key));
      }
    });
  }
  return { found: [...found].sort(), unreadable: [...unreadable].sort() };
}

async function mentions(
  { session }: ErasureContext,
  path: string,
  pattern: RegExp,
): Promise<boolean> {
  const start = readPart(path, 0, 4).toString('latin1');
  if (start === 'PAR1') {
    const options = d.text(pattern.ignoreCase ? 'i' : 'c');
    const rows = await session.rows(
      `SELECT 1 FROM ${parquetSql(path)} _row WHERE regexp_matches(CAST(to_json(_row) AS VARCHAR), ${d.text(pattern.source)}, ${options}) LIMIT 1`,
    );
    return rows.length > 0;
  }
  const texts =
    start === 'PK\x03\x04'
      ? [...(await workbookMembers(path)).values()].map(
          (read) => () => splitAfter('</row>', read()),
        )
      : [() => splitAfter('\n', createReadStream(path))];
  for (const pieces of texts)
    for await (const piece of pieces()) if (pattern.test(piece)) return true;
  return false;
}
