import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { buildSync, version, type BuildOptions } from 'esbuild';
import { packageRoot } from '../shared/core/package-root';
import { BINDING_MODULE } from './binding';
import type { JobSource } from './job-source';
import { cachedBundle } from './local/bundle-cache';

/** Where a function's code starts: a file, or the text of one. `footer` follows the bundle as it is. */
export type Entry = Pick<BuildOptions, 'entryPoints' | 'stdin' | 'footer'>;

/**
 * Large packages that few runs need, each with the source of what is used of it. They are files of
 * their own, since Node parses the whole of a bundle at every cold start, needed or not.
 */
const LOADED_LATER = {
  '@aws-sdk/client-glue': `export {
    BatchStopJobRunCommand, GetJobRunCommand, GetJobRunsCommand, GlueClient, StartJobRunCommand
  } from '@aws-sdk/client-glue';`,
  '@aws-sdk/client-eventbridge': `export { EventBridgeClient, PutEventsCommand } from '@aws-sdk/client-eventbridge';`,
  'iconv-lite': `module.exports = require('iconv-lite');`,
  saxes: `module.exports = require('saxes');`,
  yauzl: `module.exports = require('yauzl');`,
};

/** The same for every job. */
const builtPackages = new Map<string, string>();

/**
 * A built-in job has a handler file. For a job file, the same few lines are written here. The jobs of
 * one file differ only in the footer, so that it need be bundled only once.
 */
export function entryOf({ job, file }: JobSource): Entry {
  const root = packageRoot();
  if (file === undefined) return { entryPoints: [join(root, 'functions', job.name, 'handler.ts')] };
  const contents = `
    import * as exported from ${JSON.stringify(file)};
    import { createHandler } from './shared/runtime/handler';
    const isTheJob = (value) => value?.name === bucketlineJobName() && value.outputs;
    export const handler = createHandler(Object.values(exported).find(isTheJob));`;
  return {
    stdin: { contents, resolveDir: root, sourcefile: 'job-file-handler.js' },
    footer: { js: `function bucketlineJobName(){return ${JSON.stringify(job.name)}}` },
  };
}

/**
 * A function's code as one minified CommonJS file. The AWS SDK is inside it, which loads faster than
 * the runtime's copy and is the version that was tested.
 */
export function bundle(entry: Entry): string {
  return buildText(entry, Object.keys(LOADED_LATER));
}

/** The same with a source map, by which a run finds the line of a mistake in a job file. */
export function bundleWithMap(entry: Entry): { text: string; map: string } {
  // Nothing is written. `outfile` makes the map's paths relative to where `cdk` runs.
  const mapped = {
    sourcemap: 'external',
    sourcesContent: false,
    outfile: resolve('index.js'),
  } as const;
  const { outputFiles } = buildSync(optionsFor({ ...entry, ...mapped }, Object.keys(LOADED_LATER)));
  const [map = '', text = ''] = outputFiles.map((file) => file.text);
  return { text, map };
}

/** Puts the packages that a bundle leaves out, but for DuckDB's native code, in a node_modules. */
export function writeLaterPackages(nodeModules: string): void {
  for (const [name, contents] of Object.entries(LOADED_LATER)) {
    const text =
      builtPackages.get(name) ?? buildText({ stdin: { contents, resolveDir: packageRoot() } }, []);
    builtPackages.set(name, text);
    mkdirSync(join(nodeModules, name), { recursive: true });
    writeFileSync(join(nodeModules, name, 'index.js'), text);
  }
}

function buildText(entry: Entry, external: string[]): string {
  const options = optionsFor(entry, external);
  return cachedBundle([version, options], () => {
    const { outputFiles, metafile } = buildSync({ ...options, metafile: true });
    const paths = [...Object.keys(metafile.inputs), 'package.json', 'tsconfig.json'];
    return {
      text: outputFiles.map(({ text }) => text).join(''),
      // The text of an entry is listed too, but is no file.
      inputs: paths.map((path) => resolve(packageRoot(), path)).filter((path) => existsSync(path)),
    };
  });
}

function optionsFor(entry: BuildOptions, external: string[]): BuildOptions & { write: false } {
  return {
    ...entry,
    absWorkingDir: packageRoot(),
    bundle: true,
    write: false,
    minify: true,
    platform: 'node',
    format: 'cjs',
    // The oldest Node that an emulator may run it on.
    target: 'node20',
    // The SDK's ES modules can be pruned to the few commands in use; its CommonJS files cannot.
    mainFields: ['module', 'main'],
    // import() ignores NODE_PATH, by which a function finds its layer.
    supported: { 'dynamic-import': false },
    alias: { bucketline: join(packageRoot(), 'index.ts') },
    external: [BINDING_MODULE, ...external],
    logLevel: 'silent',
  };
}
