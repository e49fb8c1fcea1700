// The launcher of each executable. It rebuilds an outdated bundle, and then runs the bundle with a compile cache.
// This file is built separately from the bundles, and must stay very small.
import { isAscii } from 'node:buffer';
import type * as ChildProcess from 'node:child_process';
import { existsSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import nodeModule from 'node:module';
import { join } from 'node:path';
import { Script } from 'node:vm';

const root = join(__dirname, '..');
const buildScript = join(root, 'scripts', 'build.ts');
const [command = '', argument = ''] = process.argv.slice(2);
const isRun = command === 'run' && __filename.endsWith('bucketline.js');
const bundle = __filename.replace(/\.js$/, isRun ? '-run.bundle.js' : '.bundle.js');
const load = nodeModule.createRequire(bundle);

/** Whether a source file of the bundles has changed since they were built. */
function isStale(): boolean {
  const list = join(__dirname, 'sources.txt');
  const builtAt = statSync(list, { throwIfNoEntry: false })?.mtimeMs;
  const changed = (file: string): boolean =>
    (statSync(join(root, file), { throwIfNoEntry: false })?.mtimeMs ?? Infinity) > (builtAt ?? 0);
  return builtAt === undefined || readFileSync(list, 'utf8').split('\n').some(changed);
}

/** The code cache stops growing after this many jobs or commands. By then it holds nearly all the code that they call. */
const MAX_CACHED_USES = 10;

/** Caches V8's compiled code in a file, which Node 20 cannot do itself. Without it, a small run takes about 45% longer. */
function runWithCodeCache(): void {
  const bytes = readFileSync(bundle);
  const source = bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8');
  const file = `${bundle}.cache`;
  // V8 checks its own version and the source's length, but not the source's content. The stamp detects a new bundle.
  const { ino, ctimeMs } = statSync(bundle);
  const stamp = `${ino} ${ctimeMs}`;
  // The cache file's first line holds the stamp, and the names of the jobs or commands that built the cache.
  const kept = existsSync(file) ? readFileSync(file) : Buffer.alloc(0);
  const lineEnd = kept.indexOf('\n');
  const [keptStamp, ...keptUses] = kept.toString('latin1', 0, lineEnd).split(',');
  const cachedData = keptStamp === stamp ? kept.subarray(lineEnd + 1) : undefined;
  const script = new Script(nodeModule.wrap(source), { filename: bundle, cachedData });

  process.once('exit', (code) => {
    // The cache holds only the functions that were called, so each new job or command adds to it once.
    const use = (isRun ? argument : command).replace(/\W/g, '');
    const uses = script.cachedDataRejected === false ? keptUses : [];
    if (code !== 0 || uses.includes(use) || uses.length >= MAX_CACHED_USES) return;
    try {
      const line = Buffer.from(`${[stamp, ...uses, use].join()}\n`);
      writeFileSync(`${file}.${process.pid}`, Buffer.concat([line, script.createCachedData()]));
      renameSync(`${file}.${process.pid}`, file);
    } catch {
      // The cache cannot be written in a read-only installation. That only makes the start a little slower.
    }
  });
  const start = script.runInThisContext() as (...scope: unknown[]) => void;
  start({}, load, { exports: {} }, bundle, __dirname);
}

// In a clone of the repository, rebuild first, so that a job that was just edited does not run its old code.
if (existsSync(buildScript) && isStale()) {
  const { spawnSync } = load('node:child_process') as typeof ChildProcess;
  const args = ['--import', 'tsx', buildScript, '--no-types'];
  const { status } = spawnSync(process.execPath, args, { cwd: root, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(1);
}

// Exit as soon as the work is done. That skips the time that Node would spend freeing the heap.
process.once('beforeExit', () => process.exit());

const { enableCompileCache } = nodeModule as { enableCompileCache?: () => void };
if (enableCompileCache === undefined) {
  runWithCodeCache();
} else {
  enableCompileCache();
  load(bundle);
}
