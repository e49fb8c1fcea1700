// What each bin does before it runs its bundle. This file is built apart, and stays tiny.
import { isAscii } from 'node:buffer';
import type * as ChildProcess from 'node:child_process';
import { existsSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import nodeModule from 'node:module';
import { join } from 'node:path';
import { Script } from 'node:vm';

const root = join(__dirname, '..');
const buildScript = join(root, 'scripts', 'build.ts');
const bundle = __filename.replace(/\.js$/, '.bundle.js');
const load = nodeModule.createRequire(bundle);

/** Whether a source file of the bundles has changed since they were built. */
function isStale(): boolean {
  const list = join(__dirname, 'sources.txt');
  const builtAt = statSync(list, { throwIfNoEntry: false })?.mtimeMs;
  const changed = (file: string): boolean =>
    (statSync(join(root, file), { throwIfNoEntry: false })?.mtimeMs ?? Infinity) > (builtAt ?? 0);
  return builtAt === undefined || readFileSync(list, 'utf8').split('\n').some(changed);
}

/** By then the cache has nearly all that any job calls. */
const MOST_JOBS = 10;

/** Compiling is a quarter of a small run. Node 20 keeps no compiled code itself, so this does. */
function runWithCodeCache(): void {
  const bytes = readFileSync(bundle);
  const source = bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8');
  const file = `${bundle}.cache`;
  // V8 checks its own version, but of the source only the length.
  const { ino, ctimeMs } = statSync(bundle);
  const stamp = `${ino} ${ctimeMs}`;
  // The first line has the stamp, and the jobs whose runs the cache was taken from.
  const kept = existsSync(file) ? readFileSync(file) : Buffer.alloc(0);
  const lineEnd = kept.indexOf('\n');
  const [keptStamp, ...keptJobs] = kept.toString('latin1', 0, lineEnd).split(',');
  const cachedData = keptStamp === stamp ? kept.subarray(lineEnd + 1) : undefined;
  const script = new Script(nodeModule.wrap(source), { filename: bundle, cachedData });

  process.once('exit', (code) => {
    // The cache holds the functions that were called, so each new job's first run adds to it.
    const [command, name = ''] = process.argv.slice(2);
    const job = name.replace(/\W/g, '');
    const jobs = script.cachedDataRejected === false ? keptJobs : [];
    if (code !== 0 || command !== 'run' || jobs.includes(job) || jobs.length >= MOST_JOBS) return;
    try {
      const line = Buffer.from(`${[stamp, ...jobs, job].join()}\n`);
      writeFileSync(`${file}.${process.pid}`, Buffer.concat([line, script.createCachedData()]));
      renameSync(`${file}.${process.pid}`, file);
    } catch {
      // A read-only install only starts a little slower.
    }
  });
  const start = script.runInThisContext() as (...scope: unknown[]) => void;
  start({}, load, { exports: {} }, bundle, __dirname);
}

// In a working copy, a job that was just edited must not answer with its old code.
if (existsSync(buildScript) && isStale()) {
  const { spawnSync } = load('node:child_process') as typeof ChildProcess;
  const args = ['--import', 'tsx', buildScript, '--no-types'];
  const { status } = spawnSync(process.execPath, args, { cwd: root, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(1);
}

// With nothing left to do, there is no need to free the heap piece by piece.
process.once('beforeExit', () => process.exit());

const { enableCompileCache } = nodeModule as { enableCompileCache?: () => void };
if (enableCompileCache === undefined) {
  runWithCodeCache();
} else {
  enableCompileCache();
  load(bundle);
}
