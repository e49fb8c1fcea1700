import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packageRoot } from '../../shared/core/package-root';

/** A path inside the ignored folder that holds whatever is installed on demand. */
export function toolsPath(...parts: string[]): string {
  return join(packageRoot(), '.tools', ...parts);
}

/** Makes, once, a virtual environment with these packages, and returns its bin folder. */
export function pythonEnv(name: string, packages: string[]): string {
  const windows = process.platform === 'win32';
  const bin = toolsPath(name, windows ? 'Scripts' : 'bin');
  installOnce(name, packages, (folder) => {
    const python = process.env.PYTHON ?? (windows ? 'python' : 'python3');
    const own = join(bin, 'python');
    // Python compiles what it imports, which is a small part of what is installed.
    const install = [
      'install',
      '--quiet',
      '--disable-pip-version-check',
      '--no-compile',
      ...packages,
    ];
    // Giving an environment a pip of its own takes seconds. Since 22.3, one outside can fill it.
    const outside = ['-m', 'pip', '--python', own];
    run(python, ['-m', 'venv', '--without-pip', folder]);
    if (spawnSync(python, [...outside, '--version'], { stdio: 'ignore' }).status === 0) {
      run(python, [...outside, ...install]);
    } else {
      run(python, ['-m', 'venv', folder]);
      run(own, ['-m', 'pip', ...install]);
    }
  });
  return bin;
}

/** Fills `.tools/<name>` by calling `install`, unless it already holds exactly these packages. */
export function installOnce(
  name: string,
  packages: string[],
  install: (folder: string) => void,
): string {
  const folder = toolsPath(name);
  // A virtual environment cannot be moved into place, so a receipt, written last, marks it whole.
  const receipt = join(folder, 'installed.txt');
  const wanted = [folder, ...packages].join('\n');
  const installed = (): boolean => existsSync(receipt) && readFileSync(receipt, 'utf8') === wanted;
  if (installed()) return folder;

  withLock(`${folder}.lock`, () => {
    if (installed()) return;
    process.stderr.write(`Installing ${packages.join(', ')} into .tools/${name} ...\n`);
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    install(folder);
    writeFileSync(receipt, wanted);
  });
  return folder;
}

/** Whether a process with this id exists. */
export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** Test runs started side by side would otherwise delete each other's half-made installs. */
function withLock(path: string, work: () => void): void {
  mkdirSync(dirname(path), { recursive: true });
  for (;;) {
    try {
      writeFileSync(path, String(process.pid), { flag: 'wx' });
      break;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    }
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500);
    const holder = Number(readFileSync(path, { encoding: 'utf8', flag: 'a+' }));
    if (holder === 0 || !isRunning(holder)) rmSync(path, { force: true });
  }
  try {
    work();
  } finally {
    rmSync(path, { force: true });
  }
}

function run(command: string, args: string[]): void {
  try {
    execFileSync(command, args, { stdio: ['ignore', 'ignore', 'inherit'] });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    throw new Error(`${command} was not found. Install it, and try again.`, { cause: error });
  }
}
