import timers from 'node:timers/promises';
import type { Job } from '../../../shared/job/job';
import { createHandler } from '../../../shared/runtime/handler';
import { inputPrefix, outputPrefix } from '../../../shared/runs/keys';
import { FakeS3 } from '../../storage/fake-s3';
import { orders } from './orders';
import { s3Event } from './s3-event';

const realNow = Date.now;

/** The real handler, engine and SDK over a bucket in memory, with what it prints kept. */
export function deploy(job: Job = orders, batch = 'may') {
  const s3 = new FakeS3();
  const printed = [];
  const keep = (line) => printed.push(JSON.parse(String(line))) > 0;
  jest.spyOn(process.stdout, 'write').mockImplementation(keep);
  jest.spyOn(process.stderr, 'write').mockImplementation(keep);
  const handler = createHandler(job, { client: s3.client });
  const [input, output] = [inputPrefix(job.name, batch), outputPrefix(job.name, batch)];
  let requests = 0;
  const time = skipPauses();
  s3.store.now = () => Date.now();

  const invoke = (event: unknown, { id = `request-${++requests}`, remaining = 900_000 } = {}) =>
    handler(event, { awsRequestId: id, getRemainingTimeInMillis: () => remaining });

  /** Puts files in the batch, or deletes those given as null, and gives the event for it. */
  const stage = (files: Record<string, string | Buffer | null>) => {
    for (const [name, content] of Object.entries(files)) {
      if (content === null) s3.store.objects.delete(input + name);
      else s3.store.put(input + name, content);
    }
    return s3Event(...Object.keys(files).map((name) => input + name));
  };

  return {
    ...{ s3, printed, input, output, invoke, stage, time },
    upload: (files: Parameters<typeof stage>[0]) => invoke(stage(files)),
    text: (name: string) => s3.store.text(output + name),
    keys: () => s3.store.keys(output),
    status: () => s3.store.json(`${output}_status.json`),
    manifest: () => s3.store.json(`${output}_manifest.json`),
    metrics: () => printed.filter((line) => '_aws' in line),
    /** The keys that are written or deleted while something happens. */
    async writesOf(action: () => Promise<unknown>) {
      const before = s3.writes.length;
      await action();
      return s3.writes.slice(before).map((key) => key.replace(output, ''));
    },
  };
}

/** The handler's pauses take no time, but move the clock on, past whatever is planned for then. */
function skipPauses() {
  const planned: { at: number; happen: () => unknown }[] = [];
  const time = {
    skipped: 0,
    after: (delay: number, happen: () => unknown) =>
      planned.push({ at: Date.now() + delay, happen }),
    async skip(milliseconds: number) {
      const end = Date.now() + milliseconds;
      for (;;) {
        planned.sort((a, b) => a.at - b.at);
        time.skipped += Math.max(0, Math.min(planned[0]?.at ?? end, end) - Date.now());
        if (!(planned[0]?.at <= end)) return;
        await planned.shift()!.happen();
      }
    },
  };
  jest.spyOn(Date, 'now').mockImplementation(() => realNow() + time.skipped);
  jest.spyOn(timers, 'setTimeout').mockImplementation(time.skip);
  return time;
}

/** Undoes, after each test, its spies and its changes to the environment. */
export function isolateDeployments() {
  const environment = { ...process.env };
  afterEach(() => {
    jest.restoreAllMocks();
    process.env = { ...environment };
  });
}

/**
 * Starts an invocation and holds it at its first such call for a key, as if it had stalled or been
 * killed there. Gives the function that lets the call land, and the invocation go on.
 */
export async function freezeAt(
  app: ReturnType<typeof deploy>,
  name: string,
  event: object,
  id: string,
  verb = 'PUT',
) {
  let thaw = () => {};
  let finished: Promise<void>;
  await new Promise<void>((frozen) => {
    app.s3.intercept = async ({ method, key }, serve) => {
      if (method !== verb || key !== app.output + name) return serve();
      app.s3.intercept = (_, next) => next();
      await new Promise<void>((resolve) => {
        thaw = resolve;
        frozen();
      });
      return serve();
    };
    finished = app.invoke(event, { id });
  });
  // Whether it then fails is no matter, so long as it does no harm.
  return () => {
    thaw();
    return finished.catch(() => undefined);
  };
}
