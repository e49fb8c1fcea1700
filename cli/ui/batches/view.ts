/** Reads the current state of one batch from the bucket, for the batch's page. */
import { reasonFor } from '../../../shared/report/sections';
import { listMatches } from '../../../shared/runs/batch/matched-batch';
import { isIgnored } from '../../../shared/runs/batch/membership';
import * as keys from '../../../shared/runs/keys';
import { parseRejects } from '../../../shared/runs/publish/rejects-csv';
import { interpretStatus } from '../../../shared/runs/status';
import type { Manifest } from '../../../shared/schema/documents';
import { unusualWarnings } from '../../../shared/schema/figures';
import type { RemoteBatch } from '../../remote/batch';
import type { Bucket } from '../../remote/bucket';
import { sourceOf } from '../../remote/patterns';
import type { BatchView, Rejects } from '../api';
import { headerMismatchOf } from '../fix-header/mismatch';
import { factsOf, parseManifest, parseStatus, rowOf } from './documents';
import { pageOf } from './summary';

const SHOWN_FILES = 100;
const SHOWN_PARTS = 100;
const SHOWN_REJECTS = 20;

export async function viewBatch(
  bucket: Bucket,
  { batch, input, output, patterns }: RemoteBatch,
): Promise<Omit<BatchView, 'job'>> {
  const { store } = bucket;
  // Read the status first. A run writes it last, so every file that the status refers to already exists.
  const stored = await store.read(output + keys.STATUS_FILE);
  const [storedManifest, runFiles, uploads, matched] = await Promise.all([
    store.read(output + keys.MANIFEST_FILE),
    store.list(`${output}_`),
    store.list(input, { limit: 1000 }),
    // Without permission to list a source bucket, the status still names the files that a run has seen.
    patterns &&
      listMatches(sourceOf(bucket, patterns).store, patterns, batch).catch(() => undefined),
  ]);
  const [parsed, manifest] = [parseStatus(stored?.body), parseManifest(storedManifest?.body)];
  const status = parsed && interpretStatus(parsed, Date.now());
  const etagOf = (file: string): string | undefined =>
    runFiles.objects.find(({ key }) => key === output + file)?.etag;

  const nameOf = (key: string): string => (key.startsWith(input) ? key.slice(input.length) : key);
  const seen = new Map(status?.files.map(({ key, version }) => [key, version]));
  const listed = [
    ...uploads.objects.filter(({ key }) => !isIgnored(nameOf(key))),
    ...(matched?.files ?? []).filter(({ matches }) => matches?.some(({ isShared }) => !isShared)),
  ];
  const listedKeys = new Set(listed.map(({ key }) => key));
  const files = [
    ...listed.map(({ key, bytes }) => ({ name: nameOf(key), bytes })),
    // Only the job can tell an input's sub-folder from another batch, so files in sub-folders come from the status.
    ...[...seen.keys()]
      .filter((key) => !listedKeys.has(key))
      .map((key) => ({ name: nameOf(key) }))
      .filter(({ name }) => name.includes('/')),
  ].filter(({ name }) => !keys.MARKERS.includes(name));

  return {
    row: status && rowOf(batch, status, Date.now(), manifest && factsOf(manifest)),
    error: status?.error
      ? { ...status.error, retryable: !!status.retryable, isHalfPublished: !!status.publishing }
      : undefined,
    held: status?.held && {
      files: status.held.files,
      reasons: unusualWarnings(status.warnings),
      figures: status.error?.facts?.figures ?? [],
    },
    // The warnings of a finished run are in its report, so they are not repeated here.
    warnings: status?.state === 'waiting' ? (status.warnings ?? []) : [],
    waitsForReady: status?.waitingForReady === true && !status.retracted,
    isQueued: listed.some(({ key, etag }) => seen.get(key) !== etag),
    canFixHeader: status !== undefined && headerMismatchOf(status, input) !== undefined,
    files: files.slice(0, SHOWN_FILES),
    hasMoreFiles: files.length > SHOWN_FILES,
    outputs: manifest ? outputsOf(manifest, output) : [],
    versions: {
      settings: listed.find(({ key }) => key === input + keys.SETTINGS_FILE)?.etag,
      status: stored?.etag,
      manifest: storedManifest?.etag,
      report: etagOf(keys.REPORT_FILE),
      rejects: etagOf(keys.REJECTS_FILE),
    },
  };
}

function outputsOf({ outputs }: Manifest, prefix: string): BatchView['outputs'] {
  return outputs.map(({ name, rows, files }) => {
    const parts = files
      .filter(({ key }) => keys.outputOfKey(prefix, key) !== undefined)
      .map(({ key, bytes }) => ({ path: key.slice(prefix.length), bytes }));
    const moreParts = Math.max(0, parts.length - SHOWN_PARTS);
    return { name, rows, parts: parts.slice(0, SHOWN_PARTS), moreParts };
  });
}

export async function viewRejects(
  { store }: Bucket,
  { output }: RemoteBatch,
  offset: number,
): Promise<Rejects> {
  const stored = await store.read(output + keys.REJECTS_FILE);
  const page = pageOf(parseRejects(stored?.body ?? ''), offset, SHOWN_REJECTS);
  return { ...page, rows: page.rows.map((row) => ({ ...row, reason: reasonFor(row.code) })) };
}
