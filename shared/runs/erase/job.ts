/**
 * Erases a person from one job: its batches, its tables, its destinations, and then all that was left behind. Every
 * step finds its work from what is stored, so an erasure that was cut short is finished by the next one.
 */
import { basename } from 'node:path';
import { isBucketlineError } from '../../core/errors';
import { quoted } from '../../core/names';
import { mapParallel } from '../../core/parallel';
import { destinationName } from '../../schema/destinations';
import type { StoredObject } from '../../storage/object-store';
import { deleteVersions } from '../../storage/old-versions';
import { listTables } from '../../tables/catalog';
import { deleteHistory, startNewHistory, surveyTable } from '../../tables/erase-history';
import { PRIVATE, TableFolder } from '../../tables/folder';
import { readState } from '../../tables/state';
import { isIgnored } from '../batch/membership';
import { cachePrefix } from '../incremental/cache-prefix';
import { MARKERS } from '../keys';
import { withTableStore } from '../tables/location';
import { deliveredAreas, objectsIn, searchAreas } from './areas';
import { type BatchOutcome, eraseBatch } from './batches';
import { type AffectedJob, batchTitle, type ErasureContext, listed } from './context';
import type { Flow } from './flow';
import type { Area } from './site';
import { eraseTable, type TableOutcome } from './tables';

/** `readers` are the jobs that read this job's tables. Returns how the person had reached each table. */
export async function eraseFromJob(
  context: ErasureContext,
  job: AffectedJob,
  readers: string[],
): Promise<TableOutcome[]> {
  const { site, onProgress } = context;
  await awaitRuns(context, [job.name]);
  const names = await tableNames(context, job);
  const before = new Map(await eachTable(context, job, names, readState));
  const folders = await site.batchesOf(job.name);
  // A rerun may deliver to other keys, so the present ones are noted first.
  const delivered = await deliveredAreas(job, folders);

  const batches: BatchOutcome[] = [];
  for (const [at, folder] of folders.entries()) {
    context.signal?.throwIfAborted();
    onProgress(`Searching ${batchTitle(folder)} (${at + 1} of ${folders.length})`);
    batches.push(await eraseBatch(context, job, folder));
  }
  reportLostFiles(context, job, batches);
  const outcomes = await eachTable(context, job, [...before.keys()], (folder) => {
    onProgress(`Removing rows from ${folder.title}`);
    return eraseTable(context, job, folder, before.get(folder.name));
  });
  const tables = outcomes.flatMap(([, outcome]) => outcome ?? []);
  reportUnidentified(context, job, batches, tables);

  const neverCommitted = outcomes.filter(([name, outcome]) => !outcome && !before.get(name));
  await deleteLeftovers(
    context,
    job,
    tables,
    neverCommitted.map(([name]) => name),
    readers,
  );
  const { store, prefix } = site.tables;
  const areas = [
    { store, prefix: `${prefix}${job.name}/`, locate: site.locateInTables },
    ...(await site.outputAreas(job.name)),
    ...delivered,
  ];
  await deleteOldVersions(context, job, areas);
  await search(context, job, areas);
  if (job.isOrigin) await reportOldInputs(context, job);
  return tables;
}

async function awaitRuns({ site, onProgress }: ErasureContext, jobs: string[]): Promise<void> {
  for (const job of jobs) {
    onProgress(`Waiting for the runs of ${job} that are under way`);
    await site.awaitRuns(job);
  }
}

/** Includes a table that the job no longer declares, and one of which only the stored batches are left. */
function tableNames({ site }: ErasureContext, { name }: AffectedJob): Promise<string[]> {
  return withTableStore(site.tables, async (tableStore) => {
    const prefix = `${tableStore.prefix}${name}/${PRIVATE}`;
    const { folders } = await tableStore.store.list(prefix);
    const tables = await listTables(tableStore, name);
    return [
      ...new Set([
        ...tables.map((each) => each.name),
        ...folders.map((each) => each.slice(prefix.length, -1)),
      ]),
    ];
  });
}

/** A table that refuses the work, because it is damaged or another writer's, is reported and left out. */
async function eachTable<T>(
  { site, report }: ErasureContext,
  job: AffectedJob,
  names: string[],
  work: (folder: TableFolder) => Promise<T>,
): Promise<[string, T][]> {
  const results: [string, T][] = [];
  for (const name of names) {
    try {
      const result = await site.withTables((place) =>
        withTableStore(place, (tableStore) => work(new TableFolder(tableStore, job.name, name))),
      );
      results.push([name, result]);
    } catch (error) {
      if (!isBucketlineError(error)) throw error;
      report.remaining.push(`${job.name}.${name} could not be erased. ${error.message}`);
    }
  }
  return results;
}

/** A shared file that has changed is lost to every earlier batch, and gets one warning for all of them. */
function reportLostFiles(
  { report }: ErasureContext,
  job: AffectedJob,
  batches: BatchOutcome[],
): void {
  const byFiles = new Map<string, string[]>();
  for (const { batch, lostFiles } of batches)
    if (lostFiles && !byFiles.get(lostFiles)?.push(batch)) byFiles.set(lostFiles, [batch]);
  for (const [files, names] of byFiles) {
    const readers =
      names.length > 1
        ? `the batches ${listed(names.map(quoted))} of ${job.name}`
        : batchTitle({ job: job.name, batch: names.join() });
    report.warnings.push(
      `The files that ${readers} read were archived, replaced or have expired, and were not searched: ${files}. Any copy of them may hold the person.`,
    );
  }
}

/** Reports the results that lack the person's column, in the batches that could not be run again. */
function reportUnidentified(
  { report, person, site }: ErasureContext,
  job: AffectedJob,
  batches: BatchOutcome[],
  tables: TableOutcome[],
): void {
  const doubts = new Map<string, { kind: Flow['unidentified']; batches: string[] }>();
  const doubt = (result: string, kind: Flow['unidentified'], batch: string): void => {
    const id = `${kind} ${result}`;
    if (kind && !doubts.get(id)?.batches.push(batch)) doubts.set(id, { kind, batches: [batch] });
  };
  for (const { batch, unidentified } of batches)
    for (const [output, kind] of unidentified)
      doubt(`The output ${output} of ${job.name}`, kind, batch);
  const cleanTables = new Map(batches.map((each) => [each.batch, each.cleanTables]));
  for (const { table, flow, batches: loaded } of tables)
    for (const batch of loaded.filter((each) => !cleanTables.get(each)?.includes(table)))
      doubt(`The table ${job.name}.${table}`, flow.unidentified, batch);

  const column = listed([...new Set(person.identifiers.map((each) => each.column))]);
  for (const [id, { kind, batches: names }] of doubts) {
    const result = id.slice(id.indexOf(' ') + 1);
    const where =
      names.join() === ''
        ? 'It'
        : `${names.length > 1 ? 'Its batches' : 'Its batch'} ${listed(names.map(quoted))}`;
    const cause = `${where} could not be run again`;
    if (kind === 'totals') {
      report.warnings.push(
        `${result} has totals that may still count the person. ${cause}. Check that none of its groups stands for one person.`,
      );
    } else {
      report.remaining.push(
        job.declared
          ? `${result} does not keep ${column} as it was read, so the person's rows cannot be found in it. ${cause}. Put the files back and erase again, or erase by a column that it keeps, such as an id.`
          : `${result} may hold the person, and its job's file is needed to find them. Give that file with --jobs.`,
      );
    }
  }
  const unseen = [...new Set(tables.flatMap((each) => each.batches))].filter(
    (each) => !cleanTables.has(each),
  );
  if (unseen.length === 0) return;
  const advice =
    site.tables.prefix === '' ? ' If their results are in another folder, give it with --out.' : '';
  report.warnings.push(
    `The tables of ${job.name} have batches whose output folders were not found, so their outputs and input files were not searched: ${listed(unseen.map(quoted))}.${advice}`,
  );
}

/** Deletes the tables' history, the job's cache and Spark's work files. In between, it brings the destinations up to date. */
async function deleteLeftovers(
  context: ErasureContext,
  job: AffectedJob,
  tables: TableOutcome[],
  neverCommitted: string[],
  readers: string[],
): Promise<void> {
  const { site, report, onProgress, signal } = context;
  const { store, prefix } = site.tables;
  const names = [...tables.map(({ table }) => table), ...neverCommitted];
  const surveys = await eachTable(context, job, names, surveyTable);
  const cache = { store, prefix: cachePrefix(job.name, prefix), locate: site.locateInTables };
  const scratch: StoredObject[] = [];
  for (const area of [cache, ...(site.workArea ? [site.workArea(job.name)] : [])])
    scratch.push(...(await objectsIn(area)));
  // Whatever was listed is now either in use by a run that is under way, or will never be used.
  await awaitRuns(context, [job.name, ...readers]);

  const started = [];
  for (const [name, survey] of surveys)
    for (const [, first] of await eachTable(context, job, [name], (folder) =>
      startNewHistory(folder, survey),
    ))
      started.push({ name, survey, first });
  // A destination needs the version that it holds, to be sent only the rows that have changed.
  await syncDestinations(context, job);
  for (const { name, survey, first } of started) {
    onProgress(`Deleting the history of ${job.name}.${name}`);
    await eachTable(context, job, [name], (folder) => deleteHistory(folder, survey, first));
    const { removed = 0 } = tables.find(({ table }) => table === name) ?? {};
    if (first)
      report.tables.push({ job: job.name, table: name, removed, version: first.snapshot.version });
  }
  await site.withTables((place) =>
    mapParallel(scratch, 16, ({ key }) => place.store.delete(key, { signal })),
  );
}

async function syncDestinations(
  { site, report, onProgress }: ErasureContext,
  job: AffectedJob,
): Promise<void> {
  onProgress(`Bringing the destinations of ${job.name} up to date`);
  for (const status of await site.sync(job.name, job.declared)) {
    const wasNeverWritten =
      status.version === null && status.problem?.code === 'DESTINATION_SKIPPED';
    if (!status.behind || wasNeverWritten) continue;
    const cause = status.problem?.message ?? "Give its job's file with --jobs.";
    report.remaining.push(
      `${destinationName(status)} may still hold the person. ${cause} Then erase again.`,
    );
  }
}

async function deleteOldVersions(
  context: ErasureContext,
  job: AffectedJob,
  areas: Area[],
): Promise<void> {
  const { site, onProgress, signal } = context;
  const all = [...areas, ...(site.workArea ? [site.workArea(job.name)] : [])];
  const listings = await mapParallel(all, 8, async ({ store, prefix, includes }) => {
    const versions = await store.listOldVersions(prefix);
    return { store, versions: versions.filter(({ key }) => includes?.(key) ?? true) };
  });
  // A run that is under way may need an old version, to undo its work.
  await awaitRuns(context, [job.name]);
  onProgress(`Deleting the old versions of the files of ${job.name}`);
  // A local command may be writing to the tables, and its unfinished files are listed too.
  await site.withTables(async () => {
    for (const { store, versions } of listings) await deleteVersions(store, versions, signal);
  });
}

async function reportOldInputs({ site, report }: ErasureContext, job: AffectedJob): Promise<void> {
  const area = site.inputArea?.(job.name);
  const versions = (await area?.store.listOldVersions(area.prefix)) ?? [];
  const keys = new Set(
    versions
      .map(({ key }) => key)
      .filter((key) => !isIgnored(basename(key)) && !MARKERS.includes(basename(key))),
  );
  if (keys.size === 0) return;
  report.warnings.push(
    `The bucket keeps earlier versions of input files, which were not searched or changed: ${listed([...keys])}.`,
  );
}

async function search(context: ErasureContext, job: AffectedJob, areas: Area[]): Promise<void> {
  const { report, onProgress } = context;
  onProgress(`Searching every file of ${job.name} for the value`);
  const { found, unreadable } = await searchAreas(context, areas);
  if (found.length > 0) {
    report.remaining.push(
      `The value is still in ${listed(found)}. It may be in another column, or in other people's rows, or come from another job. Erase it by that column or from that job too, or change those files yourself.`,
    );
  }
  if (unreadable.length > 0)
    report.remaining.push(
      `These files could not be read, and may hold the person: ${listed(unreadable)}.`,
    );
}
