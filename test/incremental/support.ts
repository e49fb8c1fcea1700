import { Stopwatch } from '../../shared/core/stopwatch';
import { runOnDuckDb } from '../../shared/engines/duckdb/engine';
import { listJobBatch } from '../../shared/runs/batch/matched-batch';
import { requestRun } from '../../shared/runs/batch/run-request';
import { withScratch } from '../../shared/runs/batch/scratch';
import { prepareTask, withResult } from '../../shared/runs/compute';
import { thisMachine } from '../../shared/runs/machine';
import { observed } from '../engines/spark/parity';
import type { lakehouse } from '../tables/support/lakehouse';

type House = ReturnType<typeof lakehouse>;

const answerOf = async (outcome) => {
  const { ok, error, warnings, breaches, outputs } = await observed(outcome);
  return { ok, error, warnings, breaches, outputs };
};

export async function requestOf(
  house: House,
  job,
  machine,
  { batch = '', params = undefined } = {},
) {
  const listed = await listJobBatch(job, house.store, batch);
  const layers = { flags: params && { source: 'The test', values: { params } } };
  const request = await requestRun(job, listed, layers, machine, house.place);
  if (request.kind !== 'ready') throw new Error(JSON.stringify(request.error ?? request.missing));
  return request;
}

/**
 * Runs a job that reads tables as a deployed function does. It expects the rows, the warnings and the error of the
 * engine that is given every file of every table, whole. Returns them, with the rows read of each table.
 */
export async function expectAsWhole(house: House, job, options = {}) {
  const request = await requestOf(house, job, thisMachine, options);
  const whole = await withScratch(async (scratch) =>
    answerOf(await runOnDuckDb((await prepareTask(request, scratch, {})).task)),
  );
  return withResult(request, { stopwatch: new Stopwatch(), useCache: true }, async (result) => {
    expect(await answerOf(result)).toEqual(whole);
    const read = (result.sources ?? []).map(({ input, rowsRead }) => [input, rowsRead]);
    return { ...whole, sources: result.sources, rowsRead: Object.fromEntries(read) };
  });
}

/** Records the key and the bytes of each download and each ranged read from now on. */
export function watchReads({ store }: House) {
  const reads: { key: string; bytes: number }[] = [];
  const [download, readRange] = [store.download.bind(store), store.readRange.bind(store)];
  store.download = (object, path) => (reads.push(object), download(object, path));
  store.readRange = (object, start, end) => {
    reads.push({ key: object.key, bytes: end - start });
    return readRange(object, start, end);
  };
  /** Returns the reads of keys that match since the last call. */
  return (pattern: RegExp) => reads.splice(0).filter(({ key }) => pattern.test(key));
}

export const cacheKeys = ({ store }: House, job: string) =>
  store.keys(`tables/${job}/_cache/`).map((name) => `tables/${job}/_cache/${name}`);
