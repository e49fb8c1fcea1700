import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { duckdbEngine } from '../../shared/engines/duckdb/engine';
import { withLocalTask } from '../../shared/runtime/local-task';
import { runJob } from '../../shared/runtime/run-job';
import { filesIn, useTemporaryFolders } from '../storage/temporary-folder';
import { BOTH, LOCATED, orders, PART, PUBLISHED, SALES, SHOPS } from '../runs/support/orders';
import { delimited } from '../support/delimited';
import { runOn } from '../support/run';

const folderOf = useTemporaryFolders();
const textOf = (...path: string[]) => readFileSync(join(...path), 'utf8');

afterEach(() => jest.restoreAllMocks());

describe('runJob', () => {
  it('writes what the bucket would get, and computes again when asked again', async () => {
    const options = { inputs: [folderOf(BOTH)], out: join(folderOf(), 'new/out') };
    await runJob(orders, options);
    const { status, outputs, manifest } = await runJob(orders, options);
    expect(filesIn(options.out)).toEqual(PUBLISHED);
    expect(textOf(options.out, PART)).toBe(LOCATED);
    expect(JSON.parse(textOf(options.out, '_manifest.json'))).toEqual(manifest);
    expect(JSON.parse(textOf(options.out, '_status.json'))).toEqual(status);
    expect(outputs[0].preview[0]).toEqual(['a', '1', 'Ayr']);
  });

  it('makes one batch of files and folders, keeping those of one name apart', async () => {
    const root = folderOf({
      'may/sales.csv': SALES,
      'june/sales.csv': 'shop,amount\na,3\n',
      'shops/deep/part-0.csv': SHOPS,
    });
    const inputs = ['may', 'june/sales.csv', 'may/sales.csv', 'shops'].map((p) => join(root, p));
    const { outputs, inputs: read, warnings } = await runJob(orders, { inputs, out: folderOf() });
    expect(read.map(({ key }) => key)).toEqual([inputs[1], inputs[2], 'deep/part-0.csv']);
    expect([outputs[0].rows, warnings]).toEqual([3, []]);
  });

  it('reads a file whose name is a pattern as that file alone', async () => {
    const root = folderOf({ 'sales*.csv': SALES, 'sales2.csv': SALES, 'shops.csv': SHOPS });
    const [inputs, out] = [[join(root, 'sales*.csv'), join(root, 'shops.csv')], folderOf()];
    await runJob(orders, { inputs, out });
    expect(textOf(out, PART)).toBe(LOCATED);
  });

  it('lays its settings over job.json', async () => {
    const inputs = [folderOf({ ...BOTH, 'job.json': '{"params":{"least":9},"format":"parquet"}' })];
    const settings = { params: { least: 2 } };
    const { outputs } = await runJob(orders, { inputs, out: folderOf(), settings });
    expect(outputs).toMatchObject([{ format: 'parquet', rows: 1 }]);
  });

  it.each([
    ['waiting', { 'sales.csv': SALES }],
    ['failed', { ...BOTH, 'sales.csv': 'shop,price\na,1\n' }],
  ])('resolves for a batch that is %s, and keeps the earlier outputs', async (state, files) => {
    const out = folderOf();
    await runJob(orders, { inputs: [folderOf(BOTH)], out });
    const { status, manifest } = await runJob(orders, { inputs: [folderOf(files)], out });
    expect([status.state, manifest]).toEqual([state, undefined]);
    expect([filesIn(out), textOf(out, PART)]).toEqual([PUBLISHED, LOCATED]);
  });

  it("removes its own stale parts, but not a person's files or another job's", async () => {
    const inputs = [folderOf(BOTH)];
    const kept = ['located/part-00003.csv', 'notes.txt'];
    const out = folderOf(Object.fromEntries(kept.map((name) => [name, 'mine'])));
    const other = { ...orders, name: 'other', outputs: { theirs: orders.outputs.located } };
    await runJob(other, { inputs, out });
    await runJob(orders, { inputs, out });
    await runJob(orders, { inputs, out, settings: { format: 'parquet' } });
    expect(filesIn(out).filter((name) => !name.includes('_'))).toEqual([
      'located/part-00000.parquet',
      ...kept,
      'theirs/part-00000.csv',
    ]);
  });

  it('rejects when aborted, leaving no output and no scratch folder', async () => {
    const stop = new AbortController();
    const run = jest.spyOn(duckdbEngine, 'run');
    const onProgress = () => run.mock.calls.length > 0 && stop.abort(new Error('Stopped'));
    const out = folderOf();
    const options = { inputs: [folderOf(BOTH)], out, signal: stop.signal, onProgress };
    await expect(runJob(orders, options)).rejects.toThrow('Stopped');
    expect(readdirSync(out)).toEqual([]);
    expect(existsSync(run.mock.calls[0][0].scratch)).toBe(false);
  });

  it.each([
    ['INPUT_NOT_FOUND', 'none', 'out'],
    ['INVALID_OUTPUT_FOLDER', 'located', 'located/sales.csv'],
    ['INVALID_OUTPUT_FOLDER', 'located', '.'],
  ])('rejects with %s for the input %s and the output %s', async (code, input, out) => {
    const root = folderOf({ 'located/sales.csv': SALES, 'located/shops.csv': SHOPS });
    const run = runJob(orders, { inputs: [join(root, input)], out: join(root, out) });
    await expect(run).rejects.toMatchObject({ code });
    expect(filesIn(root)).toHaveLength(2);
  });

  it('loads no AWS package', () => {
    const script = `require(${JSON.stringify(require.resolve('../../shared/runtime/run-job'))});
      console.log(Object.keys(require.cache).join('\\n'))`;
    const loaded = String(execFileSync(process.execPath, ['--require', 'tsx/cjs', '-e', script]));
    expect(loaded).toContain('folder-store');
    expect(loaded).not.toContain('@aws-');
  });
});

describe('withLocalTask', () => {
  it('lends the files where they lie, with an empty scratch folder that it then removes', async () => {
    const folder = folderOf({ ...BOTH, 'other.csv': '' });
    const scratch = await withLocalTask(orders, { inputs: [folder] }, async (task, warnings) => {
      expect(task.files).toMatchObject([
        { input: 'sales', name: 'sales.csv', path: join(folder, 'sales.csv') },
        { input: 'shops', name: 'shops.csv', path: join(folder, 'shops.csv') },
      ]);
      expect(warnings).toMatchObject([{ code: 'UNUSED_FILE' }]);
      expect(readdirSync(task.scratch)).toEqual([]);
      return task.scratch;
    });
    expect(existsSync(scratch)).toBe(false);
  });

  it.each([
    ['No file was found for shops.', { 'sales.csv': SALES }],
    ['job.json is not valid JSON', { ...BOTH, 'job.json': '{' }],
  ])('throws "%s"', async (message, files) => {
    const task = withLocalTask(orders, { inputs: [folderOf(files)] }, async () => undefined);
    await expect(task).rejects.toThrow(message);
  });
});

it('writes CSV with the delimiter that an output asks for', async () => {
  const run = await runOn(delimited.job, delimited.files);

  expect([run.csv('tabs'), run.csv('pipes')]).toEqual(delimited.expected);
  expect(run.manifest?.outputs.map(({ delimiter }) => delimiter)).toEqual(['\t', '|']);
});
