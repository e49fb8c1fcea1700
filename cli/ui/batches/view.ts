/** Reads the current state of one batch from the bucket, for the batch's page. */
import { reasonFor } from '../../../shared/report/sections';
import * as keys from '../../../shared/runs/keys';
import { parseRejects } from '../../../shared/runs/publish/rejects-csv';
import { interpretStatus } from '../../../shared/runs/status';
import type { Manifest } from '../../../shared/schema/documents';
import { unusualWarnings } from '../../../shared/schema/figures';
import type { StoredObject } from '../../../shared/storage/object-store';
import type { RemoteBatch } from '../../remote/batch';
import type { Bucket } from '../../remote/bucket';
import type { BatchView, Rejects } from '../api';
import { headerMismatchOf } from '../fix-header/mismatch';
import { factsOf, rowOf } from './documents';
import { readContents } from './files';
import { findOwner } from './folders';
import { pageOf } from './summary';

const SHOWN_FILES = 100;
const SHOWN_PARTS = 100;
const SHOWN_REJECTS = 20;

export async function viewBatch(
  bucket: Bucket,
  target: RemoteBatch,
): Promise<Omit<BatchView, 'job'>> {
  const { batch, input, output } = target;
  const { manifest, files, unseen, etags, isRetracted, ...contents } = await readContents(
    bucket,
    target,
  );
  const status = contents.status && interpretStatus(contents.status, Date.now());
  const [runFiles, owner] = await Promise.all([
    bucket.store.list(`${output}_`),
    status ? undefined : findOwner(bucket, target),
  ]);
  const runFile = (name: string): StoredObject | undefined =>
    runFiles.objects.find(({ key }) => key === output + name);
  const tables = manifest?.tables?.map(({ name, rows }) => ({ name, rows })) ?? [];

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
    isQueued: unseen.length > 0,
    queuedAt: unseen.length > 0 ? Math.max(...unseen.map((each) => each.modifiedAt)) : undefined,
    isRetracted,
    succeededAt:
      manifest && !manifest.retracted ? runFile(keys.MANIFEST_FILE)?.modifiedAt : undefined,
    tables,
    owner,
    canFixHeader: status !== undefined && headerMismatchOf(status, input) !== undefined,
    files: files.slice(0, SHOWN_FILES),
    hasMoreFiles: files.length > SHOWN_FILES,
    outputs: manifest ? outputsOf(manifest, output) : [],
    versions: {
      ...etags,
      settings: files.find(({ name }) => name === keys.SETTINGS_FILE)?.version,
      report: runFile(keys.REPORT_FILE)?.etag,
      rejects: runFile(keys.REJECTS_FILE)?.etag,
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
  return {
    ...page,
    rows: page.rows.map((row) => ({ ...row, reason: reasonFor(row.code, row.description) })),
  };
}
