// Builds the reader's kernel, and then dist/: the bins, the pages, the library, the construct, their types and the schema of job.json.
// With --no-types it leaves out the one slow step.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build, type BuildOptions } from 'esbuild';
import * as z from 'zod';
import { dependencies } from '../package.json';
import { settingsSchema } from '../shared/job/settings';
import { packageRoot } from '../shared/core/package-root';
import buildKernel, { kernelSources } from './build-kernel';
import { buildPages } from './build-pages';
import { binPlugins } from './build-plugins';

const root = packageRoot();
const dist = join(root, 'dist');

const bins = { bucketline: 'cli/main.ts', 'codac-app': 'cli/codac-app.ts' };
const libraries = { index: 'index.ts', cdk: 'infra/index.ts', project: 'cli/project/commands.ts' };

/** What every run loads. Inside a bin, these start in a fraction of the time of their own files. */
const inlined = ['commander', 'csv-parse', 'fastest-levenshtein', 'zod'];

/** Another process may be loading the file, so it is replaced whole. */
function write(name: string, content: string | Uint8Array, mode = 0o644): void {
  const draft = join(dist, `${name}.${process.pid}.tmp`);
  writeFileSync(draft, content, { mode });
  renameSync(draft, join(dist, name));
}

/** Returns the paths of all that went into the bundle. */
async function bundle(name: string, entry: string, options: BuildOptions): Promise<string[]> {
  const { outputFiles, metafile } = await build({
    ...options,
    absWorkingDir: root,
    entryPoints: [entry],
    bundle: true,
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    // A real import() would start Node's ES module loader, only to load CommonJS.
    supported: { 'dynamic-import': false },
    metafile: true,
    // What is thrown names the errors, which every bundle would otherwise print again.
    logLevel: 'silent',
    write: false,
  });
  write(name, outputFiles[0]?.contents ?? '', options.banner ? 0o755 : 0o644);
  return Object.keys(metafile.inputs);
}

async function buildBundles(): Promise<string[]> {
  const external = Object.keys(dependencies).filter((name) => !inlined.includes(name));
  const lean = { external, minify: true, plugins: binPlugins };
  const inputs = await Promise.all([
    ...Object.entries(bins).flatMap(([name, entry]) => [
      bundle(`${name}.bundle.js`, entry, lean),
      bundle(`${name}.js`, 'cli/launch.ts', { banner: { js: '#!/usr/bin/env node' } }),
    ]),
    // It is copied to a cluster's workers, so it holds every package but DuckDB's native code.
    bundle('spark-reader.js', 'shared/runtime/spark-reader.ts', {
      external: ['@duckdb/node-bindings'],
      minify: true,
    }),
    bundle('bucketline-run.bundle.js', 'cli/main-run.ts', lean),
    bundle('ui.bundle.js', 'cli/ui/serve.ts', lean),
    ...Object.entries(libraries).map(([name, entry]) =>
      bundle(`${name}.js`, entry, { packages: 'external' }),
    ),
  ]);
  return [...new Set(inputs.flat())];
}

/** The licences of the packages that were copied into the bins and the pages. */
function notices(inputs: string[]): string {
  const folders = inputs.flatMap(
    (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  );
  return [...new Set(folders)]
    .sort()
    .map((folder) => {
      const licence = readdirSync(join(root, folder)).find((name) => /^licen[cs]e/i.test(name));
      const text = licence && readFileSync(join(root, folder, licence), 'utf8');
      return `${folder.replace(/^.*node_modules\//, '')}\n\n${text ?? 'See its package.'}`;
    })
    .join('\n\n');
}

/** Of all that the declarations are made from. */
function typesDigest(): string {
  const sources = ['shared', 'functions', 'infra'].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.ts'))
      .map((name) => join(folder, name)),
  );
  const settings = ['package-lock.json', 'tsconfig.json', 'scripts/tsconfig.types.json'];
  const hash = createHash('sha256');
  for (const path of ['index.ts', ...sources.sort(), ...settings]) {
    if (existsSync(join(root, path))) hash.update(path).update(readFileSync(join(root, path)));
  }
  return hash.digest('hex');
}

/** Without checking, which `npm run lint` does: an install from git waits for this. */
function buildTypes(): void {
  // npm prepares a git dependency twice.
  const [types, receipt, digest] = [join(dist, 'types'), join(dist, 'types.cache'), typesDigest()];
  if ([types, receipt].every(existsSync) && readFileSync(receipt, 'utf8') === digest) return;
  for (const path of [receipt, types]) rmSync(path, { recursive: true, force: true });
  const tsc = createRequire(__filename).resolve('typescript/bin/tsc');
  const args = [tsc, '--project', join(root, 'scripts', 'tsconfig.types.json')];
  const { status } = spawnSync(process.execPath, args, { stdio: ['ignore', 2, 2] });
  if (status !== 0) throw new Error('The type declarations could not be written.');
  writeFileSync(receipt, digest);
}

async function main(flags: string[]): Promise<void> {
  // npx prepares a working copy before it runs one of its bins, which keep themselves up to date.
  const { npm_command: command, npm_lifecycle_event: event } = process.env;
  if (command === 'exec' && event === 'prepare' && existsSync(join(dist, 'sources.txt'))) return;

  mkdirSync(join(dist, 'pages'), { recursive: true });
  buildKernel();
  const [bundled, pages] = await Promise.all([buildBundles(), buildPages(root)]);
  for (const [name, content] of pages.files) write(name, content);
  const inputs = [...bundled, ...pages.inputs];
  const schema = { title: 'Bucketline job.json', ...z.toJSONSchema(settingsSchema()) };
  write('job.schema.json', `${JSON.stringify(schema, null, 2)}\n`);
  write('THIRD-PARTY-NOTICES.txt', notices(inputs));
  // A plugin's module is named for its namespace, and is no file.
  const sources = inputs.filter((path) => !/node_modules\/|^\w+:/.test(path));
  write(
    'sources.txt',
    [
      ...sources,
      ...kernelSources(),
      'scripts/build.ts',
      'scripts/build-pages.ts',
      'scripts/build-plugins.ts',
    ].join('\n'),
  );
  if (!flags.includes('--no-types')) buildTypes();
}

main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
});
