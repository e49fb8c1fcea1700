import { request as httpRequest } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { openConsole, type ConsoleOptions } from '../../cli/ui/console';
import type { Job } from '../../shared/job/job';
import { S3Store } from '../../shared/storage/s3-store';
import { BUCKET, FakeS3, reply } from '../storage/fake-s3';
import { lakehouse } from '../tables/support/lakehouse';

const closers: (() => Promise<void>)[] = [];

afterEach(() => Promise.all(closers.splice(0).map((close) => close())));

interface Sent {
  method?: string;
  headers?: Record<string, string>;
  body?: string | Buffer;
}

/**
 * A console over the real SDK and a bucket in memory, whose batches the real engine runs.
 * `deployed` names the jobs that it knows only by name. `served` are jobs that run on whatever the console writes or
 * deletes, as deployed ones do.
 */
export async function consoleOn(
  options: ConsoleOptions & { deployed?: string[]; served?: Job[] } = {},
  s3 = new FakeS3(),
) {
  let time = Date.now();
  const bucket = { name: BUCKET, client: s3.client, store: new S3Store(s3.client, BUCKET) };
  // The bucket notifies of all inputs.
  const notifications = '<R><QueueConfiguration><Queue>all</Queue></QueueConfiguration></R>';
  const send = s3.client.config.requestHandler.handle;
  const house = lakehouse(s3.store);
  let runs = Promise.resolve();
  s3.client.config.requestHandler.handle = async (call, settings) => {
    if ('notification' in call.query) return { response: reply(200, notifications) };
    const answer = await send(call, settings);
    const key = decodeURIComponent(call.path.slice(BUCKET.length + 2));
    if (!/GET|HEAD/.test(call.method))
      for (const job of options.served ?? []) runs = runs.then(() => house.announce(job, key));
    return answer;
  };
  const { address, close } = await openConsole(bucket, {
    deployment: async () => new Map(options.deployed?.map((name) => [name, {}])),
    now: () => time,
    ...options,
  });
  closers.push(() => close().then(() => runs));
  const { port, pathname: root } = new URL(address);

  /** Sends exactly this path and these headers, which `fetch` would not. */
  const open = (path: string, { method, headers }: Sent = {}) =>
    httpRequest({ host: '127.0.0.1', port, path, method, headers });
  const raw = (path: string, sent: Sent = {}) =>
    new Promise<{ status: number; headers; text: string }>((resolve, reject) => {
      open(path, sent)
        .on('error', reject)
        .on('response', (response) => {
          const { statusCode: status, headers } = response;
          buffer(response).then((body) => resolve({ status, headers, text: String(body) }), reject);
        })
        .end(sent.body);
    });
  const pathOf = (route: string, query = {}) => `${root}api/${route}?${new URLSearchParams(query)}`;
  const ask = async (route: string, query = {}, sent: Sent = {}) =>
    JSON.parse((await raw(pathOf(route, query), sent)).text);

  return {
    ...{ s3, bucket, address, port, root, open, raw, pathOf, ask },
    store: s3.store,
    house,
    run: house.put,
    /** Waits for the runs of the `served` jobs. */
    settled: () => runs,
    post: (route: string, query = {}, body = {}) =>
      ask(route, query, { method: 'POST', body: JSON.stringify(body) }),
    upload: (query: object, body: string | Buffer) => ask('file', query, { method: 'PUT', body }),
    /** The console's clock moves only by this. */
    skip: (milliseconds: number) => void (time += milliseconds),
  };
}

/** Asks until the answer is truthy. */
export async function until<T>(ask: () => T | Promise<T>) {
  for (;;) {
    const answer = await ask();
    if (answer) return answer;
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
}
