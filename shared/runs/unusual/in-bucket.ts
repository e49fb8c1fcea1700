/** Where a job's history is in the bucket, and how a held batch is accepted there. */
import type { Hold } from '../../schema/documents';
import type { ObjectStore } from '../../storage/object-store';
import { ACCEPTED_FILE, historyName, outputPrefix } from '../keys';
import { serialise } from '../status';
import type { ReviewOptions } from './review';

export function reviewInBucket(store: ObjectStore, job: string, batch: string): ReviewOptions {
  const name = /^[\w./=:@+-]+$/.test(batch) ? batch : '<its name>';
  return {
    history: { store, key: outputPrefix(job, '') + historyName(job) },
    howToAccept: `accept it in the console, or run "bucketline accept ${job} --batch ${name}"`,
    async isAccepted(hold) {
      const stored = await store.read(outputPrefix(job, batch) + ACCEPTED_FILE);
      return stored?.body.toString() === acceptanceOf(hold);
    },
  };
}

/** The acceptance is stored with the batch's results, where someone who may only upload files cannot write. */
export async function writeAcceptance(store: ObjectStore, job: string, hold: Hold): Promise<void> {
  await store.write(outputPrefix(job, hold.batch) + ACCEPTED_FILE, acceptanceOf(hold));
}

function acceptanceOf({ batch, files }: Hold): string {
  return serialise({ formatVersion: 1, batch, files });
}
