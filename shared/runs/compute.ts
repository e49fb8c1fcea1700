/** Fetches a batch's files and runs the job's queries on them. Nothing is published here. */
import { duckdbEngine } from '../engines/duckdb/engine';
import type { Engine, Outcome, Task } from '../engines/engine';
import { type Diagnostic, isBucketlineError, toDiagnostic, type Warning } from '../core/errors';
import { counted } from '../core/names';
import type { ManifestInput, ManifestSource, ManifestTable } from '../schema/documents';
import type { OutputResult } from '../schema/results';
import { withoutFiles } from './tables/sources';
import { fetchInputs, type FetchedFile } from './batch/fetch-inputs';
import type { ReadyRequest, RefusedRequest } from './batch/run-request';
import type { Scratch } from './batch/scratch';
import type { Stopwatch } from '../core/stopwatch';

/** A run's outcome, before it is published. `warnings` has all of the run's warnings, not only the engine's. */
export type Result = { inputs: ManifestInput[] } & (
  (Outcome & Success) | (Outcome & { ok: false })
);

interface Success {
  ok: true;
  engine: Engine['name'];
  params: Record<string, unknown>;
  /** The settings that the run was given, as JSON. */
  given: Record<string, unknown>;
  sources: ManifestSource[];
  /** The batch's rows for each table. These are not in `outputs`. */
  tables: OutputResult[];
  /** Set once the tables are loaded: their commits and, in `run`, the id of this run in their ledgers. */
  commits?: ManifestTable[];
  run?: string;
}

export interface ComputeOptions extends Pick<Task, 'signal' | 'onProgress'> {
  stopwatch: Stopwatch;
  /** Whether the run may read and write the job's cached partial results of the tables that it reads. */
  useCache?: boolean;
}

/** Computes a batch and calls `use` with the result. The result's part files are removed afterwards. */
export async function withResult<T>(
  request: ReadyRequest | RefusedRequest,
  options: ComputeOptions,
  use: (result: Result) => Promise<T>,
): Promise<T> {
  options.signal?.throwIfAborted();
  if (request.kind === 'refused') return use(failure(request, request.error));
  return request.machine.withScratch(async (scratch) => {
    const result = await compute(request, scratch, options).catch((error: unknown) => {
      options.signal?.throwIfAborted();
      if (!isBucketlineError(error)) throw error;
      return failure(request, toDiagnostic(error));
    });
    options.signal?.throwIfAborted();
    return use(result);
  });
}

/** The result of a run that ended before any row was read. */
export function failure({ warnings }: ReadyRequest | RefusedRequest, error: Diagnostic): Result {
  return { ok: false, error, warnings, inputs: [], files: [], rejects: [] };
}

async function compute(
  request: ReadyRequest,
  scratch: Scratch,
  { signal, onProgress, stopwatch, useCache = false }: ComputeOptions,
): Promise<Result> {
  const engine = request.machine.chooseEngine(request.settings);
  onProgress?.(`Opening ${counted(request.data.length, 'file')}`);
  // On DuckDB the tables are fetched later, once the plan shows which of their files and columns it needs.
  const place = engine === duckdbEngine && request.sources.length > 0 && request.tableLocation;
  const early = place ? { ...request, sources: [] } : request;
  const { task, ...fetched } = await prepareTask(early, scratch, { signal, onProgress });
  stopwatch.lap('fetch');
  signal?.throwIfAborted();
  const { outcome, sources } = place
    ? await (
        await import('./incremental/read-tables.js')
      ).runWithTables(task, { request, place, scratch, useCache })
    : { outcome: await engine.run(task), sources: request.sources };
  stopwatch.lap('compute');
  return resultOf({ ...request, sources }, engine.name, outcome, fetched);
}

/** Fetches the batch's files, and describes the work for an engine. */
export async function prepareTask(
  request: ReadyRequest,
  scratch: Scratch,
  controls: Pick<Task, 'signal' | 'onProgress'>,
): Promise<{ task: Task; files: FetchedFile[]; warnings: Warning[] }> {
  const { job, settings, batch, keys } = request;
  const { files, tables, warnings } = await fetchInputs(request, scratch, controls.signal);
  const task = { job, settings, files, tables, keys, batch: batch.name, scratch: scratch.work };
  return { task: { ...task, ...controls }, files, warnings };
}

/** Combines an engine's outcome with the exact versions of its input files, and the warnings about those files. */
export function resultOf(
  request: ReadyRequest,
  engine: Engine['name'],
  outcome: Outcome,
  { files, warnings }: { files: Omit<FetchedFile, 'path'>[]; warnings: Warning[] },
): Result {
  const accounts = new Map(outcome.files.map((each) => [`${each.input}/${each.name}`, each]));
  const inputs = files.flatMap(({ input, name, key, version, bytes, archive }) => {
    const account = accounts.get(`${input}/${name}`);
    if (account === undefined) return [];
    const { readAs, rowsRead, rowsRejected, erased, lines, linesLeftOut, standIns } = account;
    return [
      {
        name: input,
        key,
        ...(archive && { archive }),
        version,
        bytes,
        readAs,
        rowsRead,
        rowsRejected,
        ...(erased && { erased }),
        ...(linesLeftOut && { lines, linesLeftOut }),
        ...(standIns && { standIns }),
      },
    ];
  });
  const found = { inputs, warnings: [...request.warnings, ...warnings, ...outcome.warnings] };
  if (!outcome.ok) return { ...outcome, ...found };
  const isTable = ({ name }: OutputResult): boolean =>
    Object.hasOwn(request.job.tables ?? {}, name);
  return {
    ...{ ...outcome, ...found, engine, params: asJson(request.settings.params) },
    given: asJson({ ...request.given }),
    sources: withoutFiles(request.sources),
    outputs: outcome.outputs.filter((output) => !isTable(output)),
    tables: outcome.outputs.filter(isTable),
  };
}

/** Converts each BigInt to a string of digits, for the manifest and the report. */
function asJson(params: Record<string, unknown>): Record<string, unknown> {
  const text = JSON.stringify(params, (_, value: unknown) =>
    typeof value === 'bigint' ? String(value) : value,
  );
  return JSON.parse(text) as Record<string, unknown>;
}
