/**
 * Writes receipts, which are derived from a check of each sent file, and from the status, the manifest and the rejects
 * once those are final. No lease is needed: whoever writes a receipt checks the batch again, so a stale receipt is
 * replaced. If a crash leaves a receipt unwritten, the retry writes it.
 */
import { fileInputs } from '../../job/job';
import type { Receipt } from '../../schema/links';
import type { RunRequest } from '../batch/run-request';
import type { RunContext } from '../context';
import { receiptName } from '../keys';
import { parseDocument, serialise } from '../status';
import { sentFile } from './sent-files';

/** Updates the receipts of a batch that needs no other work. Returns true if the batch must be listed again. */
export async function updateReceipts(context: RunContext<RunRequest>): Promise<boolean> {
  const { job, store, lease, published } = context;
  const linked = fileInputs(job)
    .map(([input]) => ({
      input,
      key: published.prefix + receiptName(input),
      file: sentFile(context, input),
    }))
    .filter(({ key, file }) => file !== undefined || published.etags.has(key));
  const { status } = lease;
  if (linked.length === 0 || status === undefined) return false;

  const { readRejects, receiptOf } = await import('./receipt.js');
  const rejects = await readRejects(published, status);
  const run = { status, rejects };
  const changes = [];
  for (const { input, key, file } of linked) {
    const stored = await store.read(key);
    const earlier = parseDocument(stored?.body, 'rejects') as Receipt | undefined;
    const receipt = file && (await receiptOf(context, { input, file, stored: earlier }, run));
    const body = receipt && serialise(receipt);
    if (body !== stored?.body.toString()) changes.push({ key, body, stored });
  }
  // A run changes the status before anything else. So if the status is unchanged, what was just read is still valid.
  await lease.refresh();
  if (lease.status?.writeId !== status.writeId) return true;

  for (const { key, body, stored } of changes) {
    if (body === undefined) await store.delete(key, { ifMatch: stored?.etag });
    else await store.write(key, body, { ifMatch: stored?.etag ?? null });
  }
  if (changes.length > 0) await lease.refresh();
  return changes.length > 0;
}
