/**
 * Brings one table's cached partial results up to date. A run reads one small file for each segment, and segments
 * of similar size are combined, so a table of n files has about log n of them. A segment's results for each single
 * file are read only to combine it, or when one of its files has left the table.
 */
import { mapParallel } from '../../core/parallel';
import type { PartialsEngine } from '../../engines/duckdb/tables/partials';
import type { PartitionFile } from '../../engines/table-engine';
import { PARALLEL_REQUESTS } from '../../tables/folder';
import type { PartialCache, Segment } from './cache';

/** A segment of this size is combined with no other. That limits what the removal of one file can cost. */
const FULL_SEGMENT_BYTES = 16 * 2 ** 20;

/** The most files to compute in one statement. */
const MAX_FILES_AT_ONCE = 1000;

interface File {
  id: string;
  bytes: number;
}

export interface Following<F extends File> {
  /** The hash under which the results are cached. */
  plan: string;
  /** The table's files that can hold a wanted row. */
  files: readonly F[];
  /** The most bytes of files to fetch at once. The cache is saved after each such group. */
  groupBytes: number;
  /** Lends local copies of these files. */
  withFiles: <T>(
    files: readonly F[],
    use: (local: (PartitionFile & { id: string })[]) => Promise<T>,
  ) => Promise<T>;
  cache: PartialCache;
  engine: PartialsEngine;
}

/** Afterwards, the engine has the merged results of exactly these files. The caller must save the cache. */
export async function followTable<F extends File>(following: Following<F>): Promise<void> {
  const { plan, files, groupBytes, cache, engine } = following;
  const live = new Set(files.map(({ id }) => id));
  const isIntact = (segment: Segment): boolean => segment.files.every((id) => live.has(id));
  const useful = cache.segmentsOf(plan).filter((each) => each.files.some((id) => live.has(id)));
  const paths = await mapParallel(useful, PARALLEL_REQUESTS, (segment) =>
    cache.fetch(isIntact(segment) ? segment.merged : segment.perFile),
  );
  const readable = useful.filter((_, at) => paths[at] !== undefined);
  const known = new Set(readable.flatMap((segment) => segment.files));

  const segments = new Set(readable.filter(isIntact));
  /** Segments that serve this run, but whose results for single files are lost. The next run computes them again. */
  const damaged: Segment[] = [];
  const add = async (fresh: readonly F[], earlier: Segment[]): Promise<void> => {
    const idsIn = (some: Segment[]): string[] =>
      some.flatMap((segment) => segment.files).filter((id) => live.has(id));
    for (const segment of toCombine(segments, fresh.length + idsIn(earlier).length)) {
      segments.delete(segment);
      ((await cache.fetch(segment.perFile)) ? earlier : damaged).push(segment);
    }
    const kept = { paths: await localPaths(cache, earlier, 'perFile'), ids: idsIn(earlier) };
    const ids = [...kept.ids, ...fresh.map(({ id }) => id)];
    segments.add(
      await following.withFiles(fresh, (local) =>
        cache.create(plan, ids, (target) => engine.write(local, kept, target)),
      ),
    );
  };

  // What is left of a segment is kept apart from the new files, which are the likeliest to be replaced next.
  const broken = readable.filter((segment) => !isIntact(segment));
  for (const group of groupsOf(broken, ({ perFile }) => perFile.bytes, FULL_SEGMENT_BYTES))
    await add([], group);
  const unknown = files.filter(({ id }) => !known.has(id));
  for (const [at, group] of groupsOf(unknown, ({ bytes }) => bytes, groupBytes).entries()) {
    if (at > 0) {
      cache.replace(plan, [...segments]);
      await cache.save();
    }
    await add(group, []);
  }
  cache.replace(plan, [...segments]);
  await engine.provide(await localPaths(cache, [...segments, ...damaged], 'merged'));
}

/** The smallest segments, for as long as each has at most twice as many files as the new segment has so far. */
function toCombine(segments: Iterable<Segment>, newFiles: number): Segment[] {
  const chosen: Segment[] = [];
  let [count, bytes] = [newFiles, 0];
  for (const segment of [...segments].sort((a, b) => a.files.length - b.files.length)) {
    if (segment.files.length > 2 * count) break;
    if (bytes + segment.perFile.bytes > FULL_SEGMENT_BYTES) continue;
    chosen.push(segment);
    count += segment.files.length;
    bytes += segment.perFile.bytes;
  }
  return chosen;
}

/** The files must have been fetched or made already. */
function localPaths(
  cache: PartialCache,
  segments: Segment[],
  kind: 'perFile' | 'merged',
): Promise<string[]> {
  return Promise.all(segments.map(async (each) => (await cache.fetch(each[kind])) as string));
}

/** Cuts a list into groups of at most `limit` bytes. An item that is larger than that is a group by itself. */
function groupsOf<T>(items: readonly T[], bytesOf: (item: T) => number, limit: number): T[][] {
  const groups: T[][] = [];
  let room = 0;
  for (const item of items) {
    const last = groups.at(-1);
    if (last && last.length < MAX_FILES_AT_ONCE && bytesOf(item) <= room) last.push(item);
    else {
      groups.push([item]);
      room = limit;
    }
    room -= bytesOf(item);
  }
  return groups;
}
