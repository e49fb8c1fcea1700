/** Erasing in a folder of tables, and in the folders that its runs have written their results to. */
import { realpathSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { BucketlineError, isBucketlineError } from '../../shared/core/errors';
import { readStatuses } from '../../shared/destinations/records';
import type { JobSettings } from '../../shared/job/settings';
import { listLocalBatch } from '../../shared/runs/batch/local-batch';
import { listBatchInRoot, rootOf } from '../../shared/runs/batch/local-root';
import { syncDestinations } from '../../shared/runs/destinations/sync';
import { type BatchFolder, recordsOf, type Site } from '../../shared/runs/erase/site';
import { MANIFEST_FILE, outputOfKey, STATUS_FILE } from '../../shared/runs/keys';
import { thisMachine } from '../../shared/runs/machine';
import { type PastBatch, readRecords, versionsRead } from '../../shared/runs/replay/past-batch';
import { type TableLocation, withTableStore } from '../../shared/runs/tables/location';
import { listPaths, type RunPaths } from '../../shared/runtime/batch-paths';
import { realClock } from '../../shared/runtime/clock';
import { writeTables } from '../../shared/runtime/local-recovery';
import { runJob } from '../../shared/runtime/run-job';
import { compareBatches } from '../../shared/schema/tables';
import { environmentSecrets } from '../../shared/secrets/secrets';
import { FolderLock, type LockOptions } from '../../shared/storage/folder-lock';
import { FolderStore, statOf } from '../../shared/storage/folder-store';
import { listTables } from '../../shared/tables/catalog';
import { tellNotice } from '../support/notice';

/** `outs` are further folders to search for results, such as those of runs that were not given `--tables`. */
export function folderSite(folder: string, outs: string[], signal?: AbortSignal): Site {
  for (const path of outs.length > 0 ? outs : [folder]) {
    if (statOf(path)?.isDirectory()) continue;
    throw new BucketlineError('NO_TABLES_FOLDER', `There is no folder ${path}. Check the path.`);
  }
  const locking = { signal, onNotice: tellNotice };
  const tables = { store: new FolderStore(folder), prefix: '', clock: realClock, signal };
  const withTables: Site['withTables'] = (work) => writeTables(folder, locking, work);
  const runs = (): Promise<RunPaths[]> => findRuns(folder, [join(folder, '_output'), ...outs]);
  const batchesOf = async (job: string): Promise<BatchFolder[]> => {
    const found = [];
    for (const run of (await runs()).filter((each) => each.job === job)) {
      const { manifest, status } = await recordsOf({ store: new FolderStore(run.out), prefix: '' });
      // Another job may have written to the folder since.
      if (![manifest?.job, status?.job].includes(job)) continue;
      found.push(batchFolder(run, manifest?.batch, { folder, tables, locking }));
    }
    return found.sort((a, b) => compareBatches(a.batch, b.batch));
  };
  return {
    ...{ tables, withTables, batchesOf, outputAreas: batchesOf },
    locateInTables: (key) => join(folder, key),
    secrets: environmentSecrets,
    async jobNames() {
      const withRows = await withTableStore(tables, (tableStore) => listTables(tableStore));
      return [...new Set([...(await runs()), ...withRows].map(({ job }) => job))].sort();
    },
    async awaitRuns(job) {
      for (const { out } of (await runs()).filter((each) => each.job === job))
        await new FolderLock(out, 'output').hold(locking, () => Promise.resolve());
    },
    sync: (job, declared) =>
      withTables((locked) =>
        declared
          ? syncDestinations(locked, declared, { occasion: 'sync' })
          : withTableStore(locked, (tableStore) => readStatuses(tableStore, job)),
      ),
  };
}

/** The runs that left a record, and any other results under `roots`. Of those, the inputs are not known. */
async function findRuns(tables: string, roots: string[]): Promise<RunPaths[]> {
  const found = new Map<string, RunPaths>();
  const add = (run: RunPaths): void => {
    if (!statOf(run.out)?.isDirectory()) return;
    const id = `${run.job} ${realpathSync(run.out)}`;
    if (!found.has(id)) found.set(id, run);
  };
  for (const run of await listPaths(tables)) add(run);
  for (const root of roots) {
    const { objects } = await new FolderStore(root).list('', { recursive: true });
    for (const { key } of objects) {
      if (![STATUS_FILE, MANIFEST_FILE].includes(basename(key))) continue;
      const out = resolve(root, dirname(key));
      const { manifest, status } = await recordsOf({ store: new FolderStore(out), prefix: '' });
      const job = manifest?.job ?? status?.job;
      if (job !== undefined) add({ job, out, destination: destinationOf(out, manifest) });
    }
  }
  return [...found.values()];
}

/** The batches of a job with `from` patterns deliver to the folder above their own. */
function destinationOf(out: string, manifest: PastBatch['manifest']): string | undefined {
  const keys = manifest?.outputs.flatMap(({ files }) => files.flatMap(({ to }) => to ?? [])) ?? [];
  const above = resolve(out, ...(manifest?.batch ?? '').split('/').map(() => '..'));
  const isIn = (folder: string): boolean => keys.some((key) => statOf(join(folder, key)));
  return !isIn(out) && isIn(above) ? above : undefined;
}

function batchFolder(
  run: RunPaths,
  published: string | undefined,
  { folder, tables, locking }: { folder: string; tables: TableLocation; locking: LockOptions },
): BatchFolder {
  const { job: name, out, destination, batch = published ?? '' } = run;
  // The record is that of the last run, which may have failed and left an earlier batch's results in place.
  const inputs = batch === (published ?? batch) ? run.inputs : undefined;
  const [store, target] = [new FolderStore(out), new FolderStore(destination ?? out)];
  const open: BatchFolder['open'] = async (job) => {
    if (inputs === undefined) return undefined;
    const [results, root] = [{ store, prefix: '' }, rootOf(job, inputs)];
    const list: PastBatch['list'] = async () => ({
      batch:
        root === undefined
          ? { ...(await listLocalBatch(job, inputs)), name: batch }
          : await listBatchInRoot(job, root, batch),
      ...{ layers: {}, notes: [], isPinned: false },
    });
    const records = await readRecords(job, results);
    return { job, name: batch, results, ...records, tables, machine: thisMachine, list };
  };
  return {
    ...{ job: name, batch: published ?? batch, store, prefix: '', open },
    // The folder may hold other files too, even the inputs.
    includes: (key) =>
      /^_[^/]*$|(?:^|\/)\.bucketline-/.test(key) || outputOfKey('', key) !== undefined,
    locate: (key) => relative('', join(out, key)),
    delivery: {
      store: target,
      locate: (key) => relative('', join(destination ?? out, key)),
      notes: destination === undefined ? undefined : { store: target, prefix: '' },
    },
    locateInput(key) {
      const paths = (inputs ?? []).map((path) => (basename(path) === key ? path : join(path, key)));
      const path = paths.length === 1 ? paths[0] : paths.find((each) => statOf(each));
      return path === undefined ? key : relative('', path);
    },
    hold: (work) => new FolderLock(out, 'output').hold(locking, work),
    async lostInputs({ manifest }, job) {
      const listing = await (job && (await open(job)))?.list(true).catch((error: unknown) => {
        if (!isBucketlineError(error)) throw error;
      });
      const { files = [], sharedFiles = [] } = listing?.batch ?? {};
      const now = new Map([...files, ...sharedFiles].map(({ key, etag }) => [key, etag]));
      return [...versionsRead(manifest.inputs)].flatMap(([key, etag]) =>
        now.get(key) === etag ? [] : key,
      );
    },
    async rerun({ manifest }, job) {
      if (job === undefined || (inputs === undefined && manifest?.inputs.length !== 0))
        return false;
      const settings = manifest?.settings?.flags as JobSettings | undefined;
      await runJob(job, { ...locking, inputs, out, destination, batch, settings, tables: folder });
      return true;
    },
  };
}
