/** Streams files between the browser and the bucket. No file is held whole in memory, or written to disk. */
import type { IncomingMessage } from 'node:http';
import { finished, PassThrough, Readable } from 'node:stream';
import { GetObjectCommand } from '@aws-sdk/client-s3';
import { BucketlineError } from '../../../shared/core/errors';
import { quoted } from '../../../shared/core/names';
import * as keys from '../../../shared/runs/keys';
import { isMissingKey } from '../../../shared/storage/s3-protocol';
import type { RemoteBatch } from '../../remote/batch';
import type { Bucket } from '../../remote/bucket';
import { openPart } from '../../remote/parts';
import { putStream } from '../../remote/put';
import { Content, lengthOf } from '../http/route';
import { parseManifest } from './documents';

const RUN_FILES = [keys.REPORT_FILE, keys.REJECTS_FILE, keys.MANIFEST_FILE, keys.STATUS_FILE];

/** Anyone who can write to the bucket can write a report, so this policy blocks its scripts and network requests. */
const REPORT_POLICY =
  "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; " +
  "form-action 'none'; frame-ancestors 'self'; sandbox allow-same-origin";

/** Hides the parts of the report that the page around the frame already shows. */
const FRAMED = `<style>header,.notice.failed,section:has(.rejects){display:none}
html{overflow:hidden}body main,body footer{padding:0}body footer{padding-top:.75rem}</style>`;

export async function receiveFile(
  bucket: Bucket,
  key: string,
  request: IncomingMessage,
): Promise<void> {
  const size = lengthOf(request);
  // Pipe through a second stream, so that a failed upload leaves the request open and the browser can be told why.
  const body = request.pipe(new PassThrough());
  finished(request, (error) => error && body.destroy(error));
  body.on('error', () => undefined);
  try {
    await putStream(bucket, key, { body, size });
  } finally {
    request.unpipe().resume();
  }
}

/**
 * Sends the batch's report, rejects, manifest or status, or a part file that its manifest names.
 * It never sends an input file, which may hold sensitive data.
 */
export async function sendFile(
  bucket: Bucket,
  batch: RemoteBatch,
  path: string,
  signal: AbortSignal,
): Promise<Content> {
  const key = batch.output + path;
  const name = [batch.job, batch.batch, path.replace(/^_/, '')].filter(Boolean).join('-');
  const headers = {
    'content-type': 'application/octet-stream',
    'content-disposition': `attachment; filename="${name.replace(/[^\w.=-]+/g, '-')}"`,
  };
  if (RUN_FILES.includes(path)) return new Content(await open(bucket, key, signal), headers);

  const stored = await bucket.store.read(batch.output + keys.MANIFEST_FILE);
  const parts = parseManifest(stored?.body)?.outputs.flatMap(({ files }) => files);
  const part = parts?.find((each) => each.key === key);
  if (part === undefined || keys.outputOfKey(batch.output, key) === undefined)
    throw noSuchFile(key);
  const body = await openPart(bucket, part, signal);
  return new Content(body, { ...headers, 'content-length': String(part.bytes) });
}

export async function frameReport(
  bucket: Bucket,
  { output }: RemoteBatch,
  signal: AbortSignal,
): Promise<Content> {
  const report = await open(bucket, output + keys.REPORT_FILE, signal);
  async function* framed(): AsyncGenerator {
    yield* report;
    yield FRAMED;
  }
  return new Content(Readable.from(framed()), {
    'content-type': 'text/html; charset=utf-8',
    'content-security-policy': REPORT_POLICY,
  });
}

async function open(bucket: Bucket, key: string, abortSignal: AbortSignal): Promise<Readable> {
  try {
    const command = new GetObjectCommand({ Bucket: bucket.name, Key: key });
    return (await bucket.client.send(command, { abortSignal })).Body as Readable;
  } catch (error) {
    throw isMissingKey(error) ? noSuchFile(key) : error;
  }
}

function noSuchFile(key: string): BucketlineError {
  return new BucketlineError('NO_SUCH_FILE', `${quoted(key)} is not among the batch's results.`);
}
