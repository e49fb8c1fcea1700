import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { runJob } from '../../../shared/runtime/run-job';
import { FolderStore } from '../../../shared/storage/folder-store';
import { refusal } from '../../storage/fake-s3';
import { filesIn, useTemporaryFolders } from '../../storage/temporary-folder';
import { deploy, freezeAt, isolateDeployments } from '../support/deployed';
import { BOTH, LOCATED, orders, PART, PUBLISHED, SALES } from '../support/orders';

isolateDeployments();

const twoOutputs = {
  ...orders,
  outputs: { ...orders.outputs, sold: { query: ({ sales }) => sales } },
};
const SOLD = 'sold/part-00000.csv';
const WHOLE = [...PUBLISHED, 'sold/_SUCCESS', SOLD];
const NEWER = { 'sales.csv': 'shop,amount\na,9\n' };
const BAD = { 'sales.csv': 'shop,price\na,1\n' };

describe.each([true, false])('in a bucket that keeps versions (%s)', (versioned) => {
  async function published() {
    const app = deploy(twoOutputs);
    app.s3.store.versioned = versioned;
    await app.upload(BOTH);
    return app;
  }

  /** The next run writes one output, and from then on S3 refuses what `isRefused` picks. */
  async function failMidway(app, isRefused) {
    let isMixed = false;
    app.s3.intercept = async (call, serve) => {
      if (call.method === 'PUT' && call.key.endsWith(SOLD)) return refusal(503, 'SlowDown');
      if (isMixed && isRefused(call)) return refusal(503, 'SlowDown');
      isMixed ||= call.method === 'PUT' && call.key.endsWith(PART);
      return serve();
    };
    await expect(app.upload(NEWER)).rejects.toThrow('SlowDown');
    app.s3.intercept = (_, serve) => serve();
  }

  function expectEarlierResults(app) {
    expect([app.keys(), app.text(PART), app.text(SOLD)]).toEqual([WHOLE, LOCATED, SALES]);
    const { etag, versionId = etag } = app.s3.store.objects.get(app.output + PART);
    expect(app.manifest().outputs[0].files).toMatchObject([{ etag, version: versionId }]);
    expect(app.text('_report.html')).toContain('the last successful run are in place');
    expect(app.status().publishing).toBeUndefined();
  }

  it('a run whose upload fails puts the earlier results back', async () => {
    const app = await published();
    await failMidway(app, () => false);
    expectEarlierResults(app);
    expect(app.status()).toMatchObject({ state: 'failed', retryable: true });
  });

  describe('a mix that its run could not undo', () => {
    const isCopy = ({ headers }) => 'x-amz-copy-source' in headers;

    it('has no _SUCCESS, and the status and report say what it is', async () => {
      const app = await published();
      await failMidway(app, isCopy);
      expect(app.text(PART)).not.toBe(LOCATED);
      expect(app.keys().filter((key) => key.endsWith('_SUCCESS'))).toEqual([]);
      expect(app.status()).toMatchObject({ state: 'failed', publishing: true });
      expect(app.text('_report.html')).toContain('not all in place');
    });

    it.each([
      ['is bad', BAD, 'failed'],
      ['takes an input away', { 'shops.csv': null }, 'waiting'],
    ])('is healed backwards if the next change %s', async (_, files, state) => {
      const app = await published();
      await failMidway(app, isCopy);
      await app.upload(files);
      expectEarlierResults(app);
      expect(app.status().state).toBe(state);
    });

    it('is healed forwards by a retry', async () => {
      const app = await published();
      await failMidway(app, isCopy);
      await app.upload(NEWER);
      expect([app.keys(), app.text(SOLD)]).toEqual([WHOLE, NEWER['sales.csv']]);
    });

    it('stays without _SUCCESS, and is owned up to, if the earlier parts have expired', async () => {
      const app = await published();
      await failMidway(app, isCopy);
      app.s3.store.versions.clear();
      for (const key of app.s3.store.keys(`${app.output}_backup`)) {
        await app.s3.store.delete(`${app.output}_backup${key}`);
      }
      await app.upload(BAD);
      expect(app.keys().filter((key) => key.endsWith('_SUCCESS'))).toEqual([]);
      expect(app.text('_report.html')).toContain('not all in place');
    });
  });

  it('a first run that fails midway leaves no part', async () => {
    const app = deploy(twoOutputs);
    app.s3.store.versioned = versioned;
    app.stage(BOTH);
    await failMidway(app, () => false);
    expect(app.keys()).toEqual(['_report.html', '_status.json']);
    expect(app.text('_report.html')).toContain('No results have been published');
  });
});

describe('a duplicate delivery that stalls as it deletes a stale part', () => {
  async function stalled() {
    const app = deploy();
    await app.upload(BOTH);
    const event = app.stage({ 'job.json': '{"format":"parquet"}' });
    const resume = await freezeAt(app, PART, event, 'twin', 'DELETE');
    app.stage({ ...NEWER, 'job.json': '{}' });
    return { app, event, resume };
  }

  it("is waited out by its twin, and cannot delete the twin's part", async () => {
    const { app, event, resume } = await stalled();
    const { writesUntil } = app.status().lease;
    await app.invoke(event, { id: 'twin' });
    const { modifiedAt } = app.s3.store.objects.get(app.output + PART)!;

    // Its request lands after all, and then it dies.
    app.s3.intercept = () => refusal(500, 'Dead');
    await resume();
    expect([app.status().state, app.keys()]).toEqual(['succeeded', PUBLISHED]);
    expect(app.text(PART)).toBe('shop,amount,town\na,9,Ayr\n');
    expect(modifiedAt).toBeGreaterThan(Date.parse(writesUntil));
  });
});

describe('in a folder', () => {
  const folderOf = useTemporaryFolders();
  const { upload } = FolderStore.prototype;

  async function failMidway(out: string) {
    await runJob(twoOutputs, { inputs: [folderOf(BOTH)], out });
    jest.spyOn(FolderStore.prototype, 'upload').mockImplementation(function (key, ...rest) {
      return key === SOLD ? Promise.reject(new Error('No space')) : upload.call(this, key, ...rest);
    });
    const run = runJob(twoOutputs, { inputs: [folderOf({ ...BOTH, ...NEWER })], out });
    await expect(run).rejects.toThrow('No space');
  }
  const textOf = (...path: string[]) => readFileSync(join(...path), 'utf8');

  it('a run that cannot write a part puts the earlier results back', async () => {
    const out = folderOf();
    await failMidway(out);
    expect([filesIn(out), textOf(out, PART), textOf(out, SOLD)]).toEqual([WHOLE, LOCATED, SALES]);
    expect(JSON.parse(textOf(out, '_status.json')).error.code).toBe('INTERRUPTED');
  });

  it('a run that cannot even roll back names the cause, and owns up to its failure', async () => {
    const out = folderOf();
    await runJob(twoOutputs, { inputs: [folderOf(BOTH)], out });
    const marker = join(out, PART, '../_SUCCESS');
    rmSync(marker);
    mkdirSync(marker);

    await expect(runJob(twoOutputs, { inputs: [folderOf(BOTH)], out })).rejects.toMatchObject({
      code: 'INVALID_OUTPUT_FOLDER',
      message: expect.stringContaining('_SUCCESS is a folder'),
    });

    const status = JSON.parse(textOf(out, '_status.json'));
    expect(status).toMatchObject({ state: 'failed', publishing: true });
    expect(textOf(out, '_report.html')).toContain('INTERRUPTED');
  });

  it('the next run does, even on bad input, if that one could not', async () => {
    const out = folderOf();
    const { copy } = FolderStore.prototype;
    jest.spyOn(FolderStore.prototype, 'copy').mockImplementation(function (source, key, options) {
      return key === PART
        ? Promise.reject(new Error('Killed'))
        : copy.call(this, source, key, options);
    });
    await failMidway(out);
    expect(filesIn(out).filter((name) => name.endsWith('_SUCCESS'))).toEqual([]);
    jest.restoreAllMocks();
    await runJob(twoOutputs, { inputs: [folderOf({ ...BOTH, ...BAD })], out });
    expect([filesIn(out), textOf(out, PART)]).toEqual([WHOLE, LOCATED]);
  });
});
