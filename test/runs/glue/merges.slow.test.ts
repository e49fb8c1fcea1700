/** Merges that are handed over. DuckDB stands in for Spark here, and test/e2e/spark-merges.test.ts runs Spark. */
import { join } from 'node:path';
import { defineJob, fromTable, integer, text } from '../../../index';
import { runOnDuckDb } from '../../../shared/engines/duckdb/engine';
import { DuckDbTableEngine } from '../../../shared/engines/duckdb/tables/table-engine';
import { BucketlineError } from '../../../shared/core/errors';
import { mergeTables } from '../../../shared/runs/glue/merge-tables';
import { withDuckDb } from '../../../shared/runs/tables/location';
import { withLocalTask } from '../../../shared/runtime/local-task';
import { lakehouseWithGlue, TINY_DISK } from '../../tables/support/with-glue';

jest.setTimeout(120_000);
afterEach(() => jest.restoreAllMocks());

const job = defineJob({
  name: 'shop',
  description: '',
  inputs: { rows: { columns: { id: integer(), name: text() } } },
  tables: { current: { query: ({ rows }) => rows, mode: 'merge', key: ['id'] } },
});

/** The batch `a` is in the table, and the function has found that the merge of `b` is too large for it. */
async function handedOver() {
  const house = lakehouseWithGlue();
  const { store, root, capacity } = house;
  async function loadHere(batch: string, lines: string) {
    capacity.diskMb = 10_000;
    await house.put(job, batch, 'rows.csv', `id,name\n${lines}`);
    capacity.diskMb = TINY_DISK;
  }

  /** Does what the coordinator does for the newest run, and ends that run. */
  async function runOnGlue(deployed = job) {
    const run = house.runs.at(-1);
    const plan = JSON.parse(String((await store.read(run.key)).body));
    const keep = async (path: string, uri: string) => {
      await store.upload(uri.slice(plan.bucketUri.length), path);
      return uri;
    };
    const inputs = [join(root, 'input/shop', plan.batch)];
    await withLocalTask(deployed, { inputs, batch: plan.batch }, async (task) => {
      const outcome = await runOnDuckDb(task);
      const [output] = outcome.outputs;
      output.parts = [await keep(output.parts[0], `${plan.workUri}/output/0/part-0`)];
      const merges = await mergeTables(
        deployed,
        plan,
        [output],
        house.place,
        (layout, request, { uri }) =>
          withDuckDb(undefined, async (engine) => {
            const result = await engine.merge(layout, request);
            for (const [at, file] of result.written.entries())
              file.path = await keep(file.path, `${uri}/part-${at}`);
            return result;
          }),
      );
      const result = { outcome, files: plan.files, warnings: [], merges };
      await store.write(run.key.replace('plan', 'result'), JSON.stringify(result));
    });
    run.state = 'succeeded';
    return run;
  }

  await loadHere('a', '1,a\n2,a\n');
  const { status } = await house.put(job, 'b', 'rows.csv', 'id,name\n2,b\n3,b\n');
  const collect = () => house.wake(job, 'b');
  return {
    ...{ ...house, status, loadHere, runOnGlue, collect },
    names: async () => (await house.query('SELECT name FROM shop.current ORDER BY id')).join(''),
    /** Lets the quiet minutes before another run pass. */
    restart: () => (house.skip(180_000), collect()),
  };
}

it('sends a small batch to Spark if its merge is too large, and commits the files from there', async () => {
  const house = await handedOver();
  expect(house.status.spark).toMatchObject({
    state: 'started',
    reason: 'The merge into the table shop.current is too large for the function.',
  });
  expect([await house.names(), await house.store.read('output/shop/b/_report.html')]).toEqual([
    'aa',
    undefined,
  ]);

  await house.runOnGlue();
  const { manifest } = await house.collect();

  expect(manifest.tables).toMatchObject([{ version: 1, added: 1, changed: 1, removed: 0 }]);
  expect(await house.names()).toBe('abb');
  expect((await house.store.list('work/', { recursive: true })).objects).toEqual([]);

  expect((await house.retract(job, 'b')).status.retracted).toBe(true);
  expect(await house.names()).toBe('aa');
});

it('leaves a rename to the function, and merges on Spark after that', async () => {
  const house = await handedOver();
  const query = ({ rows }) => rows.rename({ name: 'label' });
  const current = { ...job.tables.current, query, renamed: { name: 'label' } };
  const renamed = defineJob({
    name: 'shop',
    description: '',
    inputs: job.inputs,
    tables: { current },
  });
  await house.runOnGlue();
  await house.collect();
  await house.store.write('input/shop/c/job.json', JSON.stringify({ engine: 'spark' }));
  await house.put(renamed, 'c', 'rows.csv', 'id,name\n3,c\n');

  await house.runOnGlue(renamed);
  await house.wake(renamed, 'c');
  house.skip(180_000);
  await house.wake(renamed, 'c');
  await house.runOnGlue(renamed);
  await house.wake(renamed, 'c');

  expect(await house.commitsOf('shop', 'current')).toEqual([
    'load',
    'load',
    'change columns',
    'load',
  ]);
  expect((await house.query('SELECT label FROM shop.current ORDER BY id')).join('')).toBe('abc');
});

it.each([
  ['OUT_OF_DISK', 'auto', 'running'],
  ['OUT_OF_MEMORY', 'auto', 'running'],
  ['OUT_OF_DISK', 'duckdb', 'failed'],
])('after a merge ends in %s, leaves a batch for the engine %s %s', async (code, engine, state) => {
  const house = lakehouseWithGlue();
  jest.spyOn(DuckDbTableEngine.prototype, 'merge').mockRejectedValue(new BucketlineError(code, ''));
  await house.store.write('input/shop/a/job.json', JSON.stringify({ engine }));

  const { status } = await house.put(job, 'a', 'rows.csv', 'id,name\n1,a\n');

  expect([status.state, house.runs.length]).toEqual([state, state === 'running' ? 1 : 0]);
});

describe('if the table has changed since Spark merged', () => {
  it('merges again in the function, if that now fits', async () => {
    const house = await handedOver();
    await house.runOnGlue();
    await house.loadHere('c', '3,c\n');
    house.capacity.diskMb = 10_000;

    await house.collect();

    expect([await house.names(), house.runs.length]).toEqual(['abc', 1]);
  });

  it('hands over again, even if the other batch changed no file of the table', async () => {
    const house = await handedOver();
    await house.runOnGlue();
    await house.loadHere('0', '1,z\n');

    expect((await house.collect()).status.spark).toMatchObject({ state: 'queued', staleMerges: 1 });
    await house.restart();
    await house.runOnGlue();

    expect((await house.collect()).status.state).toBe('succeeded');
    expect(await house.names()).toBe('abb');
  });

  it('fails after three runs, and leaves the table without the batch', async () => {
    const house = await handedOver();
    for (const name of 'cde') {
      await house.runOnGlue();
      await house.loadHere(name, `1,${name}\n`);
      await house.collect();
      await house.restart();
    }

    const { error } = (await house.resultOf(job, 'b')).status;
    expect(error).toEqual({
      code: 'SPARK_HANDOVER_FAILED',
      message: expect.stringContaining('shop.current'),
    });
    expect([await house.names(), house.runs.length]).toEqual(['ea', 3]);
  });
});

it('undoes an interrupted commit without a merge, and then commits the same run', async () => {
  const house = await handedOver();
  await house.runOnGlue();
  const merge = jest.spyOn(DuckDbTableEngine.prototype, 'merge');
  const write = house.store.write.bind(house.store);
  const broken = jest
    .spyOn(house.store, 'write')
    .mockImplementation((key, ...rest) =>
      key.endsWith('_manifest.json') ? Promise.reject(new Error('Cut off.')) : write(key, ...rest),
    );

  await expect(house.collect()).rejects.toThrow('Cut off.');
  expect(await house.names()).toBe('aa');
  broken.mockRestore();
  const { manifest } = await house.collect();

  expect(manifest.tables).toMatchObject([{ version: 3, added: 1, changed: 1 }]);
  expect([await house.names(), house.runs.length, merge.mock.calls]).toEqual(['abb', 1, []]);
});

it('commits nothing if the result names a merged file outside its work folder', async () => {
  const house = await handedOver();
  const key = (await house.runOnGlue()).key.replace('plan', 'result');
  const result = JSON.parse(String((await house.store.read(key)).body));
  result.merges.current.written[0].path = join(house.root, 'input/shop/a/rows.csv');
  await house.store.write(key, JSON.stringify(result));

  expect((await house.collect()).status.error.code).toBe('SPARK_FAILED');
  expect(await house.names()).toBe('aa');
});

it.each(['spark/result.json', 'result.json'])(
  "starts a new run after one that left an earlier release's %s",
  async (name) => {
    const house = await handedOver();
    const [old] = house.runs;
    await house.store.write(old.key.replace('plan.json', name), '{"formatVersion":1,"steps":{}}');
    old.state = 'succeeded';

    await house.collect();
    await house.restart();
    await house.runOnGlue();
    await house.collect();

    expect([await house.names(), house.runs.length]).toEqual(['abb', 2]);
  },
);

it("records the pseudonym keys that a source table had when Spark's run started", async () => {
  const house = lakehouseWithGlue();
  const copy = defineJob({
    name: 'copy',
    description: '',
    inputs: { rows: fromTable(job, 'current'), more: { columns: { id: integer() } } },
    tables: { all: { query: ({ rows }) => rows, mode: 'snapshot' } },
  });
  const logOf = (table: string) => `tables/${table}/_delta_log/${'0'.repeat(20)}.json`;
  await house.put(job, 'a', 'rows.csv', 'id,name\n1,a\n');
  const log = String((await house.store.read(logOf('shop/current'))).body);
  const useKey = (fingerprint: string) => {
    const uses = JSON.stringify(JSON.stringify([{ column: 'name', secret: 'key', fingerprint }]));
    const property = `"configuration":{"bucketline.pseudonymKeys":${uses},`;
    return house.store.write(logOf('shop/current'), log.replace('"configuration":{', property));
  };
  await useKey('first-key');
  await house.store.write('input/copy/a/job.json', '{"engine":"spark"}');
  await house.put(copy, 'a', 'more.csv', 'id\n1\n');
  await useKey('second-key');
  const columns = ['name', '_batch'].map((name) => ({ name, type: 'text' }));
  const outputs = [{ name: 'all', columns, rows: 0, parts: [], preview: [] }];
  const outcome = { ok: true, files: [], rejects: [], warnings: [], outputs };
  const [run] = house.runs;
  await house.store.write(
    run.key.replace('plan', 'result'),
    JSON.stringify({ outcome, files: [], warnings: [] }),
  );
  run.state = 'succeeded';

  await house.wake(copy, 'a');

  expect(String((await house.store.read(logOf('copy/all'))).body)).toContain('first-key');
});
