/** The types and helpers for writing a route of the console's server. */
import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { json } from 'node:stream/consumers';
import type * as z from 'zod';
import { BucketlineError } from '../../../shared/core/errors';

const MAX_JSON_BYTES = 256 * 1024;

export interface Call {
  query: URLSearchParams;
  request: IncomingMessage;
  /** Aborts when the browser stops waiting. */
  signal: AbortSignal;
}

/** A reply that is not JSON. */
export class Content {
  constructor(
    readonly body: string | Buffer | Readable,
    readonly headers: Record<string, string>,
  ) {}
}

/** Handlers keyed by method and path, as in `GET /api/job`. A handler returns `Content`, or a value to send as JSON. */
export type Routes = Record<string, (call: Call) => object | Promise<object>>;

export function badRequest(message: string): BucketlineError {
  return new BucketlineError('BAD_REQUEST', message);
}

/** Returns the request's Content-Length. Node makes sure that the body has that length. */
export function lengthOf(request: IncomingMessage): number {
  const length = Number(request.headers['content-length']);
  if (Number.isSafeInteger(length)) return length;
  throw badRequest('The request must have a Content-Length.');
}

export async function readBody<T>({ request }: Call, schema: z.ZodType<T>): Promise<T> {
  if (lengthOf(request) > MAX_JSON_BYTES) throw badRequest('The request is over 256 KiB.');
  const parsed = schema.safeParse(await json(request).catch(() => undefined));
  if (parsed.success) return parsed.data;
  throw badRequest('The request is not JSON of the right shape.');
}

/** A parameter of the query string, or an empty text. */
export const param = ({ query }: Call, name: string): string => query.get(name) ?? '';
