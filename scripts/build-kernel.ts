/**
 * Compiles the reader's kernel to WebAssembly, and bundles the code of its worker threads. Both go into one
 * JSON file that the source imports, so that they travel inside any bundle of it. Jest runs this first too.
 */
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { buildSync } from 'esbuild';

const root = join(__dirname, '..');
const KERNEL = join('shared', 'readers', 'kernel');

// The memory starts at 2 MiB and grows, since V8 collects its whole heap after each 64 MiB of it.
const COMPILE = '--runtime stub --enable simd --use abort= --initialMemory 32 --debug';

/** Inside a larger function, each of these would be short of registers. */
const HOT_LOOPS = [
  'findUsualRows',
  'gatherCells',
  'convertCells',
  'readUsual*',
  'appendTexts',
  'appendValues',
  'findKeys',
  'findEntries',
  'warmCache',
  'addEntry',
  'measureValues',
  'summariseUsualRows',
  'addFigures',
  'addOtherFigure',
  'nextLabelWord',
];

/** Node 20 inlines no WebAssembly, and the usual limits would leave several calls for each cell. */
const OPTIMISE = [
  ...HOT_LOOPS.map((name) => `--no-inline=*/${name}`),
  '-O3 --debuginfo --inline-functions-with-loops',
  '--always-inline-max-function-size 60 --flexible-inline-max-function-size 150',
  '--enable-simd --enable-bulk-memory --enable-nontrapping-float-to-int',
].join(' ');

interface Built {
  /** Of the kernel's sources and this script. */
  hash: string;
  wasm: string;
  /** The scanner of workbooks, which is a module of its own. */
  sheetWasm: string;
  worker: string;
}

/** What the WebAssembly is made from, as paths from the root. */
export function kernelSources(): string[] {
  const assembly = readdirSync(join(root, KERNEL, 'assembly'), {
    recursive: true,
    encoding: 'utf8',
  })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => join(KERNEL, 'assembly', name));
  return [...assembly.sort(), join(KERNEL, 'protocol.ts'), join('scripts', 'build-kernel.ts')];
}

export default function buildKernel(): void {
  const target = join(root, KERNEL, 'built.json');
  const before = existsSync(target) ? readFileSync(target, 'utf8') : undefined;
  const known = before === undefined ? undefined : (JSON.parse(before) as Built);
  const texts = kernelSources().map((path) => readFileSync(join(root, path), 'utf8'));
  const hash = createHash('sha256').update(texts.join()).digest('hex');
  const { wasm, sheetWasm } =
    known?.hash === hash
      ? known
      : { wasm: compile('index.ts'), sheetWasm: compile('sheet/index.ts') };
  const after = JSON.stringify({ hash, wasm, sheetWasm, worker: bundleWorker() } satisfies Built);
  if (after === before) return;
  // Another process may be loading the file, so it is replaced whole.
  writeFileSync(`${target}.${process.pid}`, after);
  renameSync(`${target}.${process.pid}`, target);
}

function compile(entry: string): string {
  const asc = createRequire(__filename).resolve('assemblyscript/bin/asc.js');
  const optimiser = join(dirname(createRequire(asc).resolve('binaryen')), 'bin', 'wasm-opt');
  const run = (...args: string[]): unknown =>
    execFileSync(process.execPath, args, { cwd: root, stdio: ['ignore', 2, 2] });
  const folder = mkdtempSync(join(tmpdir(), 'bucketline-kernel-'));
  try {
    const wasm = join(folder, 'kernel.wasm');
    run(asc, join(KERNEL, 'assembly', entry), '--outFile', wasm, ...COMPILE.split(' '));
    run(optimiser, wasm, '--output', wasm, ...OPTIMISE.split(' '));
    return readFileSync(wasm, 'base64');
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function bundleWorker(): string {
  const { outputFiles } = buildSync({
    absWorkingDir: root,
    entryPoints: ['shared/readers/segments/worker.ts'],
    bundle: true,
    minify: true,
    platform: 'node',
    target: 'node20',
    write: false,
  });
  return outputFiles[0]?.text ?? '';
}
