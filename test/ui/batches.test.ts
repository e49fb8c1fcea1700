import { refusal } from '../storage/fake-s3';
import { consoleOn, until } from './support';

const START = Date.UTC(2026, 0, 1);

/** Stores what the nth run of the job `sales` would leave. */
function record(store, n: number, { state = 'succeeded', rows = 1000 + (n % 7), ...rest } = {}) {
  const folder = `output/sales/day-${n}/`;
  const updatedAt = new Date(START + n * 60_000).toISOString();
  const error = state === 'failed' ? { code: 'EMPTY_FILE', message: 'It is empty.' } : null;
  const status = { formatVersion: 1, state, updatedAt, error, missing: [], files: [], ...rest };
  const inputs = [{ rowsRead: rows, rowsRejected: 0 }];
  const warnings = rows < 100 ? [{ code: 'UNUSUAL_BATCH', message: 'It is small.' }] : [];
  const manifest = { formatVersion: 1, inputs, warnings, outputs: [], timings: { total: 300 } };
  if (state === 'succeeded') store.put(`${folder}_manifest.json`, JSON.stringify(manifest));
  store.put(`${folder}_status.json`, JSON.stringify(status));
}

const names = ({ batches }) => batches.rows.map(({ batch }) => batch);

async function sales() {
  const ui = await consoleOn({ deployed: ['sales'] });
  const view = (query = {}) => ui.ask('job', { job: 'sales', ...query });
  const when = (isWanted) => until(async () => [await view()].find(isWanted));
  return { ...ui, view, when };
}

it('reads each of 10,000 batches once, a few at a time, and afterwards only what has changed', async () => {
  const { store, bucket, view, when, ask, skip } = await sales();
  for (let n = 0; n < 10_000; n++) record(store, n);
  record(store, 17, { state: 'failed' });
  record(store, 5000, { rows: 12 });
  // The SDK would take longer over 20,000 requests than all the rest of the test.
  const reads: string[] = [];
  let [open, mostOpen] = [0, 0];
  bucket.store.read = async (key) => {
    reads.push(key);
    mostOpen = Math.max(mostOpen, ++open);
    await new Promise(setImmediate);
    open--;
    return store.read(key);
  };
  const list = (bucket.store.list = jest.fn((prefix, options) => store.list(prefix, options)));
  const scans = () => list.mock.calls.filter(([, options]) => options?.recursive).length;

  const first = await when(({ loading }) => !loading);
  expect(first.counts).toMatchObject({ all: 10_000, failed: 1, unusual: 1 });
  expect([names(first).length, ...names(first).slice(0, 3)]).toEqual([
    50,
    'day-17',
    'day-9999',
    'day-9998',
  ]);
  expect([reads.splice(0).length, mostOpen]).toEqual([20_000, 32]);

  const scanned = scans();
  expect(names(await view({ offset: 1e9 })).at(-1)).toBe('day-0');
  expect(names(await view({ search: 'Y-123' }))).toHaveLength(11);
  expect((await view({ filter: 'unusual' })).batches.rows).toMatchObject([
    { batch: 'day-5000', unusual: 'It is small.' },
  ]);
  const history = await ask('history', { job: 'sales' });
  expect([history.times.length, history.rows[17], Object.keys(history.unusual)]).toEqual([
    10_000,
    null,
    ['5000'],
  ]);
  expect([reads, scans()]).toEqual([[], scanned]);

  record(store, 17);
  store.objects.delete('output/sales/day-3/_status.json');
  skip(60_000);
  expect((await when(({ counts }) => counts.failed === 0)).counts.all).toBe(9999);
  expect(reads).toEqual(['output/sales/day-17/_status.json', 'output/sales/day-17/_manifest.json']);
});

it('answers with what it has while it is still reading', async () => {
  const { store, s3, when } = await sales();
  for (const n of [1, 2, 3]) record(store, n);
  let release;
  const held = new Promise((resolve) => (release = resolve));
  s3.intercept = ({ key }, serve) => (key.includes('day-2') ? held.then(serve) : serve());
  const partial = await when(({ loading }) => loading?.read === 2);
  expect([partial.loading.total, names(partial)]).toEqual([3, ['day-3', 'day-1']]);
  release();
  expect(names(await when(({ loading }) => !loading))).toHaveLength(3);
});

it('shows a run as failed once its lease has run out, though nothing was written', async () => {
  const { store, when, view, skip } = await sales();
  const lease = { requestId: 'r', expiresAt: new Date(Date.now() + 900_000).toISOString() };
  record(store, 1, { state: 'running', lease });
  await when(({ counts }) => counts.running === 1);
  skip(901_000);
  expect((await view()).batches.rows).toMatchObject([
    { state: 'failed', detail: expect.stringContaining('without a word') },
  ]);
});

it("passes over documents that are not a run's, and says when the bucket refuses one", async () => {
  const { store, s3, when, skip } = await sales();
  for (const n of [1, 2]) record(store, n);
  record(store, 3, { error: 'odd' });
  store.put('output/sales/day-4/_status.json', '<html>');
  store.put('output/sales/day-2/_manifest.json', '{"formatVersion":1,"outputs":[7]}');
  s3.intercept = ({ key }, serve) =>
    key.includes('day-1') ? refusal(403, 'AccessDenied') : serve();
  const refused = await when(({ problem }) => problem);
  expect([names(refused), refused.problem.message]).toEqual([['day-2'], 'AccessDenied']);

  s3.intercept = (_, serve) => serve();
  skip(60_000);
  expect(names(await when(({ problem }) => !problem))).toEqual(['day-2', 'day-1']);
});
