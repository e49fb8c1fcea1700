import { setTimeout as sleep } from 'node:timers/promises';
import { BucketlineError } from '../../shared/core/errors';
import { nearest, quoted } from '../../shared/core/names';
import { formKey, formRequestKey } from '../../shared/runs/keys';
import type { Form, FormAnswer } from '../../shared/schema/links';
import type { ObjectStore } from '../../shared/storage/object-store';
import type { RemoteBatch } from '../remote/batch';
import type { Bucket } from '../remote/bucket';
import { readDeployment } from '../remote/deployment';
import { UsageError } from '../support/exit';

const MAX_SUGGESTIONS = 3;

/**
 * Throws if the bucket knows no job of this name, but does know a similar one. The bucket's notifications cannot show
 * that if one of them covers all of `input/`, or if the caller may not read them, so this also looks at the functions
 * and at the folders of results. A job that was given by its file is not misspelt.
 */
export async function refuseMisspeltJob(
  bucket: Bucket,
  { job, declared }: RemoteBatch,
): Promise<void> {
  if (declared) return;
  const [deployment, results] = await Promise.all([
    readDeployment(bucket),
    bucket.store.list('output/', { limit: 1000 }).catch(() => undefined),
  ]);
  const folders = results?.folders.map((folder) => folder.split('/')[1] ?? '') ?? [];
  const known = new Set([...deployment.keys(), ...folders]);
  if (known.has(job)) return;
  const guesses: string[] = [];
  for (
    let guess;
    guesses.length < MAX_SUGGESTIONS && (guess = nearest(job, known));
    known.delete(guess)
  )
    guesses.push(quoted(guess));
  if (guesses.length === 0) return;
  throw new UsageError(
    `No job ${quoted(job)} is known on the bucket ${bucket.name}. Did you mean ${guesses.join(' or ')}?\n` +
      "If the name is right, give the path of the job's file instead.",
  );
}

/**
 * Asks the deployed job which files and columns a batch needs.
 * The request and the answer are objects in the bucket, and both are deleted afterwards.
 */
export async function askJob(
  store: ObjectStore,
  { job, batch, id }: { job: string; batch: string; id: string },
  { seconds, signal }: { seconds: number; signal?: AbortSignal },
): Promise<Form> {
  const deadline = Date.now() + 1000 * seconds;
  await store.write(formRequestKey(job, id), batch);
  try {
    for (let pause = 100; Date.now() < deadline; pause = Math.min(1.3 * pause, 1000)) {
      await sleep(pause, undefined, { signal });
      const stored = await store.read(formKey(job, id));
      if (stored === undefined) continue;
      const answer = JSON.parse(stored.body.toString()) as FormAnswer;
      if ('form' in answer) return answer.form;
      throw new BucketlineError(answer.error.code, answer.error.message);
    }
  } finally {
    // Runs ignore both objects, so it does no harm if the caller has no permission to delete them.
    await Promise.allSettled([formRequestKey, formKey].map((key) => store.delete(key(job, id))));
  }
  throw new BucketlineError(
    'JOB_NOT_ANSWERING',
    `The job ${job} did not answer within ${seconds} s, so a sender would get no answer either.\n` +
      'Check its name. If an earlier release of Bucketline deployed it, deploy it again with this one.\n' +
      'If the stack is new, S3 takes about 5 minutes to start sending events. If the job is busy, raise --timeout.',
  );
}
