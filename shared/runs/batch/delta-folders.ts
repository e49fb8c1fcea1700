/** Reads the log of each Delta table that was uploaded in a batch, to find the files that hold its rows now. */
import { join } from 'node:path';
import { BucketlineError, createWarning, isBucketlineError, type Warning } from '../../core/errors';
import { counted, quoted } from '../../core/names';
import { mapParallel } from '../../core/parallel';
import { DuckDbTableEngine } from '../../engines/duckdb/tables/table-engine';
import { fileInputs, type Job } from '../../job/job';
import { limitRepeatedWarnings } from '../../readers/accounts';
import { type Action, parseActions } from '../../tables/delta/actions';
import { listLog } from '../../tables/delta/log';
import { Snapshot } from '../../tables/delta/snapshot';
import { PARALLEL_REQUESTS, type TableFolder } from '../../tables/folder';
import type { Batch, BatchFile } from './batch';
import { inputOfPath, isControlFile } from './membership';
import { readListed } from './read-settings';
import { withScratch } from './scratch';
import { deltaRootOf, EXPORT_ROWS } from './table-formats';

/** Delta reader features that do not affect this reader, or whose actual use `unreadableFeature` detects separately. */
const READABLE_FEATURES = [
  ...['columnMapping', 'deletionVectors', 'v2Checkpoint'],
  ...['timestampNtz', 'vacuumProtocolCheck', 'variantType'],
];

const UPLOAD_WHOLE = "Upload the table's whole folder.";

type Refusal = (code: string, problem: string) => BucketlineError;

/**
 * Keeps only the live files of each uploaded Delta table: those in its newest version. Files outside the tables are
 * kept too. Also returns each table's version.
 */
export async function withLiveFiles(
  job: Job,
  batch: Batch,
  listed: BatchFile[],
): Promise<{ files: BatchFile[]; versions: number[]; warnings: Warning[] }> {
  let files = listed;
  const [versions, warnings]: [number[], Warning[]] = [[], []];
  const roots = new Set(listed.flatMap(({ path }) => deltaRootOf(path) ?? []));
  // One table may be inside another table's folder, so the innermost table claims its files first.
  for (const root of [...roots].sort((a, b) => b.length - a.length)) {
    const table = `The Delta table in ${root === '' ? "the batch's folder" : quoted(root)}`;
    const refusal: Refusal = (code, problem) => new BucketlineError(code, `${table} ${problem}`);
    const inside = files.filter(({ path, isLive }) => path.startsWith(root) && !isLive);
    const byPath = new Map(inside.map((file) => [file.path.slice(root.length), file]));
    if (byPath.size < inside.length) {
      throw refusal('UNSUPPORTED_TABLE', 'was given with other files of the same names. Give one.');
    }

    const { snapshot, removed } = await readLog(batch, byPath, refusal);
    const live = liveFiles(snapshot, byPath, root, refusal);
    const isBeside = ({ path }: BatchFile): boolean =>
      isControlFile(job, path) ||
      (root === '' && fileInputs(job).length > 1 && inputOfPath(job, path) !== undefined);
    const dropped = new Set<BatchFile>();
    for (const [path, file] of byPath) {
      const isKnown = deltaRootOf(path) !== undefined || removed.has(path);
      if (live.has(file) || (!isKnown && isBeside(file))) continue;
      dropped.add(file);
      if (!isKnown) warnings.push(notInTable(file, snapshot));
    }
    files = files.filter((file) => !dropped.has(file)).map((file) => live.get(file) ?? file);
    versions.push(snapshot.version);
  }
  return { files, versions, warnings: limitRepeatedWarnings(warnings) };
}

/** Returns the table's newest version, and the paths that the log says were removed. */
async function readLog(
  batch: Batch,
  byPath: Map<string, BatchFile>,
  refusal: Refusal,
): Promise<{ snapshot: Snapshot; removed: Set<string> }> {
  // Use the batch's listing instead of listing the store again, so that the log and the files are from the same moment.
  const objects = [...byPath].flatMap(([key, file]) =>
    deltaRootOf(key) === '' ? { ...file, key } : [],
  );
  const store = { list: () => Promise.resolve({ objects, folders: [] }) };
  const log = await listLog({ tableStore: { store }, root: '' } as unknown as TableFolder);
  const fileOf = ({ key }: { key: string }): BatchFile => byPath.get(key) as BatchFile;

  const version = Math.max(...log.entries.map((entry) => entry.version));
  const checkpoint = log.checkpoints.at(-1);
  const base = checkpoint?.version ?? -1;
  const commits = log.commits.filter((commit) => commit.version > base);
  if (commits.length < version - base) {
    if (log.entries.some(({ key }) => /\.checkpoint\.[\da-f-]{36}\./.test(key)))
      throw unsupported(refusal, 'V2 checkpoints');
    const present = commits.findIndex((commit, at) => commit.version !== base + 1 + at);
    const missing = base + 1 + (present < 0 ? commits.length : present);
    throw refusal('DAMAGED_TABLE', `lacks version ${missing} of its log. ${UPLOAD_WHOLE}`);
  }

  const start = checkpoint
    ? await readCheckpoint(batch, checkpoint.files.map(fileOf), refusal)
    : [];
  const texts = await mapParallel(commits, PARALLEL_REQUESTS, async (commit) =>
    (await readListed(batch, fileOf(commit))).body.toString(),
  );
  const damaged = refusal('DAMAGED_TABLE', `has a cut-off or damaged log. ${UPLOAD_WHOLE}`);
  if (texts.some((text) => text.trim() === '')) throw damaged;
  try {
    const actions = parseActions([...start, ...texts.flatMap((text) => text.split('\n'))]);
    const snapshot = new Snapshot(version, base, actions);
    const feature = unreadableFeature(snapshot, actions);
    if (feature !== undefined) throw unsupported(refusal, feature);
    if (snapshot.metadata === undefined || snapshot.protocol === undefined) throw damaged;
    const removed = actions.flatMap(({ remove }) =>
      remove ? decodeURIComponent(remove.path) : [],
    );
    return { snapshot, removed: new Set(removed) };
  } catch (error) {
    throw isBucketlineError(error) ? error : damaged;
  }
}

function readCheckpoint(
  { source }: Batch,
  parts: BatchFile[],
  refusal: Refusal,
): Promise<string[]> {
  return withScratch(async ({ downloads, work }) => {
    const local = await mapParallel(parts, PARALLEL_REQUESTS, (part, at) =>
      source.download(part, join(downloads, String(at))),
    );
    const engine = new DuckDbTableEngine(work);
    try {
      return await engine.readCheckpoint(local.map(({ path }) => path));
    } catch (error) {
      if (isBucketlineError(error) && error.code !== 'DAMAGED_TABLE') throw error;
      throw refusal('DAMAGED_TABLE', `has a cut-off or damaged checkpoint. ${UPLOAD_WHOLE}`);
    } finally {
      await engine.close();
    }
  });
}

/** Names a Delta feature in use, if any, because of which the live files alone would give the wrong rows. */
function unreadableFeature(
  { protocol, metadata }: Snapshot,
  actions: Action[],
): string | undefined {
  const has = (action: object | null | undefined, key: string): boolean =>
    (action as Record<string, unknown> | null | undefined)?.[key] != null;
  if (actions.some(({ add }) => has(add, 'deletionVector'))) return 'deletion vectors';
  if (actions.some((action) => has(action, 'sidecar'))) return 'V2 checkpoints';
  if ((metadata?.configuration['delta.columnMapping.mode'] ?? 'none') !== 'none')
    return 'column mapping';
  const { minReaderVersion = 1, readerFeatures } = protocol ?? {};
  if (minReaderVersion > 3) return `reader version ${minReaderVersion}`;
  const feature = readerFeatures?.find((name) => !READABLE_FEATURES.includes(name));
  return feature && `the feature ${quoted(feature)}`;
}

/** Maps each listed file that is live to a copy for the run, which is marked `isLive` and has the log's partition values. */
function liveFiles(
  { files, version }: Snapshot,
  byPath: Map<string, BatchFile>,
  root: string,
  refusal: Refusal,
): Map<BatchFile, BatchFile> {
  if (files.size === 0) {
    throw refusal(
      'EMPTY_FILE',
      `has no data files at version ${version}. For an input with no rows, upload a CSV file with only a header.`,
    );
  }
  const live = new Map<BatchFile, BatchFile>();
  const missing = [];
  for (const [path, { size, partitionValues }] of files) {
    if (/^\/|^\w+:\/|(?:^|\/)\.\.\//.test(path))
      throw unsupported(refusal, 'absolute paths to its files, as a shallow clone does');
    const file = byPath.get(path);
    if (file?.bytes !== size) {
      missing.push(path);
      continue;
    }
    live.set(file, { ...file, partitions: partitionValues, isLive: true });
  }
  const [first] = missing;
  if (first === undefined) return live;
  const more = missing.length > 1 ? ` and ${counted(missing.length - 1, 'more file')}` : '';
  const advice =
    root === '' && first.includes('/')
      ? 'Upload a table that has sub-folders into a folder named after its input.'
      : UPLOAD_WHOLE;
  throw refusal(
    'DAMAGED_TABLE',
    `needs ${quoted(first)}${more} for version ${version}, which the batch lacks or has with another size. ${advice}`,
  );
}

function unsupported(refusal: Refusal, feature: string): BucketlineError {
  return refusal('UNSUPPORTED_TABLE', `uses ${feature}, which cannot be read. ${EXPORT_ROWS}`);
}

function notInTable({ name }: BatchFile, { version }: Snapshot): Warning {
  return createWarning('UNUSED_FILE', {
    file: name,
    explanation: `${quoted(name)} lies in a Delta table's folder but is no part of its version ${version}, and was not read.`,
  });
}
