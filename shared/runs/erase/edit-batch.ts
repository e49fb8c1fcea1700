/**
 * Removes a person from the output folder of a batch that is not run again. A preview, a reject or a message can show
 * one cell of a row without saying whose row it is. So every such cell is removed, whoever it belongs to.
 */
import { rulesFor } from '../../core/codes';
import type { Diagnostic } from '../../core/errors';
import { renderReport } from '../../report/report';
import type { Manifest, Status } from '../../schema/documents';
import type { Receipt } from '../../schema/links';
import type { Reject } from '../../schema/results';
import { namesOf } from '../../schema/schema';
import { ConflictError } from '../../storage/object-store';
import { isBackupKey, MANIFEST_FILE, REJECTS_FILE, REPORT_FILE, STATUS_FILE } from '../keys';
import { parseRejects, rejectsCsv } from '../publish/rejects-csv';
import { serialise } from '../status';
import { type AffectedJob, type ErasureContext, flowTo } from './context';
import { editOutput, findObject } from './edit-outputs';
import { type BatchFolder, recordsOf } from './site';

const REMOVED =
  'The details were removed when a person was erased, because they could quote a cell.';

const CELLS_REMOVED = {
  code: 'CELLS_REMOVED',
  message:
    'A person was erased after this run. The previews and the values of rejects were removed, because some of them could be that person’s.',
};

/** These codes are kept out of logs, but their messages never quote a row. */
const WITHOUT_CELLS = [
  ...['NOT_READY', 'RETRACTED', 'HANDED_OVER', 'INTERRUPTED', 'TIMED_OUT', 'KILLED'],
  ...['INVALID_SETTINGS', 'RESERVED_BATCH_NAME', 'BATCH_TOO_LARGE', 'UNUSUAL_BATCH'],
  ...['SPARK_LIMIT_REACHED', 'SPARK_TIMED_OUT', 'SPARK_OVERDUE', 'SPARK_STOPPED'],
];

/** Returns how many rows were removed from the outputs. Throws a ConflictError if a run has started meanwhile. */
export async function editBatch(
  context: ErasureContext,
  job: AffectedJob,
  folder: BatchFolder,
): Promise<number> {
  const { store, prefix } = folder;
  const stored = await findObject(store, prefix + STATUS_FILE);
  const listed = new Map(
    (await store.list(`${prefix}_`)).objects.map(({ key, etag }) => [key, etag]),
  );
  const replace = async (name: string, edit: (text: string) => string): Promise<void> => {
    const etag = await replaceText(folder, prefix + name, edit, listed.get(prefix + name));
    if (etag !== undefined) listed.set(prefix + name, etag);
  };
  const { manifest: before, status } = await recordsOf(folder);
  const manifest = before && { ...before, warnings: before.warnings.map(withoutCells) };
  for (const [at, output] of before?.outputs.entries() ?? []) {
    const identifying = flowTo(job, output.name, namesOf(output.columns))?.columns ?? [];
    if (manifest && identifying.length > 0)
      manifest.outputs = manifest.outputs.with(
        at,
        await editOutput({ context, folder, output, identifying }),
      );
  }

  let rejects: Reject[] = [];
  await replace(REJECTS_FILE, (text) => {
    rejects = parseRejects(text).map((reject) => ({ ...reject, value: null }));
    return rejectsCsv(rejects);
  });
  await editReceipts(folder, receiptWithoutCells);
  const next = status && (await statusWithoutCells(folder, status));
  await replace(REPORT_FILE, () => reportOf(job, folder, { manifest, status: next }, rejects));
  for (const key of listed.keys())
    if (isBackupKey(prefix, key) && !status?.publishing) await store.delete(key);

  if (manifest) {
    // After a failed run the report is no longer the manifest's, and must not be taken for it.
    const attachments = manifest.attachments?.map(({ key, etag }) => ({
      key,
      etag: status?.state === 'failed' ? etag : (listed.get(key) ?? etag),
    }));
    await replace(MANIFEST_FILE, () => serialise({ ...manifest, attachments }));
  }
  if (listed.get(prefix + STATUS_FILE) !== stored?.etag)
    throw new ConflictError(prefix + STATUS_FILE);
  if (next) await replace(STATUS_FILE, () => serialise(next));
  return rowsOf(before) - rowsOf(manifest);
}

const rowsOf = (manifest?: Manifest): number =>
  manifest?.outputs.reduce((total, { rows }) => total + rows, 0) ?? 0;

/** Edits a text file, if it exists, and returns its ETag. With `expected`, it must still have that ETag. */
async function replaceText(
  { store }: BatchFolder,
  key: string,
  edit: (text: string) => string,
  expected?: string,
): Promise<string | undefined> {
  const stored = await store.read(key);
  if (stored === undefined) return undefined;
  if (stored.etag !== (expected ?? stored.etag)) throw new ConflictError(key);
  const [text, { etag }] = [edit(stored.body.toString()), stored];
  return text === stored.body.toString()
    ? etag
    : (await store.write(key, text, { ifMatch: etag })).etag;
}

function withoutCells(diagnostic: Diagnostic): Diagnostic {
  const { code } = diagnostic;
  return rulesFor(code).log || WITHOUT_CELLS.includes(code)
    ? diagnostic
    : { code, message: REMOVED };
}

async function statusWithoutCells({ store }: BatchFolder, status: Status): Promise<Status> {
  const { error, warnings, written } = status;
  const present = [];
  // The key of a partition that was removed holds the person's value.
  for (const key of written ?? []) if (await findObject(store, key)) present.push(key);
  return {
    ...status,
    error: error && withoutCells(error),
    warnings: warnings?.map(withoutCells),
    written: status.publishing ? written : written && present,
  };
}

function reportOf(
  { name, declared }: AffectedJob,
  { batch }: BatchFolder,
  { manifest, status }: { manifest?: Manifest; status?: Status },
  rejects: Reject[],
): string {
  const shown = status?.state === 'failed' ? undefined : manifest;
  const blank = { formatVersion: 1, missing: [], error: null, files: [] } satisfies Partial<Status>;
  const { updatedAt = new Date(0).toISOString() } = status ?? {};
  const summary = {
    ...{ job: name, description: declared?.description ?? '', batch, rejects, manifest: shown },
    status: shown || !status ? { ...blank, state: 'succeeded' as const, updatedAt } : status,
    inputs: shown?.inputs ?? [],
    outputs: shown?.outputs.map((output) => ({ ...output, preview: [] })) ?? [],
    tables: shown?.tables?.map((table) => ({ ...table, columns: [], preview: [] })),
    warnings: [CELLS_REMOVED, ...(shown?.warnings ?? status?.warnings ?? [])],
  };
  return renderReport(summary, manifest ? 'whole' : 'none');
}

function receiptWithoutCells(receipt: Receipt): Receipt {
  const { error, rejects } = receipt;
  const message = error?.message && withoutCells({ ...error, message: error.message }).message;
  return {
    ...receipt,
    error: error && { ...error, message },
    rejects: rejects.map((reject) => ({ ...reject, value: null })),
    notes: [],
  };
}

/** A function writes receipts after its run has ended, so a receipt may still list the rejects of the run before. */
export async function dropStaleRejects(folder: BatchFolder): Promise<void> {
  const stored = await folder.store.read(folder.prefix + REJECTS_FILE);
  const current = new Set(
    parseRejects(stored?.body ?? '').flatMap(({ line, value }) => (value === null ? [] : line)),
  );
  await editReceipts(folder, (receipt) => {
    const isStale = receipt.rejects.some(({ line, value }) => value !== null && !current.has(line));
    return isStale ? receiptWithoutCells(receipt) : receipt;
  });
}

async function editReceipts(
  folder: BatchFolder,
  edit: (receipt: Receipt) => Receipt,
): Promise<void> {
  for (const { key } of (await folder.store.list(`${folder.prefix}_receipt-`)).objects)
    await replaceText(folder, key, (text) => serialise(edit(JSON.parse(text) as Receipt)));
}
