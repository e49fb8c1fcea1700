import { OperationalError } from '../core/errors';

/** An object that an event says was put or deleted. */
export interface Change {
  bucket: string;
  key: string;
  /** The key as it was sent, where decoding changed it: not every emulator encodes keys. */
  rawKey?: string;
}

interface Subject {
  bucket?: { name?: string };
  object?: { key?: string };
}

interface Envelope {
  Event?: string;
  Records?: { eventVersion?: string; s3?: Subject }[];
  source?: string;
  detail?: Subject;
  change?: Change;
  requestPayload?: unknown;
}

/** What a function tells EventBridge when a run has ended. */
export const RUN_EVENT = { source: 'bucketline', type: 'Run Finished' };

const SWEEPER = 'bucketline.sweeper';

/** What the sweeper sends a job's function: a change to look at or, with none, a sweep. */
export function sweeperEvent(change?: Change): object {
  return { source: SWEEPER, change };
}

/**
 * The changes in an S3 notification, an S3 event from EventBridge, the sweeper's event, or Lambda's
 * dead-letter record of one. Throws for anything else, so that it reaches the dead-letter queue and
 * a person.
 */
export function changesOf(event: unknown): Change[] {
  const { Event, Records, source, detail, change, requestPayload } = (event ?? {}) as Envelope;
  if (Event === 's3:TestEvent') return [];
  if (requestPayload !== undefined) return changesOf(requestPayload);
  if (source === 'aws.s3') return [changeOf(detail)];
  if (source === SWEEPER && change !== undefined) return [change];
  if (!Array.isArray(Records)) throw new OperationalError('The event is not one from S3.');
  return Records.map(({ eventVersion = '2', s3 }) => {
    if (eventVersion.split('.')[0] === '2') return changeOf(s3);
    throw new OperationalError(
      `The event has version ${eventVersion}, and only 2.x is understood.`,
    );
  });
}

/**
 * Whether an event only says "look at the batches that are with Spark", so that it does not matter
 * which comes, when, or how often: Glue's, a schedule's, the sweeper's, or the dead letter of one.
 */
export function isSweep(event: unknown): boolean {
  const { source, change, requestPayload } = (event ?? {}) as Envelope;
  if (requestPayload !== undefined) return isSweep(requestPayload);
  if (source === SWEEPER) return change === undefined;
  return source === 'aws.glue' || source === 'aws.events';
}

function changeOf(subject: Subject | undefined): Change {
  const [bucket, rawKey] = [subject?.bucket?.name, subject?.object?.key];
  if (bucket === undefined || rawKey === undefined) {
    throw new OperationalError('The event names no bucket and key.');
  }
  const key = decodeKey(rawKey);
  return key === rawKey ? { bucket, key } : { bucket, key, rawKey };
}

/** A key that is not valid URL encoding is used as it is. */
function decodeKey(key: string): string {
  if (/[^!-~]/.test(key)) return key;
  try {
    return decodeURIComponent(key.replaceAll('+', ' '));
  } catch {
    return key;
  }
}
