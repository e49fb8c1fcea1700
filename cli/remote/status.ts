import { BucketlineError, messageOf } from '../../shared/core/errors';
import { counted } from '../../shared/core/names';
import { formatTime } from '../../shared/report/wording';
import type { Status } from '../../shared/schema/documents';
import { STATUS_FILE } from '../../shared/runs/keys';
import { mapParallel } from '../../shared/core/parallel';
import { UsageError } from '../support/exit';
import { tellNearMisses } from '../support/near-misses';
import type { BucketFlags } from '../support/remote-flags';
import { tableLines } from '../support/table';
import { complain, print, printJson, tell } from '../support/terminal';
import { findBatch, readStatus, type RemoteBatch } from './batch';
import { explained, urlOf, withBucket, type Bucket } from './bucket';
import { printDestinations, withDestinations } from './destinations';
import { readPatterns, surveyJob } from './patterns';

type Entry = Status & { job: string; batch: string };

export async function status(jobName: string | undefined, flags: BucketFlags): Promise<void> {
  const oneBatch = flags.batch !== undefined;
  if (oneBatch && jobName === undefined) throw new UsageError('--batch needs the name of its job.');
  const named = jobName === undefined ? undefined : await findBatch(jobName, flags.batch);
  const prefix = named?.output ?? 'output/';
  await withBucket(flags, async (bucket) => {
    const found = await (oneBatch ? readEntries(bucket, [prefix]) : listStatuses(bucket, prefix));
    const entries = await withDestinations(bucket, found);
    const nothing = `No batch has a status in ${urlOf(bucket, prefix)}.`;
    if (oneBatch && entries.length === 0) {
      throw new BucketlineError('NO_SUCH_BATCH', `${nothing} Leave out --batch to list them.`);
    }
    if (flags.json) printJson(entries);
    else if (entries.length === 0) tell(nothing);
    else printEntries(entries);
    if (oneBatch) return;
    await tellOfUnreadFiles(bucket, entries, named).catch((error: unknown) => {
      complain(
        'warning',
        `The patterns' folders could not be listed. ${messageOf(explained(error, flags))}`,
      );
    });
  });
}

/** Tells of the files in the folders of `from` patterns that no pattern matches, or whose batch has not run. */
async function tellOfUnreadFiles(
  bucket: Bucket,
  entries: Entry[],
  named?: RemoteBatch,
): Promise<void> {
  const all = await readPatterns(bucket, named);
  for (const [job, patterns] of all) {
    if (named && job !== named.job) continue;
    const { batches, nearMisses } = await surveyJob(bucket, patterns, [...all.values()]);
    tellNearMisses(nearMisses);
    const known = new Set(entries.filter((entry) => entry.job === job).map(({ batch }) => batch));
    const count = batches.filter((batch) => !known.has(batch)).length;
    if (count > 0)
      tell(
        `${job} has files for ${counted(count, 'batch', 'batches')} with no run yet. "bucketline rerun ${job} --all" runs every batch.`,
      );
  }
}

/** The status of each batch under an output prefix. */
export async function listStatuses(bucket: Bucket, prefix: string): Promise<Entry[]> {
  const { objects } = await bucket.store.list(prefix, { recursive: true });
  const prefixes = objects
    .filter(({ key }) => key.endsWith(`/${STATUS_FILE}`))
    .map(({ key }) => key.slice(0, -STATUS_FILE.length))
    .sort();
  return readEntries(bucket, prefixes);
}

async function readEntries(bucket: Bucket, prefixes: string[]): Promise<Entry[]> {
  const entries = await mapParallel(prefixes, 16, async (prefix) => {
    const [, job = '', ...folders] = prefix.slice(0, -1).split('/');
    const found = await readStatus(bucket, prefix);
    return found ? [{ ...found, job, batch: folders.join('/') }] : [];
  });
  return entries.flat();
}

function printEntries(entries: Entry[]): void {
  const headings = ['job', 'batch', 'state', 'updated', 'detail'].map((name) => ({ name }));
  const rows = entries.map((entry) => {
    const { job, batch, state, held, updatedAt } = entry;
    return [job, batch || '-', held ? 'held' : state, formatTime(updatedAt), detailOf(entry)];
  });
  print(tableLines(headings, rows, Infinity));
  printDestinations(entries);
  for (const { job, batch, error, held, warnings = [] } of entries) {
    if (error === null) continue;
    const messages = [...(held ? warnings : []), error].map(({ message }) => message);
    const lines = messages.flatMap((message) => message.split('\n')).map((line) => ['  ', line]);
    print([
      [],
      [['red', `${job}${batch && `/${batch}`} ${held ? 'is held' : 'failed'}:`]],
      ...lines,
    ]);
  }
}

function detailOf({ state, error, missing, quietAt, retracted, warnings }: Status): string {
  if (retracted) return 'retracted';
  if (warnings?.some(({ code }) => code === 'NO_COMMIT_YET'))
    return `needs ${missing.join(', ')}, and a table has no commit yet`;
  if (state === 'waiting') return `needs ${missing.join(', ') || '_READY'}`;
  if (state === 'running' && quietAt) return 'waits for deletions to stop';
  return error?.code ?? '';
}
