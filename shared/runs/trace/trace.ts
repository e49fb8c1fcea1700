/**
 * This folder finds the input rows behind some rows of an output or a table. It writes nothing but scratch files.
 * This file is the entry point. It chooses the batches to replay, and follows a table's rows to the batches that wrote
 * them. `batch.ts` does the work within one batch.
 */
import { BucketlineError, isBucketlineError, toError } from '../../core/errors';
import { counted, nearest, quoted } from '../../core/names';
import type { Task } from '../../engines/engine';
import { writerOf } from '../../job/from-table';
import type { Job } from '../../job/job';
import { sensitiveColumnsOf } from '../../job/sensitive-columns';
import type { JobSettings } from '../../job/settings';
import { rulesOf } from '../../job/tables';
import { BATCH_COLUMN, compareBatches, VALIDITY } from '../../schema/tables';
import { duckdb as d } from '../../sql/dialects/duckdb';
import type { PastBatch } from '../replay/past-batch';
import { withReplay } from '../replay/replay';
import type { TableLocation } from '../tables/location';
import { queryStoredTables } from '../tables/query';
import { type BatchTrace, MOST_FOLLOWED_ROWS, traceBatch } from './batch';
import type { Choice, NamedRows } from './choice';
import { conditionFailure, conditionFor, vetCondition, whereSql } from './condition';
import { type Trace, TraceBuilder } from './result';
import { inputBehindSeveral } from './shared-input';

export interface TraceRequest extends Pick<Task, 'signal' | 'onProgress'> {
  job: Job;
  /** The name of one of the job's outputs or tables. */
  name: string;
  /** Chooses the result rows: a SQL condition, or the cells of one row as text, by column. */
  where: string | Record<string, string | null>;
  /**
   * For an output, the batches whose results are searched. A table is searched as a whole, so these are only searched
   * for rejected rows, unless they wrote a chosen row.
   */
  batches: PastBatch[];
  /** Required to trace a table. */
  tables?: TableLocation;
  /** Opens a batch that wrote a row of a table. Throws a BucketlineError that says why, if it cannot. */
  open: (job: Job, batch: string) => Promise<PastBatch>;
  /** Settings for `job`, in place of the `--set` that its batches ran with. */
  settings?: JobSettings;
  /** The most rows to return of the result, and of each input. All of them are counted. */
  limit: number;
  /** For an output: return only the chosen rows, so that a person can pick one of them to trace. */
  listsOnly?: boolean;
}

/** Rows of a table that the trace has reached. `reader` is absent if they are the rows that it starts from. */
interface TableRows extends NamedRows {
  title: string;
  table: string;
  /** The job that writes the table, if its definition is at hand. */
  job?: Job;
  reader?: { job: string; input: string };
}

/**
 * Lists the input rows behind the chosen rows of an output or a table.
 *
 * @example
 * ```ts
 * const open = (each: Job, name: string) => batchInBucket(each, place, name);
 * const batches = [await open(sales, '2026-12-01')];
 * const { exact, rows } = await trace({ job: sales, name: 'totals', where: { region: 'North' }, batches, open, limit: 100 });
 * ```
 */
export async function trace(request: TraceRequest): Promise<Trace> {
  const { job, name } = request;
  const where = typeof request.where === 'string' ? request.where : conditionFor(request.where);
  const isTable = kindOfResult(job, name) === 'table';
  await vetCondition(where);
  const tracer = new Tracer(request);
  await (isTable ? tracer.startFromTable(where) : tracer.startFromOutput(where));
  return tracer.finish();
}

/** Throws NO_SUCH_RESULT if the job has no output and no table of this name. */
export function kindOfResult(job: Job, name: string): 'output' | 'table' {
  if (Object.hasOwn(job.outputs, name)) return 'output';
  if (Object.hasOwn(job.tables ?? {}, name)) return 'table';
  const names = Object.keys({ ...job.outputs, ...job.tables });
  const guess = nearest(name, names);
  throw new BucketlineError(
    'NO_SUCH_RESULT',
    `${job.name} has no output or table ${quoted(name)}. ${guess === undefined ? '' : `Did you mean "${guess}"? `}It has ${names.join(', ')}.`,
  );
}

/** For `open` in a bucket, where only the manifest says which files wrote a table's rows. */
export function requireManifest(past: PastBatch): PastBatch {
  if (past.manifest !== undefined) return past;
  throw new BucketlineError(
    'NO_SUCH_BATCH',
    'Its manifest, which names its files, was deleted or has expired. "bucketline rerun" writes it again.',
  );
}

/** The job file on this machine may be older than the deployed one, and must not bring a sensitive cell to light. */
function requireStillHidden({ job, manifest }: PastBatch): void {
  const hidden = sensitiveColumnsOf(job);
  const column = manifest?.sensitiveColumns?.find((each) => !hidden.includes(each));
  if (column === undefined) return;
  throw new BucketlineError(
    'NO_LONGER_SENSITIVE',
    `The column ${column} was sensitive when the batch ran, and this job file does not hide it. Use the job file that the batch ran with, or run the batch again with this one.`,
  );
}

class Tracer {
  private readonly result: TraceBuilder;
  /** The rows of tables that have yet to be followed, by the job and the input that read them. */
  private readonly waiting = new Map<string, TableRows>();

  constructor(private readonly request: TraceRequest) {
    this.result = new TraceBuilder(request.limit);
  }

  async startFromOutput(where: string): Promise<void> {
    const { job, name, batches, listsOnly } = this.request;
    for (const [at, past] of batches.entries()) {
      const place = batches.length > 1 ? `[${at + 1}/${batches.length}] ` : '';
      try {
        const { chosen } = await this.traceBatch(past, name, { where, listsOnly }, place);
        this.result.addChosen(past.name, chosen);
      } catch (error) {
        if (!isBucketlineError(error) || error.code === 'INVALID_QUERY') throw error;
        if (batches.length === 1 && error.code !== 'TRACE_INCOMPLETE') throw error;
        this.result.incomplete(`${titleOf(job, past.name)} was not traced. ${error.message}`);
      }
    }
  }

  async startFromTable(where: string): Promise<void> {
    const { job, name, tables, batches, onProgress } = this.request;
    if (tables === undefined) throw new RangeError('Tracing a table needs its location.');
    const title = `${job.name}.${name}`;
    onProgress?.(`Querying ${title}`);
    const from = `${d.id(job.name)}.${d.id(name)}`;
    const query = (sql: string, limit: number): Promise<NamedRows> =>
      queryStoredTables(tables, sql, [], { limit, isPreview: limit === 1 });
    const { columns, rows } = await query(
      `${whereSql(name, from, where)} ORDER BY ALL`,
      MOST_FOLLOWED_ROWS + 1,
    ).catch(async (error: unknown) => {
      if (!isBucketlineError(error) || error.code !== 'INVALID_QUERY') throw error;
      throw conditionFailure(error.message, (await query(`FROM ${from}`, 1)).columns);
    });
    if (rows.splice(MOST_FOLLOWED_ROWS).length > 0) this.tooMany(title);
    this.result.addChosen(null, { columns, rows, count: rows.length });
    const withRejects = batches.filter(({ manifest }) =>
      manifest?.inputs.some(({ rowsRejected }) => rowsRejected > 0),
    );
    const searched = withRejects.map((past) => past.name);
    await this.follow({ title, table: name, job, columns, rows }, { where, searched });
  }

  async finish(): Promise<Trace> {
    // Following one table can add others to the map, and the loop then visits them too.
    for (const [id, rows] of this.waiting) {
      this.waiting.delete(id);
      await this.follow(rows);
    }
    return this.result.build();
  }

  /** Traces rows of a table within the batches that wrote them. `searched` are further batches with rejected rows. */
  private async follow(
    reached: TableRows,
    { where, searched = [] }: { where?: string; searched?: string[] } = {},
  ): Promise<void> {
    const { title, table, job, columns, reader } = reached;
    const byBatch = new Map(searched.map((name): [string, NamedRows['rows']] => [name, []]));
    const batchAt = columns.indexOf(BATCH_COLUMN);
    for (const row of reached.rows) {
      const name = row[batchAt] ?? '';
      if (!byBatch.get(name)?.push(row)) byBatch.set(name, [row]);
    }
    const names = [...byBatch.keys()].sort(compareBatches);
    const stopAt = (name: string): void => {
      const origin = reader ?? { job: this.request.job.name, input: table };
      this.result.addTableRows(origin, name, { columns, rows: byBatch.get(name) ?? [] });
    };
    const declared = job?.tables?.[table];
    if (job === undefined || declared === undefined || batchAt === -1) {
      names.forEach(stopAt);
      this.result.incomplete(
        `The trace ends at rows of the table ${title}, because the job that writes it is not at hand. Import that job, and declare the input with fromTable().`,
      );
      return;
    }

    const { mode, key, order } = rulesOf(declared);
    if (mode === 'history') this.noteEndedVersions(reached);
    const identity = mode === 'history' && order !== undefined ? [...key, order] : key;
    const mustBeAlone = reader !== undefined || (key.length > 0 && names.length > 1);
    const keys = key.length > 0 ? onlyColumns(reached, key) : undefined;
    for (const [at, name] of names.entries()) {
      const written = { columns, rows: byBatch.get(name) ?? [], identity, mustBeAlone };
      try {
        const past = await this.open(job, name);
        const place = `[${at + 1}/${names.length}] `;
        const { missing } = await this.traceBatch(past, table, { where, written, keys }, place);
        if (missing === 0) continue;
        this.result.inexact(
          `${titleOf(job, name)} now gives other values for ${counted(missing, 'traced row')} of ${title}, so the job, its settings or its files have changed since. Only rows that could still be recognised were followed.`,
        );
      } catch (error) {
        if (!isBucketlineError(error)) throw error;
        stopAt(name);
        this.result.incomplete(
          `${titleOf(job, name)} was not traced, so the trace ends at its rows in ${title}. ${error.message}`,
        );
      }
    }
  }

  private async open(job: Job, name: string): Promise<PastBatch> {
    const { batches, open } = this.request;
    return batches.find((past) => past.job === job && past.name === name) ?? open(job, name);
  }

  /** Replays a batch, and adds what is found to the result. Throws a BucketlineError if it cannot be replayed. */
  private traceBatch(
    past: PastBatch,
    name: string,
    choice: Choice,
    place: string,
  ): Promise<BatchTrace> {
    requireStillHidden(past);
    const { request, result } = this;
    const title = titleOf(past.job, past.name);
    const recorded = past.manifest?.settings?.flags as JobSettings | undefined;
    const settings = (past.job === request.job ? request.settings : undefined) ?? recorded;
    const onProgress = (step: string): void =>
      request.onProgress?.(
        `${place}Tracing ${title}: ${step.charAt(0).toLowerCase()}${step.slice(1)}`,
      );
    return withReplay(past, { settings, signal: request.signal, onProgress }, async (replay) => {
      for (const note of replay.notes)
        result.note({ ...note, message: `${title}: ${note.message}` });
      if (replay.kind === 'refused') throw toError(replay.error);
      if (replay.kind === 'unavailable')
        throw new BucketlineError('TRACE_INCOMPLETE', 'Something that it read cannot be read now.');
      const traced = await traceBatch(replay.task, name, choice, request.limit);
      result.addBatch({ job: past.job.name, batch: past.name, name }, traced);
      const shared = traced.chosen.count > 0 && inputBehindSeveral(past.job, traced.reads);
      if (shared) {
        result.inexact(
          `${past.job.name}.${name} reads the input ${shared} by way of two tables, so it was not checked that the listed rows alone give the chosen rows.`,
        );
      }
      for (const { input, columns, rows, count } of traced.inputs) {
        const { source } = past.job.inputs[input] ?? {};
        if (source === undefined) continue;
        const reader = { job: past.job.name, input };
        const id = `${reader.job}/${input}`;
        const title = `${source.job}.${source.table}`;
        if (count > rows.length) this.tooMany(title);
        const all = [...(this.waiting.get(id)?.rows ?? []), ...rows];
        const job = writerOf(source);
        this.waiting.set(id, { title, table: source.table, job, reader, columns, rows: all });
      }
      return traced;
    });
  }

  private noteEndedVersions({ title, columns, rows }: TableRows): void {
    const [, validTo] = VALIDITY;
    if (!rows.some((row) => row[columns.indexOf(validTo)])) return;
    this.result.inexact(
      `A traced row of ${title} has a ${validTo}, which comes from the next version of its key, or from a deletion. Those are listed only if they are traced too.`,
    );
  }

  private tooMany(title: string): void {
    this.result.incomplete(
      `Only the first ${counted(MOST_FOLLOWED_ROWS, 'row')} of ${title} were followed. Choose fewer rows.`,
    );
  }
}

function titleOf({ name }: Job, batch: string): string {
  return batch === '' ? name : `${name}/${batch}`;
}

function onlyColumns({ columns, rows }: NamedRows, names: readonly string[]): NamedRows {
  const places = names.map((name) => columns.indexOf(name));
  return { columns: [...names], rows: rows.map((row) => places.map((at) => row[at] ?? null)) };
}
