/**
 * `runs/publish/` writes a run's parts, report, rejects and manifest to the batch's output folder.
 * It can roll back a publication that stopped halfway.
 */
import { setMaxListeners } from 'node:events';
import type { OutputResult } from '../../schema/results';
import type { Job } from '../../job/job';
import { sensitiveColumnsOf } from '../../job/sensitive-columns';
import { renderReport } from '../../report/report';
import type { ObjectStore, Version, WriteOptions } from '../../storage/object-store';
import { mapParallel } from '../../core/parallel';
import type { Result } from '../compute';
import type { Manifest, ManifestOutput, RunSummary } from '../../schema/documents';
import {
  MANIFEST_FILE,
  outputOfKey,
  partKey,
  REJECTS_FILE,
  REPORT_FILE,
  successKey,
} from '../keys';
import { asOf } from '../erase/erased-list';
import type { Machine } from '../machine';
import { deliver, type DeliveryTarget, keyToDeliver, undeliveredOf } from './deliver';
import type { OutputWriter } from './output-writer';
import { failureFingerprint, type ReadyRequest, type RefusedRequest } from '../batch/run-request';
import { earlierResults, listOutputs, type Published } from './published';
import { backUp, removeBackups } from './rollback';
import { type BatchState, stateOf, toStatus } from '../state';
import { serialise } from '../status';
import type { Stopwatch } from '../../core/stopwatch';

const PARALLEL_UPLOADS = 4;

/** Uploads an engine's finished parts to their keys, or copies them there if Spark left them in the bucket. */
export interface PartUploader {
  /** How many parts of one output to upload at once. */
  width: number;
  /** Reads the footer of a Parquet part. Present only if the parts are not on this machine. */
  footerOf?(part: string): Promise<Uint8Array>;
  place(
    part: string,
    key: string,
    options: WriteOptions,
  ): Promise<Version & { bytes: number; checksum: string }>;
}

export interface PublishOptions {
  /** By default, parts are local files. */
  uploader?: PartUploader;
  deliveryTarget?: DeliveryTarget;
  stopwatch: Stopwatch;
  /** Aborts the upload of parts. Later steps ignore the signal, because finishing them is faster than undoing them. */
  signal?: AbortSignal;
}

/** Every key that the batch's runs may have written, once this result is fully or partly published. */
export function keysAfter(result: Result, { prefix, ours }: Published): string[] {
  return [...new Set([...ours, ...keysOf(result, prefix)])];
}

/**
 * Writes a result to its output folder, except for the status, which the caller writes from the returned summary.
 * No output has a `_SUCCESS` file while any part is being replaced. Writing the manifest commits all the outputs.
 */
export async function publish(
  request: ReadyRequest | RefusedRequest,
  result: Result,
  writer: OutputWriter,
  options: PublishOptions,
): Promise<RunSummary> {
  const { published } = writer;
  const { prefix, ours } = published;
  const { fingerprint, rerun, sourceState } = request;
  const summary = summarise(request, result);
  if (!result.ok) {
    await writeAttachments(summary, writer);
    const written = keysAfter(result, published).filter((key) => published.etags.has(key));
    return { ...summary, status: { ...summary.status, written } };
  }

  const { uploader = uploaderTo(published.store, request.machine), signal } = options;
  const outputs = await replaceParts(request, result.outputs, writer, uploader, signal);
  const fresh = new Set(keysOf(result, prefix));
  await writer.remove(ours.filter((key) => !fresh.has(key) && outputOfKey(prefix, key)));
  options.stopwatch.lap('publish');
  const sensitiveColumns = sensitiveColumnsOf(request.job);
  const manifest: Manifest = {
    formatVersion: 1,
    job: request.job.name,
    batch: request.batch.name,
    engine: result.engine,
    fingerprint,
    params: result.params,
    settings: result.given,
    ...(sensitiveColumns.length > 0 && { sensitiveColumns }),
    inputs: result.inputs,
    ...(result.sources.length > 0 && { sources: result.sources, sourceState }),
    outputs,
    ...(result.commits && { tables: result.commits, run: result.run }),
    warnings: result.warnings,
    timings: options.stopwatch.timings(),
    ...(rerun !== undefined && { rerun }),
    ...(request.kind === 'ready' && request.erased && { erasedAsOf: asOf(request.erased) }),
  };
  const undelivered = undeliveredOf(request, manifest, published.manifest);
  if (undelivered) manifest.undelivered = undelivered;
  summary.manifest = manifest;
  manifest.attachments = await writeAttachments(summary, writer);
  await writer.touch(outputs.map(({ name }) => successKey(prefix, name)));
  await writer.write(prefix + MANIFEST_FILE, serialise(manifest));
  await removeBackups(writer);
  const { deliveryTarget } = options;
  if (undelivered && deliveryTarget) await deliver(request, manifest, writer, deliveryTarget);
  return summary;
}

/** The summary of a batch in the given state, when no rows were read. */
export function emptySummary(job: Job, batch: string, state: BatchState): RunSummary {
  const status = toStatus(state);
  const about = { job: job.name, description: job.description, batch };
  const { warnings = [] } = status;
  return { ...about, status, inputs: [], outputs: [], warnings, rejects: [] };
}

function summarise(request: ReadyRequest | RefusedRequest, result: Result): RunSummary {
  const { inputs, warnings, rejects, breaches } = result;
  const { rerun, sourceState } = request;
  const state = result.ok
    ? stateOf(request, { kind: 'succeeded' })
    : stateOf(request, {
        kind: 'failed',
        error: result.error,
        warnings,
        fingerprint: failureFingerprint(request),
        rerun,
        sourceState,
      });
  const summary = {
    ...emptySummary(request.job, request.batch.name, state),
    inputs,
    warnings,
    rejects,
    ...(breaches && { breaches }),
  };
  if (!result.ok) return summary;
  const outputs = result.outputs.map((output) => ({
    ...describe(output),
    preview: output.preview,
  }));
  const tables = result.commits?.map((commit, at) => {
    const { columns = [], preview = [] } = result.tables[at] ?? {};
    return { ...commit, columns, preview };
  });
  return { ...summary, outputs, ...(tables && { tables }), chart: result.chart };
}

function describe(output: OutputResult): Omit<ManifestOutput, 'files'> {
  const { name, format, columns, delimiter, partitionBy, rows, escapedCells } = output;
  return {
    name,
    format,
    columns,
    ...(delimiter && { delimiter }),
    ...(partitionBy && { partitionBy }),
    rows,
    escapedCells,
  };
}

/** The keys that a result is written to, except for the status, the manifest and the report. */
function keysOf(result: Result, prefix: string): string[] {
  const outputs = result.ok ? result.outputs : [];
  return [
    ...outputs.flatMap((output) => partsOf(prefix, output).map(({ key }) => key)),
    ...outputs.map(({ name }) => successKey(prefix, name)),
    ...(result.rejects.length > 0 ? [prefix + REJECTS_FILE] : []),
  ];
}

function partsOf(
  prefix: string,
  output: OutputResult,
): { key: string; path: string; folder: string }[] {
  const { name, format, parts, folders } = output;
  return parts.map((path, at) => {
    const folder = folders?.[at] ?? '';
    return {
      key: partKey(prefix, name, at - (folders?.indexOf(folder) ?? 0), format, folder),
      path,
      folder,
    };
  });
}

async function replaceParts(
  request: ReadyRequest | RefusedRequest,
  outputs: OutputResult[],
  writer: OutputWriter,
  uploader: PartUploader,
  signal?: AbortSignal,
): Promise<ManifestOutput[]> {
  const { published } = writer;
  const { prefix, ours } = published;
  const names = outputs.map(({ name }) => name);
  const earlier = ours.flatMap((key) => outputOfKey(prefix, key) ?? []);
  const parts = outputs.flatMap((output) => partsOf(prefix, output));
  await listOutputs(published, names);
  await backUp(writer, [...ours, ...parts.map(({ key }) => key)]);
  await writer.remove([...names, ...earlier].map((name) => successKey(prefix, name)));

  return mapParallel(outputs, PARALLEL_UPLOADS, async (output) => {
    const files = await mapParallel(
      partsOf(prefix, output),
      uploader.width,
      async ({ key, path, folder }) => {
        const to = keyToDeliver(request, output, folder);
        const { checksum, bytes, etag, versionId } = await writer.put(key, (options) =>
          uploader.place(path, key, { ...options, signal: eitherOf(options.signal, signal) }),
        );
        return { key, checksum, bytes, version: versionId ?? etag, etag, ...(to && { to }) };
      },
    );
    return { ...describe(output), files };
  });
}

function eitherOf(...signals: (AbortSignal | undefined)[]): AbortSignal {
  const signal = AbortSignal.any(signals.filter((each) => each !== undefined));
  // Every piece of a multipart upload listens to this signal, so lift Node's limit on listeners.
  setMaxListeners(0, signal);
  return signal;
}

function uploaderTo(store: ObjectStore, { checksumOf }: Machine): PartUploader {
  return {
    width: PARALLEL_UPLOADS,
    async place(path, key, options) {
      const uploading = store.upload(key, path, options);
      const summing = checksumOf(path, { signal: options.signal });
      await Promise.allSettled([uploading, summing]);
      return { ...(await uploading), ...(await summing) };
    },
  };
}

/** Replaces the report and the rejects. */
async function writeAttachments(
  summary: RunSummary,
  writer: OutputWriter,
): Promise<Manifest['attachments']> {
  const { published } = writer;
  const { prefix, ours } = published;
  const rejectsKey = prefix + REJECTS_FILE;
  const texts = [
    { key: prefix + REPORT_FILE, body: renderReport(summary, earlierResults(published)) },
  ];
  if (summary.rejects.length > 0) {
    const { rejectsCsv } = await import('./rejects-csv.js');
    texts.push({ key: rejectsKey, body: rejectsCsv(summary.rejects) });
  } else if (ours.includes(rejectsKey)) await writer.remove([rejectsKey]);
  return mapParallel(texts, texts.length, async ({ key, body }) => ({
    key,
    etag: (await writer.write(key, body)).etag,
  }));
}
