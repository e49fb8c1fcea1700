import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { localEnvironment } from '../../infra/local/environment';
import { packageRoot } from '../../shared/core/package-root';

export const root = packageRoot();

export const sampleOf = (job: string) => join(root, 'data', job);

const folders: string[] = [];

afterAll(() => {
  for (const folder of folders) fs.rmSync(folder, { recursive: true, force: true });
});

/** A new folder that holds these files, and is removed after the file's tests. */
export function folderWith(files: Record<string, string | Buffer> = {}) {
  const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'cli-test-')));
  folders.push(folder);
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(folder, name)), { recursive: true });
    fs.writeFileSync(join(folder, name), content);
  }
  return folder;
}

export const read = (...path: string[]) => fs.readFileSync(join(...path), 'utf8');

/** Every file below a folder, sorted. */
export function filesIn(...path: string[]) {
  return fs
    .readdirSync(join(...path), { recursive: true, withFileTypes: true })
    .filter((entry) => !entry.isDirectory())
    .map((entry) => relative(join(...path), join(entry.parentPath, entry.name)))
    .sort();
}

export interface Options {
  cwd?: string;
  env?: Record<string, string>;
}

/** Starts a program that can reach no AWS account: its endpoint is a port that nothing uses. */
export function start(command: string, args: string[], { cwd = root, env }: Options = {}) {
  const child = spawn(command, args, {
    cwd,
    env: { ...localEnvironment(1), NO_COLOR: '', FORCE_COLOR: '0', ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => (printed[name] += text));
  }
  const ended = once(child, 'close').then(([code]) => ({ code, ...printed }));
  return { child, printed, ended };
}

/** The path of a built bin. Once it exists, it keeps itself up to date. */
export function bin(name: string) {
  if (!fs.existsSync(join(root, 'dist', 'sources.txt'))) {
    const build = ['--import', 'tsx', 'scripts/build.ts', '--no-types'];
    spawnSync(process.execPath, build, { cwd: root, stdio: 'inherit' });
  }
  return join(root, 'dist', `${name}.js`);
}

export const bucketline = (args: string[], options?: Options) =>
  start(process.execPath, [bin('bucketline'), ...args], options).ended;

export const codacApp = (args: string[], options?: Options) =>
  start(process.execPath, [bin('codac-app'), ...args], options).ended;
