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

/** Compiling is a quarter of a small run. Node 20 keeps no compiled code itself, so this does. */
function runWithCodeCache(): void {
  const bytes = readFileSync(bundle);
  const source = bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8');
  const file = `${bundle}.cache`;
  // V8 checks its own version, but of the source only the length.
  const { ino, ctimeMs } = statSync(bundle);
  const stamp = Buffer.from(`${ino} ${ctimeMs}\n`);
  const kept = existsSync(file) ? readFileSync(file) : undefined;
  const fits = kept?.subarray(0, stamp.length).equals(stamp);
  const cachedData = fits ? kept?.subarray(stamp.length) : undefined;
  const script = new Script(nodeModule.wrap(source), { filename: bundle, cachedData });

  process.once('exit', (code) => {
    // The cache holds the functions that were called, so it is best taken from a whole run.
    if (script.cachedDataRejected === false || code !== 0 || process.argv[2] !== 'run') return;
    try {
      writeFileSync(`${file}.${process.pid}`, Buffer.concat([stamp, script.createCachedData()]));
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

const { enableCompileCache } = nodeModule as { enableCompileCache?: () => void };
if (enableCompileCache === undefined) {
  runWithCodeCache();
} else {
  enableCompileCache();
  load(bundle);
}
