/** Finds the batches that a Lambda event is about, and brings each of them up to date. */
import { OperationalError } from '../core/errors';
import type { ObjectStore } from '../storage/object-store';
import { mapParallel } from '../core/parallel';
import { patternsOf } from '../job/file-patterns';
import { readsOnlyTables, type Job } from '../job/job';
import { deferEvent, deferredKeys } from './lease/deferral';
import type { Status } from '../schema/documents';
import { type EventContext, syncAfterEvent } from './destinations/after-event';
import { type Change, changesOf, isSweep } from './events';
import * as keys from './keys';
import { batchOfKey, isUnsafeBatch } from './batch/membership';
import { answerFormRequest, formRequestId } from './links/form';
import { type Machine, thisMachine } from './machine';
import { reconcileBatch } from './reconcile';
import { parseDocument } from './status';
import type { Spark } from './glue/cluster';
import type { Observer, BatchContext } from './context';

export interface Dispatch extends Pick<BatchContext, 'job' | 'layers' | 'invocation' | 'capacity'> {
  /** Defaults to `thisMachine`. */
  machine?: Machine;
  storeFor: (bucket: string) => ObjectStore;
  observerFor: (batch: string) => BatchObserver;
  /** The stack's own bucket. Only this bucket has a sweeper and Spark. Absent if the CDK construct is not used. */
  bucket?: string;
  /** The bucket that the job's `from` patterns apply to, if it is not `bucket`. */
  sourceBucket?: string;
  /** The bucket that the outputs' `to` are keys of, unless it is the one that holds the results. */
  destinationBucket?: string;
  /** Absent where Spark is off. */
  loadSpark?: () => Promise<Spark>;
  onSynced?: EventContext['onSynced'];
}

export interface BatchObserver extends Observer {
  /** Called if the batch's name is not safe as an output folder, so that there is nowhere to write a status. */
  refused(): void;
  faulted(error: unknown): void;
}

/** Reconciles each batch that an event touches, once. An error in one batch does not stop the others. */
export async function dispatchEvent(event: unknown, dispatch: Dispatch): Promise<void> {
  const { job, layers, capacity, storeFor, observerFor, machine = thisMachine } = dispatch;
  const invocation = { ...dispatch.invocation, sweeping: isSweep(event) };
  const reconciled = new Map<string, Status | undefined>();
  const faults: unknown[] = [];
  const sourceBucket =
    dispatch.sourceBucket === undefined
      ? undefined
      : { name: dispatch.sourceBucket, store: storeFor(dispatch.sourceBucket) };

  const reconcile = async (
    bucket: string,
    batch: string | undefined,
    { key, tickets, isReminder }: { key?: string; tickets?: string[]; isReminder?: boolean },
  ): Promise<Status | undefined> => {
    if (batch === undefined) return undefined;
    const id = `${bucket}/${batch}`;
    if (reconciled.has(id)) return reconciled.get(id);
    reconciled.set(id, undefined);
    const observer = observerFor(batch);
    if (isUnsafeBatch(batch)) {
      observer.refused();
      return undefined;
    }
    try {
      const [store, isOurs] = [storeFor(bucket), bucket === dispatch.bucket];
      const loadSpark = isOurs ? dispatch.loadSpark : undefined;
      // A reminder outlives the wait or the failure that it was for. If the batch has succeeded since, and new code was
      // deployed, looking at it would compute it again though nobody asked.
      if (isReminder && (await hasSucceeded(store, job.name, batch))) {
        reconciled.delete(id);
        return undefined;
      }
      const sendLater = async (later: string | undefined, at: number): Promise<void> => {
        // A sweep has no key and needs no reminder: sweeps repeat for as long as the batch has a ticket.
        if (later !== undefined) await deferEvent(store, { job: job.name, batch, key: later }, at);
      };
      const remind = (at: number): Promise<void> =>
        sendLater(key && keys.inputPrefix(job.name, batch) + keys.REMINDER_FILE, at);
      const defer = (until: number): Promise<void> =>
        isOurs
          ? sendLater(key, until)
          : Promise.reject(new OperationalError('Another attempt holds the batch.'));
      const common = { job, layers, invocation, capacity, observer, loadSpark, defer, remind };
      const { destinationBucket: other } = dispatch;
      const destinationBucket = other ? { store: storeFor(other), from: bucket } : undefined;
      reconciled.set(
        id,
        await reconcileBatch(
          { ...common, batch, store, sourceBucket, destinationBucket, machine },
          tickets,
        ),
      );
    } catch (error) {
      observer.faulted(error);
      faults.push(error);
    }
    return reconciled.get(id);
  };

  if (!invocation.sweeping) {
    const changes = changesOf(event);
    if (changes.some(({ key }) => hasTooLongCaptures(job, key))) observerFor('').refused();
    for (const { bucket, key, rawKey, isReminder } of await batchChanges(changes, dispatch)) {
      // The remaining batches keep their reminders, and the sweeper gives each an invocation of its own.
      if (isReminder && invocation.signal.aborted) break;
      const batch = batchOfKey(job, key);
      const formId = formRequestId(job, key);
      if (formId !== undefined) {
        await answerFormRequest(
          { job, store: storeFor(bucket), sourceBucket, layers },
          formId,
        ).catch((error: unknown) => faults.push(error));
      }
      const status = await reconcile(bucket, batch, { key, isReminder });
      if (rawKey === undefined || batch === undefined) continue;
      // In an event from S3, `a+b` means `a b`, but some emulators do not encode keys. So try the raw key too.
      // Checking the wrong batch is harmless.
      if (!status?.files.some((file) => file.key === key)) {
        await reconcile(bucket, batchOfKey(job, rawKey), { key: rawKey });
      }
    }
  } else if (dispatch.bucket !== undefined && dispatch.loadSpark !== undefined) {
    for (const [batch, tickets] of await readTickets(storeFor(dispatch.bucket), job.name)) {
      // The remaining batches keep their tickets. Starting them this near the deadline would waste an attempt each.
      if (invocation.signal.aborted) break;
      await reconcile(dispatch.bucket, batch, { tickets });
    }
  }
  const changes = invocation.sweeping ? [] : changesOf(event);
  const home = dispatch.bucket ?? changes[0]?.bucket;
  if (home !== undefined) {
    const changed = changes.map(({ key }) => key);
    await syncAfterEvent({ ...dispatch, store: storeFor(home), keys: changed });
  }
  if (faults.length > 0) throw faults[0];
}

/**
 * Gives every change a key in the folder of the batch that it concerns. A key that a `from` pattern matches names
 * its batch by its captures. A table's commit, or a shared file, concerns the batches that have left a reminder.
 */
export async function batchChanges(
  changes: Change[],
  {
    job,
    storeFor,
    bucket: own,
    sourceBucket,
  }: Pick<Dispatch, 'job' | 'storeFor' | 'bucket' | 'sourceBucket'>,
): Promise<(Change & { isReminder?: boolean })[]> {
  const [patterns, logs] = [patternsOf(job), keys.sourceLogs(job)];
  const direct: Change[] = [];
  let wakeIn: string | undefined;
  for (const change of changes) {
    const isForeign = change.bucket === sourceBucket && sourceBucket !== own;
    const { key, rawKey = key } = change;
    const bucket = isForeign ? own : change.bucket;
    if (bucket === undefined)
      throw new OperationalError('A source bucket needs BUCKETLINE_BUCKET.');
    if (!isForeign) {
      direct.push(key.endsWith(`/${keys.REMINDER_FILE}`) ? reminderOf(bucket, key) : change);
      if (key.endsWith('.json') && logs.some((log) => key.startsWith(log))) wakeIn = bucket;
    }
    if (change.bucket !== (sourceBucket ?? bucket)) continue;
    // The key may or may not have been URL-encoded, and checking the wrong batch is harmless.
    const matches = [...new Set([key, rawKey])].flatMap((each) => patterns?.match(each) ?? []);
    for (const { batch, isShared } of matches) {
      if (isShared) wakeIn = bucket;
      if (batch !== undefined) direct.push({ bucket, key: keys.batchEventKey(job.name, batch) });
    }
  }
  if (wakeIn === undefined) return direct;
  const bucket = wakeIn;
  if (readsOnlyTables(job)) return [...direct, { bucket, key: keys.followerKey(job.name) }];
  const reminders = await deferredKeys(storeFor(bucket), job.name);
  return [...direct, ...reminders.map((key) => reminderOf(bucket, key))];
}

/** Runs ignore a file that is named like a reminder, so its change gets the key of the batch's settings. */
function reminderOf(bucket: string, key: string): Change & { isReminder: true } {
  const folder = key.endsWith(`/${keys.REMINDER_FILE}`) && key.slice(0, -keys.REMINDER_FILE.length);
  return { bucket, key: folder ? folder + keys.SETTINGS_FILE : key, isReminder: true };
}

async function hasSucceeded(store: ObjectStore, job: string, batch: string): Promise<boolean> {
  const stored = await store.read(keys.outputPrefix(job, batch) + keys.STATUS_FILE);
  return (parseDocument(stored?.body, 'files') as Status | undefined)?.state === 'succeeded';
}

function hasTooLongCaptures(job: Job, key: string): boolean {
  const matches = patternsOf(job)?.match(key) ?? [];
  return matches.some(({ isShared, batch }) => !isShared && batch === undefined);
}

/** Returns the ids of a job's open hand-overs, grouped by batch. The batch that has waited longest comes first. */
async function readTickets(store: ObjectStore, job: string): Promise<Map<string, string[]>> {
  const prefix = keys.ticketPrefix(job);
  const { objects } = await store.list(prefix);
  const tickets = await mapParallel(
    objects.sort((a, b) => a.modifiedAt - b.modifiedAt),
    16,
    async ({ key }) => ({ id: key.slice(prefix.length), ticket: await store.read(key) }),
  );
  const batches = new Map<string, string[]>();
  for (const { id, ticket } of tickets) {
    const batch = ticket?.body.toString();
    if (batch !== undefined) batches.set(batch, [...(batches.get(batch) ?? []), id]);
  }
  return batches;
}
