// `init`, `package`, and what `local up` refuses. test/e2e has the tests that need an emulator.
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { manyJobs } from '../infra/many-jobs';
import { ordersJob } from '../infra/orders-job';
import { bucketline, filesIn, folderWith, read, root } from './support';

const contentsOf = (folder: string) =>
  Object.fromEntries(filesIn(folder).map((file) => [file, read(folder, file)]));

describe('init', () => {
  it('makes a project whose job runs on its sample, and changes nothing the second time', async () => {
    const cwd = join(folderWith({ "2026 Shop's ${data}/.keep": '' }), "2026 Shop's ${data}");
    const { code, stderr } = await bucketline(['init'], { cwd });
    expect([code, stderr]).toEqual([0, expect.stringContaining('does not depend on bucketline')]);
    expect(read(cwd, 'app.ts')).toContain("stackName: 'etl-2026-shop-s-data-staging'");
    const made = contentsOf(cwd);
    await bucketline(['init'], { cwd });
    expect(contentsOf(cwd)).toEqual(made);

    const start = JSON.parse(made['package.json']).scripts.start.split(' ').slice(1);
    expect((await bucketline(start, { cwd })).stdout).toMatch(/North +2 +140.49/);
  });

  it('keeps every file, script and version that is there', async () => {
    const manifest = { scripts: { test: 'jest' }, name: 'mine', dependencies: { tsx: '3' } };
    const own = { 'sales.ts': 'mine', 'cdk.json': 'mine', '.gitignore': 'mine' };
    const cwd = folderWith({ ...own, 'package.json': JSON.stringify(manifest, null, '\t') });
    const { stdout } = await bucketline(['init'], { cwd });
    expect(stdout).toContain('Kept your cdk.json, and so did not write app.ts.');
    expect(stdout).toContain('Kept your script "test".');
    expect(contentsOf(cwd)).toEqual({
      ...own,
      'README.md': expect.any(String),
      'tsconfig.json': expect.any(String),
      'package.json': expect.stringMatching(/^{\n\t"scripts"/),
    });
    const completed = JSON.parse(read(cwd, 'package.json'));
    expect(completed).toMatchObject(manifest);
    expect(completed.scripts['local:up']).toBe('bucketline local up');
    expect(completed.devDependencies).not.toHaveProperty('tsx');
  });

  it('writes nothing beside a damaged package.json', async () => {
    const cwd = folderWith({ 'package.json': '{ "name": ' });
    expect((await bucketline(['init'], { cwd })).stderr).toMatch(/^error: package.json cannot/);
    expect(filesIn(cwd)).toEqual(['package.json']);
  });
});

describe('package', () => {
  /** Bundling and zipping real code takes most of the time, and the tests with an emulator do it. */
  const cdkJson = (options: object) =>
    JSON.stringify({ context: { bucketline: options, 'aws:cdk:bundling-stacks': [] } });
  const pack = (cwd: string, ...args: string[]) =>
    bucketline(['package', ...args], { cwd, env: { CDK_VALIDATION: 'false' } });

  it('writes every file that the templates name, nested ones included, and needs no bootstrap', async () => {
    const cwd = folderWith();
    const jobs = [join(root, 'examples', 'tables', 'job.ts'), ...manyJobs(cwd, 30).files];
    writeFileSync(join(cwd, 'cdk.json'), cdkJson({ jobs }));
    expect(await pack(cwd, '--out=out')).toMatchObject({ code: 0 });

    const assets = filesIn(cwd, 'out', 'assets');
    const nested = assets.filter((name) => name.endsWith('.json')).map((name) => `assets/${name}`);
    expect(nested).toHaveLength(3);
    const texts = ['template.json', ...nested].map((name) => read(cwd, 'out', name));
    expect([...new Set(texts.join().match(/[0-9a-f]{64}\.\w+/g))].sort()).toEqual(assets);
    expect(texts.join()).not.toMatch(/bootstrap|cdk-hnb/i);
    // The stack may get any name, so neither its metrics nor its database have a fixed one.
    expect(JSON.parse(texts[0]).Outputs.DatabaseName.Value).toHaveProperty(['Fn::Join']);
    expect(texts.join().match(/"(BUCKETLINE_STACK|Value)": "Bucketline"/g)).toBeNull();
    expect(Object.keys(JSON.parse(texts[0]).Parameters)).toEqual(['AssetBucket']);
    for (const text of texts) {
      const { Parameters, Resources } = JSON.parse(text);
      const references = [...text.matchAll(/"Ref": ?"(\w+)"/g)].map(([, name]) => name);
      expect(references.filter((name) => !(name in { ...Parameters, ...Resources }))).toEqual([]);
    }
  });

  it("takes cdk.json's options from a sub-folder, keeps text out of HCL, and replaces only its own files", async () => {
    const description = '${file("secret")} %{ if true }';
    const cwd = folderWith({
      'jobs/orders.ts': ordersJob().replace('Large orders', description),
      'jobs/more.ts': ordersJob().replace("name: 'orders'", "name: 'more'"),
      'cdk.json': cdkJson({ jobs: [{ job: './jobs/orders.ts', memoryMb: 777 }], colour: 'red' }),
    });
    const [jobs, out] = [join(cwd, 'jobs'), join(cwd, 'jobs', 'out')];
    const { stdout, stderr } = await pack(jobs, 'more.ts', 'orders.ts', '--out=out');
    expect(stdout).toContain('for orders, more.');
    expect(stderr).toMatch(/warning: The deployment option "colour" has no effect.*job\.\n/);
    expect(read(out, 'template.json')).toContain('"MemorySize":777');
    expect(read(out, 'template.json')).toContain(JSON.stringify(description).slice(1));
    expect(read(out, 'main.tf')).toBe(read(root, 'infra', 'terraform', 'main.tf'));

    const stale = join(out, 'assets', `${'0'.repeat(64)}.zip`);
    for (const file of [stale, join(out, 'terraform.tfstate')]) writeFileSync(file, 'kept');
    const before = contentsOf(out);
    expect(await pack(jobs, 'absent.ts', '--out=out')).toMatchObject({ code: 1 });
    expect(contentsOf(out)).toEqual(before);
    expect((await pack(jobs, '--out=out')).stdout).toContain('for orders.');
    expect([existsSync(stale), read(out, 'terraform.tfstate')]).toEqual([false, 'kept']);
  });

  it.each([
    ['a main.tf of your own', { 'out/main.tf': 'mine' }, /main.tf was not written by/],
    ['assets of your own', { 'out/assets/a': 'mine' }, /assets was not written by/],
    ['a file as the folder', { out: 'mine' }, /out is a file/],
    ['no jobs', { 'package.json': '{}' }, /There are no jobs to deploy/],
    ['a damaged cdk.json', { 'cdk.json': '{' }, /cdk.json cannot be used/],
    ['jobs that are no list', { 'cdk.json': cdkJson({ jobs: 'a' }) }, /context.bucketline.jobs/],
  ])('refuses %s', async (_, files, message) => {
    const cwd = folderWith(files);
    const { code, stderr } = await pack(cwd, '--out=out');
    expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
    expect(contentsOf(cwd)).toEqual(files);
  });
});

describe('local up', () => {
  it("reports a job's mistake before it installs or starts anything", async () => {
    const files = { 'package.json': '{}', 'orders.ts': 'export const none = 1;' };
    const cwd = folderWith(files);
    const { stderr } = await bucketline(['local', 'up', 'orders.ts', '--port=1'], { cwd });
    expect(stderr).toContain('exports no job');
    expect(contentsOf(cwd)).toEqual(files);
  });

  it('refuses a port that another program holds', async () => {
    const server = createServer((_, response) => response.end()).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const port = `--port=${(server.address() as AddressInfo).port}`;
    const cwd = folderWith({ 'package.json': '{}' });
    const { stderr } = await bucketline(['local', 'up', 'birds', port], { cwd });
    server.close();
    expect(stderr).toMatch(/not an emulator.*\[PORT_IN_USE\]/);
  });
});
