/** Reads and updates a batch's `job.json`, which someone else may be writing at the same time. */
import { BucketlineError } from '../../../shared/core/errors';
import { type JobSettings, resolveSettings, settingsSchema } from '../../../shared/job/settings';
import { decode } from '../../../shared/runs/batch/read-settings';
import { SETTINGS_FILE } from '../../../shared/runs/keys';
import { serialise } from '../../../shared/runs/status';
import { ConflictError } from '../../../shared/storage/object-store';
import type { RemoteBatch } from '../../remote/batch';
import type { Bucket } from '../../remote/bucket';
import type { Choice, Chosen } from './api';

const ATTEMPTS = 3;

/** The ETag is null if the batch has no `job.json`. */
export async function readSettings(
  { store }: Bucket,
  { input }: RemoteBatch,
): Promise<{ values: JobSettings; etag: string | null }> {
  const stored = await store.read(input + SETTINGS_FILE);
  if (stored === undefined) return { values: {}, etag: null };
  try {
    const values: unknown = JSON.parse(decode(stored.body));
    // Only validate. The schema's output would have its keys in the schema's order, and not in the author's.
    settingsSchema().loose().parse(values);
    return { values: values as JobSettings, etag: stored.etag };
  } catch (cause) {
    const message = `The batch's ${SETTINGS_FILE} is not valid, and was left as it is. Replace it.`;
    throw new BucketlineError('INVALID_SETTINGS', message, { cause });
  }
}

export async function chosenHeaders(bucket: Bucket, batch: RemoteBatch): Promise<Chosen[]> {
  const { inputs = {} } = (await readSettings(bucket, batch)).values;
  return Object.entries(inputs).flatMap(([input, { columns = {} }]) =>
    Object.entries(columns).map(([column, choice]) => ({ input, column, choice })),
  );
}

function withoutNulls(columns: Record<string, Choice | null>): Record<string, Choice> {
  return Object.fromEntries(
    Object.entries(columns).filter((entry): entry is [string, Choice] => entry[1] !== null),
  );
}

/**
 * Sets the headers of some columns, or removes a header if its value is null.
 * Every other setting is kept, even a setting that someone else writes at the same time.
 */
export async function setHeaders(
  bucket: Bucket,
  batch: RemoteBatch,
  { input, columns }: { input: string; columns: Record<string, Choice | null> },
): Promise<void> {
  const added = withoutNulls(columns);
  if (batch.declared && Object.keys(added).length > 0) {
    // Validate without the parameters, because a required parameter may get its value only from the deployment.
    const job = { ...batch.declared, params: {}, defaults: {} };
    resolveSettings(job, [
      { source: 'The choice', values: { inputs: { [input]: { columns: added } } } },
    ]);
  }
  for (let attempt = 1; ; attempt++) {
    const { values, etag } = await readSettings(bucket, batch);
    const earlier = values.inputs?.[input];
    const inputs = {
      ...values.inputs,
      [input]: { ...earlier, columns: withoutNulls({ ...earlier?.columns, ...columns }) },
    };
    try {
      await bucket.store.write(batch.input + SETTINGS_FILE, serialise({ ...values, inputs }), {
        ifMatch: etag,
      });
      return;
    } catch (error) {
      if (!(error instanceof ConflictError) || attempt === ATTEMPTS) throw error;
    }
  }
}
