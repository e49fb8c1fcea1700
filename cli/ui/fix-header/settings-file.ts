/** Reads and updates a batch's `job.json`, which someone else may be writing at the same time. */
import { isDeepStrictEqual } from 'node:util';
import { BucketlineError } from '../../../shared/core/errors';
import {
  type InputSettings,
  type JobSettings,
  joinAliases,
  settingsSchema,
} from '../../../shared/job/settings';
import { decode } from '../../../shared/runs/batch/read-settings';
import { SETTINGS_FILE } from '../../../shared/runs/keys';
import { serialise } from '../../../shared/runs/status';
import { ConflictError } from '../../../shared/storage/object-store';
import type { RemoteBatch } from '../../remote/batch';
import type { Bucket } from '../../remote/bucket';
import type { Chosen } from './api';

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

function chosenIn({ inputs = {} }: JobSettings): Chosen[] {
  return Object.entries(inputs).flatMap(([input, { columns = {}, aliases = {} }]) => [
    ...Object.entries(columns).map(([column, choice]) => ({
      input,
      column,
      choice,
      isAlias: false,
    })),
    ...Object.entries(aliases).flatMap(([column, headers]) =>
      headers.map((choice) => ({ input, column, choice, isAlias: true })),
    ),
  ]);
}

export async function chosenHeaders(bucket: Bucket, batch: RemoteBatch): Promise<Chosen[]> {
  return chosenIn((await readSettings(bucket, batch)).values);
}

export function addHeaders(bucket: Bucket, batch: RemoteBatch, added: Chosen[]): Promise<void> {
  return update(bucket, batch, (all) => [...all, ...added]);
}

export function removeHeader(bucket: Bucket, batch: RemoteBatch, chosen: Chosen): Promise<void> {
  return update(bucket, batch, (all) => all.filter((each) => !isDeepStrictEqual(each, chosen)));
}

/** The same settings, but with exactly these headers. */
function withChosen(values: JobSettings, chosen: Chosen[]): JobSettings {
  const inputs = new Map<string, InputSettings>();
  for (const [input, own] of Object.entries(values.inputs ?? {}))
    inputs.set(input, { ...own, columns: undefined, aliases: undefined });
  for (const { input, column, choice, isAlias } of chosen) {
    const own = inputs.get(input) ?? {};
    if (isAlias) own.aliases = joinAliases(own.aliases, { [column]: [String(choice)] });
    else own.columns = { ...own.columns, [column]: choice };
    inputs.set(input, own);
  }
  return { ...values, inputs: Object.fromEntries(inputs) };
}

/** Changes the chosen headers. Every other setting is kept, even one that someone else writes at the same time. */
async function update(
  bucket: Bucket,
  batch: RemoteBatch,
  change: (chosen: Chosen[]) => Chosen[],
): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    const { values, etag } = await readSettings(bucket, batch);
    const earlier = chosenIn(values);
    const chosen = change(earlier);
    if (isDeepStrictEqual(chosen, earlier)) return;
    try {
      const body = serialise(withChosen(values, chosen));
      await bucket.store.write(batch.input + SETTINGS_FILE, body, { ifMatch: etag });
      return;
    } catch (error) {
      if (!(error instanceof ConflictError) || attempt === ATTEMPTS) throw error;
    }
  }
}
