/**
 * Tells a batch's folder from an input's folder. `input/<job>/may/sales/` is a batch of its own, unless the job has
 * an input that is named `sales`. Then its files belong to the batch `may`.
 */
import { randomBytes } from 'node:crypto';
import { isBucketlineError } from '../../../shared/core/errors';
import { batchOfKey } from '../../../shared/runs/batch/membership';
import { inputPrefix, outputPrefix } from '../../../shared/runs/keys';
import { askJob } from '../../link/ask-job';
import { readStatus, type RemoteBatch } from '../../remote/batch';
import type { Bucket } from '../../remote/bucket';

const ANSWER_SECONDS = 10;
const ANSWER_KEPT_MS = 60_000;

export class Folders {
  private readonly answers = new Map<string, Promise<boolean>>();

  constructor(private readonly bucket: Bucket) {}

  /**
   * Whether the job refuses this name for a batch. Without the job's definition, the deployed job is asked, as
   * `bucketline link` asks it. The result is false if it does not answer.
   */
  async isReserved({ job, declared, patterns }: RemoteBatch, name: string): Promise<boolean> {
    const prefix = inputPrefix(job, name);
    if (declared) return batchOfKey(declared, `${prefix}file`) !== name;
    // Patterns name these batches. To ask about one would mark it as having a link.
    if (patterns?.settings.batch !== undefined) return false;
    let answer = this.answers.get(prefix);
    if (answer === undefined) {
      const request = { job, batch: name, id: randomBytes(16).toString('hex') };
      answer = askJob(this.bucket.store, request, { seconds: ANSWER_SECONDS }).then(
        () => false,
        (error: unknown) => isBucketlineError(error) && error.code === 'RESERVED_BATCH_NAME',
      );
      this.answers.set(prefix, answer);
      setTimeout(() => this.answers.delete(prefix), ANSWER_KEPT_MS).unref();
    }
    return answer;
  }
}

/** Finds the batch above this folder whose last run took the folder's files as its own. */
export async function findOwner(
  bucket: Bucket,
  { job, batch, input }: RemoteBatch,
): Promise<string | undefined> {
  const folders = batch === '' ? [] : batch.split('/');
  for (let depth = folders.length - 1; depth >= 0; depth--) {
    const above = folders.slice(0, depth).join('/');
    const status = await readStatus(bucket, outputPrefix(job, above));
    if (status?.files.some(({ key }) => key.startsWith(input))) return above;
  }
  return undefined;
}
