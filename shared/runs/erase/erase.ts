/**
 * `runs/erase/` removes a person from all that a job has stored, and from the jobs that read its tables. This file is
 * the entry point. The person is put on the job's list first, so that no run can bring them back from then on.
 */
import { randomBytes } from 'node:crypto';
import { erasedHash } from '../../engines/duckdb/erased-rows';
import { Session } from '../../engines/duckdb/session';
import { type Job, sourcesOf } from '../../job/job';
import { ConflictError } from '../../storage/object-store';
import { withScratch } from '../batch/scratch';
import { erasedListKey, erasedMarkerKey, TABLES_ROOT } from '../keys';
import { serialise } from '../status';
import type { TableLocation } from '../tables/location';
import type { AffectedJob, ErasureContext, ErasureReport } from './context';
import { asOf, type ErasedList, type Erasure, parseErasedList } from './erased-list';
import { type Flow, flowsOf } from './flow';
import { eraseFromJob } from './job';
import type { Person } from './person';
import { downstreamOf, type Reader, readsFrom, surveyReaders } from './readers';
import type { Site } from './site';

export interface EraseOptions extends Pick<ErasureContext, 'signal' | 'onProgress'> {
  /** The definitions of other jobs, which may read this job's tables. */
  otherJobs: Job[];
}

/** It is safe to repeat, and finishes what an earlier call left undone. No text of the report has the value. */
export async function erasePerson(
  site: Site,
  job: Job,
  person: Person,
  { otherJobs, ...controls }: EraseOptions,
): Promise<ErasureReport> {
  const report: ErasureReport = {
    tables: [],
    batches: [],
    inputs: [],
    warnings: [],
    remaining: [],
  };
  const list = await site.withTables((tables) => addToList(tables, job.name, person));
  await withScratch(async ({ work, downloads }) => {
    const session = new Session(work, controls.signal);
    const context = {
      ...controls,
      site,
      person,
      list,
      since: asOf(list),
      report,
      session,
      scratch: downloads,
    };
    try {
      await session.rows(`SET GLOBAL TimeZone = 'UTC'`);
      await eraseEverywhere(context, job, [job, ...otherJobs]);
    } finally {
      await session.close();
    }
  });
  return JSON.parse(JSON.stringify(report), (_, value: unknown) =>
    typeof value === 'string' ? person.hideIn(value) : value,
  ) as ErasureReport;
}

/** Returns the list with only this person's entries. */
async function addToList(
  { store, prefix, clock }: TableLocation,
  job: string,
  person: Person,
): Promise<ErasedList> {
  const key = erasedListKey(job, prefix);
  if (prefix === TABLES_ROOT) await store.write(erasedMarkerKey(job), '');
  for (;;) {
    const stored = await store.read(key);
    const list: ErasedList = stored
      ? parseErasedList(key, stored.body)
      : { formatVersion: 1, key: randomBytes(16).toString('hex'), erased: [] };
    const at = new Date(Math.max(clock.now(), Date.parse(asOf(list)) + 1 || 0)).toISOString();
    const own = person.identifiers.map(({ value, ...where }): Erasure => {
      const wanted = { ...where, hash: erasedHash(list.key, value, where.matchCase), at };
      const fields = ['input', 'column', 'hash', 'matchCase', 'pseudonymKey'] as const;
      return (
        list.erased.find((each) => fields.every((name) => each[name] === wanted[name])) ?? wanted
      );
    });
    const erased = [...new Set([...list.erased, ...own])];
    try {
      if (erased.length > list.erased.length)
        await store.write(key, serialise({ ...list, erased }), { ifMatch: stored?.etag ?? null });
      return { ...list, erased: own };
    } catch (error) {
      if (!(error instanceof ConflictError)) throw error;
    }
  }
}

async function eraseEverywhere(context: ErasureContext, origin: Job, known: Job[]): Promise<void> {
  const { site, person, onProgress } = context;
  const { identifiers, matchCase } = person;
  const reached = new Map<string, Flow>();
  onProgress('Finding the jobs that read the tables');
  let readers = await surveyReaders(site, known);
  const erase = async (
    job: Pick<Reader, 'name' | 'declared' | 'params'>,
    inputs: Record<string, Flow | undefined>,
    likely: string[],
  ): Promise<void> => {
    const { name, declared, params } = job;
    const affected: AffectedJob = {
      ...{ name, declared, isOrigin: name === origin.name },
      flows: declared && (await flowsOf(declared, inputs, { params, matchCase })),
      // A short value, such as an id, may be another thing's in a column of the same name.
      likelyColumns: person.mention ? likely : [],
    };
    const own = readers.filter((reader) => readsFrom(reader, name)).map((reader) => reader.name);
    for (const { table, flow } of await eraseFromJob(context, affected, own)) {
      // The table may still have a column's old name, while the jobs that read it already use the new one.
      const planned = (flow.columns.length > 0 && affected.flows?.get(table)?.columns) || [];
      const columns = [...new Set([...flow.columns, ...planned])];
      reached.set(`${name}.${table}`, { ...flow, columns });
    }
  };

  const inputs: Record<string, Flow> = {};
  for (const { input, column } of identifiers)
    (inputs[input] ??= { columns: [] }).columns.push(column);
  const { params } = readers.find(({ name }) => name === origin.name) ?? {};
  await erase(
    { name: origin.name, declared: origin, params },
    inputs,
    identifiers.map(({ column }) => column),
  );

  // A job may have had its first run meanwhile.
  readers = await surveyReaders(site, known);
  if (readers.find(({ name }) => name === origin.name)?.hasOnlyOldRuns) {
    context.report.warnings.push(
      `All the results of ${origin.name} are from an earlier release, which does not leave erased people out. Make sure that its later runs use this release.`,
    );
  }
  for (const reader of downstreamOf(origin.name, readers)) {
    const flows = [...reader.reads].flatMap((title) => reached.get(title) ?? []);
    if (flows.length === 0) continue;
    const sources = reader.declared ? sourcesOf(reader.declared) : [];
    const current = sources.map(({ job, table }) => `${job}.${table}`);
    // The file of a job that no longer reads a table says nothing of what it once made from that table.
    const isOutdated = [...reader.reads].some(
      (title) => reached.has(title) && !current.includes(title),
    );
    await erase(
      isOutdated ? { name: reader.name } : reader,
      Object.fromEntries(sources.map(({ input }, at) => [input, reached.get(current[at] ?? '')])),
      flows.flatMap(({ columns }) => columns),
    );
  }
}
