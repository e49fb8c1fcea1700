/** Runs a job that reads tables on DuckDB. It fetches only what the plan uses, and only what is not cached. */
import { hash } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { mapParallel } from '../../core/parallel';
import type { TableReader } from '../../engines/duckdb/compute';
import { runOnDuckDb } from '../../engines/duckdb/engine';
import { diskFull, type Session } from '../../engines/duckdb/session';
import { digestOfInput, PartialsEngine } from '../../engines/duckdb/tables/partials';
import { scanSql, SOURCE } from '../../engines/duckdb/tables/scan';
import type { Outcome, Task } from '../../engines/engine';
import type { PartitionFile } from '../../engines/table-engine';
import type { JobPlan } from '../../job/plan-job';
import type { Split } from '../../plan/rewrites/split-by-file';
import { namesOf } from '../../schema/schema';
import { inputRelation } from '../../sql/compile-relation';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { compilePartials, planOfPartials } from '../../sql/partials-by-file';
import { rowsIn } from '../../tables/delta/stats';
import { fingerprintOf, type ReadyRequest } from '../batch/run-request';
import type { Scratch } from '../batch/scratch';
import type { TableLocation } from '../tables/location';
import { asDataFile, PARALLEL_FILES, type Source, type StoredFile } from '../tables/sources';
import { PartialCache } from './cache';
import { ColumnFetcher } from './fetch-columns';
import { followTable } from './follow-table';
import { withNarrowSteps } from './narrow-steps';
import {
  bytesOf,
  columnsRead,
  inputSizes,
  planReads,
  type Reads,
  type Scan,
  scanOfPartials,
} from './plan-reads';
import { filesWith } from './skip-files';

/** The most bytes of a table's files that are fetched at once to compute their partial results. */
const GROUP_BYTES = 256 * 2 ** 20;

/** A check's finding is the same however the plan is run. */
const CHECK_FAILURES = ['EXPECTATION_FAILED', 'CONFLICTING_KEY'];

const TOO_LARGE = ['OUT_OF_DISK', 'OUT_OF_MEMORY'];

export interface TableRun {
  request: ReadyRequest;
  place: TableLocation;
  scratch: Scratch;
  /** If false, the cache is neither read nor written, and every result is computed whole. */
  useCache: boolean;
}

/** `task` has the batch's files, and no tables. The sources that are returned have `rowsRead`. */
export async function runWithTables(
  task: Task,
  run: TableRun,
): Promise<{ outcome: Outcome; sources: Source[] }> {
  const reader = new SourceReader(task, run);
  const outcome = await runOnDuckDb(task, { tables: reader });
  if (outcome.ok || !reader.usedPartials || CHECK_FAILURES.includes(outcome.error.code))
    return { outcome, sources: reader.sources };
  // Which error comes first, and which column it names, depends on the order of the work. So the whole plan decides.
  for (const folder of [task.scratch, reader.folder])
    await rm(folder, { recursive: true, force: true });
  mkdirSync(task.scratch);
  const whole = await runWithTables(task, { ...run, useCache: false });
  // A table that is too large to be read whole must not hide the real cause.
  const isTooLarge = !whole.outcome.ok && TOO_LARGE.includes(whole.outcome.error.code);
  return isTooLarge ? { outcome, sources: reader.sources } : whole;
}

class SourceReader implements TableReader {
  readonly bytes: number;
  readonly folder: string;
  usedPartials = false;
  /** By input, the files whose rows have been read. */
  private readonly read = new Map<string, Set<StoredFile>>();
  /** By input, the files that stay on disk for the rest of the plan. */
  private readonly held = new Map<string, Map<StoredFile, PartitionFile>>();
  private copies = 0;

  constructor(
    private readonly task: Task,
    private readonly run: TableRun,
  ) {
    const files = run.request.sources.flatMap((source) => source.files);
    this.bytes = files.reduce((total, { bytes }) => total + bytes, 0);
    this.folder = join(run.scratch.downloads, 'tables');
    mkdirSync(this.folder);
  }

  get sources(): Source[] {
    return this.run.request.sources.map((source) => ({
      ...source,
      rowsRead: rowsIn([...(this.read.get(source.input) ?? [])].map(asDataFile)),
    }));
  }

  narrow(planned: JobPlan): Promise<JobPlan> {
    return withNarrowSteps(this.task.job, planned);
  }

  prepare(planned: JobPlan): ReturnType<TableReader['prepare']> {
    const { request, place, useCache } = this.run;
    const options = { sizes: inputSizes(request), isIncremental: useCache };
    const reads = planReads(request.job, planned, options);
    return {
      plan: reads.plan,
      joined: [...reads.splits.values()].flatMap(({ joined }) => joined),
      provide: async (session) => {
        await session.rows(`SET GLOBAL TimeZone = 'UTC'`);
        const fetcher = new ColumnFetcher(place.store, session, this.task.signal);
        await this.provideScans(session, fetcher, reads);
        if (useCache) await this.providePartials(session, fetcher, reads, planned);
        return [...this.held.values()].flatMap((files) =>
          [...files.values()].map(({ path }) => path),
        );
      },
    };
  }

  private async provideScans(
    session: Session,
    fetcher: ColumnFetcher,
    { scans }: Reads,
  ): Promise<void> {
    const { request, scratch } = this.run;
    let room = fetcher.copiesFiles ? scratch.freeBytes : Infinity;
    for (const [input, scan] of scans) {
      const files = filesWith(scan.filter, this.sourceOf(input).files, scan.schema);
      for (const file of files) room -= bytesOf(file, scan, request.job, input);
      if (room < 0) throw diskFull();
      const local = await this.fetch(fetcher, input, files, scan, this.folder);
      this.held.set(input, new Map(files.map((file, at) => [file, local[at] as PartitionFile])));
      await session.rows(
        `CREATE VIEW ${d.id(inputRelation(input))} AS SELECT * EXCLUDE (${SOURCE}) FROM ${scanSql(local, scan.schema)}`,
      );
    }
  }

  private async providePartials(
    session: Session,
    fetcher: ColumnFetcher,
    { splits }: Reads,
    planned: JobPlan,
  ): Promise<void> {
    const { request, place, scratch } = this.run;
    const followed = [...splits].filter(([, { partials }]) => partials.length > 0);
    this.usedPartials = followed.length > 0;
    const tables = await mapParallel(followed, 1, async ([input, split]) => {
      const [scan, sql] = [
        scanOfPartials(request.job, input, split),
        compilePartials(split.partials),
      ];
      const plan = fingerprintOf({
        steps: [split.partials.map(({ node }) => node.id), sql.stores, sql.perFile],
        joined: await this.statesOfJoined(session, split),
        code: planned.jsFunctions.length > 0 && request.job.codeDigest,
      });
      return { input, scan, plan, engine: new PartialsEngine(session, input, scan.schema, sql) };
    });

    const cache = new PartialCache(place, request.job.name, this.folder);
    await cache.open(tables.map(({ plan }) => plan));
    for (const { input, scan, plan, engine } of tables) {
      const wanted = filesWith(scan.filter, this.sourceOf(input).files, scan.schema);
      await followTable({
        ...{ plan, cache, engine },
        files: wanted.map((file) => ({ id: idOf(file), bytes: file.bytes, file })),
        groupBytes: Math.min(GROUP_BYTES, scratch.freeBytes / 4),
        withFiles: async (group, use) => {
          const folder = join(this.folder, 'group');
          mkdirSync(folder);
          const files = group.map(({ file }) => file);
          const local = await this.fetch(fetcher, input, files, scan, folder);
          const result = await use(local.map((each, at) => ({ ...each, id: group[at]?.id ?? '' })));
          await rm(folder, { recursive: true });
          return result;
        },
      });
    }
    if (!(await cache.save())) this.task.onProgress?.('the cache could not be written');
  }

  /** What each joined input holds now: a table by its files, which never change, and any other input by its rows. */
  private statesOfJoined(session: Session, { joined, partials }: Split): Promise<unknown[]> {
    return mapParallel(joined, 1, async (input) => {
      const files = this.held.get(input);
      if (files) return [this.sourceOf(input).table, [...files.keys()].map(idOf).sort()];
      return digestOfInput(session, input, columnsRead(planOfPartials(partials), input));
    });
  }

  /** A file that is held for the rest of the plan is not fetched again. Both read the same columns of it. */
  private fetch(
    fetcher: ColumnFetcher,
    input: string,
    files: readonly StoredFile[],
    { schema }: Scan,
    folder: string,
  ): Promise<PartitionFile[]> {
    const { job, table } = this.sourceOf(input);
    const declared = Object.keys(this.task.job.inputs[input]?.columns ?? {});
    const columns = schema.length < declared.length ? namesOf(schema) : undefined;
    const read = this.read.get(input) ?? new Set();
    this.read.set(input, read);
    if (files.length > 0) this.task.onProgress?.(`reading ${input}`);
    return mapParallel(files, PARALLEL_FILES, async (file) => {
      read.add(file);
      const spare = join(folder, `table-${this.copies++}`);
      const path =
        this.held.get(input)?.get(file)?.path ??
        (await fetcher.fetch(file, columns, spare, `${job}.${table}`));
      return { path, partition: file.partition };
    });
  }

  private sourceOf(input: string): Source {
    return this.run.request.sources.find((source) => source.input === input) as Source;
  }
}

/** A table's file never changes, and its key is never used again. */
function idOf({ key, bytes, partition }: StoredFile): string {
  return hash('sha256', JSON.stringify([key, bytes, partition]), 'base64url').slice(0, 16);
}
